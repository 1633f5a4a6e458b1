#pragma once

#include <chrono>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "io/plots.hpp"
#include "io/verdicts.hpp"
#include "trimtab/problem.hpp"
#include "trimtab/result.hpp"

namespace trimtab::report {

/// What a run's result.json says. A number that it lacks is NaN.
struct Run {
  std::filesystem::path folder;
  std::string version;
  std::string problem_file;
  std::string simulator;
  int ranks = 1;
  std::chrono::sys_seconds written;  ///< When result.json was.

  bool maximize = false;
  std::string objective;  ///< As markup: its formula, or words if that is too long for a sentence.
  double tolerance = 0;
  std::vector<Variable> variables;     ///< In step with `result.variables`.
  std::vector<std::string> relations;  ///< As written, in step with `result.constraints`.
  /// The .npy file of each field, relative to `folder`.
  std::map<std::string, std::string> fields;
  std::map<std::string, std::string> start_fields;
  std::map<std::string, std::string> data;  ///< Likewise, for the data that `plots` name.
  io::Plots plots;
  /// What each case sets, as "mach = 0.8". In step with `result.cases`.
  std::vector<std::vector<std::string>> case_settings;
  int starts = 1;

  Result result;  ///< Without state and fields.

  [[nodiscard]] bool converged() const { return io::converged(result.status); }
  /// What to call the point of `result`.
  [[nodiscard]] std::string point() const { return converged() ? "optimum" : "best so far"; }
};

/// Throws InputError if `folder` holds no result.json that this version can read.
[[nodiscard]] Run read_run(const std::filesystem::path& folder);

}  // namespace trimtab::report
