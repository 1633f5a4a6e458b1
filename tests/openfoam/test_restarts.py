"""reactingFoam and a turbulence model restart from the state alone."""

from foam import (COUNTERFLOW, PITZ_DAILY, Client, needs_openfoam, needs_tutorials, restart_error,
                  write_files)

pytestmark = needs_openfoam

FLAME = """
[parameters.openfoam]
case = "$FOAM_TUTORIALS/combustion/reactingFoam/laminar/counterFlowFlame2DLTS"
changes = "changes"
state = ["U", "p", "phi", "T", "CH4", "CO2", "H2O", "N2", "O2"]
[variables]
"""


def test_the_counterflow_reactor(tmp_path):
    with Client(COUNTERFLOW, tmp_path, mesh="coarse") as client:
        assert restart_error(client) < 1e-10
    assert client.warnings == []


@needs_tutorials
def test_local_time_stepping_once_the_warnings_are_followed(tmp_path):
    problem = write_files(tmp_path, {
        "problem.toml": FLAME,
        "changes/system/blockMeshDict":
            "blocks (hex (0 1 2 3 4 5 6 7) (20 6 1) simpleGrading (1 1 1));"}) / "problem.toml"
    with Client(problem, tmp_path) as client:
        assert restart_error(client) > 1e-3
    density, heat = (warning for warning in client.warnings if "restart" in warning)
    assert "Add Qdot" in heat

    write_files(tmp_path, {
        "problem.toml": FLAME.replace('"O2"', '"O2", "Qdot"'),
        "changes/system/fvSchemes": f"ddtSchemes {{ {density.split(' add ')[1][:-1]}; }}"})
    with Client(problem, tmp_path) as client:
        assert restart_error(client) < 1e-7
    assert not any("restart" in warning or "differ" in warning for warning in client.warnings)


@needs_tutorials
def test_pitz_daily_on_a_moving_mesh(tmp_path):
    with Client(PITZ_DAILY, tmp_path) as client:
        first, _ = client.call(1)
        second, outputs = client.call(1, first)
        assert abs(client.call(2)[0] - second).max() < 1e-7  # as far as p is solved
        _, moved = client.call(1, first, ceiling=20)
        assert abs(moved["inlet_pressure"] - outputs["inlet_pressure"]) > 1e-3
    (note,) = client.warnings
    assert "solves for p in full" in note
