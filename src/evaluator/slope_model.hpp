#pragma once

#include "evaluator/evaluator.hpp"

namespace trimtab::evaluator {

/// A variable that is further from zero than this many scales is an offset, which a simulator is
/// taken to subtract before it rounds.
inline constexpr double kMostOffset = 1e3;

/// The slopes and curvatures of the readings where they were last differentiated. It has a row for
/// each number and then one for each whole field, which stands there by its largest magnitude.
class SlopeModel {
 public:
  explicit SlopeModel(const Box& box) : box_(box) {}

  [[nodiscard]] bool is_known() const { return slopes_.size() > 0; }
  [[nodiscard]] const Vector& place() const { return place_; }

  /// Until there are derivatives: each reading changes by `variation` over one scale.
  void guess(const Vector& variation);
  /// Moves to new derivatives. Returns a reading whose change on the way there was far more than
  /// the slopes at both ends explain, or -1.
  Index update(const Point& point, const Vector& levels, const Matrix& slopes,
               const Matrix& errors);
  /// Takes note of second derivatives along one variable, in the user's units.
  void note_curvature(Index variable, const Vector& curvature);

  /// The size of the terms that are rounded in readings of these magnitudes.
  [[nodiscard]] Vector terms(const Vector& magnitudes, const Vector& variables) const;
  /// How much each reading changes when all variables move by a short scaled `distance`.
  [[nodiscard]] Vector response(double distance) const;
  /// Whether some variable, which had an effect here, has none at all in `slopes`.
  [[nodiscard]] bool loses_a_variable(const Matrix& slopes) const;
  /// Whether a reading with coarse digits did not move at all in the last differences.
  [[nodiscard]] bool misses_a_staircase(const Vector& noise) const;
  /// The noise of each reading beside its change over one scale, or INFINITY if it has none.
  [[nodiscard]] Vector relative_noises(const Vector& noise) const;
  /// That of the worst reading that responds at all.
  [[nodiscard]] double relative_noise(const Vector& noise) const;
  /// How much the slopes along `variable` may change over one scale.
  [[nodiscard]] Vector curvatures(Index variable) const;
  /// A reading whose `change`, over a short scaled `distance`, can only be a jump; or -1.
  [[nodiscard]] Index jump(const Vector& change, double distance, const Vector& noise) const;

  void persist(const checkpoint::Archive& archive);

 private:
  const Box& box_;
  Vector place_;
  Vector levels_;
  Vector extents_;  ///< The largest magnitude of each reading so far.
  Matrix slopes_;
  Matrix errors_;
  Matrix curvatures_;  ///< The change of the slopes over a scaled distance of 1.
};

}  // namespace trimtab::evaluator
