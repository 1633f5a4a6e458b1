#include "state/headway.hpp"

#include <boost/test/unit_test.hpp>

using trimtab::state::Headway;

namespace {

/// After one call of the simulator's own, `calls` guesses that each leave `rate` of the update.
Headway accelerated(int calls, double rate, double amplification) {
  Headway headway;
  for (int call = 0; call <= calls; ++call) {
    headway.add(std::pow(rate, call), call > 0, amplification);
  }
  return headway;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(headway)

BOOST_AUTO_TEST_CASE(the_same_pace_lags_only_where_the_simulator_alone_is_quicker) {
  BOOST_TEST(accelerated(6, 0.9, 2.5).lags());
  BOOST_TEST(!accelerated(6, 0.9, 50).lags());
  BOOST_TEST(!accelerated(6, 0.9, 2.5).is_astray());
  BOOST_TEST(!accelerated(30, 0.5, 1).lags());
}

BOOST_AUTO_TEST_CASE(growth_and_long_idling_are_astray) {
  BOOST_TEST(!accelerated(3, 2, 1e3).is_astray());
  BOOST_TEST(accelerated(4, 2, 1e3).is_astray());
  BOOST_TEST(!accelerated(10, 1, 1e3).is_astray());
  BOOST_TEST(accelerated(15, 1, 1e3).is_astray());
}

BOOST_AUTO_TEST_CASE(a_stall_outlasts_a_new_start_and_ends_with_progress) {
  Headway headway = accelerated(15, 1, 10);
  BOOST_TEST(!headway.has_stalled());
  headway.start_over();
  for (int call = 0; call < 15; ++call) headway.add(1.2, false, 10);
  BOOST_TEST(headway.has_stalled());
  BOOST_TEST(!headway.is_astray());
  headway.add(0.5, false, 10);
  BOOST_TEST(!headway.has_stalled());
}

BOOST_AUTO_TEST_SUITE_END()
