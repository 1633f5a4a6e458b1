#pragma once

#include "sensitivity/columns.hpp"

namespace trimtab::sensitivity {

/// A column to iterate on, and how it came out.
struct Iterated {
  Index column;
  double tolerance;  ///< Relative to its length.
  double length = 0;
  double error = INFINITY;
  double ahead = INFINITY;  ///< As in ColumnError, before and after.
  // Of the last call along it.
  double peak = 1;
  double stretch = 1;
};

/// The simulator's own iteration on tangents, S <- S + dr/du S + dr/dz. Every pass is a new call at
/// the whole of S, so it converges even where derivatives do not add up. And it needs no basis,
/// which makes it the fastest way when the iteration is nearly Newton's method.
class PlainIteration {
 public:
  PlainIteration(Workspace& workspace, Columns& columns, Stencil stencil)
      : workspace_(workspace), columns_(columns), stencil_(stencil) {}

  /// Collective. For an iteration that is nearly Newton's method. Returns false as soon as it turns
  /// out not to be. Unless `checked`, it trusts the known contraction for the last pass.
  bool converge_quickly(std::span<Iterated> wanted, bool checked);

  /// Collective. For any iteration that converges. Throws Breakdown if it does not.
  void converge(std::span<Iterated> wanted);

 private:
  /// One pass, side by side. Sets each `error` to the length of its update.
  void pass(const std::vector<Iterated*>& open, state::Of what);
  /// The length of an update that is typical of noise alone.
  [[nodiscard]] double noise(const Iterated& column) const;

  Workspace& workspace_;
  Columns& columns_;
  Stencil stencil_;
};

}  // namespace trimtab::sensitivity
