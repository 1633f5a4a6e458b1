#pragma once

#include "evaluator/findings.hpp"
#include "evaluator/quotient.hpp"
#include "evaluator/slope_model.hpp"
#include "evaluator/solve_noise.hpp"

namespace trimtab::evaluator {

/// The reduced problem from `solve` alone, by warm-started differences of whole simulations. Their
/// step comes from the measured noise. They are forward until `tighten` makes them central.
class Differences : public Evaluator {
 public:
  /// The first solve starts from what is `given`. With `cold`, every one starts from cold.
  Differences(Caller& caller, const Box& box, Findings& findings, const Point& given,
              bool cold = false)
      : caller_(caller),
        box_(box),
        findings_(findings),
        given_(given),
        solves_(caller, box, cold),
        noise_(caller, box),
        slope_model_(box) {}

  Point start(const Vector& variables) override;
  std::optional<Point> evaluate(const Vector& variables, const Point& from,
                                double tolerance) override;
  /// Keeps no state. Nothing if the simulator fails or jumps there.
  std::optional<Readings> evaluate_nearby(const Vector& variables, const Point& from);
  Derivatives differentiate(Point& point, const Demand& demand) override;
  bool tighten(Point& point) override;
  void describe(Result& result) const override;
  void persist(const checkpoint::Archive& archive) override;

 private:
  [[nodiscard]] Point to_point(Solved solved);
  [[nodiscard]] Vector magnitudes(const Readings& readings) const;
  [[nodiscard]] Vector change(const Readings& from, const Readings& to) const;
  [[nodiscard]] Vector noise_at(const Point& point) const;
  [[nodiscard]] std::string name_of(Index reading) const;

  void measure_noise(Point& point);
  /// Returns whether the noise at `point` turns out to be another than was thought.
  bool remeasure(Point& point);
  /// The step for each variable, in the user's units.
  [[nodiscard]] Vector choose_steps(const Point& point) const;
  /// The same for a reading with this relative `noise`.
  [[nodiscard]] Vector choose_steps(const Point& point, double noise) const;
  /// Takes shorter differences for the readings that are far quieter than the worst.
  void spare_quiet_readings(const Point& point, double tolerance);
  void take_columns(const Point& point, const Vector& steps);
  void simulate(std::vector<Quotient>& quotients, const Point& point);
  void update_slope_model(const Point& point, Vector levels);
  void store_column(const Quotient& quotient, const Point& point);
  /// The reading that jumps between `from` and `solved`, or -1.
  [[nodiscard]] Index jump(const Point& from, const Solved& solved) const;
  /// Keeps `solved` as the obstacle, if it failed or jumped close to `from`.
  void note_obstacle(const Point& from, const Solved& solved);

  Caller& caller_;
  const Box& box_;
  Findings& findings_;
  const Point& given_;
  Solves solves_;
  SolveNoise noise_;
  SlopeModel slope_model_;
  int order_ = 1;       ///< 1 for forward differences, 2 for central ones.
  int remeasured_ = 0;  ///< What has been spent on measuring the noise again.

  // The last derivatives. A column is taken again only if its step is to be another.
  Vector differentiated_at_;
  Derivatives derivatives_;
  Vector steps_;
  Vector scales_;
  Matrix slopes_;  ///< As the slope model has them.

  std::string jump_;  ///< Describes a step of the run that seems to have crossed a jump.
};

}  // namespace trimtab::evaluator
