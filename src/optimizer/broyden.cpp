#include "optimizer/broyden.hpp"

#include <fmt/format.h>

#include "optimizer/accuracy.hpp"
#include "optimizer/tangent.hpp"

namespace trimtab::optimizer {
namespace {

/// The steps converge linearly at the worst, and old derivatives are then better replaced.
constexpr int kMostBroydenSteps = 8;
/// The errors of old derivatives leave about this share of a step's gain to new ones in any case,
/// so a smaller gain is not worth a simulation.
constexpr double kWorthABroydenStep = 0.01;
/// Old derivatives no longer serve when a step gives less than this share of what they foretold.
constexpr double kKeptPromise = 0.25;
/// A step of less than this share of the tolerance changes no verdict.
constexpr double kNeedlessStep = 0.3;
/// The share of the objective's scale that stands for no curvature.
constexpr double kLeastBroydenCurvature = 1e-8;

}  // namespace

Accepted take_broyden_steps(const ReducedProblem& problem, const Iterate& from, const Plan& plan,
                            Accepted accepted) {
  const Box& box = problem.box;
  Iterate& here = accepted.iterate;
  const double radius = box.length(here.variables - from.variables);
  Multipliers multipliers = plan.step.multipliers;
  Vector penalties = plan.penalties;
  std::optional<Iterate> before;
  int taken = 0;
  for (; taken < kMostBroydenSteps; ++taken) {
    const Iterate& last = before ? *before : from;
    if (!problem.update_derivatives(here, last)) break;
    if (before) before->drop_derivatives();
    const Matrix exact = problem.formula_hessian(here, multipliers);
    if (exact.size() == 0) break;
    const Matrix hessian = Tangent(box).convex(exact, kLeastBroydenCurvature * here.scales[0]);
    Subproblem subproblem(problem, here, hessian, radius);
    subproblem.start_from(multipliers);
    std::optional<Step> step = subproblem.solve();
    if (!step || box.length(step->change) < kNeedlessStep * problem.options.tolerance) break;

    penalties = penalties.cwiseMax(kPenaltyMargin * step->multipliers.rows.cwiseAbs());
    const Merit merit(problem, penalties);
    const double predicted =
        merit.predicted_fall(here, *step) - step->change.dot(hessian * step->change) / 2;
    const double gained = merit.of(last) - merit.of(here);
    if (!(predicted > std::max(kWorthABroydenStep * gained, merit.noise(here)))) break;
    std::optional<Iterate> trial = try_step(problem, here, step->change);
    if (!trial) break;
    const double fall = merit.of(here) - merit.of(*trial);
    if (!(fall > kKeptPromise * predicted)) break;
    multipliers = std::move(step->multipliers);
    before = std::exchange(here, std::move(*trial));
  }
  here.drop_derivatives();
  if (taken > 0) {
    accepted.note +=
        fmt::format("{}{} more with old derivatives", accepted.note.empty() ? "" : "; ", taken);
  }
  return accepted;
}

}  // namespace trimtab::optimizer
