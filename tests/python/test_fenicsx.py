"""The FEniCSx example, on a coarse mesh. Its forms are compiled the first time."""

import importlib.util
import json

import pytest

from conftest import ROOT
from package import run_python

if importlib.util.find_spec("dolfinx") is None:
    pytest.skip("This needs FEniCSx (Debian's python3-dolfinx).", allow_module_level=True)

SCRIPT = """
import json, plate, trimtab
simulator = plate.Plate(16)
result = trimtab.optimize(simulator, **plate.PROBLEM, data={"target": simulator.target()})
if simulator.comm.rank == 0:
    print(json.dumps(result.details))
"""


def test_one_and_two_ranks_find_the_same_heaters_by_the_linear_solver():
    one, two = (json.loads(run_python("-c", SCRIPT, ranks=ranks, cwd=ROOT / "examples" / "fenicsx")
                           .splitlines()[-1]) for ranks in (1, 2))
    assert one["status"] == two["status"] == "optimal" and two["ranks"] == 2
    assert two["objective"] == pytest.approx(one["objective"], rel=1e-5)
    assert two["variables"]["heat"] == pytest.approx(one["variables"]["heat"], abs=0.1)
    assert one["stability"]["stable"] and one["work"]["preconditions"] > 0
    assert one["work"]["solves"] < 4 * (one["iterations"] + 1)  # Differences would take 33 each.


def test_slsqp_reaches_the_same_objective_with_many_more_jacobians():
    table = run_python(ROOT / "benchmarks" / "fenicsx.py", "--cells", 16, "--repeats", 1)
    ours, theirs = ([float(cell) for cell in line.split("|")[2:4]] for line in table.splitlines()
                    if line.startswith(("| trimtab", "| SLSQP")))
    assert theirs[0] == pytest.approx(ours[0], rel=2e-4) and theirs[1] > 5 * ours[1]
