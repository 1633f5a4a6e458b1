#pragma once

#include "state/settler.hpp"

namespace trimtab::state {

/// A preconditioner that leaves less than this share is a direct solver, whose `solve` is as quick
/// as a few passes.
inline constexpr double kExactPreconditioner = 1e-4;

/// Finds steady states, by the simulator's `solve` or by settling, and moves the linearization to
/// them. Every method that is not const is collective.
class SteadyState {
 public:
  explicit SteadyState(Workspace& workspace);

  /// The relative error of a state that counts as converged.
  [[nodiscard]] double converged() const;

  /// From `state`, or from cold. Throws Stop if the simulator fails, and Breakdown.
  [[nodiscard]] simulation::Point start(const Vector& variables, const Vector* state);

  /// The state at `guess.variables`, within `tolerance`. `from` is the way back if the guess is no
  /// good. Nothing if the simulator fails there.
  [[nodiscard]] std::optional<simulation::Point> find(Probe guess, const Vector& from,
                                                      double tolerance);
  /// By the simulator's own `solve`, from `state` or from cold. Nothing if that fails.
  [[nodiscard]] std::optional<simulation::Point> solve(const Vector& variables,
                                                       const Vector* state);

  /// Moves the linearization to `point`, after settling that to `tolerance` if it can. Returns how
  /// far it moved, relative to scales and sizes. Throws Breakdown.
  double linearize(simulation::Point& point, double tolerance);
  /// The relative error of the state where the linearization stands.
  [[nodiscard]] double error() const { return state_.error; }

  /// How far the readings may be off when the state has this relative error.
  [[nodiscard]] Vector noise(const Readings& readings, double error) const;

  /// From now on every state is converged, or is settled whatever the operations.
  void follow(Path path) { state_.path = path; }
  /// From now on a state is settled at least to this `error` before it is linearized.
  void linearize_only_within(double error) { state_.roughest = error; }
  /// The scale or the map has changed, so what the simulator said earlier no longer fits.
  void forget_visits();

  void persist(const checkpoint::Archive& archive);

 private:
  struct State {
    Path path;
    bool linearized = false;
    bool outdated = false;  ///< The preconditioner has changed since.
    double error = 0;
    double roughest = INFINITY;
    double given_up_at = 0;  ///< A tolerance that settling could not reach at this base.
    Probe solved = {};       ///< The answer of the last `solve`, where the preconditioner is.
    double solve_error = 0;  ///< What the last `solve` that was checked left in the state.
    int warm_up_calls = 0;
    int failures = 0;  ///< Of settling, in a row.
    /// The last point that was settled, until it is linearized.
    std::optional<Settled> last = {};
  };

  [[nodiscard]] double within_path(double tolerance) const;
  [[nodiscard]] bool settles() const;
  [[nodiscard]] bool preconditions() const;
  /// Whether the preconditioner of the last `solve` will serve at this state.
  [[nodiscard]] bool is_near_solved(const Vector& state) const;
  [[nodiscard]] std::optional<simulation::Point> settle_at(Probe guess, const Vector* safe,
                                                           double tolerance, int most_calls = 0);
  [[nodiscard]] bool is_at(const Visit& visit, double error, const simulation::Point& point) const;
  [[nodiscard]] bool is_enough(const Visit& visit, double error, double tolerance) const;
  [[nodiscard]] Settled revisit(simulation::Point& point);
  /// Settles `point` further, or else has the simulator solve it.
  [[nodiscard]] Settled improve(simulation::Point& point, double tolerance);
  double move_linearization(Settled next);

  Workspace& workspace_;
  State state_;
};

}  // namespace trimtab::state
