#include "state/call_length.hpp"

#include <boost/test/unit_test.hpp>

using trimtab::state::CallLength;

namespace {

/// For a simulator that takes these seconds for a start and for an iteration.
int chosen(double start, double iteration, double relaxation_time, int given = 0) {
  CallLength length(given);
  for (int done = 0; done < 3 * relaxation_time + 10;) {
    const int steps = length.next(done);
    length.observe(steps, start + steps * iteration);
    done += steps;
  }
  return length.choose(relaxation_time);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(call_length)

BOOST_AUTO_TEST_CASE(quick_starts_leave_the_clock_out) {
  for (const double iteration : {1e-7, 1e-3, 10.0}) {
    BOOST_TEST(chosen(0.01, iteration, 100) == CallLength::kUsualSteps);
    BOOST_TEST(chosen(0.01, iteration, 0.3) == 1);
  }
}

BOOST_AUTO_TEST_CASE(dear_starts_buy_longer_calls_as_far_as_those_spare_any) {
  BOOST_TEST(chosen(1.8, 3e-3, 20) == 100);
  BOOST_TEST(chosen(1.8, 3e-3, 1) == 10);
  BOOST_TEST(chosen(0.03, 1e-3, 2) == 5);
  BOOST_TEST(chosen(0.03, 1e-3, 1000) == 20);
  BOOST_TEST(chosen(1.8, 0, 20) == 200);
}

BOOST_AUTO_TEST_CASE(only_a_call_well_beyond_its_start_shows_what_an_iteration_costs) {
  const auto in_the_dark = [](int given, double start, double longest) {
    CallLength length(given);
    length.observe(1, start);
    length.observe(20, longest);
    return length.is_in_the_dark();
  };
  BOOST_TEST(in_the_dark(0, 1.5, 1.8));
  BOOST_TEST(!in_the_dark(0, 1.5, 3));
  BOOST_TEST(!in_the_dark(0, 0.01, 0.01));
  BOOST_TEST(!in_the_dark(20, 1.5, 1.8));
}

BOOST_AUTO_TEST_CASE(a_given_length_stands) { BOOST_TEST(chosen(1.8, 3e-3, 20, 7) == 7); }

BOOST_AUTO_TEST_SUITE_END()
