#include "state/settler.hpp"

#include <algorithm>
#include <cmath>

#include "parallel/communicator.hpp"
#include "state/anderson.hpp"
#include "state/headway.hpp"
#include "state/orbit.hpp"

namespace trimtab::state {
namespace {

/// After a setback the simulator iterates alone for this many calls, and twice as long each time.
constexpr int kPlainCalls = 3;
constexpr int kMostDoublings = 8;
/// With `residual` there is no such iteration to lean on, and `solve` is the better remedy.
constexpr int kMostSetbacksWithoutStep = 2;
/// The measured noise is one sample, which an update of pure noise can exceed by this factor.
constexpr double kNoiseMargin = 5;
/// An orbit at another design may be this much wider.
constexpr double kUnrestMargin = 1.5;
/// A state that stalls within this error is as steady as it gets, though it does not circle.
constexpr double kStalledError = 1e-3;

/// An update that grows by this factor, or to this many times the state, is no mere overshoot.
constexpr double kBlowUp = 1e3;
/// A move that keeps the signs leaves at least this share of each entry.
constexpr double kLeastKept = 0.3;

/// `moved`, with no entry much nearer to zero than it is in `sound`, if the simulator needs that.
Vector kept_in_range(const Workspace& workspace, const Vector& sound, Vector moved) {
  if (!workspace.keeps_signs || workspace.map.conserves() || workspace.map.is_bordered())
    return moved;
  const auto least = kLeastKept * sound.array();
  return ((moved.array() - least) * least < 0).select(least, moved);
}

}  // namespace

bool is_at_noise_floor(const Linearization& linearization, double update) {
  return update <= std::max(kNoiseMargin * linearization.noise().state,
                            kUnrestMargin * linearization.unrest().update);
}

std::optional<Settled> settle(Workspace& workspace, Probe probe, const Vector* safe,
                              double tolerance, int most_calls) {
  Linearization& linearization = workspace.linearization;
  const Scale& scale = workspace.scale;
  const bool uses_step = workspace.map.sampler().uses_step();
  const bool can_go_alone = uses_step && !workspace.map.is_bordered();
  const Vector variables = probe.variables;
  workspace.store.expire();
  Anderson anderson(workspace);
  Orbit orbit(workspace.map);
  std::optional<Visit> best;
  Headway headway;
  Readings before;
  double moved = 0;
  int plain_calls = 0;
  int setbacks = 0;

  if (safe != nullptr) probe.state = kept_in_range(workspace, *safe, std::move(probe.state));
  for (int calls = 0; calls < most_calls; ++calls) {
    std::optional<Visit> visit = workspace.map.visit(std::move(probe));
    const double size = visit ? scale.relative(visit->update) : INFINITY;
    headway.add(size, anderson.has_stepped(), linearization.amplification());
    const bool astray = headway.is_astray() || (can_go_alone && headway.lags());
    const bool is_guess = anderson.has_stepped() || (calls == 0 && safe != nullptr);
    const bool blown_up =
        is_guess && uses_step && !(size < kBlowUp * std::min(headway.best(), 1.0));
    workspace.keeps_signs = workspace.keeps_signs || blown_up;
    if (!std::isfinite(size) || blown_up || (anderson.has_stepped() && astray)) {
      if (!anderson.has_stepped() && (best || safe == nullptr)) return std::nullopt;
      if (!uses_step && setbacks == kMostSetbacksWithoutStep) return std::nullopt;
      // What has misled the mixing twice is the store's model, which a long move has outdated.
      // But on an unstable branch nothing converges without it.
      if (setbacks > 0 && can_go_alone) workspace.store.forget();
      anderson.forget();
      orbit.clear();
      probe = {best ? scale.moved(best->probe.state, best->update) : *safe, variables};
      safe = nullptr;
      plain_calls = uses_step ? kPlainCalls << std::min(setbacks, kMostDoublings) : 0;
      if (can_go_alone) plain_calls = std::max(plain_calls, Orbit::calls_to_tell(headway.best()));
      ++setbacks;
      headway.start_over();
      moved = 0;
      continue;
    }
    if (moved > 0 && !astray && size < Anderson::kLongestStep) {
      linearization.observe_gains(
          {visit->readings.numbers - before.numbers, visit->readings.points - before.points},
          moved);
    }

    // Mixing has taken the slowest modes out of what is left, and plain iteration has not.
    const bool plain = plain_calls-- > 0;
    if (std::optional<Unrest> unrest = plain ? orbit.add(*visit) : std::nullopt) {
      linearization.set_unrest(std::move(*unrest));
    }
    Vector step = plain ? visit->update : anderson.step(*visit);
    const double amplification = linearization.amplification();
    moved = parallel::norm(workspace.map.comm(), step);
    const double error =
        std::max(moved / scale.length(), size * (plain ? amplification : std::sqrt(amplification)));
    if (can_go_alone && headway.has_stalled() && size * amplification < kStalledError &&
        !is_at_noise_floor(linearization, size) && orbit.turns()) {
      linearization.set_unrest({size});
    }
    if (error <= tolerance || is_at_noise_floor(linearization, size)) {
      anderson.hand_over();
      return Settled{std::move(*visit), std::move(step), error};
    }
    probe = {scale.moved(visit->probe.state, step), variables};
    if (workspace.keeps_signs && !plain) {
      probe.state = kept_in_range(workspace, scale.moved(visit->probe.state, visit->update),
                                  std::move(probe.state));
    }
    before = visit->readings;
    if (headway.is_best()) best = std::move(visit);
  }
  return std::nullopt;
}

}  // namespace trimtab::state
