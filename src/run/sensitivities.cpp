#include "trimtab/sensitivities.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/cases.hpp"
#include "model/validation.hpp"
#include "parallel/communicator.hpp"
#include "run/assembly.hpp"
#include "run/validation.hpp"

namespace trimtab {
namespace {

constexpr const char* kObjectiveName = "objective";
/// A run converges its states far below its tolerance, so that it can compare the objectives of
/// close designs. Derivatives alone need no more than a run does with this many times theirs.
constexpr double kLooserState = 100;

/// Whether a formula that is just `name` stands for the output of that name.
bool names_an_output(const Problem& problem, const std::string& name) {
  const auto is_named = [&](const Variable& variable) {
    return variable.name == name || variable.vector == name;
  };
  return name != kObjectiveName && name.find_first_of("<>=") == std::string::npos &&
         !problem.parameters.contains(name) && !problem.data.contains(name) &&
         std::ranges::none_of(problem.variables, is_named);
}

/// Only what a problem names is differentiated, so each output gets a row of its own.
void add_rows(MPI_Comm comm, const Outputs& outputs, Problem& problem,
              std::vector<std::string>& warnings) {
  const auto add = [&](const std::string& name, bool finite) {
    if (finite && names_an_output(problem, name)) {
      return problem.constraints.push_back({name, name + " <= 0"});
    }
    warnings.push_back(fmt::format("The output \"{}\" is left out, since {}.", name,
                                   finite ? "a formula cannot name it" : "it is not finite"));
  };
  for (const auto& [name, value] : outputs.numbers) add(name, std::isfinite(value));
  for (const auto& [name, part] : outputs.fields) {
    if (!parallel::any(comm, !part.empty())) continue;
    const bool finite = std::ranges::all_of(part, [](double x) { return std::isfinite(x); });
    add(name, !parallel::any(comm, !finite));
  }
}

model::ReducedModel differentiate_start(const model::SimulatedProblem& reduced,
                                        const Problem& problem, double tolerance) {
  Vector start(problem.variables.size());
  for (Index j = 0; j < start.size(); ++j) start[j] = problem.variables[j].start;
  try {
    model::ReducedModel model = reduced.start(reduced.box.clamp(start));
    if (!std::isfinite(model.values[0])) {
      throw InputError("The objective has no finite value at this design.", kObjectiveName);
    }
    reduced.differentiate(model, {.columns = Vector::Constant(reduced.box.size(), tolerance),
                                  .state = 0,
                                  .conclusive = true,
                                  .for_each_reading = true});
    return model;
  } catch (const simulation::Stop& stop) {
    throw std::runtime_error(stop.what());
  }
}

void collect_rows(const model::SimulatedProblem& reduced, const model::ReducedModel& model,
                  const Problem& problem, SensitivityResult& result) {
  const auto count = std::ssize(problem.variables);
  const auto [gradient, error] = reduced.objective_gradient(model);
  result.values[kObjectiveName] = reduced.objective(model);
  result.derivatives[kObjectiveName] = to_list(Vector(gradient.head(count)));
  result.errors[kObjectiveName] = to_list(Vector(error.head(count).cwiseAbs()));

  // The rows after these belong to the corners of the objective.
  for (Index row = 1; row <= std::ssize(problem.constraints); ++row) {
    const std::string& name = reduced.rows()[row].name;
    const auto array = std::ranges::find(model.arrays, row, &model::ArrayConstraint::row);
    if (array != model.arrays.end()) {
      result.fields[name] = to_list(Matrix(array->gradients.leftCols(count).transpose()));
      continue;
    }
    result.values[name] = model.values[row];
    result.derivatives[name] = to_list(Vector(model.gradients.row(row).head(count)));
    result.errors[name] = to_list(Vector(model.errors.row(row).head(count)));
  }
}

SensitivityResult find_sensitivities(const parallel::Groups& groups,
                                     const run::Simulators& simulators, Problem problem,
                                     Options options) {
  problem.constraints.clear();
  problem = model::write_out_cases(std::move(problem));
  options.stability_margin.reset();
  options.hessian = Hessian::bfgs;  // So that no second derivatives are formed.
  const double tolerance = std::exchange(options.tolerance, kLooserState * options.tolerance);

  SensitivityResult result;
  simulation::Dispatcher dispatcher(groups);
  simulation::Meter meter;
  const simulation::Site site{dispatcher, dispatcher.all_lanes(), meter};
  const run::Assembly assembly(site, simulators, problem, options, [&](const Outputs& outputs) {
    problem.constraints.clear();
    result.warnings.clear();
    add_rows(groups.world(), outputs, problem, result.warnings);
  });
  const model::SimulatedProblem& reduced = assembly.problem();
  const model::ReducedModel model = differentiate_start(reduced, problem, tolerance);
  collect_rows(reduced, model, problem, result);

  Result described;
  reduced.evaluator.describe(described);
  result.warnings.insert(result.warnings.end(), described.warnings.begin(),
                         described.warnings.end());
  if (model.quality.approximate) {
    result.warnings.emplace_back("These are a published approximation, which the errors ignore.");
  }
  for (const Variable& variable : problem.variables) {
    if (variable.lower < variable.upper) continue;
    result.warnings.push_back(fmt::format(
        "The bounds of \"{}\" are equal, so its effect on the simulator is unknown and shown as 0.",
        variable.name));
  }
  result.work = meter.work();
  return result;
}

}  // namespace

SensitivityResult sensitivities(Simulator& simulator, const Problem& problem,
                                const Options& options) {
  if (options.groups.value_or(1) != 1) {
    throw InputError("Groups need a simulator each. Pass a SimulatorFactory to sensitivities().",
                     "method.groups");
  }
  const Session session;
  simulation::validate(problem);
  run::validate(options, parallel::size(simulator.comm()));
  return find_sensitivities(parallel::Groups(simulator.comm(), 1), {simulator, problem}, problem,
                            options);
}

SensitivityResult sensitivities(MPI_Comm comm, const SimulatorFactory& simulator,
                                const Problem& problem, const Options& options) {
  return sensitivities(comm, run::without_cases(simulator, problem), problem, options);
}

SensitivityResult sensitivities(MPI_Comm comm, const CaseFactory& simulator, const Problem& problem,
                                const Options& options) {
  const Session session;
  simulation::validate(problem);
  run::validate(options, parallel::size(comm));
  const parallel::Groups groups(comm, options.groups.value_or(1));
  const run::Simulators made(groups, simulator, problem);
  if (made.all().empty()) throw InputError("The SimulatorFactory made no simulator.", "simulator");
  return find_sensitivities(groups, made, problem, options);
}

}  // namespace trimtab
