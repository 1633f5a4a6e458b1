#include "state/warm_up.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "state/call_length.hpp"
#include "state/linearization.hpp"

namespace trimtab::state {
namespace {

/// A simulator that is still on its way after this many iterations is left to its own `solve`.
constexpr int kMostIterations = 1'000'000;
/// There is no other way on from here, so a call that fails by chance must not end the run.
constexpr int kMostTries = 5;
/// An update below this is rounding.
constexpr double kAtRest = 1e-12;
/// The state circles if, after this many calls and iterations, the second half of them has left
/// this share of the update.
constexpr int kCallsOfCircling = 50;
constexpr int kIterationsOfCircling = 2000;
constexpr double kNoProgress = 0.9;
/// Where starts are dear, calls of this many times all earlier iterations show what an iteration
/// costs and how slowly errors fade. They end when one changes the state by no more than this.
constexpr int kProbingGrowth = 2;
constexpr double kSmallChange = 1e-3;
/// A cold start may pass through values far above the steady ones. Sizes follow it this far.
constexpr double kMostOvershoot = 10;

/// The relative size of the update, for one iteration, after each call.
class Progress {
 public:
  void add(int steps, double size) {
    calls_.push_back({iterations() + steps, size / steps});
    last_size_ = size;
  }
  [[nodiscard]] int calls() const { return static_cast<int>(calls_.size()); }
  [[nodiscard]] int iterations() const { return calls_.empty() ? 0 : calls_.back().iterations; }
  [[nodiscard]] double speed() const { return calls_.back().speed; }

  /// The iterations in which the update falls by a factor of e, over the last quarter of the way.
  [[nodiscard]] double relaxation_time() const {
    if (calls() <= 3) return INFINITY;
    const Entry& earlier = *std::min(at(0.75), calls_.end() - 3);
    const double fall = std::log(earlier.speed / speed());
    return fall > 0 ? (iterations() - earlier.iterations) / fall : INFINITY;
  }

  /// Whether the state has come near its end, or never will.
  [[nodiscard]] bool is_over(double near) const {
    const bool arrives = last_size_ / 2 + speed() * relaxation_time() < near;
    const bool circling = calls() > kCallsOfCircling && iterations() > kIterationsOfCircling &&
                          speed() > kNoProgress * at(0.5)->speed;
    return last_size_ <= kAtRest || arrives || circling || iterations() > kMostIterations;
  }

  [[nodiscard]] bool has_far_to_go() const {
    return last_size_ > kSmallChange && iterations() < kIterationsOfCircling;
  }

  [[nodiscard]] std::string trend() const {
    if (calls() < 2) return {};
    return fmt::format(
        " Until then, an iteration changed the state by {:.1e} of its size after {} iterations, "
        "and by {:.1e} after {}.",
        at(0.5)->speed, at(0.5)->iterations, speed(), iterations());
  }

 private:
  struct Entry {
    int iterations;
    double speed;
  };

  [[nodiscard]] std::vector<Entry>::const_iterator at(double share) const {
    return std::ranges::lower_bound(calls_, share * iterations(), {}, &Entry::iterations);
  }

  std::vector<Entry> calls_;
  double last_size_ = 0;
};

simulation::Response call_patiently(Caller& caller, const simulation::Request& request,
                                    const Progress& progress) {
  simulation::Response response = caller.call(request);
  for (int tries = 1; response.failed() && progress.calls() > 0 && tries < kMostTries; ++tries) {
    response = caller.call(request);
  }
  if (!response.failed()) return response;
  throw simulation::Stop(Status::simulator_failed, "The simulator failed at the start." +
                                                       progress.trend() + " " + response.failure);
}

}  // namespace

WarmState warm_up(FixedPoint& map, const Vector& variables, const Vector* start, double near) {
  Scale& scale = map.scale();
  CallLength length(map.caller().operations().steps);
  Progress progress;
  WarmState warm;
  Vector magnitudes;
  Vector velocity;
  bool is_near = false;
  do {
    const int steps =
        is_near ? kProbingGrowth * progress.iterations() : length.next(progress.iterations());
    simulation::Response response =
        call_patiently(map.caller(),
                       {.operation = simulation::Operation::step,
                        .variables = variables,
                        .state = progress.calls() > 0 ? &warm.state : start,
                        .steps = steps,
                        .all_outputs = progress.calls() == 0},
                       progress);
    length.observe(steps, response.seconds);
    if (progress.calls() == 0) magnitudes = velocity = Vector::Zero(response.vector.size());
    if (progress.calls() == 0) warm.state = start != nullptr ? *start : magnitudes;
    magnitudes = magnitudes.cwiseMax(response.vector.cwiseAbs());
    if (std::has_single_bit(progress.calls() + 1U)) scale.fit(magnitudes, response.vector);
    progress.add(steps, scale.distance(warm.state, response.vector));

    const Vector before = std::exchange(velocity, (response.vector - warm.state) / steps);
    const bool drifts = scale.distance(before, velocity) * kMostAmplification < progress.speed();
    warm.drift = drifts ? progress.speed() : 0;
    warm.state = std::move(response.vector);
    is_near = is_near || progress.is_over(near);
  } while (warm.drift == 0 && (!is_near || (length.is_in_the_dark() && progress.has_far_to_go())));

  warm.iterations = progress.iterations();
  map.sampler().set_steps(
      length.choose(std::min<double>(progress.relaxation_time(), warm.iterations)));
  scale.fit(magnitudes.cwiseMin(kMostOvershoot * warm.state.cwiseAbs()), warm.state);
  return warm;
}

}  // namespace trimtab::state
