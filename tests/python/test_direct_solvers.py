"""A Newton code with a direct solver, whose boundary values are fixed as in finite elements."""

import numpy as np
import pytest

from package import trimtab

NODES, ZONES = 62, 12
X = np.linspace(0, 1, NODES)
STIFFNESS = (2 * np.eye(NODES) - np.eye(NODES, k=1) - np.eye(NODES, k=-1)) * (NODES - 1)**2
HEATERS = np.pad(np.repeat(np.eye(ZONES), (NODES - 2) // ZONES, axis=0), [(1, 1), (0, 0)])
ENDS = [0, -1]
PROBLEM = dict(variables={"heat": {"size": ZONES, "start": 5, "lower": -99, "upper": 99}},
               minimize="mean((temperature - target)^2) + 1e-5 * mean(heat^2)",
               data={"target": np.sin(np.pi * X) * (1 + X)})


class Rod(trimtab.Simulator):
    """-u'' + u^3 = heat. The left end is held at `end(heat)`, and the right one at 0."""

    def __init__(self, clears_columns, end=lambda heat: 0):
        self.clears_columns = clears_columns
        self.end = end

    def solve(self, variables, state):
        state = np.zeros(NODES) if state is None else state
        for _ in range(50):
            jacobian = -STIFFNESS - np.diag(3 * state**2)
            jacobian[ENDS] = 0
            if self.clears_columns:
                jacobian[:, ENDS] = 0
            jacobian[ENDS, ENDS] = -1
            self.inverse = np.linalg.inv(jacobian)
            change = self.inverse @ self.residual(variables, state)[0]
            state = state - change
            if np.abs(change).max() < 1e-10:
                return state, {"temperature": state}
        raise trimtab.Failed("no convergence")

    def residual(self, variables, state):
        residual = HEATERS @ variables["heat"] - STIFFNESS @ state - state**3
        residual[ENDS] = [self.end(variables["heat"]), 0] - state[ENDS]
        return residual, {"temperature": state}

    def precondition(self, vector):
        return self.inverse @ vector


def linear_solves(result):
    [phase] = (phase for phase in result.details["phases"] if phase["name"] == "correction")
    return phase["work"]["preconditions"]


@pytest.mark.parametrize("clears_columns", [False, True])
def test_a_variable_costs_about_one_linear_solve_at_each_point(clears_columns):
    result = trimtab.optimize(Rod(clears_columns), **PROBLEM)
    assert result.status == "optimal"
    # The verdict needs each once more, and each point a few for its checks.
    assert linear_solves(result) <= (ZONES + 1) * (result.iterations + 2)


@pytest.mark.parametrize("end", [lambda heat: 0.02 * heat[0], lambda heat: 1e-3 * (heat[0] - 5)**3],
                         ids=["from the start", "only later"])
def test_a_boundary_value_may_depend_on_the_design(end):
    whole, cleared = (trimtab.optimize(Rod(clears, end), **PROBLEM) for clears in (False, True))
    assert whole.status == cleared.status == "optimal"
    assert cleared.variables["heat"] == pytest.approx(whole.variables["heat"], abs=1e-3)

    slopes = [trimtab.sensitivities(Rod(clears, end), {"heat": {"size": ZONES, "start": 7}})
              for clears in (False, True)]
    expected, found = (each.fields["temperature"] for each in slopes)
    assert found == pytest.approx(expected, abs=1e-7)
