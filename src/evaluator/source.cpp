#include "evaluator/source.hpp"

#include <fmt/format.h>

#include "evaluator/conservation.hpp"
#include "evaluator/differences.hpp"
#include "evaluator/folds.hpp"
#include "evaluator/output_curvature.hpp"
#include "evaluator/published_projection.hpp"
#include "evaluator/stability.hpp"
#include "evaluator/stability_margin.hpp"
#include "parallel/communicator.hpp"
#include "parallel/layout.hpp"

namespace trimtab::evaluator {
namespace {

using simulation::Stop;
using state::Breakdown;

/// A second difference over a distance d has three good digits if the state errs by this times d^2.
constexpr double kNearbyState = 1e-3;

bool needs_cold_solves(const Breakdown& breakdown) {
  return dynamic_cast<const state::NeedsColdSolves*>(&breakdown) != nullptr;
}

}  // namespace

/// The reduction in its wrappers, from the inside out.
struct Source::Stages {
  Stages(simulation::Caller& caller, Box& box, Findings& findings, const Vector* start_state)
      : reduction(caller, box, findings, start_state),
        spectrum(reduction.workspace, reduction.sensitivity.projection()),
        conservation(reduction, findings),
        folds(conservation, reduction, box, findings),
        stability(folds, reduction, spectrum, findings) {
    if (caller.options().sensitivities == Sensitivities::projected) {
      outermost = &published.emplace(*outermost, reduction, spectrum);
    } else if (caller.options().hessian == Hessian::structured) {
      outermost = &curvature.emplace(*outermost, reduction);
    }
    if (caller.options().stability_margin) {
      outermost = &margin.emplace(*outermost, reduction, spectrum);
    }
  }

  Reduction reduction;
  sensitivity::Spectrum spectrum;
  Conservation conservation;
  Folds folds;
  StabilityReport stability;
  std::optional<PublishedProjection> published;
  std::optional<OutputCurvature> curvature;
  std::optional<StabilityMargin> margin;
  Evaluator* outermost = &stability;
};

Source::Source(simulation::Caller& caller, Box& box, const CaseResult& given)
    : caller_(caller), box_(box), user_variables_(box.size()), findings_(box) {
  const Options& options = caller.options();
  given_.state = as_vector(parallel::spread_evenly(caller.comm(), given.state));
  given_.label = caller.adopt(given.state_label);
  const double length = parallel::sum(caller.comm(), static_cast<double>(given_.state.size()));
  const auto wanted = static_cast<double>(caller.team().state_size());
  const bool has_state = length > 0 && (wanted < 0 || length == wanted);
  if (length > 0 && !has_state) {
    given_.state.resize(0);
    warnings_.push_back(fmt::format(
        "The state to start from has {:.0f} entries, and the simulator's has {:.0f}. So the run "
        "started from cold.",
        length, wanted));
  }
  if (has_state || given_.label) findings_.suspect(StartDependence::possible);

  const Operations& operations = caller.operations();
  if (options.sensitivities == Sensitivities::differences ||
      !(operations.step || operations.residual) || caller.team().state_size() == 0) {
    differences_ = std::make_unique<Differences>(caller, box, findings_, given_);
  } else {
    stages_ = std::make_unique<Stages>(caller, box, findings_, has_state ? &given_.state : nullptr);
  }
}

Source::~Source() = default;

Evaluator& Source::active() const { return stages_ ? *stages_->outermost : *differences_; }

Point Source::start(const Vector& variables) {
  if (!stages_) return active().start(variables);
  try {
    Point point = active().start(variables);
    if (caller_.team().state_size() > 0) return point;
    fall_back("it has no state", false);
  } catch (const Breakdown& breakdown) {
    fall_back(breakdown.what(), needs_cold_solves(breakdown));
  }
  try {
    return active().start(variables);
  } catch (const Stop& stop) {
    if (stop.status() != Status::simulator_failed) throw;
    throw Stop(stop.status(),
               fmt::format("`solve` had to take over from the simulator's iteration, since {}. {}",
                           why_differences_, stop.what()));
  }
}

std::optional<Point> Source::evaluate(const Vector& variables, const Point& from,
                                      double tolerance) {
  try {
    return active().evaluate(variables, from, tolerance);
  } catch (const Breakdown&) {
    return std::nullopt;
  }
}

std::optional<Readings> Source::evaluate_nearby(const Vector& variables, const Point& from) {
  if (differences_) return differences_->evaluate_nearby(variables, from);
  const double length = box_.length(variables - from.variables);
  std::optional<Point> point = evaluate(variables, from, kNearbyState * length * length);
  if (!point) return std::nullopt;
  return std::move(point->readings);
}

Derivatives Source::differentiate(Point& point, const Demand& demand) {
  try {
    return active().differentiate(point, demand);
  } catch (const Breakdown& breakdown) {
    const bool neutral = findings_.start_dependence() == StartDependence::neutral_mode;
    fall_back(breakdown.what(), neutral || needs_cold_solves(breakdown));
  }
  point.unsettled = 1;
  std::optional<Point> solved = active().evaluate(point.variables, point, 0);
  if (!solved) {
    throw Stop(
        Status::simulator_failed,
        fmt::format("The simulator cannot be differentiated, since {}, and `solve` fails too.",
                    why_differences_));
  }
  point = std::move(*solved);
  Derivatives derivatives = differentiate(point, demand);
  derivatives.discredits = true;
  return derivatives;
}

// The published projection and plain iteration cannot solve the bordered equations.
bool Source::meet_fold(Point& point, bool stuck) {
  if (!stages_ || stages_->published || stages_->conservation.is_active() ||
      stages_->reduction.sensitivity.solver() == sensitivity::Sensitivity::Solver::plain) {
    return false;
  }
  try {
    if (!stages_->folds.find_fold(point, stuck)) return false;
    if (!stages_->margin) stages_->folds.go_round(point);
    return true;
  } catch (const Breakdown& breakdown) {
    throw Stop(Status::stalled,
               fmt::format("The steady states fold here, and the way round is barred: {}.",
                           breakdown.what()));
  }
}

void Source::finish(Point& point) {
  try {
    active().finish(point);
  } catch (const Breakdown& breakdown) {
    warnings_.push_back(fmt::format("The stability is unknown: {}.", breakdown.what()));
  }
}

bool Source::can_fall_back() const {
  return box_.size() == user_variables_ && !caller_.options().stability_margin;
}

bool Source::use_cold_solves(const std::string& reason) {
  if (cold_ || !can_fall_back()) return false;
  fall_back(reason, true);
  return true;
}

void Source::fall_back(const std::string& reason, bool cold) {
  if (!can_fall_back()) {
    throw Stop(
        Status::stalled,
        fmt::format("The simulator cannot be differentiated, since {}. Differences of `solve` "
                    "can neither follow a fold nor hold a stability margin.",
                    reason));
  }
  why_differences_ = reason;
  cold_ = cold;
  stages_.reset();
  differences_ = std::make_unique<Differences>(caller_, box_, findings_, given_, cold);
}

void Source::describe(Result& result) const {
  active().describe(result);
  result.warnings.insert(result.warnings.end(), warnings_.begin(), warnings_.end());
  if (why_differences_.empty()) return;
  result.warnings.push_back(
      cold_ ? fmt::format("The simulator cannot be warm-started, since {}. So the derivatives came "
                          "from differences of cold solves, which cost far more.",
                          why_differences_)
            : fmt::format("The simulator's iteration cannot be differentiated ({}), so the "
                          "derivatives came from differences of `solve`, which cost more. "
                          "`trimtab check` says what to change.",
                          why_differences_));
}

// A fold's equations depend on the preconditioner, which format 1 did not bring back by itself.
void Source::solve_again(const Vector& variables, const Vector& state) {
  std::ignore = stages_->reduction.steady.solve(variables, &state);
}

void Source::persist(const checkpoint::Archive& archive) {
  archive("findings", findings_);
  archive("fallback.reason", why_differences_);
  archive("fallback.cold", cold_);
  if (archive.is_loading() && !why_differences_.empty()) fall_back(why_differences_, cold_);
  active().persist(archive);
}

}  // namespace trimtab::evaluator
