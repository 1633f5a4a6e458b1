// Steady states that remember their start: conserved totals, slow modes and hysteresis.
#include <boost/test/unit_test.hpp>

#include "closed_row.hpp"

using namespace trimtab;
using namespace trimtab::testing;

namespace {

constexpr Operations kStep = {.step = true, .steps = 5};
constexpr Operations kResidual = {.residual = true};

const Problem kTilts{
    .variables = {{"a", 0.3, -2, 2}, {"b", 0.3, -2, 2}, {"c", 0.3, -2, 2}, {"d", 0.3, -0.9, 2}},
    .minimize = "misfit"};

/// A simulator with no state.
class Function : public Simulator {
 public:
  explicit Function(const ClosedRow& row) : Simulator(PETSC_COMM_SELF), row_(row) {}
  void solve(Call& call) override {
    call.outputs.numbers["misfit"] = row_.exact_misfit(call.variables);
  }

 private:
  const ClosedRow& row_;
};

bool warns_of(const Result& result, const std::string& words) {
  return std::ranges::any_of(result.warnings, [&](const std::string& warning) {
    return warning.find(words) != std::string::npos;
  });
}

/// Checks the answer against the closed form's, and returns it with its price in cold solves.
std::pair<Result, double> check_optimum(const Row& settings, bool may_be_noise_limited = false) {
  ClosedRow row(settings);
  Function closed_form(row);
  const Result right = optimize(closed_form, kTilts);
  BOOST_TEST_REQUIRE(to_string(right.status) == "optimal");
  Result result = optimize(row, kTilts);
  BOOST_TEST((result.status == Status::optimal ||
              (may_be_noise_limited && result.status == Status::noise_limited)),
             result.message);
  BOOST_TEST(std::abs(result.objective - right.objective) < 1e-6);
  BOOST_TEST((result.confirmed == true));

  const auto work = static_cast<double>(std::exchange(row.work, 0));
  Call call;
  call.variables.assign(4, 0.3);
  call.state = parallel::make_vec(PETSC_COMM_SELF, row.local_size());
  row.solve(call);
  const double price = work / static_cast<double>(row.work);
  BOOST_TEST_MESSAGE(result.derivatives << ", " << result.iterations << " iterations, "
                                        << result.work.solves << " solves, " << price
                                        << " cold solves of " << row.work
                                        << (result.warnings.empty() ? "" : result.warnings.back()));
  return {std::move(result), price};
}

/// Stays lit down to a feed of 1, but ignites only above 3. It keeps its state as a label.
class Tank : public Simulator {
 public:
  Tank() : Simulator(PETSC_COMM_SELF) {}
  void solve(Call& call) override {
    const double feed = call.variables[0];
    const bool lit = feed > (!call.cold && call.state_label == "lit" ? 1 : 3);
    call.state_label = lit ? "lit" : "out";
    call.outputs.numbers["temperature"] = (lit ? 500 : 20) + 100 * feed;
  }
};

const Problem kLeastFeed{.variables = {{"feed", 4, 0, 5}},
                         .minimize = "feed",
                         .constraints = {{"hot", "temperature >= 700"}}};

}  // namespace

BOOST_AUTO_TEST_SUITE(start_dependence)

BOOST_AUTO_TEST_CASE(totals_stay_what_the_cold_start_gives_them) {
  for (const Row& row :
       std::vector<Row>{{kStep},
                        {kStep, 3},
                        {.stretches = true},
                        {.fills = true},
                        {.hides_level = true},
                        {kResidual},
                        {kResidual, 3},
                        {.operations = kResidual, .stretches = true, .hides_level = true}}) {
    BOOST_TEST_INFO_SCOPE("step " << row.operations.step << ", " << row.species
                                  << " totals, stretches " << row.stretches << ", fills "
                                  << row.fills);
    const auto [result, price] = check_optimum(row);
    BOOST_TEST(result.derivatives == "krylov");
    BOOST_TEST(warns_of(result, "neutral mode"));
    // With several species the optimum lies in a valley, and takes twice the iterations.
    BOOST_TEST(price <= (row.species == 1 ? 5 : 8));
  }
}

// The basis is in single precision, and what that adds to the totals of the columns leaves the KKT
// error uncertain by about the tolerance. So the verdict can go either way, and the end is slow.
BOOST_AUTO_TEST_CASE(several_totals_whose_weights_vary_reach_the_optimum_at_a_higher_price) {
  const auto [result, price] = check_optimum({.species = 2, .stretches = true}, true);
  BOOST_TEST(result.derivatives == "krylov");
  BOOST_TEST(price <= 15);
}

BOOST_AUTO_TEST_CASE(totals_that_only_a_cold_solve_shows_fall_back_to_those) {
  for (const Operations operations : {kResidual, Operations()}) {
    for (const bool fills : {false, true}) {
      BOOST_TEST_INFO_SCOPE("residual " << operations.residual << ", fills " << fills);
      const Result result =
          check_optimum({.operations = operations, .stretches = !fills, .fills = fills}).first;
      BOOST_TEST(warns_of(result, "differences of cold solves"));
    }
  }
}

BOOST_AUTO_TEST_CASE(a_slow_mode_and_a_drift_are_named_after_bounded_work) {
  for (const auto& [row, words] : {std::pair(Row{.leak = 2e-8}, "decays very slowly"),
                                   std::pair(Row{.leak = 1e-10}, "decays very slowly"),
                                   std::pair(Row{.inflow = 1e-4}, "drifts")}) {
    BOOST_TEST_INFO_SCOPE("leak " << row.leak << ", inflow " << row.inflow);
    ClosedRow simulator(row);
    const Result result = optimize(simulator, kTilts);
    BOOST_TEST(to_string(result.status) == "simulator_failed");
    BOOST_TEST(result.message.find(words) != std::string::npos, result.message);
    BOOST_TEST(simulator.work < 100'000);
  }
}

BOOST_AUTO_TEST_CASE(each_case_keeps_a_total_of_its_own) {
  const auto settings = [](const std::string& name) {
    return Row{.stretches = name == "stretched"};
  };
  const ClosedRow rigid(settings("rigid"));
  const ClosedRow stretched(settings("stretched"));
  Problem problem = kTilts;
  problem.minimize = "rigid.misfit + stretched.misfit";
  problem.cases = {{"rigid"}, {"stretched"}};
  const CaseFactory closed_forms = [&](MPI_Comm, const std::string& name) {
    return std::make_unique<Function>(name == "rigid" ? rigid : stretched);
  };
  const CaseFactory rows = [&](MPI_Comm, const std::string& name) {
    return std::make_unique<ClosedRow>(settings(name));
  };
  const Result result = optimize(PETSC_COMM_SELF, rows, problem);
  // With weights that vary, the rounding of the BLAS decides between the two.
  BOOST_TEST((result.status == Status::optimal || result.status == Status::noise_limited),
             result.message);
  BOOST_TEST((result.confirmed == true));
  BOOST_TEST(std::abs(result.objective -
                      optimize(PETSC_COMM_SELF, closed_forms, problem).objective) < 1e-6);
}

BOOST_AUTO_TEST_CASE(a_mode_that_is_only_slow_is_solved_for) {
  ClosedRow row({.leak = 1e-3});
  const Result result = optimize(row, kTilts, {.confirm = Confirm::cold});
  BOOST_TEST(to_string(result.status) == "optimal", result.message);
  BOOST_TEST(result.warnings.empty());
  BOOST_TEST((result.confirmed == true));
}

BOOST_AUTO_TEST_CASE(an_answer_that_a_cold_solve_does_not_give_is_unconfirmed) {
  Tank tank;
  const Result result = optimize(tank, kLeastFeed);
  BOOST_TEST(to_string(result.status) == "unconfirmed");
  BOOST_TEST((result.confirmed == false));
  for (const char* words : {"\"hot\"", "480", "\"lit\""}) {
    BOOST_TEST(result.message.find(words) != std::string::npos, result.message);
  }

  const Result unasked = optimize(tank, kLeastFeed, {.confirm = Confirm::none});
  BOOST_TEST(to_string(unasked.status) == "optimal");
  BOOST_TEST(!unasked.confirmed.has_value());
}

BOOST_AUTO_TEST_CASE(no_answer_is_optimal_before_its_cold_solve) {
  Tank tank;
  const auto calls =
      static_cast<int>(optimize(tank, kLeastFeed, {.confirm = Confirm::none}).work.solves);
  BOOST_TEST(to_string(optimize(tank, kLeastFeed, {.max_calls = calls}).status) == "limit_reached");
}

BOOST_AUTO_TEST_SUITE_END()
