#include "evaluator/reduction.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "sensitivity/subspace.hpp"
#include "sensitivity/verification.hpp"
#include "state/call_length.hpp"
#include "state/noise_levels.hpp"
#include "state/traces.hpp"

namespace trimtab::evaluator {
namespace {

using simulation::Stage;
using Solver = sensitivity::Sensitivity::Solver;

/// After the method has complained this often, it gets only the best derivatives.
constexpr int kMostTightenings = 3;
/// Designs this close share their need for the best derivatives, which have this share of the
/// error.
constexpr double kSameDesign = 1e-4;
constexpr double kStrictShare = 1e-2;
/// An iteration that leaves less than this share of an error has no slow modes to find.
constexpr double kNewtonLike = 0.02;
/// The automatic subspace holds up to this many modes, of those that keep this share in a call.
constexpr int kUsualModes = 6;
constexpr double kWeakestMode = 0.2;
/// The subspace only preconditions, so it need not be more exact than this.
constexpr double kSubspaceAccuracy = 0.05;
/// Settling takes about this many calls for a few digits.
constexpr Index kManyColumns = 12;
constexpr double kFreshColumn = 0.1;
/// A shorter move of the linearization changes no product.
constexpr double kNoMove = 1e-6;
/// Traces are looked at again after a move of this many scales, or this many before a verdict.
constexpr double kLongMove = 2;
constexpr double kLongMoveAtTheEnd = 0.2;
/// How little a field varies shows only as its state converges: to this error, in so many rounds.
constexpr double kRescaledState = 1e-3;
constexpr int kMostRescalings = 5;
/// Noise that falls by this factor as the state converges is measured again, up to this often.
constexpr double kNoiseFall = 10;
constexpr double kNoiseTrial = 3 * kNoiseFall;
constexpr int kMostNoiseRounds = 4;
/// Differences err by the root of the noise, which is harmless at this share of the tolerance. The
/// state is converged this much further than that seems to need.
constexpr double kHarmlessShare = 0.01;
constexpr double kNoiseMargin = 3;
/// The noise is measured again when a variable's scale has shrunk by this factor.
constexpr double kOutdatedScale = 30;
/// The scaled move of the variables that brings a state at rest to life.
constexpr double kSizingMove = 0.1;
/// Newton's correction leaves up to this many times its own square.
constexpr double kStateCurvature = 10;

// Finite-element codes clear the Jacobian's columns for fixed boundary values. An error in those
// then takes one more pass, though the iteration is Newton's, so the second pass is what counts.
double seen_contraction(const state::ProductStore& store, bool preconditioned) {
  const Matrix once = store.model() * store.fresh();
  const double first = once.colwise().norm().maxCoeff();
  if (!preconditioned || first < kNewtonLike) return first;
  // What has not been multiplied may not fade at all.
  const double second =
      ((store.model() * once).colwise().norm() + store.novel(once).colwise().norm()).maxCoeff();
  return second < state::kExactPreconditioner * first ? second / first : first;
}

}  // namespace

Reduction::Reduction(simulation::Caller& caller, const Box& box, Findings& findings,
                     const Vector* start_state)
    : workspace(caller, box),
      steady(workspace),
      sensitivity(workspace),
      options_(caller.options()),
      findings_(findings),
      start_state_(start_state) {
  PetscBool reuse = PETSC_TRUE;
  check(PetscOptionsGetBool(nullptr, nullptr, "-trimtab_reuse", &reuse, nullptr));
  state_.recycles = reuse == PETSC_TRUE && options_.sensitivities != Sensitivities::full &&
                    options_.subspace_size != 0;
}

Point Reduction::start(const Vector& variables) {
  Point point;
  try {
    point = steady.start(variables, start_state_);
  } catch (const simulation::Stop& stop) {
    if (start_state_ == nullptr || stop.status() != Status::simulator_failed) throw;
    point = steady.start(variables, nullptr);
  }
  if (!workspace.scale.is_at_rest()) return point;

  // A state of zeros has no sizes, so they are taken from that of a design nearby.
  const Vector moved = variables + kSizingMove * state::inward_direction(workspace.box, variables);
  if (const std::optional<Point> other =
          steady.find({point.state, moved}, point.state, kRescaledState)) {
    const Vector typical = other->state / kSizingMove;
    workspace.scale.fit(typical.cwiseAbs(), typical);
    restart();
  }
  return point;
}

std::optional<Point> Reduction::evaluate(const Vector& variables, const Point& from,
                                         double tolerance) {
  const Vector predicted = sensitivity.predict(variables - from.variables);
  return find({workspace.scale.moved(from.state, predicted), variables}, from, from.state,
              tolerance);
}

std::optional<Point> Reduction::find(state::Probe guess, const Point& from, const Vector& safe,
                                     double tolerance) {
  if (!state_.recycles) workspace.reset_store();
  sensitivity.forget_residuals();
  const Vector variables = guess.variables;
  std::optional<Point> point = steady.find(std::move(guess), safe, tolerance);
  if (point) return point;
  const std::vector<Failure>& failures = workspace.caller.failures();
  findings_.note_failure(from.variables, variables,
                         failures.empty() ? "The state does not settle." : failures.back().message);
  return std::nullopt;
}

void Reduction::restart() {
  workspace.reset_store();
  workspace.linearization.forget();
  steady.forget_visits();
  sensitivity.clear();
  sensitivity.use(Solver::krylov);
  state_.why_plain.clear();
  state_.unrefreshed = INFINITY;
}

bool Reduction::rescale(const Point& point, const Vector& response, bool final) {
  if (workspace.map.is_bordered()) return false;
  const bool outgrown = workspace.scale.is_outgrown_by(point.state);
  if (outgrown) workspace.scale.fit(point.state.cwiseAbs(), point.state);
  const bool offset = workspace.scale.weigh_offsets(point.state, response);
  const bool far = state_.weighed_at.size() != point.variables.size() ||
                   workspace.box.length(point.variables - state_.weighed_at) >
                       (final ? kLongMoveAtTheEnd : kLongMove);
  if (!outgrown && !far) return offset;
  state_.weighed_at = point.variables;
  const auto scope = workspace.charge(Stage::state);
  return state::weigh_traces(workspace.map, {point.state, point.variables}) || outgrown || offset;
}

double Reduction::arrive(Point& point, double tolerance) {
  const bool final = tolerance <= steady.converged();
  double distance = steady.linearize(point, tolerance);
  const Vector response =
      sensitivity
          .predict(workspace.box.scale.cwiseProduct(simulation::irregular(workspace.box.size())))
          .cwiseProduct(workspace.scale.sizes());
  for (int round = 0; round < kMostRescalings && distance > 0 && rescale(point, response, final);
       ++round) {
    restart();
    if (point.unsettled > 0) point.unsettled = 1;  // by the new sizes, it is not known
    distance = steady.linearize(point, std::min(tolerance, kRescaledState));
  }
  if (needs_noise()) distance += measure_noise(point, tolerance);
  if (!sensitivity.has_begun()) sensitivity.begin({});
  if (distance == 0) return 0;
  sensitivity.move(distance);
  state_.unrefreshed += distance;
  state_.verified = false;
  if (!state_.recycles && distance > kNoMove) workspace.reset_store();
  return distance;
}

// Under scales that were far too wide, curvature may have passed for noise.
bool Reduction::needs_noise() const {
  if (workspace.linearization.noise().state == 0) return true;
  const Vector& before = state_.noise_scale;
  return before.size() == workspace.box.size() &&
         (before.array() > kOutdatedScale * workspace.box.scale.array()).any();
}

// An inner solver that stops at a share of its first residual errs in proportion to the update. So
// does one whose preconditioner changes with the mesh. Such a code is smooth once it is converged.
double Reduction::measure_noise(Point& point, double tolerance) {
  const auto scope = workspace.charge(Stage::correction);
  state::Linearization& linearization = workspace.linearization;
  state_.noise_scale = workspace.box.scale;
  sensitivity.use(sensitivity.solver());
  const double harmless =
      std::max(state::kHarmlessNoise, std::pow(kHarmlessShare * options_.tolerance, 2));
  double distance = 0;
  for (int round = 0; round < kMostNoiseRounds; ++round) {
    const double before = linearization.noise().state;
    linearization.set_noise(state::measure_noise(linearization));
    const double noise = linearization.noise().state;
    if (round > 0 && noise * kNoiseFall > before) break;
    if (round > 0) steady.linearize_only_within(steady.error());
    if (noise <= harmless) break;
    // Whether the noise falls shows long before the state has converged.
    const double fall = std::max(kNoiseTrial, round == 0 ? 0 : kNoiseMargin * noise / harmless);
    const double moved = steady.linearize(point, steady.error() / fall);
    if (moved == 0) break;
    distance += moved;
  }
  return distance + steady.linearize(point, tolerance);
}

// The derivatives are off by about as much as the state is. With Krylov's method, the state's
// correction then comes with theirs. But if the columns are many and have to be taken again after
// that correction, settling first is cheaper.
double Reduction::arrive(Point& point, const Demand& demand) {
  if (demand.conclusive) return arrive(point, steady.converged());
  const bool with_columns = sensitivity.solver() == Solver::krylov &&
                            (demand.columns.array() < kFreshColumn).count() < kManyColumns;
  return arrive(point, with_columns ? demand.columns.minCoeff()
                                    : std::min(demand.state, demand.columns.minCoeff()));
}

Derivatives Reduction::differentiate(Point& point, const Demand& demand) {
  for (bool has_broken_down = false;; has_broken_down = true) {
    try {
      Derivatives derivatives = correct(point, demand);
      derivatives.discredits = has_broken_down;
      return derivatives;
    } catch (const state::Breakdown& breakdown) {
      if (sensitivity.solver() == Solver::plain || !workspace.map.sampler().uses_step()) throw;
      state_.why_plain = breakdown.what();
    }
    workspace.reset_store();
    workspace.linearization.forget_condition();
    sensitivity.forget_residuals();
    arrive(point, 0);
    if (take_unrest_for_noise()) continue;
    sensitivity.use(Solver::plain);
    steady.follow(Path::feasible);
  }
}

// Where a limiter keeps the state moving, its kinks lie closer together than that motion is wide.
// Short differences see only the few cells that switch, and longer ones reach across them.
bool Reduction::take_unrest_for_noise() {
  state::Linearization& linearization = workspace.linearization;
  state::NoiseLevels noise = linearization.noise();
  const state::Unrest& unrest = linearization.unrest();
  if (unrest.update <= kNoiseFall * noise.state) return false;
  noise.state = unrest.update;
  noise.worst = std::max(noise.worst, noise.state);
  if (unrest.readings.size() == noise.readings.size()) noise.readings += unrest.readings;
  linearization.forget_condition();
  linearization.set_noise(std::move(noise));
  workspace.reset_store();
  sensitivity.begin({});
  return true;
}

Derivatives Reduction::correct(Point& point, Demand demand) {
  sensitivity.insist_on_second_order(is_strict(point));
  if (is_strict(point)) {
    demand.columns = demand.columns.cwiseMin(
        std::max(options_.tolerance, kStrictShare * demand.columns.minCoeff()));
    demand.conclusive = true;
  }
  demand.state = std::max(demand.conclusive ? 0 : demand.state, steady.converged());
  arrive(point, demand);
  // An update of exactly zero may be that of an inner solver which no longer starts.
  if (demand.conclusive && !state_.verified &&
      workspace.scale.relative(workspace.linearization.base().update) == 0) {
    measure_noise(point, demand.state);
  }
  if (std::isinf(state_.unrefreshed)) choose_solver();
  refresh_subspace();

  if (sensitivity.refine(demand)) state_.verified = false;
  // At rest the sizes of the state are not known, and the first checks wait for the next point.
  const bool at_rest = workspace.scale.is_at_rest();
  const bool due = demand.conclusive ? !state_.verified : !state_.passed_long_step && !at_rest;
  if (due) sensitivity.verify(demand);
  Derivatives derivatives = sensitivity.derivatives(demand.conclusive ? steady.error() : 0);
  derivatives.conclusive = demand.conclusive;
  // The imbalance at a fold is too curved for the long step, which the simulator has passed before.
  if (due && !workspace.map.is_bordered() && !at_rest) {
    sensitivity::check_over_a_long_step(workspace, sensitivity.columns(), derivatives);
    state_.passed_long_step = true;
  }
  state_.verified = state_.verified || due;
  if (workspace.linearization.amplification() >= state::kMostAmplification) {
    findings_.suspect(StartDependence::possible);
  }
  update_state(point);
  return derivatives;
}

// The state itself has a share in any neutral mode, and must then stay out of the store.
void Reduction::choose_solver() {
  if (sensitivity.solver() == Solver::plain || workspace.map.conserves()) return;
  state::ProductStore& store = workspace.store;
  if (store.fresh().cols() == 0) {
    const auto scope = workspace.charge(Stage::subspace);
    const Vector& here = workspace.linearization.base().probe.state;
    const Vector seed = store.basis().express(workspace.scale.of(here));
    if (seed.norm() == 0) return;
    sensitivity.projection().multiply(seed.normalized());
  }
  workspace.contraction = seen_contraction(store, workspace.caller.operations().precondition);
  if (workspace.contraction < kNewtonLike) sensitivity.use(Solver::direct);
}

// The correction's own products keep the store up to date, and SLEPc reads the subspace from them
// at no cost. Only a size that the user asks for is worth products of its own.
void Reduction::refresh_subspace() {
  const double way = state_.unrefreshed;
  if (way < kNoMove) return;
  state_.unrefreshed = 0;
  const Index size = options_.subspace_size.value_or(kUsualModes);
  const Vector seed = workspace.store.model().rowwise().sum();
  const bool kept = options_.reorder && way > kFarOut && std::isfinite(way);
  if (sensitivity.solver() != Solver::krylov || !state_.recycles || kept || seed.norm() == 0)
    return;

  const auto scope = workspace.charge(Stage::subspace);
  const bool asked = options_.subspace_size.has_value();
  sensitivity::find_subspace(
      workspace.map.comm(), workspace.store,
      [&](const Matrix& directions) { sensitivity.projection().multiply(directions); }, seed,
      {.size = size,
       .accuracy = kSubspaceAccuracy,
       .most_products = asked && std::isinf(way) ? size + size / 2 : 0,
       .weakest = asked ? 0 : kWeakestMode,
       .block = workspace.caller.groups()});
}

void Reduction::update_state(Point& point) {
  const state::Visit& base = workspace.linearization.base();
  double error = steady.error();
  point.readings = base.readings;
  if (const std::optional<double> left = sensitivity.state_error()) {
    const sensitivity::Columns& columns = sensitivity.columns();
    const Index last = workspace.box.size();
    const double moved = workspace.scale.relative(columns.states.col(last));
    point.state = workspace.scale.moved(base.probe.state, columns.states.col(last));
    point.readings.numbers += columns.numbers.col(last);
    point.readings.points += columns.points.col(last);
    error = *left / workspace.scale.length() + kStateCurvature * moved * moved;
  }
  if (point.unsettled > 0) point.unsettled = std::max(error, steady.converged());
  point.noise = steady.noise(point.readings, error);
}

bool Reduction::is_strict(const Point& point) const {
  return state_.tightenings >= kMostTightenings ||
         (state_.strict_at.size() == point.variables.size() &&
          workspace.box.length(state_.strict_at - point.variables) <= kSameDesign);
}

bool Reduction::tighten(Point& point) {
  if (is_strict(point)) return false;
  ++state_.tightenings;
  state_.strict_at = point.variables;
  return true;
}

void Reduction::finish(Point& point) {
  arrive(point, 0);
  update_state(point);
  sensitivity.forget_residuals();
  const auto scope = workspace.charge(Stage::state);
  simulation::Response response = workspace.map.sampler().outputs({point.state, point.variables});
  if (response.failed()) return;
  point.outputs = std::move(response.outputs);
  point.readings.numbers.head(response.readings.numbers.size()) = response.readings.numbers;
  point.readings.points = std::move(response.readings.points);
}

void Reduction::describe(Result& result) const {
  const bool plain = sensitivity.solver() == Solver::plain;
  result.derivatives = plain ? "plain_iteration" : "krylov";
  result.subspace_size = state_.recycles ? static_cast<int>(workspace.store.subspace().cols()) : 0;
  const int steps = workspace.map.sampler().steps();
  if (workspace.caller.operations().steps == 0 && steps > state::CallLength::kUsualSteps) {
    result.warnings.push_back(
        fmt::format("The simulator is slow to start, so each call of `step` did {0} iterations. "
                    "Set steps = {0} "
                    "to repeat this run exactly.",
                    steps));
  }
  if (const double unrest = workspace.linearization.unrest().update; unrest > 0) {
    result.warnings.push_back(fmt::format(
        "The simulator's iteration does not come to rest: each call changes the state by up to "
        "{:.0e} of its size. That counts as noise. A limiter is the usual cause.",
        unrest));
  }
  if (!plain) return;
  result.warnings.push_back(fmt::format(
      "`step` is not differentiable ({}), so the sensitivities came from plain iteration, which "
      "costs more. Give its inner solvers a fixed amount of work; `trimtab check` tests that.",
      state_.why_plain));
}

void Reduction::persist(const checkpoint::Archive& archive) {
  archive("workspace", workspace);
  archive("steady", steady);
  archive("sensitivity", sensitivity);
  const checkpoint::Archive own = archive.section("reduction");
  own("recycles", state_.recycles);
  own("unrefreshed", state_.unrefreshed);
  own("passed_long_step", state_.passed_long_step);
  own("verified", state_.verified);
  own("tightenings", state_.tightenings);
  own("strict_at", state_.strict_at);
  own("weighed_at", state_.weighed_at);
  own("noise_scale", state_.noise_scale);
  own("why_plain", state_.why_plain);
}

}  // namespace trimtab::evaluator
