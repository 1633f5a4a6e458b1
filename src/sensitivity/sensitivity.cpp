#include "sensitivity/sensitivity.hpp"

#include <algorithm>
#include <cmath>

#include "parallel/agreement.hpp"
#include "parallel/communicator.hpp"
#include "sensitivity/correction.hpp"
#include "sensitivity/plain_iteration.hpp"
#include "sensitivity/verification.hpp"
#include "simulation/packing.hpp"

namespace trimtab::sensitivity {
namespace {

using simulation::Demand;

/// Each round gains as many digits as the products have, so more would only churn noise.
constexpr int kMostRounds = 5;
/// Columns that fail their check this often, though corrected anew each time, do not add up.
constexpr int kMostChecks = 4;
/// Products that a point should have room for, so that no restart interrupts them.
constexpr Index kUsualProducts = 30;
/// The iteration aims at this share of a column's tolerance, and leaves the rest to its floor.
constexpr double kIterationShare = 0.7;
/// A rougher column than this would have no sure sign.
constexpr double kRoughestAim = 0.3;
/// There is no use in going below this share of the error of the residual itself.
constexpr double kBelowFloor = 0.3;
/// Forward differences serve for tolerances that are this many times their error.
constexpr double kForwardMargin = 3;
/// A column that has drifted by more than this share is old, and is not checked.
constexpr double kCheckedDrift = 0.01;

double aim(double tolerance) { return std::min(kIterationShare * tolerance, kRoughestAim); }

}  // namespace

void Sensitivity::use(Solver solver) {
  state_.solver = solver;
  for (ColumnError& column : state_.errors) column = {};
  forget_residuals();
}

void Sensitivity::begin(const Matrix& states) {
  Columns columns;
  parallel::allocating("the sensitivities of the state", [&] {
    columns = Columns::zero(workspace_.linearization.base(), count() + 1);
  });
  columns.states.topLeftCorner(states.rows(), states.cols()) = states;
  state_.columns = std::move(columns);
  state_.errors.assign(count() + 1, {});
  forget_residuals();
}

void Sensitivity::move(double distance) {
  for (ColumnError& column : state_.errors) column.distance += distance;
  forget_residuals();
}

void Sensitivity::forget_residuals() {
  residuals_.setZero(workspace_.store.basis().capacity(), count() + 1);
  if (!has_begun()) return;
  for (ColumnError& column : state_.errors) column.has_residual = false;
  state_.errors.back() = {};
  Columns& columns = state_.columns;
  for (Matrix* part : {&columns.states, &columns.numbers, &columns.points}) {
    part->rightCols<1>().setZero();
  }
}

double Sensitivity::error(Index column) const {
  return state_.errors[column].error(projection_.precision());
}

bool Sensitivity::needs_second_order(double tolerance) const {
  const Linearization& linearization = workspace_.linearization;
  const double error = linearization.error(linearization.stencil(false));
  return state_.insists ||
         tolerance < kForwardMargin * error * std::sqrt(linearization.amplification());
}

std::vector<Index> Sensitivity::rough_columns(const Demand& demand, bool second_order) const {
  std::vector<Index> rough;
  for (Index j = 0; j < count(); ++j) {
    const double tolerance = demand.columns[j];
    if (workspace_.box.is_free(j) && needs_second_order(tolerance) == second_order &&
        state_.errors[j].needs_call(tolerance, demand.conclusive, state_.insists, second_order,
                                    projection_.precision())) {
      rough.push_back(j);
    }
  }
  return rough;
}

void Sensitivity::make_room(Index vectors) {
  if (workspace_.store.basis().room() < vectors) workspace_.store.compress(residuals_);
}

bool Sensitivity::take_residuals(const Demand& demand) {
  const Linearization& linearization = workspace_.linearization;
  ProductStore& store = workspace_.store;
  const std::array rough = {rough_columns(demand, false), rough_columns(demand, true)};
  const Index total = std::ssize(rough[0]) + std::ssize(rough[1]);
  const bool first = store.fresh().cols() == 0;
  if (first && store.is_bloated()) store.compress(residuals_);
  if (total > 0) make_room(total + 1 + (first ? kUsualProducts : 0));
  if (!state_.errors.back().has_residual) earlier_products_ = store.fresh().cols();

  for (const bool second_order : {false, true}) {
    const Stencil stencil = linearization.stencil(second_order);
    in_rounds(workspace_.caller, rough.at(second_order), [&](std::span<const Index> round) {
      std::vector<Direction> tangents;
      for (const Index j : round) tangents.push_back(state_.columns.tangent(j, count()));
      const Vector peaks = linearization.peaks(tangents);
      for (Index i = 0; i < peaks.size(); ++i) {
        tangents[i].stretch = linearization.stretch(
            stencil, state_share(workspace_, state_.errors[round[i]].length, peaks[i]));
      }
      const std::vector<state::Sample> samples = projection_.along(tangents, stencil);
      for (Index i = 0; i < peaks.size(); ++i) {
        const Index j = round[i];
        state_.columns.set_readings(j, samples[i].readings);
        residuals_.col(j) = store.basis().express(samples[i].defect);
        state_.errors[j].note_call(linearization, stencil.times(tangents[i].stretch), peaks[i],
                                   workspace_.box.scale[j]);
        state_.errors[j].left = residuals_.col(j).norm();
        state_.errors[j].has_residual = true;
      }
    });
  }
  return total > 0;
}

void Sensitivity::correct_by_krylov(const Demand& demand) {
  const Linearization& linearization = workspace_.linearization;
  if (!std::exchange(state_.errors.back().has_residual, true)) {
    make_room(1);
    residuals_.col(count()) = workspace_.store.basis().express(linearization.base().update);
  }
  // The residuals have cost a call each. As many products again make far better use of them.
  CorrectionGoal goal{Vector(count() + 1), Vector(count() + 1), Vector(count() + 1),
                      earlier_products_ + count() + 2};
  for (Index j = 0; j < count(); ++j) {
    const ColumnError& column = state_.errors[j];
    const double floor = column.length > 0 ? kBelowFloor * column.floor / column.length : 0;
    goal.tolerances[j] = std::max(aim(demand.columns[j]), floor);
    goal.lengths[j] = column.length;
    goal.moved[j] = column.moved;
  }
  goal.tolerances[count()] =
      std::max(demand.state, linearization.noise().state * linearization.amplification());
  goal.lengths[count()] = workspace_.scale.length();
  goal.moved[count()] = state_.errors.back().moved;
  const Vector left = correct(workspace_, projection_, state_.columns, residuals_, goal);

  Vector squares = state_.columns.states.colwise().squaredNorm();
  parallel::sum(workspace_.map.comm(), entries(squares));
  for (Index j = 0; j <= count(); ++j) {
    ColumnError& column = state_.errors[j];
    if (!column.has_residual) continue;
    column.length = std::sqrt(squares[j]);
    column.left = left[j];
    column.moved = goal.moved[j];
  }
}

bool Sensitivity::iterate(const Demand& demand) {
  Linearization& linearization = workspace_.linearization;
  for (const bool second_order : {false, true}) {
    const Stencil stencil = linearization.stencil(second_order);
    std::vector<Iterated> wanted;
    for (const Index j : rough_columns(demand, second_order)) {
      ColumnError& column = state_.errors[j];
      Iterated& entry = wanted.emplace_back(Iterated{j, aim(demand.columns[j]), column.length});
      if (column.second_order == second_order) {
        entry.ahead = column.ahead + column.drift() * column.length;
      }
      column.left = column.ahead = INFINITY;
    }
    PlainIteration iteration(workspace_, state_.columns, stencil);
    if (state_.solver == Solver::plain) {
      iteration.converge(wanted);
    } else if (!iteration.converge_quickly(wanted, state_.doubted)) {
      return false;
    }
    for (const Iterated& done : wanted) {
      ColumnError& column = state_.errors[done.column];
      column.length = done.length;
      column.left = done.error;
      column.note_call(linearization, stencil.times(done.stretch), done.peak,
                       workspace_.box.scale[done.column]);
      if (state_.solver == Solver::direct) column.ahead = done.ahead;
    }
  }
  return true;
}

// An old preconditioner may need help where a new one would not, so that choice holds only here.
void Sensitivity::solve(const Demand& demand) {
  using Preconditioner = Workspace::Preconditioner;
  const bool helped = state_.solver == Solver::krylov || state_.errors.back().has_residual ||
                      workspace_.preconditioner == Preconditioner::far;
  if (!helped && iterate(demand)) return;
  if (workspace_.preconditioner == Preconditioner::here) state_.solver = Solver::krylov;
  for (int round = 0; round < kMostRounds; ++round) {
    if (!take_residuals(demand) && round > 0) break;
    correct_by_krylov(demand);
  }
}

bool Sensitivity::refine(const Demand& demand) {
  const auto scope = workspace_.charge(simulation::Stage::correction);
  const Columns& now = state_.columns;
  const Columns before = {{}, now.numbers, now.points};
  solve(demand);
  const bool changed = parallel::any(
      workspace_.map.comm(), now.numbers.leftCols(count()) != before.numbers.leftCols(count()) ||
                                 now.points.leftCols(count()) != before.points.leftCols(count()));
  if (changed && state_.doubted && !demand.conclusive) verify(demand);
  return changed;
}

void Sensitivity::verify(const Demand& demand) {
  if (state_.solver == Solver::plain) return;  // each of its passes is such a check
  const auto scope = workspace_.charge(simulation::Stage::correction);
  for (int checks = 1;; ++checks) {
    Vector claimed(count());
    for (Index j = 0; j < count(); ++j) {
      const ColumnError& column = state_.errors[j];
      claimed[j] =
          column.drift() > kCheckedDrift ? INFINITY : error(j) + column.drift() * column.length;
    }
    make_room(1);
    const bool second_order = needs_second_order(demand.columns.minCoeff());
    if (meets_claims(workspace_, state_.columns, claimed, second_order)) return;
    if (checks == kMostChecks) throw Breakdown("its derivatives do not add up");

    state_.doubted = true;
    for (Index j = 0; j < count(); ++j) {
      if (!std::isfinite(claimed[j])) continue;
      state_.errors[j].left = INFINITY;
      state_.errors[j].has_residual = false;
    }
    solve(demand);
  }
}

Vector Sensitivity::predict(const Vector& change) const {
  if (!has_begun()) return Vector::Zero(workspace_.scale.sizes().size());
  return state_.columns.states.leftCols(count()) * change;
}

simulation::Derivatives Sensitivity::derivatives(double state_error) const {
  const Linearization& linearization = workspace_.linearization;
  const Vector& noise = linearization.noise().readings;
  simulation::Derivatives result{.numbers = state_.columns.numbers.leftCols(count()),
                                 .points = state_.columns.points.leftCols(count()),
                                 .error = Matrix::Zero(noise.size(), count()),
                                 .reached = Vector::Zero(count())};
  const Vector gains = linearization.gains().size() > 0 ? linearization.gains() : 0 * noise;
  const double product_reach = workspace_.scale.length() * projection_.stencil().size;
  for (Index j = 0; j < count(); ++j) {
    if (!workspace_.box.is_free(j)) continue;
    const ColumnError& column = state_.errors[j];
    result.error.col(j) =
        error(j) * gains + (1 / column.reach + column.moved / product_reach) * noise;
    const double share =
        column.drift() + column.rounding(linearization, workspace_.box.scale[j]) + state_error;
    if (share > 0) {
      result.error.col(j) += share * workspace_.caller.selection().magnitudes(result.numbers.col(j),
                                                                              result.points.col(j));
    }
    result.reached[j] = column.drift() + (column.length > 0 ? error(j) / column.length : 0);
  }
  return result;
}

std::optional<double> Sensitivity::state_error() const {
  if (!has_begun() || !state_.errors.back().has_residual) return std::nullopt;
  return error(count());
}

void Sensitivity::persist(const checkpoint::Archive& archive) {
  archive("solver", state_.solver);
  archive("insists", state_.insists);
  archive("doubted", state_.doubted);
  archive("errors", state_.errors);
  if (has_begun()) {
    archive.distributed("states", state_.columns.states);
    archive("numbers", state_.columns.numbers);
    simulation::persist_points(archive, "points", state_.columns.points,
                               workspace_.caller.selection());
  }
  if (archive.is_loading()) forget_residuals();
}

}  // namespace trimtab::sensitivity
