#pragma once

#include <cmath>

namespace trimtab::state {

/// Follows the relative size of the update while a state is settled, to tell whether acceleration
/// helps, and whether anything does.
class Headway {
 public:
  /// An update of this `size` has been seen, after a guess or after the simulator's own iteration.
  /// `amplification` is the most that (I - A)^-1 is known to lengthen a vector.
  void add(double size, bool is_guess, double amplification);
  /// The simulator is left to itself again.
  void start_over() { stretch_ = {}; }

  /// The least size of this stretch, before the latest.
  [[nodiscard]] double best() const { return stretch_.best; }
  /// Whether the latest state is the one to go back to.
  [[nodiscard]] bool is_best() const {
    return stretch_.latest < stretch_.best || !stretch_.guessed;
  }
  /// The update has grown, or has not fallen for long.
  [[nodiscard]] bool is_astray() const;
  /// The simulator alone would have come much further.
  [[nodiscard]] bool lags() const;
  /// Nothing has lowered the update for long, in any stretch, and the latest is about the least.
  [[nodiscard]] bool has_stalled() const;

 private:
  struct Stretch {
    double latest = INFINITY;
    double best = INFINITY;
    double unaided = INFINITY;  ///< What the slowest known mode would leave without acceleration.
    bool guessed = false;
    int fruitless = 0;
  };

  Stretch stretch_;
  double least_ = INFINITY;
  int since_least_ = 0;
};

}  // namespace trimtab::state
