#pragma once

#include <optional>
#include <vector>

#include "state/linearization.hpp"

namespace trimtab::state {

/// Watches the simulator iterate alone, for a state that goes round and round, as limiters make it.
class Orbit {
 public:
  explicit Orbit(const FixedPoint& map) : map_(map) {}

  /// Collective. Something, once the state is seen to circle.
  [[nodiscard]] std::optional<Unrest> add(const Visit& visit);
  /// The calls that `add` needs, or 0 if an update of this `size` is too large for an orbit.
  [[nodiscard]] static int calls_to_tell(double size);
  /// Collective. Whether the state has been seen to turn, as neither a slow mode nor a drift does.
  [[nodiscard]] bool turns() const;
  void clear() { sizes_.clear(); }

 private:
  const FixedPoint& map_;
  Vector way_;                 ///< The sum of the updates.
  std::vector<double> sizes_;  ///< Of each.
  Readings lowest_;
  Readings highest_;
};

}  // namespace trimtab::state
