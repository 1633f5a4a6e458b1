#pragma once

#include <cmath>

namespace trimtab::state {

/// Chooses the iterations in a call of `step`, where the simulator leaves that open.
///
/// With s iterations in a call, and errors that fall by a factor of e in t of them, the calls of a
/// run go as 1 + t / s. If a start takes as long as c iterations, the time is then least for
/// s = sqrt(c t). Where starts are quick the clock plays no part, and the choice is the same in
/// every run.
class CallLength {
 public:
  /// With fewer iterations in a call, the slow modes do not stand clear and many more calls follow.
  static constexpr int kUsualSteps = 5;

  /// `given` is the simulator's own number, or 0.
  explicit CallLength(int given) : given_(given) {}

  /// For the next call from cold, after `done` iterations. Calls grow from a single iteration,
  /// which shows both a Newton code and what an iteration costs.
  [[nodiscard]] int next(int done) const;
  void observe(int steps, double seconds);
  /// Whether the calls so far were nearly all start, and so do not show what an iteration costs.
  [[nodiscard]] bool is_in_the_dark() const;
  /// For the rest of the run, if errors fall by a factor of e in this many iterations.
  [[nodiscard]] int choose(double relaxation_time) const;

 private:
  /// How many iterations take as long as a start.
  [[nodiscard]] double start_cost() const;

  int given_;
  double quickest_ = INFINITY;  ///< The seconds of any call.
  int last_steps_ = 1;
  double last_seconds_ = 0;
};

}  // namespace trimtab::state
