#pragma once

#include <optional>
#include <vector>

#include "optimizer/projected_hessian.hpp"
#include "optimizer/secant.hpp"

namespace trimtab::optimizer {

/// The reduced Hessian of the Lagrangian, in the user's units. It has up to three parts:
///
/// - What the formulas give exactly, with `Hessian::structured`.
/// - What the recent steps have shown of the rest. The objective and each constraint keep their own
///   secants, and this part is built from them afresh for the multipliers of the moment. So early,
///   wrong multipliers leave no trace, and nothing is forgotten when a constraint becomes active.
///   It is built by whichever update foresaw the last step best.
/// - Second differences, which overrule both: at each iterate with `Hessian::projected`.
class HessianModel {
 public:
  explicit HessianModel(const ReducedProblem& problem) : problem_(problem) {}

  /// Collective. `step` begins at `iterate`. `weights` says which points of an array count.
  void leave(const Iterate& iterate, const Multipliers& weights, const Vector& step);
  /// Collective. The run has come to `iterate`. Call it again when the derivatives there improve.
  void arrive(const Iterate& iterate, const Multipliers& weights);
  /// Collective. Takes second differences at `iterate`, along the variables that `step` leaves
  /// free. Returns whether that is news.
  bool measure(const Iterate& iterate, const Step& step, Extent extent);
  /// Starts the secants afresh. Returns whether there was anything to forget.
  bool forget();
  /// The gradients of all earlier points were wrong, so nothing that they showed counts.
  void discard_secants();
  /// Stands in for the first guess, until the steps that followed it are forgotten.
  void assume(Matrix hessian);

  [[nodiscard]] bool has_moved() const { return origin_.variables.size() > 0; }
  /// The scaled length of the step that led to `iterate`; 1 at the start.
  [[nodiscard]] double distance_to(const Iterate& iterate) const;
  /// The sum of the last steps, as many as make up this scaled `length`.
  [[nodiscard]] Vector last_stretch(double length) const;
  /// Whether no step has been taken, and the exact part alone gives the curvature downhill.
  [[nodiscard]] bool starts_exact(const Iterate& iterate) const;
  /// Whether the objective has an exact part, and that has been the larger one so far.
  [[nodiscard]] bool is_mostly_exact(const Iterate& iterate, const Vector& rows) const;
  /// The diagonal of the exact part if that is the larger one, or else zeros.
  [[nodiscard]] Vector exact_diagonal(const Iterate& iterate, const Vector& rows) const;
  /// Whether all steps so far were too short to show anything.
  [[nodiscard]] bool is_near_start() const;

  /// For the multipliers `rows`. It need not be positive definite. Where no step has been, it has
  /// the curvature that is typical elsewhere.
  [[nodiscard]] Matrix hessian(const Iterate& iterate, const Vector& rows) const;
  /// The same with next to no curvature where no step has been.
  [[nodiscard]] Matrix seen(const Iterate& iterate, const Vector& rows) const;
  /// The error of that, as a share of its largest curvature, in a space of this `dimension`.
  [[nodiscard]] double relative_error(Index dimension) const;
  /// Of the same Lagrangian, oldest first.
  [[nodiscard]] std::vector<Secant> secants(const Vector& rows) const;
  /// With the curvature that is known at `iterate` itself as a last, short step along all
  /// variables.
  [[nodiscard]] std::vector<Secant> local_secants(const Iterate& iterate, const Vector& rows) const;

  void persist(const Archive& archive);

 private:
  /// The rows at one point, each array as a weighted mean of its points.
  struct Sample {
    Vector variables;
    Vector values;
    Vector noise;
    Matrix gradients;
    Matrix errors;      ///< Infinite for an array with no weights.
    Matrix exact = {};  ///< Each row's exact Hessian times the step; empty if there is none.
  };
  /// One step, and for each row what changed over it.
  struct Record {
    Vector step;
    Matrix changes;
    Matrix errors;
    Vector drift;
    // The share of the exact part in `changes` and `drift`; empty if there is none.
    Matrix exact_changes = {};
    Vector exact_drift = {};

    void persist(const Archive& archive);
  };
  using Records = std::span<const Record>;

  [[nodiscard]] Sample sample(const Iterate& iterate, const Multipliers& weights,
                              const Vector& step) const;
  void take_exact_parts(const Iterate& iterate);
  [[nodiscard]] Matrix in_user_units(const Matrix& scaled) const;

  // In scaled variables.
  [[nodiscard]] Matrix exact_part(const Vector& rows) const;
  /// What the exact part leaves of a record's secant.
  [[nodiscard]] Secant rest(const Record& record, const Vector& rows) const;
  /// The curvature to be assumed where `records` have not been.
  [[nodiscard]] double guess(const Iterate& iterate, const Vector& rows, Records records,
                             const Matrix& exact, double typical) const;
  [[nodiscard]] Matrix by_bfgs(const Iterate& iterate, const Vector& rows, Records records) const;
  [[nodiscard]] Matrix by_rank_one(const Iterate& iterate, const Vector& rows, Records records,
                                   double share_of_guess) const;

  const ReducedProblem& problem_;
  Sample origin_;
  std::vector<Record> records_;
  std::size_t used_ = 0;  ///< How many of the last records the Hessian is built from.
  bool arrived_ = false;  ///< The last record is of the step from `origin_`.
  Matrix assumed_;
  std::optional<ProjectedHessian> measured_;  ///< At the present iterate, or near the start.
  /// Of the first rows at the present iterate; each empty if it is zero. It needs no checkpoint.
  std::vector<Matrix> exact_;
};

/// A first reduced Hessian, whose steepest-descent step is a modest part of the variables' scales.
[[nodiscard]] Matrix first_hessian(const Box& box, const Iterate& iterate);

}  // namespace trimtab::optimizer
