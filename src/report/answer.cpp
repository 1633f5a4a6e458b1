#include <fmt/chrono.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "report/html.hpp"
#include "report/sections.hpp"
#include "text/duration.hpp"

namespace trimtab::report {
namespace {

constexpr std::size_t kVariablesInHeadline = 4;

std::string status_badge(const Run& run) {
  const Status status = run.result.status;
  std::string label(to_string(status));
  std::ranges::replace(label, '_', ' ');
  if (run.converged()) return badge("good", label);
  if (status == Status::running) return badge("info", label);
  const bool bad = status == Status::infeasible || status == Status::unbounded ||
                   status == Status::simulator_failed;
  return badge(bad ? "bad" : "warn", label);
}

/// Its arguments are the objective, its value, the place, and "maximum" or "minimum". Only a run
/// that has shown it may claim the last.
const char* headline_pattern(Status status) {
  switch (status) {
    case Status::optimal:
      return "{0} reaches its {3} of {1}{2}.";
    case Status::noise_limited:
      return "{0} reaches {1}{2}, as near its {3} as the simulator’s noise allows.";
    case Status::approximate:
      return "An approximate method ended with {0} = {1}{2}; the true {3} may lie elsewhere.";
    case Status::infeasible:
      return "No point was found that meets the constraints; the nearest has {0} = {1}{2}.";
    case Status::unbounded:
      return "{0} seems to have no {3}: it went as far as {1}{2}.";
    case Status::running:
      return "The run has not ended; so far {0} is {1}{2}.";
    case Status::stalled:
      return "The run stalled before it could confirm a {3}, with {0} = {1}{2}.";
    case Status::limit_reached:
      return "The run used up its time, calls or iterations, with {0} = {1}{2}.";
    case Status::simulator_failed:
      return "The simulator failed; the best point before that has {0} = {1}{2}.";
    case Status::unconfirmed:
      return "The run found {0} = {1}{2}, but a cold solve of that design gives another result.";
    case Status::interrupted:
      break;
  }
  return "The run was interrupted; the best point so far has {0} = {1}{2}.";
}

std::string headline(const Run& run) {
  const Result& result = run.result;
  if (std::isnan(result.objective)) {
    if (result.status == Status::running) return "The run has begun, and has no result yet.";
    return result.status == Status::simulator_failed
               ? "The simulator failed at the start, so there is no result."
               : "The run ended before it had a result.";
  }
  std::vector<double> values(result.variables.size());
  std::ranges::transform(result.variables, values.begin(), &VariableResult::value);
  const std::string place = values.size() <= kVariablesInHeadline
                                ? " at " + assignments(run, values, kVariablesInHeadline)
                                : fmt::format(" at the {} values below", values.size());
  std::string sentence = fmt::format(fmt::runtime(headline_pattern(result.status)), run.objective,
                                     "<strong>" + number(result.objective, 8) + "</strong>", place,
                                     run.maximize ? "maximum" : "minimum");
  sentence[0] = static_cast<char>(std::toupper(sentence[0]));
  return sentence;
}

/// A run that was killed says `running` for ever, and only the age of its news gives that away.
std::string age_note(const Run& run) {
  if (run.result.status != Status::running) return {};
  return note(fmt::format(
      "As the run last wrote it, at {:%Y-%m-%d %H:%M:%S} UTC. <code>trimtab report</code> brings "
      "this page up to date. If the run was killed, <code>--resume</code> goes on with it.",
      fmt::gmtime(std::chrono::system_clock::to_time_t(run.written))));
}

std::string tile(std::string_view label, std::string_view value, std::string_view detail) {
  return fmt::format("<div><dt>{}</dt><dd><b>{}</b>{}</dd></div>\n", label, value, detail);
}

/// The objective at the start, and why it may be better than that at the end.
std::string origin(const Result& result) {
  if (result.history.empty()) return {};
  const Iteration& start = result.history.front();
  return "from " + number(start.objective, 8) + (start.violation > 0 ? ", infeasible" : "");
}

std::string tiles(const Run& run) {
  const Result& result = run.result;
  std::string markup;
  if (!std::isnan(result.objective)) {
    markup += tile("Objective", number(result.objective, 8), origin(result));
  }
  markup += tile("Iterations", whole(result.iterations),
                 std::isnan(result.kkt_error) ? "" : "KKT error " + number(result.kkt_error, 2));
  const auto failures = static_cast<double>(result.work.failures);
  markup += tile(
      "Simulator calls", whole(calls(result.work)),
      failures == 0 ? "none failed" : "<a href=\"#failures\">" + whole(failures) + " failed</a>");
  markup += tile("Time", text::duration(result.seconds), "on " + counted(run.ranks, "rank"));
  if (const auto& stability = result.stability;
      stability && stability->of == Stability::Of::dynamics) {
    markup += tile("Steady state", stability->stable ? "stable" : "<em>unstable</em>",
                   "<a href=\"#spectrum\">see the spectrum</a>");
  }
  if (result.confirmed) {
    markup += tile("Cold solve", *result.confirmed ? "confirms it" : "<em>differs</em>",
                   *result.confirmed ? "same outputs from cold" : "the answer needs a warm start");
  }
  return "<dl class=\"tiles\">\n" + markup + "</dl>\n";
}

}  // namespace

std::string assignments(const Run& run, const std::vector<double>& values, std::size_t most) {
  const std::size_t count = std::min(values.size(), run.variables.size());
  std::string markup;
  for (std::size_t i = 0; i < std::min(count, most); ++i) {
    if (i > 0) markup += i + 1 == count ? " and " : ", ";
    markup += code(run.variables[i].name) + "&nbsp;=&nbsp;" + number(values[i]);
  }
  return count > most ? fmt::format("{} and {} more", markup, count - most) : markup;
}

std::string answer_section(const Run& run) {
  const Result& result = run.result;
  const auto warning = [&](std::size_t i) {
    return "<p class=\"warning\">" + escape(result.warnings[i], 2000) + "</p>\n";
  };
  return fmt::format(
      "<header id=\"answer\">\n<p class=\"masthead\"><b>trimtab</b>{}<span>{}</span></p>\n"
      "<h1>{}</h1>\n<p class=\"message\">{}</p>\n{}{}{}</header>\n",
      status_badge(run), escape(run.problem_file, 400), headline(run), escape(result.message, 4000),
      age_note(run), list("", {result.warnings.size(), 30, warning}, ""), tiles(run));
}

}  // namespace trimtab::report
