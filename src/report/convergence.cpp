#include <fmt/format.h>

#include <algorithm>

#include "report/chart.hpp"
#include "report/html.hpp"
#include "report/sections.hpp"
#include "text/duration.hpp"

namespace trimtab::report {
namespace {

std::vector<Point> column(const std::vector<Iteration>& history, double Iteration::*member) {
  Curve curve(std::ssize(history));
  for (const Iteration& iteration : history) {
    curve.add({static_cast<double>(iteration.number), iteration.*member});
  }
  return curve.points();
}

Chart objective_chart(const Run& run) {
  return {.title = fmt::format("{} {}", run.maximize ? "Maximize" : "Minimize", run.objective),
          .x_label = "iteration",
          .series = {
              {"", "main", column(run.result.history, &Iteration::objective), Series::Mark::both}}};
}

Chart error_chart(const Run& run) {
  Chart chart = {.title = "Errors", .x_label = "iteration", .y_kind = Axis::Kind::logarithmic};
  const auto add = [&](const char* label, const char* style, double Iteration::*member) {
    std::vector<Point> points = column(run.result.history, member);
    if (std::ranges::none_of(points, [](const Point& point) { return point.y > 0; })) return;
    chart.series.push_back({label, style, std::move(points), Series::Mark::both});
  };
  add("violation", "second", &Iteration::violation);
  add("KKT error", "main", &Iteration::kkt_error);
  if (run.tolerance > 0) chart.rules.push_back({"tolerance", run.tolerance});
  return chart;
}

std::string history_row(const Iteration& iteration) {
  return row({">" + whole(iteration.number), ">" + number(iteration.objective, 10),
              ">" + number(iteration.violation, 2), ">" + number(iteration.kkt_error, 2),
              ">" + number(iteration.step, 2), ">" + whole(iteration.subspace_size),
              ">" + whole(calls(iteration.work)), ">" + text::duration(iteration.seconds),
              escape(iteration.note)});
}

}  // namespace

std::string convergence_section(const Run& run) {
  const std::vector<Iteration>& history = run.result.history;
  if (history.empty()) return {};
  const std::string rows =
      table({">Iteration", ">Objective", ">Violation", ">KKT error", ">Step", ">Modes", ">Calls",
             ">Time", "Note"},
            {history.size(), 150, [&](std::size_t i) { return history_row(history[i]); }});
  return section("convergence", "Convergence",
                 fmt::format("<div class=\"pair\">{}{}</div>\n<details><summary>Every "
                             "iteration</summary>{}</details>\n",
                             draw(objective_chart(run)), draw(error_chart(run)), rows));
}

}  // namespace trimtab::report
