#include "evaluator/differences.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace trimtab::evaluator {
namespace {

using simulation::Meter;
using simulation::Selection;
using simulation::Stage;
using simulation::Stop;

/// The scaled steps that balance the rounding of a double and truncation, for each order.
constexpr std::array kShortestStep = {1e-8, 2e-6};
/// A longer one would no longer give the slope at its point.
constexpr double kLongestStep = 0.1;
/// A step spans at least this many times what the simulator resolves of a variable, and this share
/// of the variable itself.
constexpr double kResolutionsInAStep = 100;
constexpr double kLeastShareOfValue = 1e-13;
/// A forward step is this many times the root of the noise, which makes the error least.
constexpr double kForwardStep = 1.5;
/// A column is taken again if its step should differ by more than this factor.
constexpr double kSameStep = 3;
/// A reading with this share of another's noise is worth shorter differences of its own.
constexpr double kQuieter = 1e-3;
/// After a scaled step this long, forward differences are enough again.
constexpr double kStride = 0.3;
/// Noise is another than was thought if it differs by this factor.
constexpr double kOtherNoise = 4;
/// The noise is measured again up to this often. A measurement that finds no change counts as more.
constexpr int kMostRemeasurements = 9;
constexpr int kCostOfNoChange = 3;

}  // namespace

Vector Differences::magnitudes(const Readings& readings) const {
  return caller_.selection().magnitudes(readings.numbers, readings.points);
}

Vector Differences::change(const Readings& from, const Readings& to) const {
  return caller_.selection().magnitudes(to.numbers - from.numbers, to.points - from.points);
}

Vector Differences::noise_at(const Point& point) const {
  const Vector sizes = magnitudes(point.readings);
  const Vector noise = noise_.of(sizes, slope_model_.terms(sizes, point.variables));
  return slope_model_.is_known() ? noise.cwiseMax(slope_model_.response(noise_.resolution()))
                                 : noise;
}

std::string Differences::name_of(Index reading) const {
  const Selection& selection = caller_.selection();
  const Index numbers = std::ssize(selection.numbers());
  return reading < numbers ? selection.numbers()[reading]
                           : selection.fields()[reading - numbers].name;
}

Point Differences::to_point(Solved solved) {
  Response& response = solved.response;
  Point point{std::move(solved.variables),
              std::move(response.readings),
              {},
              0,
              std::move(response.vector),
              response.label,
              std::move(response.outputs)};
  noise_.observe(point.readings.numbers);
  point.noise = noise_at(point);
  return point;
}

Point Differences::start(const Vector& variables) {
  const Meter::Scope scope(caller_.meter(), Stage::state);
  Response response = solves_.first(variables, given_);
  if (response.failed()) {
    throw Stop(Status::simulator_failed, "The simulator failed at the start. " + response.failure);
  }
  return to_point({variables, std::move(response)});
}

std::optional<Point> Differences::evaluate(const Vector& variables, const Point& from,
                                           double /*tolerance*/) {
  if (variables == from.variables && from.unsettled == 0) return from;
  const Meter::Scope scope(caller_.meter(), Stage::state);
  if (from.unsettled > 0) solves_.forget();
  if (solves_.is_warm(from)) findings_.suspect(StartDependence::possible);
  Solved solved = std::move(solves_.warm({variables}, from, Solves::Keep::everything).front());
  note_obstacle(from, solved);
  if (solved.response.failed()) return std::nullopt;
  return to_point(std::move(solved));
}

std::optional<Readings> Differences::evaluate_nearby(const Vector& variables, const Point& from) {
  if (variables == from.variables) return from.readings;
  Solved solved = std::move(solves_.warm({variables}, from, Solves::Keep::readings).front());
  if (solved.response.failed() || jump(from, solved) >= 0) return std::nullopt;
  return std::move(solved.response.readings);
}

Derivatives Differences::differentiate(Point& point, const Demand& demand) {
  const Meter::Scope scope(caller_.meter(), Stage::differences);
  const Index count = box_.size();
  if (solves_.is_warm(point)) findings_.suspect(StartDependence::possible);
  const Vector sizes = magnitudes(point.readings);
  if (differentiated_at_.size() == 0 || differentiated_at_ != point.variables) {
    const Vector& before = slope_model_.place();
    if (before.size() > 0 && box_.length(point.variables - before) > kStride) order_ = 1;
    derivatives_ = {Matrix::Zero(point.readings.numbers.size(), count),
                    Matrix::Zero(point.readings.points.size(), count),
                    Matrix::Zero(sizes.size(), count), true};
    slopes_ = derivatives_.error;
    steps_ = scales_ = Vector::Zero(count);
    differentiated_at_ = point.variables;
  }
  // A solver's noise may be far larger here than where it was measured, and would bend a verdict.
  if (demand.conclusive && noise_.was_found_far_from(point.variables) && remeasure(point)) {
    steps_ = scales_ = Vector::Zero(count);
  }
  derivatives_.conclusive = demand.conclusive || !noise_.was_found_far_from(point.variables);
  // A variable that was held, and is released, still needs its column.
  const Vector scales = (box_.lower.array() < box_.upper.array()).select(box_.scale, -1);
  // Formulas in the variables alone need no simulations.
  if (sizes.size() == 0 || scales_ == scales) return derivatives_;

  if (noise_.is_outdated(sizes)) measure_noise(point);
  point.noise = noise_at(point);
  take_columns(point, choose_steps(point));
  // Inputs written with few digits are exact near zero, so the first measurement may miss them.
  if (slope_model_.loses_a_variable(slopes_) && noise_.resolution() == 0 && remeasure(point)) {
    steps_.setZero();
    take_columns(point, choose_steps(point));
  }
  scales_ = scales;

  update_slope_model(point, sizes);
  if (slope_model_.misses_a_staircase(noise_at(point))) {
    take_columns(point, choose_steps(point));
    update_slope_model(point, sizes);
  }
  point.noise = noise_at(point);
  if (demand.for_each_reading) spare_quiet_readings(point, demand.columns.minCoeff());
  return derivatives_;
}

void Differences::spare_quiet_readings(const Point& point, double tolerance) {
  take_columns(point, choose_steps(point));  // the first steps rested on a guess at the slopes
  const Vector shares = slope_model_.relative_noises(point.noise);
  const std::vector<Selection::Field>& fields = caller_.selection().fields();
  const Index numbers = derivatives_.numbers.rows();
  double served = slope_model_.relative_noise(point.noise);
  while (std::sqrt(served) > tolerance && shares.minCoeff() < kQuieter * served) {
    const auto is_quiet = (shares.array() < kQuieter * served).eval();
    served = is_quiet.select(shares, 0).maxCoeff();
    const Derivatives before = derivatives_;
    take_columns(point, choose_steps(point, served));
    for (Index i = 0; i < shares.size(); ++i) {
      if (is_quiet[i]) continue;
      derivatives_.error.row(i) = before.error.row(i);
      if (i < numbers) {
        derivatives_.numbers.row(i) = before.numbers.row(i);
        continue;
      }
      const Selection::Field& field = fields[i - numbers];
      derivatives_.points.middleRows(field.offset, field.count) =
          before.points.middleRows(field.offset, field.count);
    }
  }
}

void Differences::update_slope_model(const Point& point, Vector levels) {
  levels.head(point.readings.numbers.size()) = point.readings.numbers;
  const Vector before = slope_model_.place();
  const Index jumped = slope_model_.update(point, levels, slopes_, derivatives_.error);
  if (jumped < 0 || !solves_.is_warm(point)) return;
  jump_ = fmt::format(
      "On the step from ({:.6g}) to ({:.6g}), \"{}\" changed far more than its slopes explain, as "
      "in a jump between branches of steady states.",
      fmt::join(entries(before), ", "), fmt::join(entries(point.variables), ", "), name_of(jumped));
  findings_.note_jump(before, before, jump_);
}

void Differences::measure_noise(Point& point) {
  const bool afresh = !slope_model_.is_known() || noise_.is_out_of_scale();
  const Vector variation = noise_.measure(solves_, point);
  if (afresh) slope_model_.guess(variation);
  if (afresh) steps_.setZero();
  point.noise = noise_at(point);
}

bool Differences::remeasure(Point& point) {
  const Vector& place = noise_.place();
  if (remeasured_ >= kMostRemeasurements || (place.size() > 0 && place == point.variables))
    return false;
  const Vector before = point.noise;
  measure_noise(point);
  const bool differs = (point.noise.array() > kOtherNoise * before.array() ||
                        before.array() > kOtherNoise * point.noise.array())
                           .any();
  remeasured_ += differs ? 1 : kCostOfNoChange;
  return differs;
}

Vector Differences::choose_steps(const Point& point) const {
  return choose_steps(point, slope_model_.relative_noise(point.noise));
}

// These steps balance noise and truncation if each derivative is about as large as the one before.
Vector Differences::choose_steps(const Point& point, double noise) const {
  const double step = order_ == 1 ? kForwardStep * std::sqrt(noise) : std::cbrt(noise);
  const double scaled = std::clamp(std::max(step, kResolutionsInAStep * noise_.resolution()),
                                   kShortestStep.at(order_ - 1), kLongestStep);
  return (scaled * box_.scale).cwiseMax(kLeastShareOfValue * point.variables.cwiseAbs());
}

void Differences::take_columns(const Point& point, const Vector& steps) {
  std::vector<Quotient> quotients;
  for (Index j = 0; j < box_.size(); ++j) {
    const bool known = steps[j] < kSameStep * steps_[j] && steps_[j] < kSameStep * steps[j];
    if (known || !box_.is_free(j)) continue;
    quotients.emplace_back(box_, point, j, steps[j], order_);
  }
  simulate(quotients, point);
  for (const Quotient& quotient : quotients) {
    store_column(quotient, point);
    steps_[quotient.variable()] = steps[quotient.variable()];
  }
}

void Differences::simulate(std::vector<Quotient>& quotients, const Point& point) {
  for (;;) {
    std::vector<Vector> designs;
    std::vector<Quotient*> owners;
    for (Quotient& quotient : quotients) {
      for (Vector& design : quotient.next()) {
        designs.push_back(std::move(design));
        owners.push_back(&quotient);
      }
    }
    if (designs.empty()) return;
    std::vector<Solved> answers = solves_.warm(designs, point, Solves::Keep::readings);
    for (std::size_t k = 0; k < answers.size(); ++k) {
      const bool abrupt = jump(point, answers[k]) >= 0;
      owners[k]->add(std::move(answers[k]), abrupt);
    }
  }
}

void Differences::store_column(const Quotient& quotient, const Point& point) {
  const Index j = quotient.variable();
  const std::optional<Solved>& rejected = quotient.rejected();
  if (rejected) note_obstacle(point, *rejected);
  if (quotient.order() == 0 && !rejected) return;  // the bounds leave no room
  if (quotient.order() == 0) {
    throw Stop(Status::simulator_failed,
               fmt::format("The simulator fails for every small change of variable {}, so there is "
                           "no derivative to go on with. {}",
                           j + 1, rejected->response.failure));
  }
  const Readings slope = quotient.slope();
  derivatives_.numbers.col(j) = slope.numbers;
  derivatives_.points.col(j) = slope.points;
  const Vector steepness = magnitudes(slope);
  slopes_.col(j) = steepness;
  slopes_.col(j).head(slope.numbers.size()) = slope.numbers;
  if (quotient.order() == 2) slope_model_.note_curvature(j, magnitudes(quotient.curvature()));
  derivatives_.error.col(j) = quotient.error(point.noise, steepness + slope_model_.curvatures(j)) +
                              noise_.resolution() * slope_model_.curvatures(j);
}

bool Differences::tighten(Point& point) {
  if (point.noise.size() == 0) return false;
  const Meter::Scope scope(caller_.meter(), Stage::differences);
  // Noise differs from place to place, and what is left to gain here may be far smaller.
  const bool tighter = std::exchange(order_, 2) == 1 || remeasure(point);
  if (tighter) steps_ = scales_ = Vector::Zero(box_.size());
  return tighter;
}

Index Differences::jump(const Point& from, const Solved& solved) const {
  if (solved.response.failed()) return -1;
  return slope_model_.jump(change(from.readings, solved.response.readings),
                           box_.length(solved.variables - from.variables), from.noise);
}

void Differences::note_obstacle(const Point& from, const Solved& solved) {
  if (solved.response.failed()) {
    findings_.note_failure(from.variables, solved.variables, solved.response.failure);
  } else if (const Index reading = jump(from, solved); reading >= 0) {
    findings_.note_jump(
        from.variables, solved.variables,
        fmt::format("Right beside it \"{}\" jumps by {:.3g}, as between branches of steady states.",
                    name_of(reading), change(from.readings, solved.response.readings)[reading]));
  }
}

void Differences::describe(Result& result) const {
  result.derivatives = "differences";
  if (!jump_.empty()) result.warnings.push_back(jump_);
}

// The last derivatives are not kept: a checkpoint follows a step, which leaves them behind.
void Differences::persist(const checkpoint::Archive& archive) {
  const checkpoint::Archive own = archive.section("differences");
  own("solves", solves_);
  own("noise", noise_);
  own("model", slope_model_);
  own("order", order_);
  own("remeasured", remeasured_);
  own("jump", jump_);
}

}  // namespace trimtab::evaluator
