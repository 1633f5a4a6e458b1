#pragma once

#include "simulation/point.hpp"
#include "state/fixed_point.hpp"

namespace trimtab::state {

/// The relative noise of a well-written program.
inline constexpr double kCleanNoise = 2e-16;
/// Secants and single products are too rough to show a larger amplification than this.
inline constexpr double kMostAmplification = 1e4;

/// A direction in the scaled state and the variables.
struct Direction {
  Vector state;
  Vector variables = {};  ///< Empty: they stay.
  double stretch = 1;     ///< A difference along it is this many times as long as its stencil.
};

/// A finite difference: how far it goes, relative to sizes and scales, and whether it is of second
/// order, at two calls instead of one.
struct Stencil {
  double size;
  bool second_order;

  /// The relative error from curvature, if a change by one size changes the derivative by itself.
  [[nodiscard]] double truncation() const { return second_order ? size * size : size; }
  [[nodiscard]] Stencil times(double factor) const { return {factor * size, second_order}; }
};

/// The derivative of what a Sample holds.
enum class Of { update, defect, readings_only };

/// How far the simulator is from a smooth function.
struct NoiseLevels {
  double state = 0;   ///< In r, relative to the state. 0 until it is measured.
  double inputs = 0;  ///< Of the variables as the simulator reads them, relative to their scales.
  Vector readings;    ///< In each number and field.
  double worst = 0;   ///< The largest relative noise, for which perturbations are sized.
};

/// How much an iteration that never comes to rest goes on moving. It is still a smooth function of
/// the state, so this is noise to the values and not to the derivatives.
struct Unrest {
  double update = 0;     ///< Relative to the state.
  Vector readings = {};  ///< Of each number and field.
};

/// Derivatives of the fixed-point iteration at one base point, by perturbed calls that stay inside
/// the bounds, and what those have shown of its condition. Every method that calls the simulator is
/// collective, and throws Breakdown if it keeps failing.
class Linearization {
 public:
  Linearization(FixedPoint& map, const simulation::Box& box) : map_(map), box_(box) {}

  [[nodiscard]] FixedPoint& map() const { return map_; }
  [[nodiscard]] const simulation::Box& box() const { return box_; }
  [[nodiscard]] const Visit& base() const { return base_; }
  void move_to(Visit base);
  /// The map has changed, so that nothing known of its noise and condition holds.
  void forget() { known_ = {}; }
  /// The products that showed the gains and the amplification were not to be trusted.
  void forget_condition() {
    known_ = {.noise = known_.noise, .gains = {}, .unrest = known_.unrest};
  }

  /// The derivatives along `directions`, side by side.
  [[nodiscard]] std::vector<Sample> along(std::span<const Direction> directions, Stencil stencil,
                                          Of what = Of::update) const;
  [[nodiscard]] Sample along(const Direction& direction, Stencil stencil,
                             Of what = Of::update) const;
  /// The changes of the update and the readings at each of `distances` to one `side`, as far as the
  /// bounds and the simulator allow.
  [[nodiscard]] std::vector<std::pair<double, Sample>> changes(const Direction& direction,
                                                               std::span<const double> distances,
                                                               double side) const;
  /// The mixed second derivative of F along a direction of the state and any other.
  [[nodiscard]] Vector across(const Direction& state, const Direction& other) const;
  /// The one or two distances to go along `direction`, given that `reach` is a full perturbation.
  [[nodiscard]] std::vector<double> offsets(const Direction& direction, double reach,
                                            bool second_order) const;

  [[nodiscard]] const NoiseLevels& noise() const { return known_.noise; }
  void set_noise(NoiseLevels noise) { known_.noise = std::move(noise); }
  /// The size that balances noise and curvature.
  [[nodiscard]] Stencil stencil(bool second_order) const;
  /// The relative error of a derivative taken so.
  [[nodiscard]] double error(Stencil stencil) const;
  /// The stretch that keeps that balance along a direction in which the state moves by only this
  /// `share` of the largest scaled entry. A share of 0 is an unknown one.
  [[nodiscard]] double stretch(Stencil stencil, double share) const;
  /// Collective. The largest scaled entry of each direction. A stencil's size is divided by it.
  [[nodiscard]] Vector peaks(std::span<const Direction> directions) const;

  /// Collective. Notes that a scaled change of the state of this `length` changed the readings so.
  void observe_gains(const Readings& change, double length);
  /// The most that each number and field has been seen to change for a unit change of the state.
  [[nodiscard]] const Vector& gains() const { return known_.gains; }

  /// Notes that (I - A)^-1 has lengthened a vector by this factor.
  void observe_amplification(double factor);
  /// The most that it has been seen to.
  [[nodiscard]] double amplification() const { return known_.amplification; }

  [[nodiscard]] const Unrest& unrest() const { return known_.unrest; }
  void set_unrest(Unrest unrest) { known_.unrest = std::move(unrest); }

  void persist(const checkpoint::Archive& archive);

 private:
  struct Knowledge {
    NoiseLevels noise;
    Vector gains;
    bool gains_are_old = false;
    double amplification = 1;
    Unrest unrest;
  };

  [[nodiscard]] Probe probe(const Direction& direction, double offset) const;
  [[nodiscard]] bool fits(const Direction& direction, double offset) const;
  /// Subtracts the base from `sample`, and multiplies by `weight`.
  void subtract_base(Sample& sample, double weight, Of what) const;
  [[nodiscard]] std::optional<Sample> combine(std::span<std::optional<Sample>> samples,
                                              std::span<const double> offsets, Of what) const;
  [[nodiscard]] Sample retry(const Direction& direction, double reach, Stencil stencil,
                             Of what) const;

  FixedPoint& map_;
  const simulation::Box& box_;
  Visit base_;
  Knowledge known_;
};

/// The weights of the changes at one or two `offsets` in a derivative at zero.
[[nodiscard]] std::vector<double> difference_weights(std::span<const double> offsets);

}  // namespace trimtab::state
