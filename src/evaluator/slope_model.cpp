#include "evaluator/slope_model.hpp"

#include "evaluator/findings.hpp"
#include "noise/ladder.hpp"

namespace trimtab::evaluator {
namespace {

/// Over a shorter scaled step, the change of the slopes is mostly their error, or a kink.
constexpr double kShortestSecant = 1e-4;
/// A reading that is noisier than this has no slope that a longer step would bring out.
constexpr double kHopeless = 0.03;

/// A jump over a whole step must be this share of all that the reading has been.
constexpr double kNotableOverAStep = 0.05;
/// Over a short distance this share will do. The slopes are then those of another point, which may
/// be this many times too small.
constexpr double kNotableNearby = 1e-3;
constexpr double kSlopeGrowth = 15;
/// Of the terms that a slope or a curvature suggests, about these shares are rounded.
constexpr double kLinearTerms = 0.5;
constexpr double kSquareTerms = 0.05;
/// Relative noise below this is rounding.
constexpr double kRoundingNoise = 1e-12;

/// The first reading whose `change` is a jump, or -1.
Index first_jump(const Vector& change, const Vector& explained, const Vector& notable) {
  for (Index i = 0; i < change.size(); ++i) {
    if (is_jump(change[i] - explained[i], explained[i], notable[i])) return i;
  }
  return -1;
}

}  // namespace

void SlopeModel::guess(const Vector& variation) {
  slopes_ = variation * box_.scale.cwiseInverse().transpose();
  errors_ = curvatures_ = Matrix::Zero(slopes_.rows(), slopes_.cols());
  extents_ = variation;
  place_.resize(0);
}

Index SlopeModel::update(const Point& point, const Vector& levels, const Matrix& slopes,
                         const Matrix& errors) {
  Index jumped = -1;
  if (place_.size() > 0 && place_ != point.variables) {
    const Vector step = point.variables - place_;
    const Vector change = (levels - levels_).cwiseAbs();
    const Vector explained =
        (slopes.cwiseAbs().cwiseMax(slopes_.cwiseAbs()) + errors) * step.cwiseAbs() + point.noise;
    jumped =
        first_jump(change, explained, kNotableOverAStep * levels.cwiseAbs().cwiseMax(extents_));
    if (const double length = box_.length(step); length > kShortestSecant) {
      const Matrix seen = ((slopes - slopes_).cwiseAbs() - errors - errors_).cwiseMax(0) / length;
      curvatures_ = curvatures_.cwiseMin(seen + 2 * (errors + errors_) / length).cwiseMax(seen);
    }
  }
  if (place_.size() == 0) {
    // Where the slopes vanish, what the measurement of the noise saw was curvature.
    const Vector unexplained = slopes_.col(0) * box_.scale[0] -
                               (slopes.cwiseAbs() + errors) * box_.scale -
                               2 * point.noise / noise::kLadderReach;
    // It may be any variable's. Put down to one that is mostly offset, it would suggest huge terms.
    const Vector offsets = point.variables.cwiseAbs().cwiseQuotient(box_.scale).cwiseMax(1);
    const Vector shares = box_.scale.cwiseProduct(offsets.cwiseAbs2()).cwiseInverse();
    curvatures_ = curvatures_.cwiseMax((unexplained / noise::kLadderReach) * shares.transpose());
  }
  place_ = point.variables;
  levels_ = levels;
  extents_ = extents_.cwiseMax(levels.cwiseAbs());
  slopes_ = slopes;
  errors_ = errors;
  return jumped;
}

void SlopeModel::note_curvature(Index variable, const Vector& curvature) {
  curvatures_.col(variable) = curvatures_.col(variable).cwiseMax(curvature * box_.scale[variable]);
}

Vector SlopeModel::terms(const Vector& magnitudes, const Vector& variables) const {
  if (!is_known()) return magnitudes;
  // Terms that cancel in the slope too, as in x^2 - 2x + 1, show only in the curvature.
  const Vector sizes = variables.cwiseAbs();
  const Vector scaled = sizes.cwiseQuotient(box_.scale).cwiseMin(kMostOffset);
  return magnitudes + kLinearTerms * slopes_.cwiseAbs() * sizes +
         kSquareTerms * curvatures_ * sizes.cwiseProduct(scaled);
}

Vector SlopeModel::response(double distance) const {
  return (slopes_.cwiseAbs() + distance * curvatures_) * box_.scale * distance;
}

bool SlopeModel::loses_a_variable(const Matrix& slopes) const {
  for (Index j = 0; j < slopes.cols(); ++j) {
    if (slopes.col(j).isZero(0) && !slopes_.col(j).isZero(0) && place_.size() > 0) return true;
  }
  return false;
}

bool SlopeModel::misses_a_staircase(const Vector& noise) const {
  for (Index i = 0; i < noise.size() && place_.size() > 0; ++i) {
    if (slopes_.row(i).isZero(0) && levels_[i] != 0 && noise[i] > kRoundingNoise * extents_[i])
      return true;
  }
  return false;
}

Vector SlopeModel::relative_noises(const Vector& noise) const {
  const Vector variation =
      ((slopes_.cwiseAbs() + curvatures_) * box_.scale.asDiagonal()).rowwise().maxCoeff();
  return (variation.array() > 0).select(noise.cwiseQuotient(variation), INFINITY);
}

double SlopeModel::relative_noise(const Vector& noise) const {
  if (misses_a_staircase(noise)) return kHopeless;
  const Vector shares = relative_noises(noise);
  double worst = -1;
  bool noisy = false;
  for (Index i = 0; i < noise.size(); ++i) {
    if (shares[i] < kHopeless) worst = std::max(worst, shares[i]);
    noisy = noisy || noise[i] > kRoundingNoise * extents_[i];
  }
  if (worst >= 0) return worst;
  return noisy ? kHopeless : kRoundingNoise;
}

Vector SlopeModel::curvatures(Index variable) const { return curvatures_.col(variable); }

Index SlopeModel::jump(const Vector& change, double distance, const Vector& noise) const {
  if (place_.size() == 0) return -1;
  const Vector smooth = response(distance);
  const Vector explained = (smooth.array() > 0).select(kSlopeGrowth * (smooth + noise), INFINITY);
  return first_jump(change, explained, kNotableNearby * extents_);
}

void SlopeModel::persist(const checkpoint::Archive& archive) {
  archive("place", place_);
  archive("levels", levels_);
  archive("extents", extents_);
  archive("slopes", slopes_);
  archive("errors", errors_);
  archive("curvatures", curvatures_);
}

}  // namespace trimtab::evaluator
