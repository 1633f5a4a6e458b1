#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <sstream>
#include <tuple>

#include "report/arrays.hpp"
#include "report/html.hpp"
#include "report/plotted.hpp"
#include "report/sections.hpp"

namespace trimtab::report {
namespace {

constexpr std::size_t kMostLimits = 6;
constexpr std::size_t kMostStrayBytes = 2000;
/// A limit further from the curves than this many times their height would flatten them.
constexpr double kFarthestLimit = 3;

/// Draws the field's file among `files`, if it has one, or says in the caption why not.
std::optional<Curve> add_curve(Chart& chart, const Run& run,
                               const std::map<std::string, std::string>& files,
                               const std::string& name, Series series) {
  const auto file = files.find(name);
  if (file == files.end()) return std::nullopt;
  try {
    Curve curve = read_curve(run.folder / file->second);
    series.points = curve.points();
    series.mark = Series::Mark::both;
    chart.series.push_back(std::move(series));
    return curve;
  } catch (const std::runtime_error& error) {
    chart.caption +=
        fmt::format("{} cannot be read: {}. ", code(file->second), escape(error.what(), 400));
    return std::nullopt;
  }
}

/// The name of a field without its case.
std::string plain_name(const Run& run, const std::string& name) {
  const std::size_t dot = name.find('.');
  const bool has_case =
      dot != std::string::npos &&
      std::ranges::count(run.result.cases, name.substr(0, dot), &CaseResult::name) > 0;
  return has_case ? name.substr(dot + 1) : name;
}

/// The result has a constraint's limit only in the case that decides. It is that of the others too
/// if it is written as a number.
bool limits(const Run& run, std::size_t index, const std::string& name) {
  const ConstraintResult& constraint = run.result.constraints[index];
  if (constraint.field == name) return true;
  const std::string field = plain_name(run, name);
  if (constraint.case_name.empty() || plain_name(run, constraint.field) != field) return false;
  std::string sides = run.relations[index];
  std::ranges::replace_if(
      sides, [](char c) { return c == '<' || c == '>' || c == '='; }, ' ');
  std::istringstream words(sides);
  for (std::string word; words >> word;) {
    double value = 0;
    const char* end = word.data() + word.size();
    if (word != field && std::from_chars(word.data(), end, value).ptr != end) return false;
  }
  return true;
}

void add_limits(Chart& chart, const Run& run, const std::string& name) {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (const Series& series : chart.series) {
    for (const Point& point : series.points) {
      low = std::min(low, point.y);
      high = std::max(high, point.y);
    }
  }
  const double reach = high > low ? kFarthestLimit * (high - low) : HUGE_VAL;

  std::size_t count = 0;
  for (std::size_t i = 0; i < run.result.constraints.size(); ++i) {
    const ConstraintResult& constraint = run.result.constraints[i];
    if (!limits(run, i, name) || std::isnan(constraint.limit)) continue;
    if (++count > kMostLimits) break;
    const std::string label = fmt::format("limit {} {}", constraint.relation == ">=" ? "≥" : "≤",
                                          number(constraint.limit));
    if (chart.picture) {
      chart.caption += "It has the " + label + ". ";
    } else if (constraint.limit < low - reach || constraint.limit > high + reach) {
      chart.caption += "The " + label + " is off the chart. ";
    } else {
      chart.rules.push_back({label, constraint.limit});
    }
  }
}

Chart chart_by_index(const Run& run, const std::string& name) {
  Chart chart = {.title = code(name), .x_label = "point, from 0"};
  const auto start = add_curve(chart, run, run.start_fields, name, {"start", "start", {}});
  const auto end = add_curve(chart, run, run.fields, name, {run.point(), "main", {}});
  if (const auto& latest = end ? end : start) describe_curve(chart, *latest, "");
  return chart;
}

Plotted read_field(const Run& run, const std::string& name) {
  const auto start = run.start_fields.find(name);
  try {
    return {.name = name,
            .start = start == run.start_fields.end() ? std::vector<double>()
                                                     : read_array(run.folder / start->second),
            .end = read_array(run.folder / run.fields.at(name))};
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(escape(error.what(), 400));
  }
}

std::vector<Chart> field_charts(const Run& run, const std::string& name) {
  const auto plot = run.plots.find(name);
  if (plot == run.plots.end() || !run.fields.contains(name)) return {chart_by_index(run, name)};
  try {
    return plot_charts(run, read_field(run, name), plot->second);
  } catch (const std::runtime_error& error) {
    Chart chart = chart_by_index(run, name);
    chart.caption += fmt::format("Not drawn as asked: {}. ", error.what());
    return {chart};
  }
}

std::string field_figures(const Run& run, const std::string& name) {
  std::vector<Chart> charts = field_charts(run, name);
  add_limits(charts.front(), run, name);
  std::string markup;
  for (const Chart& chart : charts) markup += draw(chart);
  return markup;
}

/// Those with active limits come first, then those with any limit or plot, since not all may fit.
/// A field's cases stand together. A field that is only another's coordinate is left out.
std::vector<std::string> field_names(const Run& run) {
  std::map<std::string, int> priority;
  for (const auto* files : {&run.fields, &run.start_fields}) {
    for (const auto& [name, file] : *files) priority[name] = 0;
  }
  for (const auto& [name, plot] : run.plots) {
    if (!priority.contains(name)) continue;
    priority[name] = 1;
    for (const std::string& coordinate : {plot.x, plot.y}) {
      if (priority.contains(coordinate) && !run.plots.contains(coordinate))
        priority[coordinate] = -1;
    }
  }
  for (const ConstraintResult& constraint : run.result.constraints) {
    const auto found = priority.find(constraint.field);
    if (found != priority.end()) found->second = std::max(found->second, constraint.active ? 2 : 1);
  }
  std::vector<std::string> names;
  std::map<std::string, int> highest;
  for (const auto& [name, level] : priority) {
    if (level < 0) continue;
    names.push_back(name);
    int& of_cases = highest[plain_name(run, name)];
    of_cases = std::max(of_cases, level);
  }
  std::ranges::stable_sort(names, {}, [&](const std::string& name) {
    const std::string field = plain_name(run, name);
    return std::tuple(-highest.at(field), field, -priority.at(name));
  });
  return names;
}

}  // namespace

std::string fields_section(const Run& run) {
  const std::vector<std::string> names = field_names(run);
  std::string strays;
  for (const auto& [name, plot] : run.plots) {
    const bool known =
        run.fields.contains(name) || std::ranges::count(run.variables, name, &Variable::vector) > 0;
    if (known || std::isnan(run.result.objective) || strays.size() > kMostStrayBytes) continue;
    strays +=
        note(code(name) + " is not drawn: there is no field or vector variable of that name.");
  }
  if (names.empty() && strays.empty()) return {};
  const auto figure = [&](std::size_t i) { return field_figures(run, names[i]); };
  return section("fields", "Fields",
                 list("<div class=\"pair\">\n", {names.size(), 700, figure}, "</div>\n") + strays);
}

}  // namespace trimtab::report
