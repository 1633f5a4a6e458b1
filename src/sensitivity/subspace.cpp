#include "sensitivity/subspace.hpp"

#include <slepceps.h>

#include <exception>

#include "parallel/agreement.hpp"
#include "parallel/communicator.hpp"
#include "state/dense.hpp"
#include "trimtab/error.hpp"

namespace trimtab::sensitivity {
namespace {

/// Vectors iterated beyond those wanted, which speed up the last of those.
constexpr Index kGuardVectors = 3;
/// Sweeps cost no call once the products are spent, so this only bounds the time.
constexpr PetscInt kMostSweeps = 300;
/// A vector is new to a set if this share of it lies outside: for a product that is made on
/// speculation, for an eigenvector from SLEPc, and for one that has been cut to the basis.
constexpr double kNewForAProduct = 0.5;
constexpr double kNewEigenvector = 1e-10;
constexpr double kNewMode = 0.1;
/// A Krylov space ends where its next vector is new by no more than this many roundings.
constexpr double kKrylovRoundings = 10;

/// The operator, at the least cost in products.
class Remembered {
 public:
  Remembered(ProductStore& store, const Multiply& multiply, const SubspaceGoal& goal)
      : store_(store), multiply_(multiply), goal_(goal), left_(goal.most_products) {}

  /// Collective.
  Vector apply(Vector vector) {
    vector.tail(store_.basis().room()).setZero();
    const Vector novel = store_.novel(vector);
    const Index count = std::min({goal_.block, left_, store_.basis().room()});
    if (count > 0 && novel.norm() > goal_.accuracy * vector.norm()) {
      const Matrix directions = with_company(novel.normalized(), count);
      left_ -= directions.cols();
      multiply_(directions);
    }
    return store_.model() * vector;
  }

 private:
  /// `direction`, and for groups that would stand idle, those that later sweeps are likely to need.
  [[nodiscard]] Matrix with_company(const Vector& direction, Index count) const {
    Matrix directions = direction;
    if (count == 1) return directions;
    Matrix likely = store_.novel(store_.model());
    likely -= direction * (direction.transpose() * likely);
    const Matrix more = state::strongest_directions(likely, count - 1, goal_.accuracy);
    for (Index j = 0; j < more.cols(); ++j)
      state::extend(directions, store_.novel(more.col(j)), kNewForAProduct);
    return directions;
  }

  ProductStore& store_;
  const Multiply& multiply_;
  const SubspaceGoal& goal_;
  Index left_;
};

/// Rank 0 runs SLEPc and tells the others which vectors to multiply, so that no difference between
/// the ranks' BLAS can send them different ways.
struct Shell {
  MPI_Comm comm;
  Remembered& remembered;
  Index block;
  Index applied = 0;
  std::exception_ptr error = nullptr;

  /// Collective. Returns false, on every rank, for the empty vector that ends the iteration.
  bool serve(std::vector<double>& vector) {
    parallel::broadcast(comm, vector);
    if (vector.empty()) return false;
    try {
      if (!error) vector = to_list(remembered.apply(as_vector(vector)));
    } catch (...) {
      error = std::current_exception();  // it cannot pass through SLEPc's C frames
    }
    return true;
  }

  static PetscErrorCode multiply(Mat matrix, Vec in, Vec out) {
    Shell* shell = nullptr;
    MatShellGetContext(matrix, &shell);
    std::vector<double> vector = to_list(parallel::VecEntries<const double>(in).span());
    shell->serve(vector);
    ++shell->applied;
    std::ranges::copy(vector, parallel::VecEntries<double>(out).span().begin());
    return PetscErrorCode{};
  }

  /// The limit of SLEPc 3.25 counts only the projections, and the sweeps between those grow by half
  /// each time. This one counts both.
  static PetscErrorCode stop(EPS solver, PetscInt projections, PetscInt most, PetscInt converged,
                             PetscInt wanted, EPSConvergedReason* reason, void* context) {
    const auto* shell = static_cast<const Shell*>(context);
    const bool spent = shell->applied > 2 * shell->block * most;
    return EPSStoppingBasic(solver, spent ? most : projections, most, converged, wanted, reason,
                            nullptr);
  }
};

Handle<EPS> make_solver(Shell& shell, const Matrix& start, const SubspaceGoal& goal) {
  const auto rows = static_cast<PetscInt>(start.rows());
  Handle<Mat> matrix;
  check(MatCreateShell(PETSC_COMM_SELF, rows, rows, rows, rows, &shell, matrix.put()));
  check(MatShellSetOperation(matrix, MATOP_MULT, reinterpret_cast<void (*)()>(&Shell::multiply)));

  Handle<EPS> solver;
  check(EPSCreate(PETSC_COMM_SELF, solver.put()));
  check(EPSSetOperators(solver, matrix, nullptr));
  check(EPSSetProblemType(solver, EPS_NHEP));
  check(EPSSetType(solver, EPSSUBSPACE));
  check(EPSSetTolerances(solver, goal.accuracy, kMostSweeps));
  check(EPSSetStoppingTestFunction(solver, &Shell::stop, &shell, nullptr));
  check(EPSSetFromOptions(solver));
  PetscBool is_subspace = PETSC_FALSE;
  check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(EPS(solver)), EPSSUBSPACE,
                               &is_subspace));
  const auto wanted = static_cast<PetscInt>(std::min(goal.size, start.cols()));
  const auto block = static_cast<PetscInt>(start.cols());
  check(EPSSetDimensions(solver, wanted, is_subspace == PETSC_TRUE ? block : block + 2,
                         PETSC_DEFAULT));

  std::vector<Handle<Vec>> columns;
  for (Index j = 0; j < start.cols(); ++j) {
    columns.push_back(parallel::make_vec(PETSC_COMM_SELF, rows));
    std::ranges::copy(start.col(j), parallel::VecEntries<double>(columns.back()).span().begin());
  }
  std::vector<Vec> raw(columns.begin(), columns.end());
  check(EPSSetInitialSpace(solver, block, raw.data()));
  check(EPSSetUp(solver));
  return solver;
}

/// An orthonormal basis of the dominant modes that converged.
Matrix dominant_modes(EPS solver, Index rows, const SubspaceGoal& goal) {
  PetscInt converged = 0;
  check(EPSGetConverged(solver, &converged));
  const Handle<Vec> real = parallel::make_vec(PETSC_COMM_SELF, static_cast<PetscInt>(rows));
  const Handle<Vec> imaginary = parallel::make_vec(PETSC_COMM_SELF, static_cast<PetscInt>(rows));
  Matrix modes(rows, 0);
  for (PetscInt i = 0; i < converged && i < goal.size; ++i) {
    double x = 0;
    double y = 0;
    check(EPSGetEigenpair(solver, i, &x, &y, real, imaginary));
    if (!(std::hypot(x, y) > goal.weakest)) break;
    state::extend(modes, as_vector(parallel::VecEntries<const double>(real).span()),
                  kNewEigenvector);
    if (y == 0) continue;
    state::extend(modes, as_vector(parallel::VecEntries<const double>(imaginary).span()),
                  kNewEigenvector);
    ++i;
  }
  return modes;
}

}  // namespace

void find_subspace(MPI_Comm comm, ProductStore& store, const Multiply& multiply, const Vector& seed,
                   const SubspaceGoal& goal) {
  Remembered remembered(store, multiply, goal);
  Matrix start(seed.size(), 0);
  Vector next = store.subspace().rowwise().sum() + seed.normalized();
  while (start.cols() < goal.size + kGuardVectors &&
         state::extend(start, next, kKrylovRoundings * state::Basis::kPrecision)) {
    next = remembered.apply(start.rightCols<1>());
  }
  if (start.cols() == 0) return store.set_subspace(start);

  Shell shell{comm, remembered, start.cols()};
  std::vector<double> modes;
  std::exception_ptr failure;
  if (parallel::rank(comm) == 0) {
    try {
      const Handle<EPS> solver = make_solver(shell, start, goal);
      // A model of low rank can make SLEPc's small systems singular. The old modes then serve on.
      check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
      const bool solved = EPSSolve(solver) == 0;
      check(PetscPopErrorHandler());
      modes = to_list(solved ? dominant_modes(solver, start.rows(), goal) : store.subspace());
    } catch (const std::runtime_error& error) {
      failure = std::make_exception_ptr(InputError(
          std::string("SLEPc cannot find the subspace. Check the -eps options. ") + error.what()));
    }
  }
  for (std::vector<double> vector; shell.serve(vector);) {
  }
  if (shell.error) std::rethrow_exception(shell.error);
  failure = parallel::shared_error(comm, failure);
  if (failure) std::rethrow_exception(failure);

  parallel::broadcast(comm, modes);
  Matrix subspace(seed.size(), 0);
  for (std::span rest(modes); !rest.empty(); rest = rest.subspan(seed.size())) {
    Vector mode = as_vector(rest.first(seed.size()));
    mode.tail(store.basis().room()).setZero();
    state::extend(subspace, mode, kNewMode);
  }
  store.set_subspace(std::move(subspace));
}

}  // namespace trimtab::sensitivity
