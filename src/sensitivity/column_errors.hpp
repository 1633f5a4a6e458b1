#pragma once

#include "sensitivity/projection.hpp"

namespace trimtab::sensitivity {

/// What is known of the error in one column of S. Lengths are scaled.
struct ColumnError {
  double length = 0;
  double left = INFINITY;  ///< By the iteration, where the column was last corrected.
  double floor = 0;        ///< The error of the call that gave its residual.
  double moved = 0;        ///< The length of the corrections since that call.
  double reach = 1;        ///< How far that call went along the column.
  double distance = 0;     ///< How far the linearization has moved since.
  /// The smaller error that is left in the state's part, where that is a pass ahead of the
  /// readings.
  double ahead = INFINITY;
  bool second_order = false;
  bool has_residual = false;

  /// Where it was last corrected, given the relative precision of a correction.
  [[nodiscard]] double error(double precision) const { return left + floor + precision * moved; }
  /// The relative error from the linearization's moves: one of a whole scale may change it wholly.
  [[nodiscard]] double drift() const;
  /// The relative error from the simulator's rounding of a variable of this scale.
  [[nodiscard]] double rounding(const Linearization& linearization, double scale) const {
    return linearization.noise().inputs * scale / reach;
  }

  /// Whether a relative `tolerance` needs a new call along the column.
  [[nodiscard]] bool needs_call(double tolerance, bool conclusive, bool strict,
                                bool needs_second_order, double precision) const;
  /// A call has gone along the column of a variable of this `scale`, whose largest entry is `peak`.
  void note_call(const Linearization& linearization, Stencil stencil, double peak, double scale);

  void persist(const checkpoint::Archive& archive);
};

}  // namespace trimtab::sensitivity
