#pragma once

#include <cmath>
#include <vector>

#include "simulation/request.hpp"

namespace trimtab::simulation {

/// A bound from this size up is a way to write that there is none.
inline constexpr double kNoBound = 1e19;

/// Entries between 0.5 and 1 with no pattern that a problem's symmetry could share.
inline Vector irregular(Index count) {
  Vector result(count);
  for (Index j = 0; j < count; ++j) {
    result[j] = 1 - std::fmod(0.6180339887498949 * static_cast<double>(j + 1), 1.0) / 2;
  }
  return result;
}

/// The bounds of the variables, and the size of a notable change in each. In the user's units.
struct Box {
  Vector lower;
  Vector upper;
  Vector scale;
  std::vector<bool> guessed = {};  ///< Which scales the user left to the method.

  [[nodiscard]] Index size() const { return scale.size(); }
  [[nodiscard]] bool is_free(Index variable) const { return lower[variable] < upper[variable]; }
  [[nodiscard]] Vector clamp(const Vector& variables) const {
    return variables.cwiseMax(lower).cwiseMin(upper);
  }
  /// Appends a variable of the method's own, with no bounds.
  void add(double its_scale) {
    const Index last = lower.size();
    for (Vector* part : {&lower, &upper, &scale}) part->conservativeResize(last + 1);
    lower[last] = -INFINITY;
    upper[last] = INFINITY;
    scale[last] = its_scale;
    guessed.resize(last + 1, false);
  }
  /// The largest entry of `change`, as a fraction of its scale.
  [[nodiscard]] double length(const Vector& change) const {
    return largest(change.cwiseQuotient(scale));
  }
};

/// A design that has been simulated.
struct Point {
  Vector variables;
  Readings readings;
  /// How far each number, and then each field, may be from its value at the exact steady state.
  Vector noise;
  /// The relative error that was left in the state on purpose; 0 once it is converged.
  double unsettled = 0;
  Vector state;
  Label label;
  Outputs outputs;  ///< All of them, where they were asked for. `readings` take precedence.
  /// With operating points, the simulation of each. States, labels and outputs are then only there.
  std::vector<Point> cases = {};
};

/// Of the readings at the steady state, with a column for each variable. In the user's units.
struct Derivatives {
  Matrix numbers;
  Matrix points;
  /// An estimate of the error in each column: a row for each number, then for each field.
  Matrix error;
  /// The state is converged and the derivatives are checked, so a verdict may rest on them.
  bool conclusive = false;
  /// From an iterative evaluator, the relative error of each column, as `Demand` counts it.
  Vector reached = {};
  /// They are those of a published approximation, and no function's gradients.
  bool approximate = false;
  /// For each of the first numbers, its second derivatives if the state were linear in the
  /// variables. Empty where they are not known.
  std::vector<Matrix> curvatures = {};
  /// The way in which those of earlier points were found has just proved to be wrong.
  bool discredits = false;
};

/// How good the derivatives have to be.
struct Demand {
  /// The relative error allowed in each column. From 1 up, the column of an earlier point will do.
  Vector columns;
  /// The relative error allowed in the state.
  double state = 0;
  bool conclusive = false;
  /// Each reading's derivatives are wanted for themselves, so a noisy one must spoil no other.
  bool for_each_reading = false;
};

}  // namespace trimtab::simulation
