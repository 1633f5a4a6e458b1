"""The heated plate of examples/fenicsx, by trimtab and by SLSQP with warm-started differences.

    PYTHONPATH=build/python [mpirun -np 2] scripts/python benchmarks/fenicsx.py [--cells N]

Both use the same SNES. SLSQP starts each solve from the nearest solution, so that a difference
costs one Newton iteration. It gets scaled variables and a scaled objective, and is stopped as soon
as it is within a ten-thousandth of trimtab's objective, which it could not know by itself.
The two take turns, and the quickest run of each counts.
"""

import argparse
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI
from scipy.optimize import minimize

import trimtab

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "examples" / "fenicsx"))
from plate import PROBLEM, Plate  # type: ignore[import]  # noqa: E402

CLOSE_ENOUGH = 1e-4
DIFFERENCE = 1e-7  # Of a variable's range.
#: Of the powers of ten up to 100,000, this factor on the objective suits SLSQP best on 16 cells.
OBJECTIVE_SCALE = 100


class CountingPlate(Plate):  # type: ignore[misc]
    jacobians = residuals = 0

    def function(self, *arguments: Any) -> None:
        self.residuals += 1
        super().function(*arguments)

    def jacobian(self, *arguments: Any) -> None:
        self.jacobians += 1
        super().jacobian(*arguments)


class Arrived(Exception):
    pass


def by_trimtab(plate: Any) -> float:
    result = trimtab.optimize(plate, **PROBLEM, data={"target": plate.target()})
    if result.status != "optimal":
        sys.exit(f"trimtab ended as {result.status}: {result.message}")
    return result.objective


def by_slsqp(plate: Any, goal: float, scale: float) -> float:
    heaters = PROBLEM["variables"]["heat"]
    target = plate.target()
    latest: dict[str, Any] = {"state": None}

    def solve(fractions: Any) -> tuple[Any, float]:
        heat = heaters["upper"] * fractions
        start = None if latest["state"] is None else latest["state"].copy()
        state, _ = plate.solve({"heat": heat}, start)
        misfit = state.array_r - target[slice(*state.owner_range)]
        return state, MPI.COMM_WORLD.allreduce(misfit @ misfit) / target.size + 1e-6 * np.mean(
            heat**2)

    def objective(fractions: Any) -> float:
        latest["state"], latest["value"] = solve(fractions)
        if latest["value"] <= goal * (1 + CLOSE_ENOUGH):
            raise Arrived
        return float(scale * latest["value"])

    def gradient(fractions: Any) -> Any:
        values = [solve(fractions + DIFFERENCE * unit)[1] for unit in np.eye(fractions.size)]
        return scale * (np.array(values) - latest["value"]) / DIFFERENCE

    try:
        minimize(objective, np.full(heaters["size"], heaters["start"] / heaters["upper"]),
                 jac=gradient, method="SLSQP", bounds=[(0, 1)] * heaters["size"],
                 options={"ftol": 1e-14, "maxiter": 200})
    except Arrived:
        pass
    return float(latest["value"])


def say(line: str) -> None:
    if MPI.COMM_WORLD.rank == 0:
        print(line, flush=True)


class Run(NamedTuple):
    seconds: float
    processor_seconds: float
    objective: float
    jacobians: int
    residuals: int


def measure(cells: int, method: Callable[[Any], float]) -> Run:
    plate = CountingPlate(cells)
    clock, processor = time.perf_counter(), time.process_time()
    objective = method(plate)
    return Run(time.perf_counter() - clock, time.process_time() - processor, objective,
               plate.jacobians, plate.residuals)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, default=64, help="along each edge; a multiple of 8")
    parser.add_argument("--scale", type=float, default=OBJECTIVE_SCALE, help="of SLSQP's objective")
    parser.add_argument("--repeats", type=int, default=3, help="the runs of each method")
    arguments = parser.parse_args()
    ours: list[Run] = []
    theirs: list[Run] = []
    for _ in range(max(arguments.repeats, 1)):
        ours.append(measure(arguments.cells, by_trimtab))
        theirs.append(measure(arguments.cells,
                              lambda plate: by_slsqp(plate, ours[0].objective, arguments.scale)))
    say("| Method | Objective | Jacobians | Residuals | Seconds | CPU seconds of rank 0 |")
    say("|---|---|---|---|---|---|")
    for name, run in ("trimtab", min(ours)), ("SLSQP", min(theirs)):
        say(f"| {name} | {run.objective:.6e} | {run.jacobians} | {run.residuals} | "
            f"{run.seconds:.2f} | {run.processor_seconds:.2f} |")
    say(f"\nSLSQP takes {min(theirs).seconds / min(ours).seconds:.1f} times as long.")


if __name__ == "__main__":
    main()
