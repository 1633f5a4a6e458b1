#include "state/orbit.hpp"

#include <algorithm>
#include <numeric>

namespace trimtab::state {
namespace {

/// Over fewer calls, a transient that dies away may look like an orbit.
constexpr std::size_t kCallsOfAnOrbit = 6;
/// Around a larger orbit there is no steady state to speak of.
constexpr double kWidestOrbit = 3e-3;
/// The updates keep this share of their size, and add up to less than this share of their sizes.
constexpr double kLastingUpdate = 0.8;
constexpr double kWindingWay = 0.5;
/// Updates that add up to this share all point the same way.
constexpr double kStraightWay = 0.95;

}  // namespace

int Orbit::calls_to_tell(double size) { return size < kWidestOrbit ? int{kCallsOfAnOrbit} : 0; }

bool Orbit::turns() const {
  return !sizes_.empty() &&
         map_.scale().relative(way_) < kStraightWay * std::reduce(sizes_.begin(), sizes_.end());
}

std::optional<Unrest> Orbit::add(const Visit& visit) {
  const Readings& readings = visit.readings;
  if (sizes_.empty()) {
    way_.setZero(visit.update.size());
    lowest_ = highest_ = readings;
  }
  way_ += visit.update;
  sizes_.push_back(map_.scale().relative(visit.update));
  lowest_ = {lowest_.numbers.cwiseMin(readings.numbers), lowest_.points.cwiseMin(readings.points)};
  highest_ = {highest_.numbers.cwiseMax(readings.numbers),
              highest_.points.cwiseMax(readings.points)};
  if (sizes_.size() < kCallsOfAnOrbit) return std::nullopt;

  const double most = std::ranges::max(sizes_);
  const double lately = std::ranges::max(std::span(sizes_).last(sizes_.size() / 2));
  const double length = std::reduce(sizes_.begin(), sizes_.end());
  if (most > kWidestOrbit || lately < kLastingUpdate * most ||
      map_.scale().relative(way_) > kWindingWay * length) {
    return std::nullopt;
  }
  return Unrest{most, map_.caller().selection().magnitudes(highest_.numbers - lowest_.numbers,
                                                           highest_.points - lowest_.points)};
}

}  // namespace trimtab::state
