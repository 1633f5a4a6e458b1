#include "optimizer/optimizer.hpp"

#include <fmt/format.h>

#include "optimizer/accuracy.hpp"
#include "optimizer/broyden.hpp"
#include "optimizer/endings.hpp"
#include "optimizer/line_search.hpp"
#include "parallel/invariant.hpp"

namespace trimtab::optimizer {
namespace {

/// A quasi-Newton model may need two steps to find its feet, so the third idle one is the last.
constexpr int kMostIdleSteps = 3;
/// A count of idle steps after which not even a fresh Hessian is tried.
constexpr int kGivenUp = kMostIdleSteps + 1;
/// A count that allows one more step, whose failure is then final.
constexpr int kLastTry = -1;
/// A step that gains nothing still makes headway if it cuts the KKT error to this share.
constexpr double kHeadway = 0.5;
/// Holding variables is worth the risk of a second descent if it saves this share of the columns.
constexpr double kWorthHolding = 0.5;
/// Each round of refining the derivatives gains a digit or so, and there are no more than these.
constexpr int kMostRefinements = 16;
/// Each restoration halves the violation, and Newton's method needs few of them.
constexpr int kMostRestorations = 6;
/// A run that leaves its best design again and again would do so for ever.
constexpr int kMostReturns = 2;
/// Scaled steps shorter than this make no headway.
constexpr double kCreeping = 1e-4;
/// The last steps show the way that the run is going once they add up to this scaled length.
constexpr double kStretch = 0.1;
/// A step that gains this many tolerances of the objective is not one of the last.
constexpr double kFarFromTheEnd = 100;
/// Nothing can be claimed of a design whose state has a larger relative error than this.
constexpr double kFarFromSteady = 1e-2;
constexpr const char* kRestorationNote = "back to the limits";

}  // namespace

Optimizer::Optimizer(const ReducedProblem& problem, History& history,
                     std::unique_ptr<StepRule> rule, Observer observer)
    : problem_(problem),
      history_(history),
      rule_(std::move(rule)),
      observer_(std::move(observer)),
      hessians_(problem),
      planner_(problem, hessians_) {}

std::optional<Ending> Optimizer::iterate(Iterate& current) {
  prepare(current);
  Remedies remedies = all_remedies();
  double least_kkt = 1;
  // Each pass but the last uses up a remedy.
  for (Vector failed_step;;) {
    Assessment now = assess(current, remedies);
    now.evidence.earlier_kkt = least_kkt;
    if (now.evidence.conclusive) least_kkt = std::min(least_kkt, now.evidence.kkt.total());
    history_.record(current);
    if (is_unbounded(problem_, current, start_)) return unbounded(problem_, current);

    if (should_step(now, failed_step)) {
      history_.stop_at_iteration_limit();
      if (std::optional<Accepted> next = take_step(current, now.plan)) {
        move(current, now, std::move(*next));
        return std::nullopt;
      }
      failed_step = now.plan.step.change;
    }
    if (!apply_next_remedy(current, now, remedies)) return conclude(current, now);
  }
}

void Optimizer::prepare(const Iterate& start) {
  if (start_.scales.size() > 0) return;
  find_scales(problem_, start);
  start_ = {start.variables.head(problem_.box.size() - problem_.hidden()), problem_.box.scale,
            start.values[0]};
}

Remedies Optimizer::all_remedies() {
  return Remedies({problem_, hessians_, planner_, start_, multipliers_, whole_box_});
}

// Derivatives are refined until they are good enough for the step that they give.
Assessment Optimizer::assess(Iterate& current, Remedies& remedies) {
  simulation::Demand demand =
      first_demand(problem_, multipliers_, hessians_.distance_to(current), newton_like_);
  for (int round = 1;; ++round) {
    problem_.differentiate(current, demand);
    if (!std::exchange(scales_checked_, true) && !hessians_.has_moved() &&
        correct_scales(problem_, current)) {
      continue;
    }
    if (current.quality.discredits) hessians_.discard_secants();
    hessians_.arrive(current, multipliers_);
    Plan plan = planner_.plan(current, multipliers_);
    current.multipliers = plan.step.multipliers;
    current.kkt_error = plan.optimality.total();
    const Evidence evidence = weigh(current, plan);
    TRIMTAB_ASSERT(parallel::is_same_on_all_ranks(problem_.comm, entries(current.values)));
    TRIMTAB_ASSERT(parallel::is_same_on_all_ranks(problem_.comm, entries(plan.step.change)));

    const bool ending = remedies.need_conclusive_derivatives() || is_converged(evidence);
    const auto takes_better_differences = [&] {
      if (!errors_dominate(evidence) || !remedies.use(Remedy::tighten_derivatives) ||
          !problem_.tighten_derivatives(current))
        return false;
      idle_ = 0;
      return true;
    };
    const auto measures_hessian = [&] {
      return problem_.options.hessian == Hessian::projected && !plan.step.elastic &&
             hessians_.measure(current, plan.step, Extent::whole);
    };
    const double harmless =
        harmless_error(Merit(problem_, plan.penalties), current, evidence.predicted);
    const bool refined =
        round < kMostRefinements &&
        (tighten(demand, problem_, current, plan.step, plan.optimality, ending, harmless) ||
         (!ending && (takes_better_differences() || measures_hessian())));
    if (refined) continue;
    if (evidence.conclusive) {
      const bool before = std::exchange(resolved_, resolves_tolerance(evidence));
      if (resolved_ && !before && idle_ < kGivenUp) idle_ = 0;
    }
    return {std::move(plan), evidence};
  }
}

Evidence Optimizer::weigh(const Iterate& current, const Plan& plan) const {
  const Merit merit(problem_, plan.penalties);
  Evidence evidence{.tolerance = problem_.options.tolerance,
                    .kkt = plan.optimality,
                    .objective = std::abs(current.values[0]),
                    .variation = plan.optimality.variation,
                    .noise = merit.noise(current),
                    .predicted = merit.predicted_fall(current, plan.step),
                    .step = problem_.box.length(plan.step.change),
                    .reducible = plan.reducible,
                    .idle_steps = idle_,
                    .iterative = current.quality.iterative,
                    .approximate = current.quality.approximate,
                    .conclusive = current.quality.conclusive,
                    .violation_is_noise = violation_is_noise(problem_, current),
                    .violation_is_stationary = plan.violation_is_stationary,
                    .blocked = !problem_.obstacle(current).empty(),
                    .unsettled = current.point.unsettled > kFarFromSteady,
                    .level = history_.has_levelled_off(current),
                    .vertex = plan.step.normals.cols() >= problem_.box.size(),
                    .degenerate = !degenerate_rows(problem_, current, hessians_).empty()};
  // The gaps are 0 until they are bounded, which is worth its cost only if the run may end.
  if (meets_kkt(evidence) || is_futile(evidence))
    Probe(problem_, current, plan, hessians_).bound_gaps(evidence);
  return evidence;
}

bool Optimizer::should_step(const Assessment& now, const Vector& failed_step) const {
  const Evidence& evidence = now.evidence;
  const Vector& change = now.plan.step.change;
  if (is_converged(evidence) || is_futile(evidence) || (now.plan.step.elastic && whole_box_))
    return false;
  if (failed_step.size() > 0 && failed_step == change) return false;
  if (evidence.approximate || evidence.kkt.total() < kHeadway * least_error_) return true;
  // Where only errors are left, one idle step shows that the others would be idle too.
  const bool lost =
      std::max(evidence.kkt.certain, evidence.kkt.feasibility) <= evidence.tolerance &&
      evidence.kkt.uncertainty > kMostUncertainty * evidence.tolerance;
  return idle_ < (lost ? 1 : kMostIdleSteps);
}

std::optional<Accepted> Optimizer::take_step(const Iterate& current, const Plan& plan) {
  std::optional<Accepted> next;
  if (rule_ && !plan.step.elastic) next = rule_->step(current, plan);
  if (!next) {
    next = search_line(problem_, current, plan);
    if (next && rule_) history_.note("SQP step");
    if (next && plan.step.elastic) history_.note("elastic step");
    newton_like_ = !rule_ && !plan.step.elastic && !current.quality.approximate &&
                   hessians_.is_mostly_exact(current, plan.step.multipliers.rows);
    if (next && newton_like_) next = take_broyden_steps(problem_, current, plan, std::move(*next));
  }
  if (next && observer_) observer_(current, next->iterate);
  return next;
}

bool Optimizer::apply_next_remedy(Iterate& current, Assessment& now, Remedies& remedies) {
  now.evidence.blocked = !problem_.obstacle(current).empty();  // the search may have found that
  if (!meets_kkt(now.evidence))
    Probe(problem_, current, now.plan, hessians_).bound_gaps(now.evidence);
  const std::optional<Remedy> remedy =
      remedies.apply_next(current, now, {.resolved = resolved_, .given_up = idle_ >= kGivenUp});
  if (!remedy) return false;
  // A lasting change earns new patience. Another Hessian, which every iterate can have, earns one
  // more try.
  const bool hessian = remedy == Remedy::measure_hessian || remedy == Remedy::forget_curvature ||
                       (remedy == Remedy::measure_curvature && !hessians_.is_near_start());
  if (hessian) {
    if (idle_ > 0 && idle_ < kGivenUp) idle_ = kLastTry;
  } else if (remedy != Remedy::conclusive_derivatives) {
    idle_ = 0;
  }
  return true;
}

std::optional<Ending> Optimizer::conclude(Iterate& current, Assessment& now) {
  Evidence& evidence = now.evidence;
  if (judge(evidence) == Verdict::approximate) {
    problem_.tighten_derivatives(current);
    Remedies exact = all_remedies();
    exact.use(Remedy::conclusive_derivatives);
    static_cast<void>(assess(current, exact));
    return approximate(current);
  }
  Probe probe(problem_, current, now.plan, hessians_);
  std::optional<Accepted> better = look_around(current, now, probe);
  Vector first = current.variables;
  first.head(start_.variables.size()) = start_.variables;
  Findings findings{.degenerate_rows = degenerate_rows(problem_, current, hessians_)};
  for (const Index j : far_out_variables(problem_.box, current.variables, start_)) {
    if (better || now.plan.step.elastic) break;
    std::optional<Iterate> far = probe.further_out(j, hessians_.last_stretch(kStretch));
    if (!far) far = probe.further_out(j, current.variables - first);
    if (!far) continue;
    findings.runaway_variables.push_back(j);
    if (current.values[0] - far->values[0] > notable_gap(evidence)) {
      better = {std::move(*far), 1, "further out"};
    }
  }
  if (better) {
    history_.stop_at_iteration_limit();
    planner_.reset_radius();
    move(current, now, std::move(*better));
    return std::nullopt;
  }
  probe.bound_gaps(evidence);
  evidence.runs_away = !findings.runaway_variables.empty();
  findings.gap = std::max(probe.total_gap(), evidence.predicted) + evidence.noise;
  // Beside a cusp, an earlier design is better only by what its tiny violation is worth.
  if (judge(evidence) == Verdict::degenerate) history_.forget_best();
  return explain(judge(evidence), problem_, current, findings);
}

std::optional<Accepted> Optimizer::look_around(const Iterate& current, const Assessment& now,
                                               Probe& probe) {
  const Evidence& evidence = now.evidence;
  if (evidence.approximate) return std::nullopt;
  std::optional<Iterate> better;
  if (evidence.kkt.feasibility > evidence.tolerance) {
    if (!now.plan.step.elastic && restorations_ < kMostRestorations &&
        (better = probe.restore_feasibility())) {
      ++restorations_;
      return Accepted{std::move(*better), 1, kRestorationNote};
    }
    if (now.plan.step.elastic) better = probe.for_less_violation();
  } else if (!evidence.degenerate) {
    if (!evidence.blocked || meets_kkt(evidence)) better = probe.close_gaps(evidence);
    if (!better && (hessians_.is_near_start() || current.scales[0] == 0))
      better = probe.all_round();
    // An iterative state costs much more than a difference, so only a sign of symmetry earns one.
    if (!better) {
      better =
          evidence.iterative
              ? probe.along_variables(unmoved_variables(problem_.box, current.variables, start_))
              : probe.along_unexplored();
    }
  }
  if (better) return Accepted{std::move(*better), 1, "a probe found a better design"};

  const Iterate* best = history_.notably_better_than(current, notable_gap(evidence));
  if (best == nullptr || returns_ == kMostReturns) return std::nullopt;
  if (!(better = problem_.evaluate(best->variables, *best, 0))) return std::nullopt;
  ++returns_;
  return Accepted{std::move(*better), 1, "back to the best design"};
}

void Optimizer::count_idle_steps(const Iterate& current, const Assessment& now,
                                 const Accepted& accepted) {
  const Merit merit(problem_, now.plan.penalties);
  const Evidence& evidence = now.evidence;
  const double length = problem_.box.length(accepted.iterate.variables - current.variables);
  // Iterative states keep errors on purpose, which go as the steps shrink.
  const bool loose = evidence.iterative && !evidence.conclusive && length > kCreeping;
  const double noise = loose ? 0 : evidence.noise + merit.noise(accepted.iterate);
  const double fall = merit.of(current) - merit.of(accepted.iterate);
  const bool gained =
      fall > std::max(noise, resolved_ ? 0 : trifling_fall(evidence)) && !evidence.approximate;
  idle_ = gained || current.kkt_error < kHeadway * least_error_
              ? 0
              : (idle_ == kLastTry ? kGivenUp : idle_ + 1);
  least_error_ = gained ? current.kkt_error : std::min(least_error_, current.kkt_error);

  // Each step towards a failing region gains a little, and they would never end.
  const bool creeps = accepted.fraction < 1 && length < kCreeping &&
                      fall < std::abs(accepted.iterate.values[0]) &&
                      !problem_.obstacle(current).empty();
  if (creeps || accepted.note == kRestorationNote) {
    idle_ = kGivenUp;
    least_error_ = 0;
  }
}

void Optimizer::move(Iterate& current, Assessment& now, Accepted accepted) {
  Box& box = problem_.box;
  // A box that is a trust region inside the true one holds only to rounding.
  TRIMTAB_ASSERT(box.clamp(accepted.iterate.variables).isApprox(accepted.iterate.variables));
  count_idle_steps(current, now, accepted);
  const Merit merit(problem_, now.plan.penalties);
  const double fall = merit.of(current) - merit.of(accepted.iterate);
  const Vector step = accepted.iterate.variables - current.variables;
  const double length = box.length(step);

  const Vector slopes = current.gradients.row(0);
  last_hessian_ = std::move(now.plan.hessian);
  multipliers_ = std::move(now.plan.step.multipliers);
  hessians_.leave(current, multipliers_, step);
  planner_.adapt_radius(now.plan.step, accepted.fraction, length);
  if (!accepted.note.empty()) history_.note(accepted.note);
  history_.advance(current, std::move(accepted.iterate));

  grow_scales(box, current.variables, step);
  // As the objective and a variable both tend to zero, that variable's scale must not follow them.
  const double notable = problem_.options.tolerance * std::max(std::abs(current.values[0]), 1.0);
  if (fall > kFarFromTheEnd * notable) shrink_steep_scales(box, current, step, slopes);
}

void Optimizer::hold_at_bounds(const Vector& variables) {
  Box& box = problem_.box;
  const auto held =
      (variables.array() == box.lower.array() || variables.array() == box.upper.array()).eval();
  if (held.all() || held.cast<double>().mean() < kWorthHolding) return;
  whole_box_ = box;
  box.lower = held.select(variables, box.lower);
  box.upper = held.select(variables, box.upper);
}

void Optimizer::persist(const Archive& archive) {
  archive("curvature", hessians_);
  archive("planner", planner_);
  if (rule_) rule_->persist(archive);

  const Archive own = archive.section("sqp");
  own("first_variables", start_.variables);
  own("first_scales", start_.scales);
  own("first_objective", start_.objective);
  own("scales_checked", scales_checked_);
  own("hessian", last_hessian_);
  own("newton_like", newton_like_);
  own("idle", idle_);
  own("resolved", resolved_);
  own("least_error", least_error_);
  own("restorations", restorations_);
  own("returns", returns_);
  own("multipliers.rows", multipliers_.rows);
  own("multipliers.bounds", multipliers_.bounds);
  std::size_t arrays = multipliers_.points.size();
  own("multipliers.arrays", arrays);
  multipliers_.points.resize(arrays);
  for (std::size_t k = 0; k < arrays; ++k) {
    own.distributed(fmt::format("multipliers.array{}", k), multipliers_.points[k]);
  }

  if (archive.is_loading() && archive.holds("held")) whole_box_ = problem_.box;
  if (!whole_box_) return;
  archive("held.lower", problem_.box.lower);
  archive("held.upper", problem_.box.upper);
}

}  // namespace trimtab::optimizer
