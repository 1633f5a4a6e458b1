#pragma once

#include <cstdint>
#include <vector>

#include "simulation/point.hpp"

namespace trimtab::model {

/// An inequality that holds at every point of an array, as far as this rank holds it. The points
/// are split as `parallel::Layout::even` does. Their number may differ from design to design.
struct ArrayConstraint {
  Index row = 0;
  std::int64_t total = 0;  ///< The number of points on all ranks together.
  std::int64_t first = 0;  ///< Where this rank's points begin among them.
  Vector values;           ///< Signed, with the limit subtracted: none may be positive.
  Matrix gradients = {};   ///< A row for each point.
};

/// How a model's derivatives were found, and so what may rest on them.
struct Quality {
  /// They cost less when the demand is lower, and their errors are bounds that the demand sets.
  bool iterative = false;
  /// They are those of a published approximation, and no function's gradients.
  bool approximate = false;
  /// The state is converged and they are checked, so a verdict may rest on them.
  bool conclusive = false;
  /// If they are iterative, the relative error of each column, as `Demand` counts it.
  Vector reached = {};
  /// The way in which those of earlier points were found has just proved to be wrong.
  bool discredits = false;
};

/// The problem at one design, with the state eliminated: all that passes from the simulator's side
/// to the optimizer. In the user's units.
///
/// Row 0 is the objective, signed to be minimised. Every other row must be zero or not positive.
struct ReducedModel {
  Vector variables;  ///< One for each entry of the problem's box.
  /// The simulation behind it. The optimizer carries it along, and reads only `unsettled`.
  simulation::Point point = {};
  Vector values = {};                        ///< Of the rows; for an array, at its worst point.
  Vector noise = {};                         ///< Of `values`.
  std::vector<ArrayConstraint> arrays = {};  ///< In the order of their rows.
  /// Hidden variables are put back on their corners at each design. This is how much that raised
  /// the objective: it is to a corner what a violation is to a constraint.
  double lift = 0;

  // Known once it has been differentiated, as are the gradients of the arrays.
  Matrix gradients = {};  ///< Of the rows. That of an array's row is zero.
  Matrix errors = {};     ///< Of the gradients, those of arrays included.
  Vector scales = {};     ///< The most that a row changes when a variable moves by its scale.
  Quality quality = {};
  /// Of the readings. The optimizer carries them along, and does not read them.
  simulation::Derivatives derivatives = {};
  Matrix objective_hessian = {};  ///< Kept for `formula_hessian`, since it is costly.

  /// Frees all derivatives but `scales`.
  void drop_derivatives();
};

/// The weights of a Lagrangian: rows . values + bounds . variables, where the term of an array's
/// row is spread over its points.
struct Multipliers {
  Vector rows;  ///< The first, of the objective, is 1. An array's is the sum over its points.
  std::vector<Vector> points = {};  ///< For each of `ReducedModel::arrays`; not negative.
  Vector bounds = {};
};

// All of these are collective.

/// Makes each array's worst point the value of its row.
void take_worst_points(MPI_Comm comm, ReducedModel& model);

/// The magnitude of each row's slope along each variable; for an array, at its steepest point.
[[nodiscard]] Matrix steepest_slopes(MPI_Comm comm, const ReducedModel& model);

/// Sets `model.scales` from its gradients.
void measure_scales(MPI_Comm comm, const simulation::Box& box, ReducedModel& model);

/// The gradient of the Lagrangian, less the bounds' part.
[[nodiscard]] Vector lagrangian_gradient(MPI_Comm comm, const ReducedModel& model,
                                         const Multipliers& weights);

/// The values of the rows that the gradients foretell a step `change` away.
[[nodiscard]] Vector linearised_values(MPI_Comm comm, const ReducedModel& model,
                                       const Vector& change);

}  // namespace trimtab::model
