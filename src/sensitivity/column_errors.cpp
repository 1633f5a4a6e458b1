#include "sensitivity/column_errors.hpp"

#include <algorithm>
#include <cmath>

namespace trimtab::sensitivity {
namespace {

/// A column that has drifted by this many times itself is as good as unknown.
constexpr double kMostDrift = 10;
/// An old column tells the Hessian nothing, so only a demand as loose as this takes one.
constexpr double kLooseDemand = 0.1;
/// Settling moves the linearization too. A drift below this is from that, and leaves a column new.
constexpr double kSamePlace = 1e-5;
/// The last steps of a run can be shorter still, and would learn nothing from an old column.
constexpr double kStrictlySamePlace = 1e-9;
/// Within this factor of its floor, a column cannot be improved.
constexpr double kNearFloor = 3;

}  // namespace

double ColumnError::drift() const { return std::min(distance, kMostDrift); }

bool ColumnError::needs_call(double tolerance, bool conclusive, bool strict,
                             bool needs_second_order, double precision) const {
  const double allowed = (tolerance - drift()) * length;
  const bool loose = tolerance >= kLooseDemand && !conclusive;
  if (drift() > (loose ? tolerance : std::min(tolerance, strict ? kStrictlySamePlace : kSamePlace)))
    return true;
  const bool coarse = needs_second_order && !second_order;
  if (error(precision) <= allowed && !(coarse && conclusive)) return false;
  // A residual that is at hand serves until the errors of the calls themselves are too large.
  const bool spoilt = precision * moved > std::max(allowed / 2, floor);
  return coarse || spoilt || (!has_residual && left > kNearFloor * floor);
}

void ColumnError::note_call(const Linearization& linearization, Stencil stencil, double peak,
                            double scale) {
  const double noise = linearization.noise().state * linearization.map().scale().length();
  reach = stencil.size / peak;
  floor =
      std::sqrt(linearization.amplification()) * (noise / reach + stencil.truncation() * length) +
      rounding(linearization, scale) * length;
  second_order = stencil.second_order;
  distance = moved = 0;
  ahead = INFINITY;
}

void ColumnError::persist(const checkpoint::Archive& archive) {
  archive("length", length);
  archive("left", left);
  archive("floor", floor);
  archive("moved", moved);
  archive("reach", reach);
  archive("distance", distance);
  archive("ahead", ahead);
  archive("second_order", second_order);
}

}  // namespace trimtab::sensitivity
