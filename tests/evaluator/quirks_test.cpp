#include <boost/test/unit_test.hpp>

#include "parallel/algebra.hpp"
#include "rod.hpp"

using namespace trimtab;
using namespace trimtab::testing;

namespace {

constexpr Operations kResidual = {.residual = true};

/// By differences of a clean `solve`, which share nothing with the reduction.
const Result& reference() {
  static const Result result = optimize_rod({.operations = {}});
  BOOST_TEST_REQUIRE(to_string(result.status) == "optimal");
  return result;
}

Result check_answer(const Quirks& quirks, double tolerance = 1e-5, const Options& options = {}) {
  Result result = optimize_rod(quirks, options);
  BOOST_TEST_MESSAGE(to_string(result.status)
                     << " by " << result.derivatives << ": " << result.iterations << " iterations, "
                     << result.work.solves << " solves, " << result.work.steps << " steps, "
                     << result.work.residuals << " residuals");
  const bool rough = tolerance > 1e-5 && result.status == Status::noise_limited;
  BOOST_TEST((result.status == Status::optimal || rough), result.message);
  for (std::size_t j = 0; j < result.variables.size(); ++j) {
    const double error = std::abs(result.variables[j].value - reference().variables[j].value);
    BOOST_TEST(error < (rough ? tolerance : std::min(10 * tolerance, 1e-3)));
  }
  return result;
}

/// Its second entry decays with the first, so that every long prediction of it is negative.
class Decay : public Simulator {
 public:
  Decay() : Simulator(PETSC_COMM_SELF) {}
  [[nodiscard]] Operations operations() const override { return {.step = true, .steps = 3}; }
  [[nodiscard]] PetscInt local_size() const override { return 2; }
  void solve(Call& call) override { step(call, 100); }
  void step(Call& call, int iterations) override {
    const parallel::VecEntries<double> entries(call.state);
    const std::span<double> u = entries.span();
    if (u[1] < 0) throw SimulationError("a negative energy");
    for (int i = 0; i < iterations; ++i) {
      u[0] += 0.5 * (call.variables[0] - u[0]);
      u[1] += 0.5 * (1 / (1 + u[0] * u[0] * u[0]) - u[1]);
    }
    call.outputs.numbers["misfit"] = std::hypot(u[0] - 6, 1.0);
  }
};

}  // namespace

BOOST_AUTO_TEST_SUITE(quirks)

BOOST_AUTO_TEST_CASE(a_smooth_step_needs_no_fallback) {
  const Result result = check_answer({});
  BOOST_TEST(result.derivatives == "krylov");
  BOOST_TEST(result.warnings.empty());
  BOOST_TEST(result.work.solves == 0);
}

BOOST_AUTO_TEST_CASE(a_newton_step_needs_no_subspace) {
  const Result result = check_answer({.time_step = 1e6});
  for (const Iteration& row : result.history) BOOST_TEST(row.subspace_size == 0);
  BOOST_TEST_REQUIRE(result.stability.has_value());
  BOOST_TEST(result.stability->stable);
}

BOOST_AUTO_TEST_CASE(inner_solvers_that_stop_at_a_relative_tolerance) {
  for (const double tolerance : {0.5, 0.1, 0.01}) check_answer({.relative_tolerance = tolerance});
  const Result result = check_answer({.relative_tolerance = 0.9});
  BOOST_TEST(result.derivatives != "krylov");
  BOOST_TEST(!result.warnings.empty());
}

// Their products add up so badly that a gradient may be wrong by powers of ten for a while.
BOOST_AUTO_TEST_CASE(wild_gradients_on_the_way_buy_no_verdict) {
  for (const double tolerance : {0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85}) {
    BOOST_TEST_INFO_SCOPE("inner tolerance " << tolerance);
    const Result result = optimize_rod({.relative_tolerance = tolerance});
    const double allowed = result.status == Status::optimal ? 1e-4 : 1e-2;
    for (std::size_t j = 0; j < result.variables.size(); ++j) {
      BOOST_TEST(std::abs(result.variables[j].value - reference().variables[j].value) < allowed);
    }
  }
}

BOOST_AUTO_TEST_CASE(inner_solvers_that_stop_at_an_absolute_tolerance) {
  for (const double tolerance : {1e-9, 1e-6, 1e-4, 1e-2}) {
    check_answer({.absolute_tolerance = tolerance}, 1e-2);
  }
}

BOOST_AUTO_TEST_CASE(few_digits) {
  for (const Operations operations : {Quirks().operations, kResidual}) {
    for (const int digits : {12, 9, 6}) {
      BOOST_TEST_INFO_SCOPE(digits << " digits, step " << operations.step);
      check_answer({.operations = operations, .output_digits = digits}, 3e-2);
      check_answer({.operations = operations, .input_digits = digits}, 3e-2);
      check_answer({.operations = operations, .state_digits = digits}, 3e-2);
    }
  }
}

BOOST_AUTO_TEST_CASE(noisy_outputs_end_the_run_soon) {
  for (const double noise : {1e-7, 1e-6, 1e-5}) {
    BOOST_TEST(check_answer({.output_noise = noise}, 5e-2).iterations < 25);
  }
}

BOOST_AUTO_TEST_CASE(an_iteration_that_never_comes_to_rest) {
  const Result result =
      check_answer({.operations = {.step = true, .steps = 3}, .chatter = 1e-4}, 3e-2);
  BOOST_TEST(result.derivatives == "krylov");
  BOOST_TEST(result.work.solves == 0);
  BOOST_TEST(result.warnings.at(0).find("does not come to rest") != std::string::npos);
}

BOOST_AUTO_TEST_CASE(guesses_keep_their_signs_once_one_has_blown_up) {
  Decay decay;
  const Result result = optimize(decay, {.variables = {{"x", 0.5, 0, 10}}, .minimize = "misfit"});
  BOOST_TEST(to_string(result.status) == "optimal", result.message);
  BOOST_TEST(std::abs(result.variables[0].value - 6) < 1e-4);
  BOOST_TEST(result.work.failures == 2);  // one guess, which is tried twice
}

BOOST_AUTO_TEST_CASE(failing_calls) {
  for (const Operations operations : {Quirks().operations, kResidual}) {
    BOOST_TEST(check_answer({.operations = operations, .fails_every = 5}).work.failures > 0);
    check_answer({.operations = operations, .fails_above = 1});
  }
}

BOOST_AUTO_TEST_CASE(a_failure_region_before_the_optimum_is_named) {
  const double edge = reference().variables[0].value - 0.1;
  for (const Operations operations : {Quirks().operations, kResidual}) {
    const Result result =
        optimize_rod({.operations = operations, .fails_above = edge, .start = edge - 1});
    BOOST_TEST(to_string(result.status) == "stalled");
    BOOST_TEST(result.message.find("too hot") != std::string::npos, result.message);
    BOOST_TEST(std::abs(result.variables[0].value - edge) < 1e-2);
  }
}

BOOST_AUTO_TEST_CASE(a_state_in_mixed_units) {
  for (const Operations operations : {Quirks().operations, kResidual}) {
    for (const double unit : {1e-8, 1e8}) {
      BOOST_TEST(check_answer({.operations = operations, .unit = unit}).derivatives == "krylov");
    }
  }
}

BOOST_AUTO_TEST_CASE(a_state_that_varies_little_about_a_large_value) {
  for (const Operations operations : {Quirks().operations, kResidual}) {
    for (const double offset : {1e3, 1e5, 1e7}) {
      BOOST_TEST(check_answer({.operations = operations, .offset = offset}, 1e-3).derivatives ==
                 "krylov");
    }
  }
}

BOOST_AUTO_TEST_CASE(a_state_that_starts_at_zero) {
  for (const Operations operations : {Quirks().operations, kResidual}) {
    for (const double unit : {1.0, 1e-6, 1e6})
      BOOST_TEST(check_answer({.operations = operations, .unit = unit, .start = 0}).derivatives ==
                 "krylov");
  }
}

BOOST_AUTO_TEST_CASE(every_path_and_hessian) {
  for (const Operations operations : {Quirks().operations, kResidual}) {
    check_answer({.operations = operations}, 1e-5, {.path = Path::feasible});
    check_answer({.operations = operations}, 1e-5, {.path = Path::infeasible});
    check_answer({.operations = operations}, 1e-5, {.hessian = Hessian::projected});
    check_answer({.operations = operations}, 1e-5, {.sensitivities = Sensitivities::full});
  }
}

BOOST_AUTO_TEST_SUITE_END()
