#include "sensitivity/correction.hpp"

#include <cmath>

#include "state/dense.hpp"

namespace trimtab::sensitivity {
namespace {

/// Restarts in a row that may pass without leaving less than this share of the least error so far.
constexpr int kMostFruitlessRestarts = 5;
constexpr double kRestartProgress = 0.9;
/// How far below the tolerances spare products may take the errors.
constexpr double kSpareDigits = 0.03;
/// No column outweighs another by more than this, or rounding would lose the other.
constexpr double kMostWeight = 1e8;
/// A direction that holds less than this share of a column's error is not worth a product.
constexpr double kWorthAProduct = 0.1;
/// Of the gap between the projection and the least residual, most is the latter's error.
constexpr double kShareOfGap = 0.3;

struct Remainder {
  Matrix guesses;  ///< At what the projection leaves of each column's error.
  Vector errors;
  Vector excess;  ///< The errors over what is allowed.
};

// Modes that the store has not met amplify the residual too, but less than the slowest one does.
Remainder find_remainder(Workspace& workspace, const Projection& projection,
                         const Matrix& residuals, const CorrectionGoal& goal) {
  ProductStore& store = workspace.store;
  Remainder rest{store.solve(residuals), {}, {}};
  const Matrix shares = store.fresh().transpose() * rest.guesses;
  const Matrix found = store.fresh() * shares;
  const Matrix left = residuals - found + store.model() * found;
  rest.guesses -= found;
  const double unseen = std::sqrt(std::sqrt(workspace.linearization.amplification()));
  rest.errors = rest.guesses.colwise().norm().cwiseMax(unseen * left.colwise().norm()).transpose();
  if (!rest.errors.allFinite()) throw Breakdown("the Krylov iteration broke down");

  const Vector added = goal.moved + shares.colwise().norm().transpose();
  const double digits = store.fresh().cols() < goal.spare_products ? kSpareDigits : 1;
  const Vector allowed = (digits * goal.tolerances.cwiseProduct(goal.lengths.cwiseMax(added)))
                             .cwiseMax(projection.precision() * added);
  rest.excess = rest.errors.cwiseQuotient(allowed.cwiseMax(kTiny));
  if (rest.excess.maxCoeff() > 1 || store.fresh().cols() == 0 || workspace.map.conserves())
    return rest;

  // Beside a mode that hardly decays, a projection can be far off and leave a small residual. The
  // solution with the least residual then differs from it. A conserved total is no such mode, since
  // no residual has a share in it.
  const Matrix images = store.fresh() - store.model() * store.fresh();
  const Vector gaps = kShareOfGap * state::least_squares(images, left).colwise().norm();
  rest.errors = (gaps.array() > allowed.array()).select(gaps, rest.errors);
  rest.excess = rest.errors.cwiseQuotient(allowed.cwiseMax(kTiny));
  return rest;
}

/// The directions that hold most of the errors that are too large.
Matrix next_directions(const Workspace& workspace, Remainder rest) {
  for (Index j = 0; j < rest.guesses.cols(); ++j) {
    const double length = rest.guesses.col(j).norm();
    const bool wanted = rest.excess[j] > 1 && length > 0;
    rest.guesses.col(j) *= wanted ? std::min(rest.excess[j], kMostWeight) / length : 0;
  }
  const Index count =
      std::clamp<Index>(workspace.store.basis().room(), 1, workspace.caller.groups());
  return state::strongest_directions(workspace.store.novel(rest.guesses), count, kWorthAProduct);
}

}  // namespace

Vector correct(Workspace& workspace, Projection& projection, Columns& columns, Matrix& residuals,
               CorrectionGoal& goal) {
  double least = INFINITY;
  for (int fruitless = 0; fruitless < kMostFruitlessRestarts;) {
    const Remainder rest = find_remainder(workspace, projection, residuals, goal);
    const Matrix directions = next_directions(workspace, rest);
    if (directions.cols() > 0 && workspace.store.basis().room() > 0) {
      projection.multiply(directions);
      continue;
    }
    goal.moved += projection.solve(columns, residuals);
    if (directions.cols() == 0) return rest.errors;

    const double worst = rest.excess.maxCoeff();
    fruitless = worst < kRestartProgress * least ? 0 : fruitless + 1;
    least = std::min(least, worst);
    workspace.store.compress(residuals);
  }
  throw Breakdown("the Krylov iteration does not converge");
}

}  // namespace trimtab::sensitivity
