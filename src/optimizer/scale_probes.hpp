#pragma once

#include <optional>

#include "optimizer/iterate.hpp"

// Measures a variable's scale by moving it alone. Both probes are collective.
namespace trimtab::optimizer {

/// A relative change of the rows below this is not notable.
inline constexpr double kFaint = 1e-3;
/// The first move, as a share of the scale that is guessed.
inline constexpr double kFirstMove = 0.0317;
/// A scale that is off by this factor is wrong, and not just a poor guess.
inline constexpr double kWrongBy = 30;
/// A variable may be small only in passing, so one change shrinks its scale by no more than this.
inline constexpr double kDeepestShrink = 1e-2;
/// Responses are compared to a digit or two.
inline constexpr double kStateTolerance = 1e-5;
/// Noise above this share of the objective may be its own shape, seen over too long a scale.
inline constexpr double kGrossNoise = 1e-6;

struct ResponseSearch {
  double move = kFirstMove;
  bool persistent = false;  ///< It goes on after a move that tells nothing.
  bool generic = false;     ///< No row is near zero by chance at the start.
};

/// The distance over which the rows change by about their own size, if one is found.
[[nodiscard]] std::optional<double> scale_of_response(const ReducedProblem& problem,
                                                      const Iterate& start, Index variable,
                                                      const ResponseSearch& search);

/// Something, if the objective is tame and smooth only over less than the usual first move. A
/// curvature that dwarfs `size` is an explosion.
[[nodiscard]] std::optional<double> scale_of_smoothness(const ReducedProblem& problem,
                                                        const Iterate& iterate, Index variable,
                                                        double size);

}  // namespace trimtab::optimizer
