#include "optimizer/scale_probes.hpp"

#include <algorithm>
#include <cmath>

namespace trimtab::optimizer {
namespace {

/// A relative change of the rows above this is more than notable.
constexpr double kViolent = 2;
/// The search for a scale aims at this response, changes a move by at most this factor, and gives
/// up beyond this distance.
constexpr double kAimedResponse = 0.05;
constexpr double kWidestLeap = 1e4;
constexpr double kFarthestMove = 1e10;
constexpr int kMostMoves = 8;
/// A row that bends by more than this share of its change is no longer straight, and one that bends
/// by less than the second shows only rounding.
constexpr double kBent = 0.1;
constexpr double kStraight = 1e-12;
/// The objective is tame over a move if it is a parabola but for this share, and its curvature is
/// within the second factor of its size.
constexpr double kCubicShare = 0.1;
constexpr double kExplodes = 10;
/// The misfit of four noisy values stays below this many times their noise.
constexpr double kNoiseInAMisfit = 10;
/// A scale is narrowed by fewer powers of ten than this.
constexpr int kMostDecades = 7;
/// The misfit of a smooth function falls by 1e3 or 1e4 over a decade. This much more is the edge of
/// a tread.
constexpr double kAbrupt = 1e6;
/// Shares of the first move. They are no powers of ten, so that no design is simulated twice.
constexpr double kVeryShort = 3e-5;
constexpr double kShortest = 7e-7;

/// Moves one variable from the start, to see how the rows respond.
class Response {
 public:
  Response(const ReducedProblem& problem, const Iterate& start, Index variable, bool generic)
      : problem_(problem),
        start_(start),
        variable_(variable),
        generic_(generic),
        sizes_(problem.magnitudes(start)) {
    const double value = start.variables[variable];
    const double above = problem.box.upper[variable] - value;
    const double below = value - problem.box.lower[variable];
    side_ = above >= below ? 1 : -1;
    room_ = std::max(above, below);
  }

  [[nodiscard]] std::optional<double> scale(double move, bool persistent) {
    double faint = 0;
    double violent = INFINITY;
    double last = NAN;
    for (int moves = 0; moves < kMostMoves; ++moves) {
      move = std::min(move, room_ / 2);
      const double change = relative_change(move);
      if (change >= kFaint && change <= kViolent && !(by_shape_ && change > kBent)) {
        return std::min(move * std::clamp(1 / change, 1.0, by_shape_ ? 8 : 1 / kFirstMove), room_);
      }
      // A power of the variable looks the same at every distance.
      if (by_shape_ && change > kBent && std::abs(change - last) < 1e-2 * change) break;
      if (change < kFaint && move == room_ / 2) return room_;
      if (change < kFaint && move > kFarthestMove) break;
      if (!persistent && (change == 0 || (by_shape_ && change < kStraight))) break;
      last = change;
      (change < kFaint ? faint : violent) = move;
      // An odd function bends with the square of the move, and a wave must not be overleapt.
      const double growth =
          by_shape_ ? std::sqrt(kAimedResponse / change) : kAimedResponse / change;
      move *= by_shape_ && change > kBent ? kDeepestShrink
                                          : std::clamp(growth, 1 / kWidestLeap, kWidestLeap);
      if (move <= faint || move >= violent) move = std::sqrt(faint * violent);
    }
    return faint > 0 && std::isfinite(violent) ? std::optional(faint) : std::nullopt;
  }

 private:
  [[nodiscard]] std::optional<Vector> change(double move) const {
    Vector variables = start_.variables;
    variables[variable_] += side_ * move;
    const std::optional<Iterate> moved = problem_.evaluate(variables, start_, kStateTolerance);
    if (!moved) return std::nullopt;
    const Vector change = moved->values - start_.values;
    return (change.array().abs() > 3 * (moved->noise + start_.noise).array()).select(change, 0);
  }

  /// The median over the rows that respond, since one of them may be near zero by chance. If they
  /// are all zero, it is how far they are from straight.
  [[nodiscard]] double relative_change(double move) {
    by_shape_ = false;
    const std::optional<Vector> whole = change(move);
    if (!whole) return INFINITY;
    std::vector<double> shares;
    for (Index i = 0; i < sizes_.size(); ++i) {
      if ((*whole)[i] != 0 && sizes_[i] > 0) shares.push_back(std::abs((*whole)[i]) / sizes_[i]);
    }
    std::ranges::sort(shares);
    // A row that has grown far faster than the move overrules those that have not.
    const double rate = shares.empty() ? 0 : shares.back() / move;
    if (rate * move > kViolent && rate > kWrongBy * first_rate_) return rate * move;
    if (std::isinf(first_rate_)) first_rate_ = rate;
    if (!shares.empty()) return generic_ ? shares.back() : shares[(shares.size() - 1) / 2];
    if (whole->isZero(0)) return 0;

    by_shape_ = true;
    const std::optional<Vector> half = change(move / 2);
    if (!half) return INFINITY;
    return largest((*whole - 2 * *half).cwiseQuotient(whole->cwiseAbs().cwiseMax(1e-300)));
  }

  const ReducedProblem& problem_;
  const Iterate& start_;
  Index variable_;
  bool generic_;
  Vector sizes_;
  double side_;
  double room_;
  double first_rate_ = INFINITY;  ///< The largest relative change for each unit of the first move.
  bool by_shape_ = false;
};

/// Differences of the objective over four evenly spaced values of one variable, as magnitudes.
struct Shape {
  double slope = INFINITY;
  double bend = INFINITY;
  double misfit = INFINITY;  ///< How far it is from a parabola.

  [[nodiscard]] bool is_tame() const { return misfit < kCubicShare * std::max(slope, bend); }
};

/// Looks at the objective along one variable, for the distance over which it is smooth.
class Section {
 public:
  Section(const ReducedProblem& problem, const Iterate& iterate, Index variable, double size)
      : problem_(problem),
        iterate_(iterate),
        variable_(variable),
        size_(size),
        reach_(kFirstMove * std::min(problem.box.scale[variable],
                                     problem.box.upper[variable] - problem.box.lower[variable])) {}

  [[nodiscard]] std::optional<double> narrower_scale() const {
    const double noise = iterate_.noise[0];
    const double smooth = kFaint * noise;
    double move = reach_;
    Shape seen = shape(move);
    bool is_false = false;
    if (noise > kGrossNoise * std::min(std::abs(iterate_.values[0]), iterate_.scales[0])) {
      // Gross noise is false if it is gone over a very short distance, where a ripple is sharply
      // curved. The treads of a staircase of printed digits are smooth too, but straight.
      const Shape close = shape(kVeryShort * reach_);
      const double usual = std::min(noise + 2 * seen.bend, size_);
      is_false = close.misfit < smooth && close.bend > kVeryShort * kVeryShort * usual;
      const bool only_noise = seen.misfit < kNoiseInAMisfit * noise && noise < size_;
      if (!is_false && only_noise &&
          (close.misfit < smooth || seen.is_tame() || is_real_noise(close)))
        return std::nullopt;
    }
    const auto will_do = [&] { return seen.is_tame() && !(is_false && seen.misfit > smooth); };
    if (will_do()) return std::nullopt;
    Shape wider;
    for (int decades = 1; decades < kMostDecades && !will_do(); ++decades)
      wider = std::exchange(seen, shape(move /= 10));
    if (!will_do()) return std::nullopt;
    if (std::isfinite(wider.misfit) && wider.misfit > kAbrupt * seen.misfit) return std::nullopt;
    if (is_false) return move;
    // Noise may look like a parabola by chance, but its misfit does not fall with the distance.
    const Shape closer = shape(move / 10);
    return closer.is_tame() && closer.misfit <= seen.misfit / kWrongBy ? std::optional(move)
                                                                       : std::nullopt;
  }

 private:
  /// Whether a misfit of the noise's size remains at the shortest distance of all.
  [[nodiscard]] bool is_real_noise(const Shape& close) const {
    return std::isfinite(close.misfit) &&
           shape(kShortest * reach_).misfit > close.misfit / kWrongBy;
  }

  /// Infinite if the simulator fails or the objective explodes.
  [[nodiscard]] Shape shape(double move) const {
    const Box& box = problem_.box;
    const Index j = variable_;
    const double above = box.upper[j] - iterate_.variables[j];
    const double below = iterate_.variables[j] - box.lower[j];
    const double side = above >= below ? 1 : -1;
    const int first = std::min(above, below) >= move ? -1 : 0;  // both sides show a corner nearby
    std::vector<double> values;
    for (int k = first; k < first + 4; ++k) {
      const Vector moved = iterate_.variables + k * side * move * Vector::Unit(box.size(), j);
      const std::optional<ReducedModel> there =
          k == 0 ? iterate_ : problem_.evaluate(box.clamp(moved), iterate_, kStateTolerance);
      if (!there) return {};
      values.push_back(there->values[0] - iterate_.values[0]);
      if (values.size() == 3 && std::abs(values[0] - 2 * values[1] + values[2]) > kExplodes * size_)
        return {};
    }
    return {.slope = std::abs(values[2] - values[1]),
            .bend = std::abs(values[0] - 2 * values[1] + values[2]),
            .misfit = std::abs(values[3] - 3 * values[2] + 3 * values[1] - values[0])};
  }

  const ReducedProblem& problem_;
  const Iterate& iterate_;
  Index variable_;
  double size_;
  double reach_;
};

}  // namespace

std::optional<double> scale_of_response(const ReducedProblem& problem, const Iterate& start,
                                        Index variable, const ResponseSearch& search) {
  return Response(problem, start, variable, search.generic).scale(search.move, search.persistent);
}

std::optional<double> scale_of_smoothness(const ReducedProblem& problem, const Iterate& iterate,
                                          Index variable, double size) {
  return Section(problem, iterate, variable, size).narrower_scale();
}

}  // namespace trimtab::optimizer
