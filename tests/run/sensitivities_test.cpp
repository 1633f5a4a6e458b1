// Ranks: 1 2
#include "trimtab/sensitivities.hpp"

#include <boost/test/unit_test.hpp>

#include "parallel/communicator.hpp"
#include "support/reactor.hpp"

using namespace trimtab;
using namespace trimtab::testing;
using boost::test_tools::per_element;
using boost::unit_test::tolerance;

namespace {

constexpr const char* kCoarse = R"({"nodes": 60})";

}  // namespace

BOOST_AUTO_TEST_SUITE(sensitivities)

BOOST_AUTO_TEST_CASE(steps_on_groups_agree_with_differences_of_one_simulator, *tolerance(1e-4)) {
  const Problem problem = zones(3);
  const std::unique_ptr<Simulator> alone = reactor(problem, kSolveOnly, kCoarse)(PETSC_COMM_WORLD);
  const SensitivityResult differenced = trimtab::sensitivities(*alone, problem);
  const SensitivityResult stepped =
      trimtab::sensitivities(PETSC_COMM_WORLD, reactor(problem, kStep, kCoarse), problem,
                             {.groups = parallel::size(PETSC_COMM_WORLD)});
  BOOST_TEST(differenced.work.solves > 3);
  BOOST_TEST(stepped.work.solves == 0);
  for (const char* name : {"objective", "exit_temperature"}) {
    BOOST_TEST_REQUIRE(stepped.derivatives.at(name).size() == 3U);
    BOOST_TEST(stepped.derivatives.at(name) == differenced.derivatives.at(name), per_element());
  }
  const auto entries = static_cast<double>(stepped.fields.at("temperature").size());
  BOOST_TEST(parallel::sum(PETSC_COMM_WORLD, entries) == 60.0 * 3);
}

BOOST_AUTO_TEST_CASE(a_rough_output_spoils_no_other) {
  class Outputs : public Simulator {
   public:
    Outputs() : Simulator(PETSC_COMM_SELF) {}
    void solve(Call& call) override {
      const double exact = std::exp(call.variables[0]);
      call.outputs.numbers = {{"exact", exact}, {"rough", exact + 1e-4 * std::sin(1e12 * exact)}};
    }
  } simulator;
  const SensitivityResult found =
      trimtab::sensitivities(simulator, {.variables = {{"x", 1, 0, 2}}, .minimize = "exact"});
  for (const auto& [name, most] : {std::pair("exact", 1e-6), std::pair("rough", 0.1)}) {
    const double error = std::abs(found.derivatives.at(name).at(0) - std::exp(1.0));
    BOOST_TEST(error < most, name << " errs by " << error);
    BOOST_TEST(error < 3 * found.errors.at(name).at(0));
  }
}

BOOST_AUTO_TEST_CASE(one_simulator_cannot_serve_groups) {
  const Problem problem = zones(3);
  const std::unique_ptr<Simulator> alone = reactor(problem, kStep, kCoarse)(PETSC_COMM_WORLD);
  BOOST_CHECK_THROW(trimtab::sensitivities(*alone, problem, {.groups = 2}), InputError);
}

BOOST_AUTO_TEST_SUITE_END()
