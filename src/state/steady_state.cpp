#include "state/steady_state.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "state/warm_up.hpp"

namespace trimtab::state {
namespace {

using simulation::Point;
using simulation::Stage;

/// A converged state is this much more exact than the KKT tolerance, so that differences of the
/// merit function mean something. The last of those are about the tolerance squared. It is no more
/// exact than rounding allows, nor less than the readings need.
constexpr double kStateShare = 1e-4;
constexpr double kFinestState = 1e-13;
constexpr double kCoarsestState = 1e-6;
/// A state this exact serves for the first derivatives. Failing to reach a looser tolerance is the
/// fault of a long step, and says little about short ones.
constexpr double kRoughState = 1e-3;
/// The transient from cold is over when the state has less than this share of itself still to go.
constexpr double kNearSteady = 0.05;
/// After this many failures in a row, settling is given up for the simulator's own `solve`.
constexpr int kMostFailures = 3;
/// Settling may take this many calls, or this many times those of the transient from cold.
constexpr int kLeastPatience = 150;
constexpr int kTransientsOfPatience = 6;
/// So close to a solved state, a few passes with its preconditioner cost less than a new Jacobian.
constexpr double kNearSolved = 0.04;
constexpr int kFewPasses = 10;
/// A point's state includes its last correction, so it may lie this many of its estimated errors,
/// and this much more, from the visit that it came from.
constexpr double kErrorsApart = 30;
constexpr double kSameState = 1e-4;

}  // namespace

SteadyState::SteadyState(Workspace& workspace)
    : workspace_(workspace), state_{workspace.caller.options().path} {}

double SteadyState::converged() const {
  const double tolerance = workspace_.caller.options().tolerance;
  return std::clamp(std::max(kStateShare, tolerance) * tolerance, kFinestState, kCoarsestState);
}

double SteadyState::within_path(double tolerance) const {
  return state_.path == Path::feasible ? converged() : std::max(tolerance, converged());
}

// A Newton code's own `solve` renews its preconditioner, and needs no help.
bool SteadyState::settles() const {
  if (workspace_.map.is_bordered()) return true;
  return state_.failures < kMostFailures &&
         (workspace_.map.sampler().uses_step() || state_.path == Path::infeasible);
}

bool SteadyState::preconditions() const {
  return workspace_.caller.operations().precondition && !workspace_.map.sampler().uses_step();
}

bool SteadyState::is_near_solved(const Vector& state) const {
  return state_.solved.variables.size() > 0 &&
         workspace_.scale.distance(state_.solved.state, state) < kNearSolved;
}

Point SteadyState::start(const Vector& variables, const Vector* state) {
  const auto scope = workspace_.charge(Stage::state);
  FixedPoint& map = workspace_.map;
  WarmState warm;
  // If acceleration fails, the transient was not over, or has hidden a drift.
  for (int round = 0; map.sampler().uses_step() && round < 2; ++round) {
    warm = warm_up(map, variables, round == 0 ? state : &warm.state,
                   round == 0 ? kNearSteady : kRoughState);
    state_.warm_up_calls += warm.iterations / map.sampler().steps();
    workspace_.reset_store();
    if (auto point = settle_at({warm.state, variables}, nullptr, within_path(kRoughState))) {
      simulation::Response response = map.sampler().outputs({point->state, variables});
      point->outputs = std::move(response.outputs);
      if (!response.failed()) return std::move(*point);
    }
    if (warm.drift > 0) {
      throw NeedsColdSolves(fmt::format(
          "its state drifts by {:.1e} of its size in every iteration: it has a mode that decays "
          "very slowly, or not at all",
          warm.drift));
    }
  }
  std::optional<Point> point = solve(variables, state);
  if (!point) {
    throw simulation::Stop(
        Status::simulator_failed,
        "The simulator failed at the start. " + workspace_.caller.failures().back().message);
  }
  workspace_.scale.fit(point->state.cwiseAbs(), point->state);
  workspace_.reset_store();
  forget_visits();
  return std::move(*point);
}

std::optional<Point> SteadyState::find(Probe guess, const Vector& from, double tolerance) {
  const auto scope = workspace_.charge(Stage::state);
  const Vector variables = guess.variables;
  workspace_.store.expire();
  std::optional<Point> point;
  if (!settles()) {
    if (state_.path != Path::feasible && workspace_.contraction >= kExactPreconditioner &&
        is_near_solved(guess.state)) {
      point = settle_at(guess, nullptr, within_path(tolerance), kFewPasses);
    }
    if (!point) point = solve(variables, &guess.state);
    if (!point) point = solve(variables, &from);
    return point;
  }
  const std::int64_t crashes = workspace_.caller.work().failures;
  point = settle_at(std::move(guess), &from, within_path(tolerance));
  if (point) state_.failures = 0;
  // Where the iteration itself fails, `solve` would too, and a shorter step is the remedy.
  const bool crashed =
      workspace_.map.sampler().uses_step() && workspace_.caller.work().failures > crashes;
  if (point || crashed || workspace_.map.is_bordered()) return point;
  point = solve(variables, &from);
  if (point && tolerance < kRoughState) ++state_.failures;
  return point;
}

std::optional<Point> SteadyState::solve(const Vector& variables, const Vector* state) {
  simulation::Response response = workspace_.map.sampler().solve(variables, state);
  state_.solved = {};
  if (response.failed()) return std::nullopt;
  if (preconditions()) {
    state_.solved = {response.vector, variables};
    state_.last.reset();  // its update came from the old preconditioner
    state_.outdated = true;
  }
  Vector errors = noise(response.readings, state_.solve_error);
  return Point{.variables = variables,
               .readings = std::move(response.readings),
               .noise = std::move(errors),
               .state = std::move(response.vector),
               .label = response.label,
               .outputs = std::move(response.outputs)};
}

std::optional<Point> SteadyState::settle_at(Probe guess, const Vector* safe, double tolerance,
                                            int most_calls) {
  if (most_calls == 0) {
    most_calls = std::max(kLeastPatience, kTransientsOfPatience * state_.warm_up_calls);
  }
  std::optional<Settled>& last = state_.last;
  last = settle(workspace_, std::move(guess), safe, tolerance, most_calls);
  if (!last) return std::nullopt;
  const Visit& visit = last->visit;
  return Point{
      .variables = visit.probe.variables,
      .readings = visit.readings,
      .noise = noise(visit.readings, last->error),
      .unsettled = last->error > tolerance || last->error <= converged() ? 0 : last->error,
      .state = workspace_.scale.moved(visit.probe.state, std::exchange(last->correction, {})),
      .label = {},
      .outputs = {}};
}

Vector SteadyState::noise(const Readings& readings, double error) const {
  const Vector magnitudes =
      workspace_.caller.selection().magnitudes(readings.numbers, readings.points);
  const Linearization& linearization = workspace_.linearization;
  const auto known = [&](const Vector& values) { return values.size() == magnitudes.size(); };
  Vector result = 2 * kCleanNoise * magnitudes;
  if (known(linearization.noise().readings)) result += linearization.noise().readings;
  if (known(linearization.unrest().readings)) result += linearization.unrest().readings;
  const Vector& gains = linearization.gains();
  return result + (error + linearization.noise().inputs) *
                      (known(gains) ? workspace_.scale.length() * gains : magnitudes);
}

bool SteadyState::is_at(const Visit& visit, double error, const Point& point) const {
  return visit.probe.variables == point.variables &&
         workspace_.scale.distance(point.state, visit.probe.state) <=
             kErrorsApart * error + kSameState;
}

bool SteadyState::is_enough(const Visit& visit, double error, double tolerance) const {
  return error <= tolerance ||
         is_at_noise_floor(workspace_.linearization, workspace_.scale.relative(visit.update));
}

Settled SteadyState::revisit(Point& point) {
  FixedPoint& map = workspace_.map;
  const bool has_preconditioner = state_.solved.variables.size() > 0;
  // A direct solver that is made anew here spares each column a pass.
  const bool serves = has_preconditioner && (workspace_.contraction < kExactPreconditioner
                                                 ? state_.solved.variables == point.variables
                                                 : is_near_solved(point.state));
  if (preconditions() && !map.is_bordered() && (!has_preconditioner || (!settles() && !serves))) {
    if (auto solved = solve(point.variables, &point.state)) point = std::move(*solved);
  }
  std::optional<Visit> visit = map.visit({point.state, point.variables}, true);
  if (!visit) throw Breakdown("the simulator fails at its own steady state");
  const double error = std::sqrt(workspace_.linearization.amplification()) *
                       workspace_.scale.relative(visit->update);
  if (point.unsettled == 0) state_.solve_error = error;
  return {std::move(*visit), {}, std::max(error, point.unsettled)};
}

Settled SteadyState::improve(Point& point, double tolerance) {
  std::optional<Point> better = settle_at({point.state, point.variables}, nullptr, tolerance);
  if (better && state_.last) {
    better->outputs = std::move(point.outputs);
    point = std::move(*better);
    return *std::exchange(state_.last, std::nullopt);
  }
  state_.given_up_at = tolerance;
  if (point.unsettled > 0 && !workspace_.map.is_bordered()) {
    if (auto solved = solve(point.variables, &point.state)) point = std::move(*solved);
  }
  return revisit(point);
}

double SteadyState::linearize(Point& point, double tolerance) {
  const auto scope = workspace_.charge(Stage::state);
  const Linearization& linearization = workspace_.linearization;
  tolerance = within_path(std::min(tolerance, state_.roughest));
  if (state_.linearized && !state_.outdated && is_at(linearization.base(), state_.error, point)) {
    if (is_enough(linearization.base(), state_.error, tolerance)) return 0;
    if (tolerance <= state_.given_up_at) return 0;
    state_.given_up_at = 0;
    return move_linearization(improve(point, tolerance));
  }

  std::optional<Settled> next = std::exchange(state_.last, std::nullopt);
  if (next && is_at(next->visit, next->error, point)) {
    workspace_.map.anchor(next->visit);
  } else {
    next = revisit(point);
  }
  state_.given_up_at = 0;
  // Without the noise there is no telling whether a `solve` left anything to settle.
  const bool can_tell = linearization.noise().state > 0 || point.unsettled > 0;
  if (can_tell && !is_enough(next->visit, next->error, tolerance)) next = improve(point, tolerance);
  return move_linearization(std::move(*next));
}

double SteadyState::move_linearization(Settled next) {
  const Probe& from = workspace_.linearization.base().probe;
  const Probe& to = next.visit.probe;
  const double distance =
      state_.linearized ? std::max({workspace_.box.length(to.variables - from.variables),
                                    workspace_.scale.distance(from.state, to.state), kCleanNoise})
                        : INFINITY;
  using Preconditioner = Workspace::Preconditioner;
  const Vector& solved = state_.solved.variables;
  if (!preconditions() || (solved.size() == to.variables.size() && solved == to.variables)) {
    workspace_.preconditioner = Preconditioner::here;
  } else {
    workspace_.preconditioner =
        is_near_solved(to.state) ? Preconditioner::near : Preconditioner::far;
  }
  workspace_.linearization.move_to(std::move(next.visit));
  workspace_.store.expire();
  state_.error = next.error;
  state_.linearized = true;
  state_.outdated = false;
  return distance;
}

void SteadyState::forget_visits() {
  state_.last.reset();
  state_.linearized = false;
  state_.failures = 0;
}

void SteadyState::persist(const checkpoint::Archive& archive) {
  archive("path", state_.path);
  archive("linearized", state_.linearized);
  archive("outdated", state_.outdated);
  archive("error", state_.error);
  archive("roughest", state_.roughest);
  archive("given_up_at", state_.given_up_at);
  archive.distributed("solved.state", state_.solved.state);
  archive("solved.variables", state_.solved.variables);
  archive("solve_error", state_.solve_error);
  archive("warm_up_calls", state_.warm_up_calls);
  archive("failures", state_.failures);
  if (archive.is_loading() && archive.holds("last")) state_.last.emplace();
  if (!state_.last) return;
  state_.last->visit.persist(archive.section("last"), workspace_.caller.selection());
  archive("last.error", state_.last->error);
}

}  // namespace trimtab::state
