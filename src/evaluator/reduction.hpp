#pragma once

#include "evaluator/findings.hpp"
#include "sensitivity/sensitivity.hpp"
#include "state/steady_state.hpp"

namespace trimtab::evaluator {

/// With `reorder`, the old subspace serves after a step that is longer than this.
inline constexpr double kFarOut = 0.05;

/// Derivatives from `step` or `residual`, by the two-step projection and its correction. Throws
/// Breakdown when neither Krylov nor plain iteration can differentiate the simulator.
class Reduction : public Evaluator {
 public:
  /// `start_state` may be null.
  Reduction(simulation::Caller& caller, const Box& box, Findings& findings,
            const Vector* start_state);

  Point start(const Vector& variables) override;
  std::optional<Point> evaluate(const Vector& variables, const Point& from,
                                double tolerance) override;
  Derivatives differentiate(Point& point, const Demand& demand) override;
  bool tighten(Point& point) override;
  void finish(Point& point) override;
  void describe(Result& result) const override;
  void persist(const checkpoint::Archive& archive) override;

  // The steps and the stages, for the wrappers.

  /// The state at `guess.variables`. `safe` is the way back if the guess is no good.
  std::optional<Point> find(state::Probe guess, const Point& from, const Vector& safe,
                            double tolerance);
  /// Settles `point` and linearizes there. Returns how far the linearization moved.
  double arrive(Point& point, double tolerance);
  /// The same, as exactly as `demand` needs.
  double arrive(Point& point, const Demand& demand);
  /// Applies Newton's correction to `point`, and says how exact it is then.
  void update_state(Point& point);
  /// The map has changed, so that nothing known of its derivatives holds.
  void restart();
  /// From now on no product outlives its point.
  void stop_recycling() { state_.recycles = false; }

  state::Workspace workspace;
  state::SteadyState steady;
  sensitivity::Sensitivity sensitivity;

 private:
  struct State {
    bool recycles = true;
    double unrefreshed = INFINITY;  ///< The way since the subspace was last found.
    bool passed_long_step = false;
    bool verified = false;  ///< The columns as they stand have been checked.
    int tightenings = 0;
    Vector strict_at;    ///< Variables where only the best derivatives will do.
    Vector weighed_at;   ///< Where the traces in the state were last looked at.
    Vector noise_scale;  ///< Of the variables, where the noise was measured.
    std::string why_plain;
  };

  /// Fits the scale anew if it has become wrong. Returns whether it did.
  bool rescale(const Point& point, const Vector& response, bool final);
  /// Returns how far the linearization moved for it.
  double measure_noise(Point& point, double tolerance);
  [[nodiscard]] bool needs_noise() const;
  [[nodiscard]] bool is_strict(const Point& point) const;
  /// Whether the iteration's unrest is far above its noise. It then sizes the perturbations.
  bool take_unrest_for_noise();
  /// Tells a Newton code from one that needs the subspace.
  void choose_solver();
  void refresh_subspace();
  Derivatives correct(Point& point, Demand demand);

  const Options& options_;
  Findings& findings_;
  const Vector* start_state_;
  State state_;
};

}  // namespace trimtab::evaluator
