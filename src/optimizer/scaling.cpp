#include "optimizer/scaling.hpp"

#include <algorithm>
#include <cmath>

#include "model/box.hpp"

namespace trimtab::optimizer {
namespace {

/// A variable whose notable changes are below this share of its value is mostly offset.
constexpr double kMostlyOffset = 1e-2;
/// Over its scale, a variable must change the objective by this many times the noise, for its
/// differences to keep two digits.
constexpr double kClearOfTheNoise = 1e4;

bool is_adaptable(const Box& box, Index j) {
  return box.lower[j] < box.upper[j] && j < std::ssize(box.guessed) && box.guessed[j];
}

/// The same design, with a state as exact as those that it is to be compared with. Otherwise what
/// is left of its settling would pass for the response to every move.
Iterate settled(const ReducedProblem& problem, const Iterate& iterate) {
  if (iterate.point.unsettled <= kStateTolerance) return iterate;
  std::optional<ReducedModel> finer = problem.evaluate(iterate.variables, iterate, kStateTolerance);
  return finer ? Iterate(std::move(*finer)) : iterate;
}

/// For variables whose first derivatives show that nothing responds to a move by their scale.
bool widen_scales(const ReducedProblem& problem, const Iterate& start) {
  Box& box = problem.box;
  const Vector sizes = problem.magnitudes(start);
  const Matrix slopes = model::steepest_slopes(problem.comm, start);
  bool widened = false;
  for (Index j = 0; j < box.size(); ++j) {
    const double range = box.upper[j] - box.lower[j];
    if (!is_adaptable(box, j) || start.variables[j] == 0 || box.scale[j] > range / kWrongBy)
      continue;
    const auto response = slopes.col(j).array() * box.scale[j];
    if ((response > kFaint * sizes.array() && sizes.array() > 0).any()) continue;
    const double found = scale_of_response(problem, start, j, {box.scale[j], true}).value_or(0);
    if (found <= kWrongBy * box.scale[j]) continue;
    box.scale[j] = found;
    widened = true;
  }
  return widened;
}

/// Whether the objective explodes over its scales, or its curvature may have passed for noise.
bool has_too_wide_scales(const ReducedProblem& problem, const Iterate& start) {
  const Box& box = problem.box;
  const double size = problem.magnitudes(start)[0];
  const Vector slopes = start.gradients.row(0).cwiseAbs() + start.errors.row(0);
  const bool noisy = !start.quality.iterative && start.noise[0] > kFaint * size;
  return size > 0 && (noisy || slopes.dot(box.scale) > size / kFaint);
}

}  // namespace

void find_scales(const ReducedProblem& problem, const Iterate& rough) {
  Box& box = problem.box;
  std::vector<Index> unknown;
  for (Index j = 0; j < box.size(); ++j) {
    if (is_adaptable(box, j) && rough.variables[j] == 0 &&
        box.upper[j] - box.lower[j] > model::kWidestTrusted)
      unknown.push_back(j);
  }
  if (unknown.empty()) return;
  const Iterate start = settled(problem, rough);
  Vector known = Vector::Ones(box.size());
  std::vector<Index> postponed;
  for (const Index j : unknown) {
    const std::optional<double> found = scale_of_response(problem, start, j, {});
    box.scale[j] = found.value_or(box.scale[j]);
    if (found) continue;
    known[j] = 0;
    postponed.push_back(j);
  }
  // A variable may have no effect, or none to compare with, until the others have left zero.
  for (const Index j : postponed) {
    const Vector& origin = start.variables;
    const Vector move =
        0.3 * simulation::irregular(box.size()).cwiseProduct(known).cwiseProduct(box.scale);
    const Vector moved = (origin + move).cwiseMin(box.upper);
    const std::optional<Iterate> base = problem.evaluate(moved, start, kStateTolerance);
    box.scale[j] = scale_of_response(problem, base ? *base : start, j,
                                     {.persistent = true, .generic = moved != origin})
                       .value_or(box.scale[j]);
    known[j] = 1;
  }
}

bool narrow_scales(const ReducedProblem& problem, const Iterate& iterate, double fall) {
  Box& box = problem.box;
  const double size = std::max(problem.magnitudes(iterate)[0], fall);
  const Matrix slopes = model::steepest_slopes(problem.comm, iterate);
  bool narrowed = false;
  for (Index j = 0; j < box.size(); ++j) {
    // Bounds that lie close together have said what the scale is.
    if (!is_adaptable(box, j) || box.scale[j] < std::abs(iterate.variables[j]) / 2 ||
        slopes(0, j) == 0)
      continue;
    const std::optional<double> found = scale_of_smoothness(problem, iterate, j, size);
    box.scale[j] = found.value_or(box.scale[j]);
    narrowed = narrowed || found;
  }
  return narrowed;
}

bool correct_scales(const ReducedProblem& problem, const Iterate& start) {
  return (has_too_wide_scales(problem, start) && narrow_scales(problem, start, 0)) ||
         widen_scales(problem, start);
}

bool fit_scales_to_travel(Box& box, const Iterate& iterate, const Start& start,
                          const Matrix& hessian) {
  const double size =
      std::max(kFaint * std::abs(iterate.values[0]), start.objective - iterate.values[0]);
  bool changed = false;
  for (Index j = 0; j < start.variables.size(); ++j) {
    if (!is_adaptable(box, j) || !(size > 0) || start.variables[j] == 0) continue;
    const double travel = std::abs(iterate.variables[j] - start.variables[j]);
    const double fitting = std::max(travel, std::sqrt(size / hessian(j, j)));
    if (!(fitting < kMostlyOffset * box.scale[j]) ||
        box.scale[j] < std::abs(start.variables[j]) / 2)
      continue;
    box.scale[j] = fitting;
    changed = true;
  }
  return changed;
}

std::vector<Index> unmoved_variables(const Box& box, const Vector& variables, const Start& start) {
  std::vector<Index> result;
  for (Index j = 0; j < start.variables.size(); ++j) {
    const bool inside = box.lower[j] < variables[j] && variables[j] < box.upper[j];
    if (inside && std::abs(variables[j] - start.variables[j]) < kFaint * box.scale[j])
      result.push_back(j);
  }
  return result;
}

std::vector<Index> far_out_variables(const Box& box, const Vector& variables, const Start& start) {
  std::vector<Index> result;
  for (Index j = 0; j < start.variables.size(); ++j) {
    const double bound = variables[j] > 0 ? box.upper[j] : -box.lower[j];
    const double first = std::max(std::abs(start.variables[j]), start.scales[j]);
    if (bound >= simulation::kNoBound && std::abs(variables[j]) > kWrongBy * first)
      result.push_back(j);
  }
  return result;
}

void grow_scales(Box& box, const Vector& variables, const Vector& step) {
  for (Index j = 0; j < box.size(); ++j) {
    if (!is_adaptable(box, j)) continue;
    const double size = std::min(std::abs(variables[j]), box.upper[j] - box.lower[j]);
    // A variable that is mostly offset earns a larger scale only by moving.
    const bool offset = kMostlyOffset * size > box.scale[j];
    box.scale[j] = std::max(box.scale[j], std::min(size / 2, offset ? std::abs(step[j]) : size));
  }
}

bool shrink_scales(Box& box, const Iterate& iterate, const Matrix& hessian, double noise) {
  const Vector& variables = iterate.variables;
  bool shrunk = false;
  for (Index j = 0; j < box.size(); ++j) {
    const double clear = std::sqrt(kClearOfTheNoise * noise / hessian(j, j));
    const double size = std::max({std::abs(variables[j]), kDeepestShrink * box.scale[j], clear});
    if (!is_adaptable(box, j) || variables[j] == 0 || size > box.scale[j] / 10) continue;
    box.scale[j] = size;
    shrunk = true;
  }
  return shrunk;
}

void shrink_steep_scales(Box& box, const Iterate& iterate, const Vector& step,
                         const Vector& slopes) {
  for (Index j = 0; j < box.size(); ++j) {
    const double size = std::max({std::abs(iterate.variables[j]), std::abs(step[j]),
                                  std::abs(iterate.values[0] / slopes[j])});
    if (is_adaptable(box, j) && size > 0 && size < kFaint * box.scale[j])
      box.scale[j] *= kDeepestShrink;
  }
}

}  // namespace trimtab::optimizer
