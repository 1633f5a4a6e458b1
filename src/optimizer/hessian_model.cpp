#include "optimizer/hessian_model.hpp"

#include <algorithm>

#include "parallel/communicator.hpp"
#include "parallel/invariant.hpp"

namespace trimtab::optimizer {
namespace {

/// Each record holds two matrices of all rows' gradients, and each Hessian goes through them all.
constexpr std::size_t kMostRecords = 80;
/// Each row's exact part costs a pass over the formulas. Later rows are left to their secants.
constexpr Index kMostExactRows = 32;
/// The scaled length of the first step, when nothing is known of the curvature.
constexpr double kFirstStep = 0.5;
/// A scaled distance over which secants show little.
constexpr double kNoDistance = 1e-3;
/// A step explores a new direction if this share of it lies outside those before it.
constexpr double kFresh = 0.05;
/// Curvature is guessed to be at least this share of the objective's scale.
constexpr double kLeastGuess = 1e-3;
/// The share of the guess that `seen` keeps.
constexpr double kNoGuess = 1e-8;
/// The exact part needs no guess beside it if it has this share of the first guess's curvature
/// along the gradient, or, later, if it leaves less than this share of the last secant.
constexpr double kExactBeforeSteps = 0.01;
constexpr double kExactAfterSteps = 0.5;
/// The exact part at a step's end may differ from its mean over the step by this share.
constexpr double kUnsteadyExactPart = 0.15;
/// The errors of iterative derivatives are bounds. What they really are is about this share.
constexpr double kShareOfBound = 0.2;

/// Takes the direction of `step` out of the projector `unexplored`. Returns whether it was new.
bool explore(Matrix& unexplored, const Vector& step) {
  const Vector fresh = unexplored * step.normalized();
  if (fresh.norm() <= kFresh) return false;
  unexplored -= fresh * (fresh / fresh.squaredNorm()).transpose();
  return true;
}

double first_curvature(const Iterate& iterate) {
  return iterate.scales[0] > 0 ? iterate.scales[0] / kFirstStep : 1;
}

}  // namespace

Matrix first_hessian(const Box& box, const Iterate& iterate) {
  return (first_curvature(iterate) * box.scale.cwiseAbs2().cwiseInverse()).asDiagonal();
}

HessianModel::Sample HessianModel::sample(const Iterate& iterate, const Multipliers& weights,
                                          const Vector& step) const {
  const Index count = problem_.box.size();
  Sample result{iterate.variables, iterate.values, iterate.noise, iterate.gradients,
                iterate.errors};
  for (Index row = 0; row < std::ssize(exact_); ++row) {
    if (exact_[row].size() == 0) continue;
    if (result.exact.size() == 0) result.exact.setZero(iterate.values.size(), count);
    result.exact.row(row) = exact_[row] * step;
  }
  if (iterate.arrays.empty()) return result;

  Matrix sums = Matrix::Zero(count + 2, std::ssize(iterate.arrays));
  for (Index k = 0; k < std::ssize(weights.points); ++k) {
    const ArrayConstraint& array = iterate.arrays[k];
    const Vector& own = weights.points[k];
    if (own.size() == array.values.size()) {
      sums.col(k) << array.gradients.transpose() * own, array.values.dot(own), own.sum();
    } else {
      sums(count + 1, k) = NAN;  // the mesh has changed
    }
  }
  parallel::sum(problem_.comm, entries(sums));
  for (Index k = 0; k < sums.cols(); ++k) {
    const Index row = iterate.arrays[k].row;
    if (const double total = sums(count + 1, k); total > 0) {
      result.gradients.row(row) = sums.col(k).head(count) / total;
      result.values[row] = sums(count, k) / total;
    } else {
      result.errors.row(row).setConstant(INFINITY);
    }
  }
  return result;
}

void HessianModel::take_exact_parts(const Iterate& iterate) {
  if (problem_.options.hessian != Hessian::structured) return;
  const Index rows = iterate.values.size();
  Multipliers unit{{}, {}, Vector::Zero(problem_.box.size())};
  for (const ArrayConstraint& array : iterate.arrays) {
    unit.points.emplace_back(Vector::Zero(array.values.size()));
  }
  exact_.assign(std::min(rows, kMostExactRows), {});
  for (Index row = 0; row < std::ssize(exact_); ++row) {
    if (std::ranges::count(iterate.arrays, row, &ArrayConstraint::row) > 0) continue;
    unit.rows = Vector::Unit(rows, row);
    Matrix exact = problem_.formula_hessian(iterate, unit);
    if (exact.allFinite() && !exact.isZero(0)) exact_[row] = std::move(exact);
  }
}

void HessianModel::leave(const Iterate& iterate, const Multipliers& weights, const Vector& step) {
  origin_ = sample(iterate, weights, step);
  arrived_ = false;
  if (measured_ && (measured_->whole || !is_near_start())) measured_.reset();
  if (measured_) measured_->rises.resize(0);  // they are of this iterate alone
  if (records_.size() == kMostRecords) records_.erase(records_.begin());
  // Two sweeps through all directions are enough, and older steps were taken somewhere else.
  if (used_ < std::min<std::size_t>(2 * problem_.box.size() + 4, kMostRecords)) return;
  --used_;
  assumed_.resize(0, 0);
}

void HessianModel::arrive(const Iterate& iterate, const Multipliers& weights) {
  take_exact_parts(iterate);
  if (origin_.gradients.size() == 0 || origin_.variables == iterate.variables) return;

  const Vector step = iterate.variables - origin_.variables;
  const Sample end = sample(iterate, weights, step);
  Record record{step, end.gradients - origin_.gradients, end.errors + origin_.errors,
                cubic_drift<Vector>(end.values - origin_.values, origin_.gradients * step,
                                    end.gradients * step)};
  const Vector doubt = 3 * record.errors * step.cwiseAbs() + 6 * (end.noise + origin_.noise);
  const auto is_clear = (record.drift.array().abs() > 2 * doubt.array()).eval();
  record.drift = is_clear.select(record.drift, 0);
  if (end.exact.size() > 0 || origin_.exact.size() > 0) {
    const auto or_zero = [&](const Matrix& exact) {
      return exact.size() > 0 ? exact : Matrix::Zero(end.values.size(), step.size());
    };
    record.exact_changes = (or_zero(end.exact) + or_zero(origin_.exact)) / 2;
    record.exact_drift = is_clear.select((or_zero(end.exact) - record.exact_changes) * step, 0);
  }
  if (iterate.quality.approximate) record.drift.setZero(), record.exact_drift.setZero();

  if (std::exchange(arrived_, true)) {
    records_.back() = std::move(record);
    return;
  }
  records_.push_back(std::move(record));
  ++used_;
  if (!is_near_start()) measured_.reset();
  // Where the exact part has changed that much, the step cannot tell it from the rest.
  if (const Matrix& mean = records_.back().exact_changes; mean.size() > 0) {
    const Vector at_end = end.exact.size() > 0 ? Vector(end.exact.row(0)) : 0 * step;
    const auto size = [&](const Vector& v) { return v.cwiseProduct(problem_.box.scale).norm(); };
    if (size(at_end - mean.row(0).transpose()) > kUnsteadyExactPart * size(at_end)) used_ = 0;
  }
  TRIMTAB_ASSERT(used_ <= records_.size());
}

bool HessianModel::measure(const Iterate& iterate, const Step& step, Extent extent) {
  if (measured_ && (measured_->whole || extent == Extent::diagonal)) return false;
  measured_ = measure_hessian(problem_, iterate, step, extent, measured_ ? &*measured_ : nullptr);
  return !measured_->variables.empty();
}

bool HessianModel::forget() {
  const bool any = used_ > 0 || assumed_.size() > 0;
  used_ = 0;
  assumed_.resize(0, 0);
  return any;
}

void HessianModel::discard_secants() {
  records_.clear();
  used_ = 0;
  origin_.gradients.resize(0, 0);
}

void HessianModel::assume(Matrix hessian) {
  if (!has_moved()) assumed_ = std::move(hessian);
}

double HessianModel::distance_to(const Iterate& iterate) const {
  return has_moved() ? problem_.box.length(iterate.variables - origin_.variables) : 1;
}

Vector HessianModel::last_stretch(double length) const {
  Vector sum = Vector::Zero(problem_.box.size());
  for (auto record = records_.rbegin();
       record != records_.rend() && problem_.box.length(sum) < length; ++record) {
    sum += record->step;
  }
  return sum;
}

bool HessianModel::starts_exact(const Iterate& iterate) const {
  if (has_moved() || assumed_.size() > 0) return false;
  const Vector rows = Vector::Unit(iterate.values.size(), 0);
  return guess(iterate, rows, {}, exact_part(rows), 0) == 0;
}

bool HessianModel::is_mostly_exact(const Iterate& iterate, const Vector& rows) const {
  return !exact_.empty() && exact_[0].size() > 0 &&
         guess(iterate, rows, Records(records_).last(used_), exact_part(rows), 1) == 0;
}

Vector HessianModel::exact_diagonal(const Iterate& iterate, const Vector& rows) const {
  if (!is_mostly_exact(iterate, rows)) return Vector::Zero(problem_.box.size());
  return in_user_units(exact_part(rows)).diagonal();
}

bool HessianModel::is_near_start() const {
  double distance = 0;
  for (const Record& record : records_) distance += problem_.box.length(record.step);
  return distance < kNoDistance && records_.size() + 1 < kMostRecords;
}

std::vector<Secant> HessianModel::secants(const Vector& rows) const {
  std::vector<Secant> result;
  result.reserve(records_.size());
  for (const Record& record : records_) {
    result.push_back({record.step, record.changes.transpose() * rows, record.drift.dot(rows)});
  }
  return result;
}

std::vector<Secant> HessianModel::local_secants(const Iterate& iterate, const Vector& rows) const {
  // With no slope at all, a change of the gradient may have been a step of coarse digits.
  std::vector<Secant> result = iterate.scales[0] > 0 ? secants(rows) : std::vector<Secant>();
  Matrix known = in_user_units(exact_part(rows));
  if (measured_ && (is_near_start() || problem_.options.hessian != Hessian::projected))
    measured_->overwrite(known);
  if (!known.isZero(0)) {
    const Vector step = kNoDistance * problem_.box.scale;
    result.push_back({step, known.diagonal().cwiseProduct(step)});
  }
  return result;
}

Matrix HessianModel::in_user_units(const Matrix& scaled) const {
  const Vector inverse = problem_.box.scale.cwiseInverse();
  return inverse.asDiagonal() * scaled * inverse.asDiagonal();
}

Matrix HessianModel::exact_part(const Vector& rows) const {
  const Vector& scale = problem_.box.scale;
  Matrix sum = Matrix::Zero(scale.size(), scale.size());
  for (Index row = 0; row < std::ssize(exact_); ++row) {
    if (exact_[row].size() > 0 && rows[row] != 0) sum += rows[row] * exact_[row];
  }
  return scale.asDiagonal() * sum * scale.asDiagonal();
}

Secant HessianModel::rest(const Record& record, const Vector& rows) const {
  const Vector& scale = problem_.box.scale;
  Secant secant{record.step.cwiseQuotient(scale), Vector::Zero(scale.size())};
  const bool structured = record.exact_changes.size() > 0;
  for (Index row = 0; row < rows.size(); ++row) {
    if (rows[row] == 0) continue;
    secant.change += rows[row] * record.changes.row(row);
    secant.drift += rows[row] * (record.drift[row] - (structured ? record.exact_drift[row] : 0));
    if (structured) secant.change -= rows[row] * record.exact_changes.row(row);
  }
  secant.change.array() *= scale.array();
  return secant;
}

double HessianModel::guess(const Iterate& iterate, const Vector& rows, Records records,
                           const Matrix& exact, double typical) const {
  if (records.empty()) {
    const Vector gradient = iterate.gradients.row(0).transpose().cwiseProduct(problem_.box.scale);
    const double along = gradient.dot(exact * gradient);
    const double first = first_curvature(iterate);
    return along > kExactBeforeSteps * first * gradient.squaredNorm() ? 0 : first;
  }
  const Secant last = rest(records.back(), rows);
  if (last.change.norm() < kExactAfterSteps * (exact * last.step).norm()) return 0;
  return std::max(std::abs(typical), kLeastGuess * iterate.scales[0]);
}

Matrix HessianModel::by_rank_one(const Iterate& iterate, const Vector& rows, Records records,
                                 double share_of_guess) const {
  const Vector& scale = problem_.box.scale;
  // A step may bet that the errors are below their bounds. What a verdict rests on may not.
  const double share_of_bound = share_of_guess == kNoGuess ? 1 : kShareOfBound;
  Matrix learnt = Matrix::Zero(scale.size(), scale.size());
  for (Index row = 0; row < rows.size(); ++row) {
    if (rows[row] == 0) continue;
    Matrix own = Matrix::Zero(scale.size(), scale.size());
    for (const Record& record : records) {
      const Secant secant = rest(record, Vector::Unit(rows.size(), row));
      const Vector errors = record.errors.row(row).transpose().cwiseProduct(scale);
      // What the errors of the gradients could explain teaches nothing.
      Vector miss = change_at_end(secant) - own * secant.step;
      if (iterate.quality.iterative) {
        miss = (miss.array().abs() > share_of_bound * errors.array()).select(miss, 0);
      } else if (!(miss.norm() > errors.norm())) {
        continue;
      }
      if (!miss.isZero(0)) update_rank_one(own, secant.step, miss);
    }
    learnt += rows[row] * own;
  }
  Matrix unexplored = Matrix::Identity(scale.size(), scale.size());
  Vector step = Vector::Zero(scale.size());
  for (const Record& record : records) {
    step = record.step.cwiseQuotient(scale).normalized();
    explore(unexplored, step);
  }
  const Matrix exact = exact_part(rows);
  const double guessed = guess(iterate, rows, records, exact, step.dot(learnt * step));
  return exact + learnt + share_of_guess * guessed * unexplored;
}

Matrix HessianModel::by_bfgs(const Iterate& iterate, const Vector& rows, Records records) const {
  const Vector& scale = problem_.box.scale;
  const Matrix exact = exact_part(rows);
  Matrix hessian = exact;
  if (assumed_.size() > 0) {
    hessian = scale.asDiagonal() * assumed_ * scale.asDiagonal();
  } else {
    const Secant last = rest(records.back(), rows);
    const double typical = last.step.dot(last.change) / last.step.squaredNorm();
    hessian.diagonal().array() += guess(iterate, rows, records, exact, typical);
  }
  for (const Record& record : records) {
    const Secant secant = rest(record, rows);
    const Vector change =
        exact * secant.step +
        (secant.step.dot(secant.change) > 0 ? change_at_end(secant) : secant.change);
    const Vector errors =
        record.errors.array().isFinite().select(record.errors, 0).transpose() * rows.cwiseAbs();
    if ((change - hessian * secant.step).norm() <= errors.cwiseProduct(scale).norm()) continue;
    update_bfgs(hessian, secant.step, change);
  }
  return hessian;
}

Matrix HessianModel::hessian(const Iterate& iterate, const Vector& rows) const {
  const Records records = Records(records_).last(used_);
  bool bfgs = assumed_.size() > 0;
  if (!bfgs && used_ > 1) {
    const Secant last = rest(records.back(), rows);
    const Vector change = last.change + exact_part(rows) * last.step;
    const auto miss = [&](const Matrix& model) { return (model * last.step - change).norm(); };
    const Records earlier = records.first(used_ - 1);
    // Rank one can show negative curvature and is exact on quadratics, so BFGS must win clearly.
    bfgs = miss(by_bfgs(iterate, rows, earlier)) < miss(by_rank_one(iterate, rows, earlier, 1)) / 2;
  }
  Matrix result = in_user_units(bfgs ? by_bfgs(iterate, rows, records)
                                     : by_rank_one(iterate, rows, records, 1));
  if (measured_) measured_->overwrite(result);
  return result;
}

Matrix HessianModel::seen(const Iterate& iterate, const Vector& rows) const {
  Matrix result =
      in_user_units(by_rank_one(iterate, rows, Records(records_).last(used_), kNoGuess));
  if (measured_) measured_->overwrite(result);
  return result;
}

// Curvature changes by about its own size over a scale. So the error goes with how far back the
// steps reach that it takes to span the space.
double HessianModel::relative_error(Index dimension) const {
  constexpr double kLeastError = 1e-3;
  constexpr double kMostError = 0.5;  // the largest curvature itself is always seen
  if (measured_ && measured_->whole && measured_->entries.allFinite())
    return std::max(measured_->length, kLeastError);
  Matrix unexplored = Matrix::Identity(problem_.box.size(), problem_.box.size());
  double distance = 0;
  for (auto record = records_.rbegin();
       record != records_.rbegin() + static_cast<Index>(used_) && dimension > 0; ++record) {
    distance += problem_.box.length(record->step);
    dimension -= explore(unexplored, record->step.cwiseQuotient(problem_.box.scale)) ? 1 : 0;
  }
  return dimension > 0 ? kMostError : std::clamp(distance, kLeastError, kMostError);
}

void HessianModel::Record::persist(const Archive& archive) {
  archive("step", step);
  archive("changes", changes);
  archive("errors", errors);
  archive("drift", drift);
  archive("exact_changes", exact_changes);
  archive("exact_drift", exact_drift);
}

void HessianModel::persist(const Archive& archive) {
  archive("variables", origin_.variables);
  archive("values", origin_.values);
  archive("noise", origin_.noise);
  archive("gradients", origin_.gradients);
  archive("errors", origin_.errors);
  archive("exact", origin_.exact);
  archive("records", records_);
  archive("used", used_);
  archive("arrived", arrived_);
  archive("assumed", assumed_);
  archive("measured", measured_);
}

}  // namespace trimtab::optimizer
