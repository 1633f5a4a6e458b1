#include "state/call_length.hpp"

#include <algorithm>

namespace trimtab::state {
namespace {

/// The starts of a whole run, at less than this many seconds each, add up to a few seconds.
constexpr double kQuickStart = 0.02;
/// A call from cold adds at most this share to the iterations so far, which bounds the overshoot.
constexpr double kCallGrowth = 0.4;
/// The time of a start varies, but seldom by this factor.
constexpr double kClearlyLonger = 1.5;
/// In relaxation times. The first is enough where starts are quick, so that a Newton code does one
/// iteration in a call. The second gives a whole column of sensitivities.
constexpr double kAmpleCall = 2;
constexpr double kLongestCall = 10;

/// The largest of 1, 2, 5, 10, 20, ... up to `steps`, so that like timings give like choices.
int round_down(double steps) {
  const double decade = std::pow(10, std::floor(std::log10(std::max(steps, 1.0))));
  const double digit = steps / decade;
  return static_cast<int>(decade * (digit >= 5 ? 5 : (digit >= 2 ? 2 : 1)));
}

}  // namespace

int CallLength::next(int done) const {
  if (given_ > 0) return given_;
  const double worthwhile = std::max<double>(kUsualSteps, start_cost());
  return static_cast<int>(std::clamp(kCallGrowth * done, 1.0, worthwhile));
}

void CallLength::observe(int steps, double seconds) {
  quickest_ = std::min(quickest_, seconds);
  last_steps_ = steps;
  last_seconds_ = seconds;
}

double CallLength::start_cost() const {
  if (quickest_ < kQuickStart) return 0;
  if (last_steps_ == 1 || last_seconds_ <= quickest_) return INFINITY;
  return quickest_ * (last_steps_ - 1) / (last_seconds_ - quickest_) - 1;
}

bool CallLength::is_in_the_dark() const {
  return given_ == 0 && quickest_ >= kQuickStart && last_seconds_ < kClearlyLonger * quickest_;
}

int CallLength::choose(double relaxation_time) const {
  if (given_ > 0) return given_;
  const double start = std::max(start_cost(), 0.0);
  const double quickest =
      std::min({start, std::sqrt(start * relaxation_time), kLongestCall * relaxation_time});
  return round_down(
      std::max(std::min<double>(kUsualSteps, kAmpleCall * relaxation_time), quickest));
}

}  // namespace trimtab::state
