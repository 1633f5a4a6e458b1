"""The adapter with the real solver, on the coarse jets."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from foam import ADAPTER, JETS, CallFailed, jets, needs_openfoam, restart_error, write_files

pytestmark = needs_openfoam

# Patches that store their values, named by a pattern and by a group; and outputs of every kind.
VARIED = {
    "0/U": 'boundaryField {\n#remove outlet\n"out.*" '
           "{ type inletOutlet; inletValue uniform (0 0 0); value $internalField; } }",
    "0/T": "boundaryField {\n#remove (lowerWall upperWall)\n"
           "wall { type mixed; refValue uniform 50; refGradient uniform 0; "
           "valueFraction uniform 0.5; value uniform 0; } }",
    "system/controlDict": """functions {
        drag { type forces; libs (forces); patches (lowerWall); CofR (0 0 0);
               rho rhoInf; rhoInf 1; }
        shear { type wallShearStress; libs (fieldFunctionObjects); writeControl writeTime; }
        mean { $slotPressure; name outlet; fields (p U); } }"""}
OUTPUTS = {
    "temperature": {"field": "T"},
    "outflow": {"field": "phi", "patch": "outlet"},
    "inlet_pressure": {"field": "p", "patch": "lower1"},
    "shear": {"field": "wallShearStress", "patch": "lowerWall", "component": "magnitude"},
    "p_lower1": {"function": "lower1"},
    "speed": {"function": "mean", "column": "areaAverage(U)", "component": "x"},
    "drag": {"function": "drag", "file": "force.dat", "column": "total_x"}}


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    with jets(tmp_path_factory.mktemp("varied"), VARIED, outputs=OUTPUTS) as client:
        yield client, *client.call()


def test_two_calls_equal_one_bit_for_bit(varied):
    assert restart_error(varied[0]) == 0
    assert varied[0].warnings == []


def test_a_solve_ends_at_rest_and_its_outputs_agree(varied):
    client, state, outputs = varied
    assert abs(client.call(1, state)[0] - state).max() < 1e-8
    inflow = sum(client.start.values()) * 4e-3 * 1e-3
    assert outputs["outflow"].sum() == pytest.approx(inflow, rel=1e-7)
    assert outputs["speed"] == pytest.approx(inflow / 1e-5, rel=1e-3)
    assert outputs["inlet_pressure"].mean() == pytest.approx(outputs["p_lower1"], rel=1e-12)
    assert outputs["drag"] == pytest.approx(outputs["shear"].sum() * 2e-6, rel=0.05)


def test_the_fields_of_the_state_have_like_sizes(varied):
    _, state, outputs = varied
    cells = outputs["temperature"].size
    temperature, flux = state[:cells], state[-4 - cells:-4]  # by name, and then their four sizes
    assert outputs["temperature"].max() / abs(outputs["outflow"]).max() > 1e8
    assert 0.2 < temperature.max() < 5 and 0.2 < abs(flux).max() < 5


def test_no_steps_change_nothing(varied):
    client, state, outputs = varied
    same, again = client.call(0, state)
    assert np.array_equal(same, state)
    for name in outputs:
        assert again[name] == pytest.approx(outputs[name], rel=1e-12), name
    assert client.call(0)[0].shape == state.shape


def test_a_restart_takes_the_new_variables(varied):
    client, state, outputs = varied
    _, changed = client.call(None, state, upper2=client.start["upper2"] + 0.01)
    assert changed["outflow"].sum() - outputs["outflow"].sum() == pytest.approx(4e-8, rel=1e-5)


def test_a_step_is_differentiable(varied):
    client, state, _ = varied
    one, other = 1e-7 * np.random.default_rng(0).normal(size=(2, state.size))
    base, *moved = (client.call(5, state + move)[0] for move in (0, one, other, one + other))
    first, second, both = (each - base for each in moved)
    assert np.linalg.norm(both - first - second) < 1e-4 * np.linalg.norm(both)


def test_decomposed_has_the_serial_state_and_restarts_exactly(varied, tmp_path):
    _, state, outputs = varied
    with jets(tmp_path, VARIED, outputs=OUTPUTS, processors=3) as client:
        moved, decomposed = client.call(2, state)
        assert abs(moved - state).max() < 1e-7
        for name in outputs:
            assert decomposed[name] == pytest.approx(outputs[name], rel=1e-6), name
        assert restart_error(client) < 1e-12


def snapshot(folder):
    return {path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes())
            for path in [folder, *folder.rglob("*")]}


@pytest.mark.parametrize("form, processors", [("ascii", 2), ("binary", 1)])
def test_a_case_with_its_own_mesh_and_fields_is_used_and_left_alone(tmp_path, form, processors):
    sizes = {"U": 0.25, "p": 0.03, "phi": 1e-7, "T": 60}
    with jets(tmp_path, state=sizes) as client:
        converged, _ = client.call()
        (copy,) = tmp_path.glob("openfoam-*/case")
        state, _ = client.call(4)
        case = shutil.copytree(copy, tmp_path / "case")
    write_files(case, {"system/controlDict": (JETS.parent / "case/system/controlDict").read_text()
                       + f"writeFormat {form}; writePrecision 17; writeCompression on;"})
    for name in ("U", "p", "phi", "T"):
        shutil.move(case / "4" / name, case / "0" / name)
    subprocess.run(["foamFormatConvert"], cwd=case, check=True, capture_output=True,
                   env={"WM_PROJECT_DIR": "/usr/share/openfoam"} | os.environ)
    case = case.rename(tmp_path / "my case")
    (case / "system/blockMeshDict").unlink()
    (case / "system/fvSolution").rename(tmp_path / "linked")
    (case / "system/fvSolution").symlink_to(tmp_path / "linked")

    before = snapshot(case)
    with jets(tmp_path, case=str(case), templates=[], processors=processors, state=sizes) as client:
        assert np.array_equal(client.call(0)[0], state)
        assert abs(client.call(1, converged)[0] - converged).max() < 1e-7
    assert snapshot(case) == before
    assert not list(tmp_path.glob("openfoam-*"))


def test_only_a_template_of_the_mesh_remeshes(tmp_path):
    log = tmp_path / "meshed"
    with jets(tmp_path, {"system/blockMeshDict": "scale {{lower3}};"},
              mesh=[["blockMesh"], ["sh", "-c", 'echo >> "$0"', str(log)]]) as client:
        state, _ = client.call(1, lower3=0.001)
        client.call(1, state, lower3=0.001, upper1=0.1)
        assert log.read_text() == "\n"
        client.call(1, state, lower3=0.0011)
        assert log.read_text() == "\n\n"


def test_warnings_name_the_setting_and_its_cure(tmp_path):
    loose = {"system/fvSolution": "solvers { p { solver PCG; preconditioner DIC; relTol 0.1; "
                                  "maxIter 100; } } SIMPLE { residualControl { p 1; U 1; } }",
             "system/fvSchemes": "divSchemes { heat bounded Gauss vanLeer; div(phi,T) $heat; }"}
    with jets(tmp_path, loose, state={"U": 1000, "p": 0.03, "T": 60}, tolerance=1e-3,
              linear_solvers="own") as client:
        client.call(10)  # which residualControl must not cut short
        client.call()
        client.call(1)
    solver, limiter, missing, size = client.warnings
    assert "solvers for p make `step` non-differentiable" in solver
    assert "the limiters for div(phi,T) put" in limiter
    assert "It also writes phi" in missing
    assert "takes U to be of size 1e+03" in size


@pytest.mark.parametrize("arguments, message", [
    ({"solver": "simpleFome"}, "Cannot start 'simpleFome'"),
    ({"state": ["U", "P"]}, "wrote no field 'P'. Did you mean 'p'"),
    ({"templates": ["0/V"]}, "has no file 0/V"),
    ({"templates": ["../problem.toml"]}, "must be a path inside the case"),
    ({"outputs": {"f": {"function": "lower_1"}}}, "Output 'f': .* Did you mean 'lower1'"),
    ({"outputs": {"f": {"function": "lower1", "column": "p"}}}, r"areaAverage\(p\)"),
    ({"outputs": {"f": {"field": "U"}}}, "`component` must say"),
    ({"outputs": {"f": {"field": "p", "patch": "Outlet"}}}, "Did you mean 'outlet'"),
    ({"changes": {"constant/transportProperties": "transportModel honey;"}},
     "simpleFoam failed: .*Unknown viscosityModel type honey")])
def test_mistakes_are_explained(tmp_path, arguments, message):
    with jets(tmp_path, **arguments) as client, pytest.raises(CallFailed, match=message):
        client.call(1)


def test_the_adapter_outlives_failed_calls(tmp_path):
    with jets(tmp_path, max_iterations=22) as client:
        state, _ = client.call(2)
        with pytest.raises(CallFailed, match="diverged"):
            client.call(2, np.concatenate([state[:-4] * 1e300, state[-4:]]))
        with pytest.raises(CallFailed, match="not converged in 22 iterations"):
            client.call()
        with pytest.raises(CallFailed, match="does not fit this case"):
            client.call(2, state[1:])
        assert np.array_equal(client.call(2)[0], state)


@pytest.mark.parametrize("library", ["", __file__])
def test_forked_runs_equal_ordinary_ones(varied, tmp_path, monkeypatch, library):
    client, state, _ = varied
    monkeypatch.setenv("TRIMTAB_FORK_SERVER", library)  # none, and one that cannot be loaded
    with jets(tmp_path, VARIED, outputs=OUTPUTS) as ordinary:
        assert np.array_equal(ordinary.call(3, 1.001 * state)[0], client.call(3, 1.001 * state)[0])


def test_the_solver_is_loaded_once_and_ends_with_the_adapter(tmp_path):
    solver = tmp_path / "solver"
    solver.write_text(f'#!/bin/bash\necho $PPID >> "{tmp_path}/parents"\nexec simpleFoam "$@"')
    solver.chmod(0o755)
    with jets(tmp_path, solver=str(solver)) as client:
        client.call(1)  # after a run that measures the fields
        first, *later = (tmp_path / "parents").read_text().split()
        assert set(later) == {first} and Path(f"/proc/{first}/comm").read_text() == "solver\n"
    assert not Path(f"/proc/{first}").exists()


def test_one_shot_in_an_odd_folder_with_another_python_first(varied, tmp_path):
    client, state, _ = varied
    folder = write_files(tmp_path / "é $(x) 'y'", {"bin/python3": "#!/bin/sh\nexit 1\n"})
    (folder / "bin/python3").chmod(0o755)
    np.save(folder / "in.npy", state)
    (folder / "request").write_text(json.dumps({
        "operation": "step", "steps": 2, "variables": client.start,
        "parameters": client.parameters, "state_in": "in.npy", "state_out": "out.npy"}))
    subprocess.run([ADAPTER, "request", "response"], cwd=folder, check=True, env=os.environ | {
        "PATH": f"{folder}/bin:{os.environ['PATH']}", "TRIMTAB_PROBLEM_DIR": str(JETS.parent)})
    moved, outputs = client.call(2, state)
    assert json.loads((folder / "response").read_text())["outputs"]["drag"] == outputs["drag"]
    assert np.array_equal(np.load(folder / "out.npy"), moved)
