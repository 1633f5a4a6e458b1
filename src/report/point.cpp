// The point that the run reached: its variables, constraints and outputs.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "formula/variables.hpp"
#include "report/html.hpp"
#include "report/sections.hpp"

namespace trimtab::report {
namespace {

/// The rows of a longer vector are folded away under its profile.
constexpr std::size_t kMostEntriesShown = 6;

/// The change of the objective, with its sign, when a limit with this multiplier gives by one unit.
std::string gain(const Run& run, double multiplier) {
  if (std::isnan(multiplier) || multiplier == 0) return "–";
  const double change = run.maximize ? multiplier : -multiplier;
  return (change > 0 ? "+" : "") + number(change, 3);
}

template <class Limits>
std::string gain_note(const Run& run, const Limits& limits, std::string_view action) {
  const auto gains = [](const auto& limit) { return std::abs(limit.multiplier) > 0; };
  if (std::ranges::none_of(limits, gains)) return {};
  return note(fmt::format("Gain: the change of {} for each unit by which {}, for small changes.{}",
                          run.objective, action,
                          run.converged() ? "" : " Away from an optimum it is only an estimate."));
}

/// The range of a variable, with its start and its value on it. An open end fades out.
std::string range_bar(const Variable& variable, double value) {
  if (!std::isfinite(value) || !std::isfinite(variable.start)) return {};
  const bool open_below = !std::isfinite(variable.lower);
  const bool open_above = !std::isfinite(variable.upper);
  long double low = open_below ? std::min(value, variable.start) : variable.lower;
  long double high = open_above ? std::max(value, variable.start) : variable.upper;
  const long double margin = high > low ? (high - low) / 2 : 1 + std::abs(low);
  if (open_below) low -= margin;
  if (open_above) high += margin;
  const auto percent = [&](double at) {
    return high > low ? std::clamp(static_cast<double>(100 * (at - low) / (high - low)), 0.0, 100.0)
                      : 50;
  };
  const double from = percent(variable.start);
  const double to = percent(value);
  return fmt::format(R"(<div class="range{}{}"><s style="left:{:.1f}%;width:{:.1f}%"></s>)"
                     R"(<u style="left:{:.1f}%"></u><i style="left:{:.1f}%"></i></div>)",
                     open_below ? " open-below" : "", open_above ? " open-above" : "",
                     std::min(from, to), std::abs(to - from), from, to);
}

std::string bound_badge(const Variable& variable, double value) {
  if (variable.lower == variable.upper) return badge("plain", "fixed");
  if (value <= variable.lower) return badge("info", "at lower bound");
  return value >= variable.upper ? badge("info", "at upper bound") : "";
}

std::string bound(double value) { return std::isfinite(value) ? number(value) : "none"; }

std::string standard_error(const Result& result, const std::string& variable) {
  const auto error = result.standard_errors.find(variable);
  if (error == result.standard_errors.end()) return {};
  return std::isfinite(error->second) ? " <small>± " + number(error->second, 2) + "</small>"
                                      : " " + badge("warn", "not determined");
}

enum class Standing { violated, active, slack, unknown };

Standing standing(const Run& run, const ConstraintResult& constraint) {
  if (std::isnan(constraint.value - constraint.limit)) return Standing::unknown;
  if (io::is_violated(constraint, run.result.status)) return Standing::violated;
  return constraint.active ? Standing::active : Standing::slack;
}

std::string constraint_row(const Run& run, std::size_t index) {
  const ConstraintResult& constraint = run.result.constraints[index];
  const std::string distance = number(std::abs(constraint.value - constraint.limit), 3);
  const Standing state = standing(run, constraint);
  std::string label;
  if (state == Standing::violated) label = badge("bad", "violated by " + distance);
  if (state == Standing::active) label = badge("info", "active");
  if (state == Standing::slack) label = badge("plain", distance + " to spare");
  if (!constraint.case_name.empty()) label += " in " + code(constraint.case_name);
  return row({escape(constraint.name), code(run.relations[index]),
              ">" + std::string(constraint.field.empty() ? "" : "<small>worst point</small> ") +
                  number(constraint.value, 7),
              ">" + number(constraint.limit, 7), label, ">" + gain(run, constraint.multiplier)});
}

}  // namespace

std::string variables_section(const Run& run) {
  const auto variable_row = [&](std::size_t i) {
    const Variable& variable = run.variables[i];
    const VariableResult& reached = run.result.variables[i];
    return row(
        {code(variable.name), ">" + number(variable.start),
         "><b>" + number(reached.value, 7) + "</b>" + standard_error(run.result, variable.name),
         ">" + bound(variable.lower), range_bar(variable, reached.value), bound(variable.upper),
         bound_badge(variable, reached.value), ">" + gain(run, reached.multiplier)});
  };
  const auto rows_of = [&](const std::vector<std::size_t>& places) {
    if (places.empty()) return std::string();
    return table({"Name", ">Start", ">Value", ">Lower",
                  R"(<span class="key"><u></u>start <i></i>value</span>)", "Upper", "", ">Gain"},
                 {places.size(), 100, [&](std::size_t i) { return variable_row(places[i]); }});
  };
  std::vector<std::size_t> shown;
  std::vector<std::size_t> folded;
  for (const formula::VariableGroup& group : formula::group_variables(run.variables)) {
    for (std::size_t i = group.first; i < group.first + group.size; ++i) {
      (group.size > kMostEntriesShown ? folded : shown).push_back(i);
    }
  }
  std::string notes = gain_note(run, run.result.variables, "the bound is moved outwards");
  if (!run.result.standard_errors.empty()) notes += note("±: the standard error of the fit.");
  std::string body = rows_of(shown) + (shown.empty() ? "" : notes) + profiles(run);
  if (!folded.empty()) {
    body += "<details><summary>Every entry</summary>" + rows_of(folded) +
            (shown.empty() ? notes : "") + "</details>\n";
  }
  return section("variables", "Variables", body);
}

std::string constraints_section(const Run& run) {
  const std::vector<ConstraintResult>& constraints = run.result.constraints;
  if (constraints.empty()) return {};
  std::vector<std::size_t> order(constraints.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {},
                    [&](std::size_t i) { return std::pair(standing(run, constraints[i]), i); });
  const bool equalities = std::ranges::count(constraints, "==", &ConstraintResult::relation) > 0;
  return section(
      "constraints", "Constraints",
      table({"Name", "Relation", ">Value", ">Limit", "", ">Gain"},
            {order.size(), 150, [&](std::size_t i) { return constraint_row(run, order[i]); }}) +
          gain_note(run, constraints,
                    equalities ? "the limit is relaxed (for ==, raised)" : "the limit is relaxed"));
}

std::string outputs_section(const Run& run) {
  const std::map<std::string, double>& numbers = run.result.outputs.numbers;
  const std::map<std::string, double>& starts = run.result.start_outputs.numbers;
  if (numbers.empty()) return {};
  const std::vector<std::pair<std::string, double>> outputs(numbers.begin(), numbers.end());
  const auto output_row = [&](std::size_t i) {
    const auto& [name, value] = outputs[i];
    const auto start = starts.find(name);
    return row({code(name), ">" + number(start == starts.end() ? NAN : start->second, 8),
                "><b>" + number(value, 8) + "</b>"});
  };
  const auto part = [&](std::size_t first, std::size_t count) {
    const Items rows = {count, 30, [&](std::size_t i) { return output_row(first + i); }};
    return count == 0 ? "" : "<div>" + table({"Name", ">Start", ">Value"}, rows) + "</div>";
  };
  const std::size_t left = outputs.size() <= 4 ? outputs.size() : (outputs.size() + 1) / 2;
  return section(
      "outputs", "Outputs",
      "<div class=\"pair\">" + part(0, left) + part(left, outputs.size() - left) + "</div>\n");
}

}  // namespace trimtab::report
