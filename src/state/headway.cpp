#include "state/headway.hpp"

#include <algorithm>

namespace trimtab::state {
namespace {

/// Acceleration has gone wrong when the update grows this much, or stays above its least this long.
constexpr double kMostGrowth = 10;
constexpr int kMostFruitless = 13;
/// An update that is not below this share of the least so far is no progress.
constexpr double kLeastProgress = 0.95;
/// Acceleration may trail the simulator's own iteration by this factor, as it learns.
constexpr double kMostLag = 4;
/// No iteration is expected to do better than halve the update in a call.
constexpr double kLeastAmplification = 2;
/// These many calls hold a whole stretch of acceleration and one without it. The update then
/// hovers within this factor of its least.
constexpr int kCallsOfAStall = 24;
constexpr double kHovering = 2;

}  // namespace

void Headway::add(double size, bool is_guess, double amplification) {
  Stretch& now = stretch_;
  if (is_best()) now.best = now.latest;
  now.latest = size;
  now.guessed = is_guess;
  now.fruitless = !is_guess || size < kLeastProgress * now.best ? 0 : now.fruitless + 1;
  const double rate = 1 - 1 / std::max(amplification, kLeastAmplification);
  now.unaided = is_guess ? std::min(size, rate * now.unaided) : size;

  since_least_ = size < kLeastProgress * least_ ? 0 : since_least_ + 1;
  if (since_least_ == 0) least_ = size;
}

bool Headway::is_astray() const {
  return stretch_.latest > kMostGrowth * stretch_.best || stretch_.fruitless > kMostFruitless;
}

bool Headway::lags() const {
  return std::min(stretch_.latest, stretch_.best) > kMostLag * stretch_.unaided;
}

bool Headway::has_stalled() const {
  return since_least_ > kCallsOfAStall && stretch_.latest < kHovering * least_;
}

}  // namespace trimtab::state
