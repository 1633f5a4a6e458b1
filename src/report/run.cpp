#include "report/run.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <nlohmann/json.hpp>

#include "formula/variables.hpp"
#include "report/html.hpp"
#include "text/decode.hpp"
#include "text/names.hpp"

namespace trimtab::report {
namespace {

using Json = nlohmann::ordered_json;

constexpr int kFormatVersion = 1;
constexpr std::size_t kMaxBytes = std::size_t{1} << 30;
constexpr int kMaxDepth = 32;
constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

/// Null if it is absent, so that a run that has only begun can be read too.
const Json& member(const Json& object, const std::string& key) {
  static const Json absent;
  const auto found = object.find(key);
  return found == object.end() ? absent : *found;
}

double number_of(const Json& value) { return value.is_null() ? kUnknown : value.get<double>(); }

template <class Value>
Value get(const Json& object, const std::string& key, Value fallback = {}) {
  const Json& value = member(object, key);
  return value.is_null() ? fallback : value.get<Value>();
}

Status read_status(const std::string& name) {
  for (int code = 0; code <= static_cast<int>(Status::unconfirmed); ++code) {
    if (to_string(static_cast<Status>(code)) == name) return static_cast<Status>(code);
  }
  throw std::runtime_error("it has no known status");
}

Work read_work(const Json& work) {
  return {.solves = get<std::int64_t>(work, "solves"),
          .steps = get<std::int64_t>(work, "steps"),
          .step_iterations = get<std::int64_t>(work, "step_iterations"),
          .residuals = get<std::int64_t>(work, "residuals"),
          .preconditions = get<std::int64_t>(work, "preconditions"),
          .failures = get<std::int64_t>(work, "failures")};
}

/// Reads a variable that is a number, or the entry at `place` of one that is a vector.
void read_variable(const Json& file, const std::string& name, std::optional<std::size_t> place,
                   Run& run) {
  const auto pick = [&](const Json& table, const std::string& key, double fallback) {
    const Json& whole = member(table, key);
    const Json& value = place && whole.is_array() ? whole.at(*place) : whole;
    return value.is_null() ? fallback : value.get<double>();
  };
  const Json& details = member(member(file, "variable_details"), name);
  Variable variable = {.name = place ? formula::entry_name(name, *place + 1) : name};
  if (place) variable.vector = name;
  variable.start = pick(details, "start", kUnknown);
  variable.lower = pick(details, "lower", variable.lower);
  variable.upper = pick(details, "upper", variable.upper);
  const double value = pick(member(file, "variables"), name, kUnknown);
  run.result.variables.push_back({variable.name, value, pick(details, "multiplier", kUnknown)});

  const Json& errors = member(file, "standard_errors");
  if (errors.contains(name) && value > variable.lower && value < variable.upper) {
    run.result.standard_errors[variable.name] = pick(errors, name, HUGE_VAL);
  }
  run.variables.push_back(std::move(variable));
}

void read_variables(const Json& file, Run& run) {
  for (const auto& [name, value] : member(file, "variables").items()) {
    if (!value.is_array()) read_variable(file, name, std::nullopt, run);
    for (std::size_t i = 0; value.is_array() && i < value.size(); ++i) {
      read_variable(file, name, i, run);
    }
  }
}

void read_constraints(const Json& file, Run& run) {
  for (const auto& [name, entry] : member(file, "constraints").items()) {
    run.relations.push_back(get<std::string>(entry, "expression"));
    run.result.constraints.push_back({.name = name,
                                      .relation = get<std::string>(entry, "relation"),
                                      .field = get<std::string>(entry, "field"),
                                      .value = get(entry, "value", kUnknown),
                                      .limit = get(entry, "limit", kUnknown),
                                      .multiplier = get(entry, "multiplier", kUnknown),
                                      .active = get<bool>(entry, "active"),
                                      .case_name = get<std::string>(entry, "case")});
  }
}

Outputs read_outputs(const Json& numbers) {
  Outputs outputs;
  for (const auto& [name, value] : numbers.items()) outputs.numbers[name] = number_of(value);
  return outputs;
}

std::optional<Stability> read_stability(const Json& entry) {
  if (entry.is_null()) return std::nullopt;
  Stability stability;
  if (get<std::string>(entry, "of") == "iteration") stability.of = Stability::Of::iteration;
  stability.stable = get<bool>(entry, "stable");
  for (const Json& pair : member(entry, "eigenvalues")) {
    stability.eigenvalues.emplace_back(number_of(pair.at(0)), number_of(pair.at(1)));
  }
  return stability;
}

/// The entries of all variables, from a number or a list for each.
std::vector<double> read_design(const Json& variables) {
  std::vector<double> values;
  for (const Json& variable : variables) {
    for (const Json& value : variable.is_array() ? variable : Json::array({variable})) {
      values.push_back(number_of(value));
    }
  }
  return values;
}

void read_case_results(const Json& file, Run& run) {
  for (const auto& [name, entry] : member(file, "cases").items()) {
    run.result.cases.push_back({.name = name,
                                .derivatives = get<std::string>(entry, "derivatives"),
                                .subspace_size = get<int>(member(entry, "subspace"), "size"),
                                .stability = read_stability(member(entry, "stability")),
                                .work = read_work(member(entry, "work"))});
    std::vector<std::string>& settings = run.case_settings.emplace_back();
    for (const auto& [key, value] : member(entry, "parameters").items()) {
      settings.push_back(key + " = " + value.dump());
    }
  }
}

void read_optima(const Json& file, Run& run) {
  run.starts = get(file, "starts", 1);
  for (const Json& entry : member(file, "optima")) {
    run.result.optima.push_back(
        {read_status(get<std::string>(entry, "status")), get(entry, "objective", kUnknown),
         read_design(member(entry, "variables")), get<std::vector<int>>(entry, "starts")});
  }
}

void read_history(const Json& file, Result& result) {
  for (const Json& row : member(file, "history")) {
    result.history.push_back({.number = get<int>(row, "iteration"),
                              .objective = get(row, "objective", kUnknown),
                              .violation = get(row, "violation", kUnknown),
                              .kkt_error = get(row, "kkt_error", kUnknown),
                              .step = get(row, "step", kUnknown),
                              .subspace_size = get<int>(row, "subspace_size"),
                              .variables = {},
                              .work = read_work(member(row, "work")),
                              .seconds = get(row, "seconds", kUnknown),
                              .note = get<std::string>(row, "note")});
  }
}

void read_costs(const Json& file, Result& result) {
  result.seconds = get(file, "seconds", kUnknown);
  result.work = read_work(member(file, "work"));
  if (const Json& cheap = member(file, "simplified_work"); !cheap.is_null()) {
    result.simplified_work = read_work(cheap);
  }
  for (const Json& phase : member(file, "phases")) {
    result.phases.push_back({.name = get<std::string>(phase, "name"),
                             .work = read_work(member(phase, "work")),
                             .seconds = get<double>(phase, "seconds"),
                             .simulator_seconds = get<double>(phase, "simulator_seconds")});
  }
  for (const Json& entry : member(file, "failures")) {
    result.failures.push_back({.operation = get<std::string>(entry, "operation"),
                               .variables = read_design(member(entry, "variables")),
                               .message = get<std::string>(entry, "message"),
                               .folder = get<std::string>(entry, "folder")});
  }
}

/// Copying a value recurses, so a damaged file could otherwise overflow the stack.
bool limit_depth(int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
  if (depth > kMaxDepth) throw std::runtime_error(fmt::format("it nests over {} deep", kMaxDepth));
  return true;
}

Run interpret(const Json& file) {
  if (const int version = get<int>(file, "format_version"); version != kFormatVersion) {
    throw std::runtime_error(fmt::format("its format_version is {}, and this trimtab reads {}",
                                         version, kFormatVersion));
  }
  Run run;
  run.version = get<std::string>(file, "trimtab_version");
  run.problem_file = get<std::string>(file, "problem");
  run.simulator = get<std::string>(file, "simulator");
  run.ranks = get(file, "ranks", 1);
  run.maximize = get<std::string>(file, "sense") == "maximize";
  const auto formula = get<std::string>(file, "objective_expression");
  const bool is_short = !formula.empty() && text::objective_name(formula) == formula;
  run.objective = is_short ? code(formula) : "the objective";
  run.tolerance = get(file, "tolerance", kUnknown);
  run.fields = get<decltype(run.fields)>(file, "fields");
  run.start_fields = get<decltype(run.fields)>(file, "start_fields");
  run.data = get<decltype(run.fields)>(file, "data");
  for (const auto& [name, plot] : member(file, "plots").items()) {
    run.plots[name] = {.x = get<std::string>(plot, "x"),
                       .y = get<std::string>(plot, "y"),
                       .shape = get<std::vector<std::int64_t>>(plot, "shape"),
                       .data = get<std::string>(plot, "data"),
                       .at = get<std::string>(plot, "at")};
    if (!run.plots[name].shape.empty()) run.plots[name].shape.resize(2);
  }
  read_variables(file, run);
  read_constraints(file, run);

  Result& result = run.result;
  result.status = read_status(get<std::string>(file, "status"));
  result.message = get<std::string>(file, "message");
  result.warnings = get<decltype(result.warnings)>(file, "warnings");
  result.iterations = get<int>(file, "iterations");
  result.objective = get(file, "objective", kUnknown);
  result.kkt_error = get(file, "kkt_error", kUnknown);
  if (const Json& confirmed = member(file, "confirmed"); !confirmed.is_null()) {
    result.confirmed = confirmed.get<bool>();
  }
  result.outputs = read_outputs(member(file, "outputs"));
  result.start_outputs = read_outputs(member(file, "start_outputs"));
  result.derivatives = get<std::string>(file, "derivatives");
  result.subspace_size = get<int>(member(file, "subspace"), "size");
  result.stability = read_stability(member(file, "stability"));
  read_case_results(file, run);
  read_optima(file, run);
  read_history(file, result);
  read_costs(file, result);
  return run;
}

}  // namespace

Run read_run(const std::filesystem::path& folder) {
  const std::filesystem::path path = folder / "result.json";
  if (std::error_code unreachable; !std::filesystem::exists(path, unreachable)) {
    throw InputError(
        fmt::format("{} does not exist. Name the folder that `trimtab run` wrote, "
                    "which is the one given to --out.",
                    path.string()));
  }
  try {
    const auto written = std::chrono::file_clock::to_sys(std::filesystem::last_write_time(path));
    Run run = interpret(Json::parse(text::decode(text::read_file(path, kMaxBytes)), limit_depth));
    run.folder = folder;
    run.written = std::chrono::floor<std::chrono::seconds>(written);
    return run;
  } catch (const std::exception& error) {
    throw InputError(
        fmt::format("{} cannot be read: {}. Use the trimtab that wrote it, or write "
                    "it again with `trimtab run --resume`.",
                    path.string(), error.what()));
  }
}

}  // namespace trimtab::report
