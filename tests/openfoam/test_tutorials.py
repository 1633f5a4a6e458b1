"""Stock tutorials, coarsened, with nothing named but the case, the variables and the outputs.

To test another version, source its environment first: these tests then take its own tutorials."""

import subprocess

import numpy as np
import pytest

from foam import (ADAPTER, PITZ_DAILY, CallFailed, Client, coarse_copy, jets, needs_openfoam,
                  needs_tutorials, restart_error, tutorial, write_files)
from openfoam_stock import PlainCase

pytestmark = [needs_openfoam, needs_tutorials]


def gap(one, other):
    return np.linalg.norm(one - other) / np.linalg.norm(other)


def test_hot_room_is_prepared_by_its_allrun_and_restarts_exactly(tmp_path):
    with tutorial("hotRoom", tmp_path, outputs={"floor": {"field": "T", "patch": "floor"},
                                                "top": {"field": "T", "patch": "ceiling"}}) as room:
        assert restart_error(room) < 1e-11  # which takes fixedFluxPressure's gradient
        state, _ = room.call(500)
        one, other = 1e-7 * np.random.default_rng(0).normal(size=(2, state.size))
        base, *moved = (room.call(5, state + move)[0] for move in (0, one, other, one + other))
        assert gap(moved[0] + moved[1] - 2 * base, moved[2] - base) < 2e-3
        _, outputs = room.call(1, state, spot=650.0, ceiling=299.0)
    assert set(outputs["floor"]) == {300, 650} and set(outputs["top"]) == {299}
    (note,) = room.warnings
    assert "p_rgh" in note and "leaves the steady state" in note


def test_a_state_brings_what_was_measured_to_another_process(tmp_path):
    with tutorial("angledDuctExplicitFixedCoeff", tmp_path) as first:  # m4, rho, and p near 1e5
        state, _ = first.call(10)
        expected, _ = first.call(3, state, flow=0.06)
        assert restart_error(first) < 1e-9
    with tutorial("angledDuctExplicitFixedCoeff", tmp_path) as second:
        assert np.array_equal(second.call(3, state, flow=0.06)[0], expected)


def test_listed_fields_alone_are_still_a_state(tmp_path):
    """As checkpoints of format 1 hold them, for a case with its stock linear solvers."""
    exponents = {"U": 5, "epsilon": 12, "k": 4, "nut": -6, "p": 12, "phi": -7}
    tail = np.array(list(exponents.values())) / 16
    sizes = {name: 2.0**exponent for name, exponent in exponents.items()}
    with tutorial("angledDuctImplicit", tmp_path, state=sizes, linear_solvers="own") as old:
        state, _ = old.call(5)
        expected, _ = old.call(2, state)
    with tutorial("angledDuctImplicit", tmp_path, state=list(sizes)) as new:
        assert np.array_equal(new.call(2, np.append(state, tail))[0], np.append(expected, tail))


def test_smooth_solvers_keep_the_steady_state(tmp_path):
    """The case takes its fields from a folder beside it, so its entries are set after Allrun."""
    with tutorial("angledDuctImplicit", tmp_path) as duct:
        _, solved = duct.call(flow=0.08)
        _, stepped = duct.call(120, flow=0.08)
        _, denser = duct.call(40, flow=0.08, resistance=1e8)
    assert stepped["inlet_pressure"] == pytest.approx(solved["inlet_pressure"], rel=1e-7)
    assert 1.2 < denser["inlet_pressure"] / solved["inlet_pressure"] < 2  # only a part doubles


def test_a_moving_mesh_has_derivatives_away_from_rest(tmp_path):
    """Multigrid would group the cells otherwise at the first move of the parallel walls."""
    with Client(PITZ_DAILY, tmp_path) as duct:
        state, _ = duct.call(40)
        base, _ = duct.call(5, state)
        short, long = ((duct.call(5, state, floor=-25.4 + h)[0] - base) / h for h in (1e-5, 1e-3))
    assert gap(short, long) < 1e-2


def test_a_cold_solve_ends_where_residual_control_ends_the_solver(tmp_path):
    log = tmp_path / "calls.csv"
    with tutorial("pitzDaily", tmp_path, call_log=str(log)) as duct:
        duct.call(0)
        duct.call()
        plain = PlainCase(duct.parameters["openfoam"], duct.start, tmp_path / "plain")
    own = plain.as_its_user_would()
    assert own.ending == "residualControl"
    assert 0 <= int(log.read_text().split()[-1].split(",")[1]) - own.iterations < 22


def test_a_failed_solve_gives_the_trend_the_log_and_the_warnings(tmp_path, capfd):
    with tutorial("angledDuctExplicitFixedCoeff", tmp_path, max_iterations=22) as duct:
        with pytest.raises(CallFailed, match=r"residualControl asks for .* still falling.* "
                                             r"The residual of \w+ was .* in iterations 1, "):
            duct.call()
    assert "Solving for Ux" in capfd.readouterr().err
    changes = write_files(tmp_path / "changes", {"0/p": "internalField uniform 2e5;"})
    with tutorial("angledDuctExplicitFixedCoeff", tmp_path, changes=str(changes),
                  solver="simpleFome") as duct, pytest.raises(CallFailed):
        duct.call()
    assert "comes after $internalField is used" in duct.warnings[0]


def test_no_steps_see_the_walls_of_a_rotating_zone_move(tmp_path):
    with tutorial("mixerVessel2D", tmp_path) as mixer:
        state, _ = mixer.call(10)
        same, outputs = mixer.call(0, state)
        assert np.array_equal(same, state) and outputs == mixer.call(1, state)[1]


def test_an_equation_from_include_func(tmp_path):
    changes = {"system/controlDict": "functions {\n#remove heat\n#includeFunc warm\n}",
               "system/warm": "type scalarTransport; libs (solverFunctionObjects); "
                              "field T; D 2e-5;"}
    with jets(tmp_path, changes, state=None) as client:
        assert restart_error(client) == 0
        state, outputs = client.call(5)
        assert np.array_equal(client.call(0, state)[1]["temperature"], outputs["temperature"])
    assert outputs["temperature"].max() > 1 and client.warnings == []


def test_a_parallel_script_is_followed_in_serial_as_far_as_the_solver(tmp_path):
    case = coarse_copy("pitzDaily", tmp_path / "tutorial")
    after = tmp_path / "after"
    script = ('#!/bin/sh\n. "$WM_PROJECT_DIR/bin/tools/RunFunctions"\n'
              "mpirun -np 2 blockMesh -parallel > log\nrunApplication decomposePar\n"
              f"runParallel -s first %s\nmpirun -np 2 simpleFoam -parallel\ntouch '{after}'\n")
    write_files(case, {"Allrun": script % "checkMesh"})
    with tutorial("pitzDaily", tmp_path, case=str(case)) as duct:
        assert np.isfinite(duct.call(1)[1]["inlet_pressure"])
    write_files(case, {"Allrun": script % "topoSet"})
    with tutorial("pitzDaily", tmp_path, case=str(case)) as duct:
        with pytest.raises(CallFailed, match="Allrun failed: .*topoSetDict"):
            duct.call(1)
    assert not after.exists() and not (case / "log").exists()


@pytest.mark.parametrize("name", ["angledDuctImplicit", "hotRoom"])
def test_init_gives_a_variable_that_moves_the_outputs(tmp_path, name):
    case = coarse_copy(name, tmp_path / "tutorial")
    subprocess.run([ADAPTER, "--init", case], check=True, capture_output=True)
    with Client(case / "problem.toml", tmp_path) as client:
        (variable,), ((lower, upper),) = client.start, client.bounds
        low, high = (client.call(3, **{variable: float(value)})[1] for value in (lower, upper))
    assert all(gap(np.ravel(low[output]), np.ravel(high[output])) > 1e-3 for output in low)
