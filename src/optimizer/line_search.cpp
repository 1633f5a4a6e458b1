#include "optimizer/line_search.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "optimizer/accuracy.hpp"
#include "optimizer/valley.hpp"

namespace trimtab::optimizer {
namespace {

/// Armijo's condition: the share of the predicted fall that a step must deliver.
constexpr double kSufficientFall = 1e-4;
constexpr int kMostTrials = 14;
/// Better derivatives are cheaper than more trials along a direction that may be wrong.
constexpr int kMostRoughTrials = 4;
/// A scaled step that is lost in the rounding of the variables.
constexpr double kShortestStep = 1e-13;
/// The usual safeguards on the share of a step that is kept after a trial.
constexpr double kDeepestCut = 0.1;
constexpr double kMildestCut = 0.5;
constexpr double kCutAfterFailure = 0.4;
/// So many failed calls, or one this close, say that a region fails and not just one long step.
constexpr int kFailuresOfARegion = 3;
constexpr double kCloseFailure = 1e-2;
/// The noise of iterative states is of their own choosing, so their search ends by length instead.
constexpr double kLeastIterativeFraction = 0.05;
constexpr double kLeastIterativeStep = 1e-6;
/// A correction that is longer than this share of the step is not of second order.
constexpr double kLongestCorrection = 0.7;
/// A step is lengthened if the parabola through it is lowest this many times further on.
constexpr double kWorthExtending = 1.4;
constexpr int kMostExtensions = 3;
/// The share by which an extension must move the design, and raise the gain, to be worth another.
constexpr double kLeastExtension = 0.3;
constexpr double kLeastExtraGain = 0.1;
/// The penalties suit this neighbourhood. Further out, violations may grow by this share of a
/// scale.
constexpr double kRoomForViolation = 0.5;

/// One search from one iterate.
class Search {
 public:
  Search(const ReducedProblem& problem, const Iterate& from, const Plan& plan)
      : problem_(problem),
        from_(from),
        plan_(plan),
        step_(plan.step),
        merit_(problem, plan.penalties),
        predicted_(merit_.predicted_fall(from, step_)),
        length_(problem.box.length(step_.change)) {}

  std::optional<Accepted> run() {
    double fraction = 1;
    int failures = 0;
    bool detoured = false;
    for (int trials = 0; trials < kMostTrials && fraction * length_ > kShortestStep; ++trials) {
      std::optional<Iterate> trial = attempt(fraction * (step_.change + fraction * arc_));
      if (!trial) {
        const bool region = ++failures == kFailuresOfARegion || fraction * length_ < kCloseFailure;
        if (region && !std::exchange(detoured, true)) {
          if (std::optional<Accepted> other = go_round(fraction)) return other;
        }
        fraction *= kCutAfterFailure;
        continue;
      }
      resolve_rise(*trial, fraction);
      if (falls(*trial, fraction)) {
        if (trials == 0) return extend({std::move(*trial)});
        return Accepted{std::move(*trial), fraction, fmt::format("step cut to {:.2g}", fraction)};
      }
      if (trials == 0) {
        if (std::optional<Accepted> corrected = correct(*trial)) return corrected;
      }
      if (from_.quality.iterative && !from_.quality.conclusive &&
          trials - failures >= kMostRoughTrials) {
        break;
      }
      const double lowest = fraction * predicted_ / (2 * (rise(*trial) + fraction * predicted_));
      fraction *=
          std::isfinite(lowest) ? std::clamp(lowest, kDeepestCut, kMildestCut) : kDeepestCut;
      if (could_pass_only_by_noise(fraction)) break;
    }
    return std::nullopt;
  }

 private:
  [[nodiscard]] std::optional<Iterate> attempt(const Vector& change) const {
    const double share = std::min(problem_.box.length(change) / length_, 1.0);
    return try_step(problem_, from_, change, 1, harmless_error(merit_, from_, share * predicted_));
  }

  [[nodiscard]] double rise(const Iterate& trial) const {
    return merit_.of(trial) - merit_.of(from_);
  }

  [[nodiscard]] double noise(const Iterate& trial) const {
    return merit_.noise(trial) + merit_.noise(from_);
  }

  [[nodiscard]] bool falls(const Iterate& trial, double fraction) const {
    // A published approximation has no merit function that its gradients would descend.
    return from_.quality.approximate ||
           rise(trial) <= noise(trial) - kSufficientFall * fraction * predicted_;
  }

  /// A trial that seems to be worse must not pass just because its own state is rough.
  void resolve_rise(Iterate& trial, double fraction) const {
    const double seen = rise(trial) - merit_.noise(from_);
    if (!(seen > 0) || trial.point.unsettled == 0 || from_.quality.approximate ||
        !falls(trial, fraction)) {
      return;
    }
    const double share = std::max(seen, fraction * predicted_) / (2 * merit_.noise(trial));
    if (share >= 1) return;
    std::optional<Iterate> settled =
        problem_.evaluate(trial.variables, trial, share * trial.point.unsettled);
    if (settled) trial = std::move(*settled);
  }

  /// Such a step would cost new derivatives for nothing.
  [[nodiscard]] bool could_pass_only_by_noise(double fraction) const {
    if (!from_.quality.iterative) return fraction * predicted_ < merit_.noise(from_);
    return fraction < kLeastIterativeFraction && fraction * length_ < kLeastIterativeStep;
  }

  [[nodiscard]] std::optional<Step> solve(Subproblem subproblem) const {
    return step_.elastic ? subproblem.solve_elastic(plan_.penalties) : subproblem.solve();
  }

  /// Replaces the full step's `trial` with a corrected one, if that is better, and bends the path
  /// of the search through it. Something, if it is good enough.
  std::optional<Accepted> correct(Iterate& trial) {
    const auto adopt = [&](std::optional<Iterate> corrected) {
      if (!corrected || rise(*corrected) >= rise(trial)) return false;
      trial = std::move(*corrected);
      arc_ = trial.variables - from_.variables - step_.change;
      return falls(trial, 1);
    };
    if (adopt(back_to_constraints(trial)))
      return Accepted{std::move(trial), 1, "second-order correction"};
    if (!may_be_in_a_valley()) return std::nullopt;
    const Valley valley(problem_, from_, step_, plan_.hessian);
    const Index walls = valley.count_walls(trial);
    if (!adopt(valley.to_floor(trial, walls, -predicted_ / 2))) return std::nullopt;
    return Accepted{valley.follow(std::move(trial), walls, merit_), 1, "along a valley"};
  }

  /// Differences across a valley need exact values, which rough states do not give.
  [[nodiscard]] bool may_be_in_a_valley() const {
    return !step_.elastic && (!from_.quality.iterative || from_.quality.conclusive);
  }

  /// Something, if the constraints' curvature is what spoilt `trial`.
  [[nodiscard]] std::optional<Iterate> back_to_constraints(const Iterate& trial) const {
    const double unforeseen =
        trial.lift + merit_.penalty(trial.values) - plan_.penalties.dot(step_.violations);
    // Going back to the limits ends that penalty, and changes the objective by the multipliers.
    const Index count = trial.values.size() - 1;
    const double price = step_.multipliers.rows.tail(count).dot(trial.values.tail(count));
    if (rise(trial) + (step_.elastic ? 0 : std::min(price, 0.0)) >= unforeseen) return std::nullopt;
    const std::optional<Step> second = solve(plan_.subproblem.corrected(trial));
    if (!second) return std::nullopt;
    const double distance = problem_.box.length(second->change - step_.change);
    if (distance == 0 || distance > kLongestCorrection * length_) return std::nullopt;
    return attempt(second->change);
  }

  /// A trial costs one simulation and new derivatives cost one for each variable. So while the
  /// merit falls further than the model said, it pays to go on before differentiating again.
  [[nodiscard]] Accepted extend(Accepted best) const {
    if (from_.quality.approximate) return best;
    const double shortfall = predicted_ + rise(best.iterate) + 10 * noise(best.iterate);
    const double lowest = predicted_ / (2 * std::max(shortfall, predicted_ / 100));
    if (!(lowest > kWorthExtending)) return best;

    const Box& box = problem_.box;
    const Vector room = problem_.violations(from_.values) + kRoomForViolation * from_.scales;
    double factor = std::clamp(lowest, 2.0, 4.0);
    for (int round = 0; round < kMostExtensions; ++round, factor *= 2) {
      const Vector last = best.iterate.variables - from_.variables;
      const auto goes_further = [&](const std::optional<Step>& step, double share) {
        return step && box.length(step->change - last) >= share * box.length(last);
      };
      const Subproblem relaxed = plan_.subproblem.relaxed(factor);
      std::optional<Step> longer = solve(relaxed);
      if (!goes_further(longer, kLeastExtension)) break;
      const double growth = box.length(longer->change) / box.length(last);
      longer = solve(relaxed.corrected(best.iterate, growth * growth));
      if (!goes_further(longer, kLeastExtension / 3)) break;
      std::optional<Iterate> trial = attempt(longer->change);
      if (!trial || rise(*trial) >= rise(best.iterate) - noise(*trial)) break;
      if ((problem_.violations(trial->values).array() > room.array()).any()) break;
      const double gained = rise(*trial) / rise(best.iterate);
      best = {std::move(*trial), factor, "step lengthened"};
      if (gained < 1 + kLeastExtraGain) return best;
    }
    if (!may_be_in_a_valley()) return best;
    const Valley valley(problem_, from_, step_, plan_.hessian);
    if (const Index walls = valley.count_walls(best.iterate); walls > 0) {
      const Vector end = best.iterate.variables;
      best.iterate = valley.follow(std::move(best.iterate), walls, merit_);
      if (best.iterate.variables != end) best.note = "along a valley";
    }
    return best;
  }

  /// The simulator fails close by. Holds the variables whose move alone makes it fail, and steps
  /// in the others.
  [[nodiscard]] std::optional<Accepted> go_round(double fraction) const {
    constexpr double kHardlyMoves = 1e-3;  // of the step's length
    const Index count = step_.change.size();
    std::vector<Index> held;
    for (Index j = 0; j < count && count > 1; ++j) {
      const Vector alone = fraction * step_.change[j] * Vector::Unit(count, j);
      if (problem_.box.length(alone) < kHardlyMoves * fraction * length_ || attempt(alone))
        continue;
      held.push_back(j);
    }
    Subproblem narrowed = plan_.subproblem;
    narrowed.hold(held);
    const std::optional<Step> other = held.empty() ? std::nullopt : solve(narrowed);
    if (!other || merit_.predicted_fall(from_, *other) < kDeepestCut * fraction * predicted_) {
      return std::nullopt;
    }
    for (const double share : {1.0, 0.3, kDeepestCut}) {
      std::optional<Iterate> trial = attempt(share * other->change);
      if (trial && rise(*trial) < -noise(*trial)) {
        return Accepted{std::move(*trial), share, "round a failing region"};
      }
    }
    return std::nullopt;
  }

  const ReducedProblem& problem_;
  const Iterate& from_;
  const Plan& plan_;
  const Step& step_;
  Merit merit_;
  double predicted_;
  double length_;
  Vector arc_ = Vector::Zero(step_.change.size());  ///< The path's term of second order.
};

}  // namespace

std::optional<Accepted> search_line(const ReducedProblem& problem, const Iterate& from,
                                    const Plan& plan) {
  return Search(problem, from, plan).run();
}

}  // namespace trimtab::optimizer
