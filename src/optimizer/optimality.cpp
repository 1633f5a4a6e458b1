#include "optimizer/optimality.hpp"

#include "parallel/communicator.hpp"

namespace trimtab::optimizer {
namespace {

/// Steps that began further away than this, in scaled variables, say nothing about the scale here.
constexpr double kNearby = 0.1;
/// The gradient jumps at a kink, which over a very short step would pass for a huge curvature.
constexpr double kShortestSecant = 1e-3;
/// Constraints' terms that exceed the objective's by more than this only cancel each other.
constexpr double kLargestTerms = 100;

/// A step along which the curvature drifts by less than this share has met a parabola.
constexpr double kParabolic = 0.1;
/// A drift above this share says that the values do not bear the gradients out. One wrong gradient
/// gives 3, and would pass for a curvature beside which every slope is small.
constexpr double kContradicted = 2;
/// Distances to limits are measured against this share of a scale, since a scale is a large change.
constexpr double kShareOfScale = 0.1;
/// Violations are also measured against this much of the user's own unit, where that is at least
/// the second share of the row's scale. Below it, rounding would not let the limit be met.
constexpr double kUserUnit = 0.3;
constexpr double kFinestUnit = 1e-6;
/// In tolerances of the objective: a gain that a variable's whole range may hide.
constexpr double kHiddenGain = 0.1;

double ratio(double part, double whole) { return part <= 0 ? 0 : std::min(part / whole, 1.0); }

/// How much each entry of the Lagrangian's gradient changes over one scale of the variables.
/// Only `iterative` gradients can be wrong by more than their errors say.
Vector local_curvature(const Box& box, const std::vector<Secant>& recent, bool iterative) {
  Vector curvature = Vector::Zero(box.size());
  double distance = 0;
  for (auto secant = recent.rbegin(); secant != recent.rend() && distance <= kNearby; ++secant) {
    const double length = box.length(secant->step);
    distance += length;
    const double bend = secant->step.dot(secant->change);
    // A long step counts too if the Lagrangian was a parabola along it.
    if (distance > kNearby && std::abs(secant->drift) >= kParabolic * bend) break;
    if (iterative && std::abs(secant->drift) > kContradicted * std::abs(bend)) continue;
    curvature = curvature.cwiseMax(secant->change.cwiseAbs() / std::max(length, kShortestSecant));
  }
  return curvature;
}

/// The arrays' part of the Lagrangian's gradient, as the sum of its terms' magnitudes.
Vector array_terms(const ReducedProblem& problem, const Iterate& iterate,
                   const Multipliers& weights) {
  Vector terms = Vector::Zero(problem.box.size());
  for (std::size_t k = 0; k < iterate.arrays.size(); ++k) {
    for (Index j = 0; j < terms.size(); ++j) {
      terms[j] += iterate.arrays[k].gradients.col(j).cwiseAbs().dot(weights.points[k]);
    }
  }
  if (!iterate.arrays.empty()) parallel::sum(problem.comm, entries(terms));
  return terms;
}

/// What each entry of the Lagrangian's gradient is to be small beside.
Vector references(const ReducedProblem& problem, const Iterate& iterate, const Multipliers& weights,
                  const Vector& curvature) {
  const Vector& scale = problem.box.scale;
  const Vector free = (weights.bounds.array() == 0).select(scale, 0);
  const Vector bending = curvature.cwiseProduct(free);
  // A multiplier that tends to zero is as large as a move by one scale would make it.
  Vector sizes = weights.rows.cwiseAbs();
  for (Index i = 1; i < sizes.size(); ++i) {
    const Vector normal = iterate.gradients.row(i).transpose().cwiseAbs().cwiseProduct(free);
    if (sizes[i] == 0 || normal.isZero(0)) continue;
    sizes[i] = std::max(sizes[i], normal.dot(bending) / normal.squaredNorm());
  }
  const double most = kLargestTerms * std::max(iterate.scales[0], largest(bending));
  const Vector terms =
      iterate.gradients.cwiseAbs().transpose() * sizes + array_terms(problem, iterate, weights);
  return terms.cwiseMin(most * scale.cwiseInverse()).cwiseMax(curvature);
}

/// The violation that a tolerance of 1 allows: a tenth of the row's scale, and less than the
/// user's own unit where rounding lets it be.
Vector units_of_violation(const Iterate& iterate) {
  return (kShareOfScale * iterate.scales)
      .cwiseMin((kFinestUnit * iterate.scales).cwiseMax(kUserUnit))
      .cwiseMax(1e-300);
}

}  // namespace

Vector scaled_violations(const ReducedProblem& problem, const Iterate& iterate) {
  const Vector excess = (problem.violations(iterate.values) - 2 * iterate.noise).cwiseMax(0);
  return excess.cwiseQuotient(units_of_violation(iterate));
}

bool violation_is_noise(const ReducedProblem& problem, const Iterate& iterate) {
  constexpr double kMargin = 10;  // the noise is only an estimate
  return (problem.violations(iterate.values).array() <= kMargin * iterate.noise.array()).all();
}

Optimality measure_optimality(const ReducedProblem& problem, const Iterate& iterate,
                              const Step& step, const std::vector<Secant>& recent,
                              const Vector& exact_curvature) {
  const Box& box = problem.box;
  const Multipliers& weights = step.multipliers;
  const Vector gradient = model::lagrangian_gradient(problem.comm, iterate, weights);
  Vector reference = references(problem, iterate, weights,
                                local_curvature(box, recent, iterate.quality.iterative));
  const Vector errors = iterate.errors.transpose() * weights.rows.cwiseAbs();
  const double objective = std::max(iterate.scales[0], largest(reference.cwiseProduct(box.scale)));
  // A guessed scale may be far too small. Known curvature shows how much a slope could gain.
  const double stake = std::min(objective, std::abs(iterate.values[0]));
  for (Index j = 0; j < std::ssize(box.guessed) && j < box.size(); ++j) {
    if (!box.guessed[j] || exact_curvature[j] <= 0) continue;
    reference[j] = std::max(reference[j], std::sqrt(stake * exact_curvature[j]));
  }

  Optimality result;
  result.variation = objective;
  result.references =
      (reference.array() > 0).select(reference, objective * box.scale.cwiseInverse());
  // An approximate gradient is no gradient of anything, and is not worth driving all the way to
  // zero.
  if (iterate.quality.approximate) result.references /= std::sqrt(problem.options.tolerance);
  const auto add = [&](double residual, double error, double whole) {
    result.stationarity = std::max(result.stationarity, ratio(residual, whole));
    result.uncertainty = std::max(result.uncertainty, ratio(error, whole));
    result.certain = std::max(result.certain, ratio(residual - 2 * error, whole));
  };
  result.feasibility = std::min(scaled_violations(problem, iterate).maxCoeff(), 1.0);
  result.noise = ratio(weights.rows.cwiseAbs().dot(iterate.noise), objective);
  if (iterate.scales[0] == 0 && iterate.errors.row(0).isZero(0)) return result;

  const double trifle = kHiddenGain * problem.options.tolerance * stake;
  for (Index j = 0; j < box.size(); ++j) {
    if (box.lower[j] == box.upper[j]) continue;
    if (weights.bounds[j] != 0) {
      add(std::abs(step.change[j]), 0, kShareOfScale * box.scale[j]);
      // The sign of its multiplier must be sure.
      if (4 * errors[j] * (box.upper[j] - box.lower[j]) >= trifle)
        add(0, std::max(errors[j] - std::abs(weights.bounds[j]), 0.0), result.references[j]);
      continue;
    }
    // A slope that is lost in the noise does no harm if the bounds leave it nothing to gain.
    const double range = box.upper[j] - box.lower[j];
    if (std::abs(gradient[j]) <= 2 * errors[j] && 4 * errors[j] * range < trifle) continue;
    add(std::abs(gradient[j]), errors[j], result.references[j]);
  }
  for (Index i = 1; i < weights.rows.size(); ++i) {
    if (weights.rows[i] == 0) continue;
    // The gap to the limit, against the row's own scale and by what it is worth.
    const double whole =
        std::min(kShareOfScale * iterate.scales[i], objective / std::abs(weights.rows[i]));
    add(std::abs(iterate.values[i]) - 2 * iterate.noise[i], 0, whole);
    add(0, iterate.noise[i], whole);
  }
  return result;
}

}  // namespace trimtab::optimizer
