#!/usr/bin/python3
"""trimtab on OpenFOAM's stock steady tutorials, coarsened, with a problem file alone. Costs are in
cold solves, which stop where the tutorial's own settings stop them. Exits with 1 if a tutorial that
converges by itself does not reach an optimum that a plain cold run confirms. TRIMTAB_BUILD names
the build folder, if that is not build."""

import argparse
import json
import re
import statistics
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize

from openfoam import PEER_DIFFERENCE, Run, WarmSolves, clocks
from openfoam_client import BUILD, Array, CallFailed, Client, evaluate
from openfoam_stock import COARSENING, PlainCase, PlainRun, coarse_copy, problem_of

# Stock criteria stop far from rest, so the confirming run is this many times as long.
CONFIRMING_LENGTH = 8
# As the problems' own tolerance.
AGREEMENT = 1e-3
# A thousandth of a variable's range changes the state by some ten thousand times as much.
PEER_TOLERANCE = 1e-7
TARGET_MEDIAN, TARGET_MOST = 4, 8


class Tutorial:
    def __init__(self, name: str, folder: Path) -> None:
        self.name, self.folder = name, folder
        self.problem = tomllib.loads(problem_of(name).read_text())
        self.case = coarse_copy(name, folder / "tutorial")
        self.start = {name: entry["start"] for name, entry in self.problem["variables"].items()}
        ((self._sense, self._formula),) = self.problem["objective"].items()

    def plain(self, variables: dict[str, float], place: str) -> PlainCase:
        table = self.problem["parameters"]["openfoam"] | {"case": str(self.case)}
        return PlainCase(table, variables, self.folder / place)

    def margins(self, values: dict[str, Any]) -> Array:
        """By what share of its limit each constraint holds."""
        parts = (re.split("([<>])=", text) for text in self.problem.get("constraints", {}).values())
        return np.array([(evaluate(left, values) - float(limit)) / abs(float(limit))
                         * (1 if sign == ">" else -1) for left, sign, limit in parts])

    def run_trimtab(self, overrides: list[str]) -> Run:
        log, out = self.folder / "trimtab.csv", self.folder / "out"
        log.touch()
        overrides = [f"parameters.openfoam.case={json.dumps(str(self.case))}",
                     f"parameters.openfoam.call_log={json.dumps(str(log))}", *overrides]
        started = clocks()
        subprocess.run([BUILD / "bin/trimtab", "run", problem_of(self.name), "--out", out,
                        *(word for each in overrides for word in ("--set", each))],
                       stdout=sys.stderr, check=False)
        seconds = clocks() - started
        path = out / "result.json"
        result = json.loads(path.read_text()) if path.exists() else {"status": "error"}
        if result.get("objective") is None:
            return Run("trimtab", result["status"], np.nan, np.empty(0), seconds, log)
        return Run("trimtab", result["status"], result["objective"],
                   np.array(list(result["variables"].values())), seconds, log)

    def disagreement(self, run: Run, cold: PlainRun) -> float:
        """Of a plain cold run at the answer: its error in the objective, or its violation."""
        if not run.variables.size:
            return np.nan
        variables = dict(zip(self.start, run.variables.tolist()))
        values = variables | self.plain(variables, "confirming").outputs_after(
            CONFIRMING_LENGTH * cold.iterations)
        return float(max([abs(evaluate(self._formula, values) / run.objective - 1),
                          *-self.margins(values)]))

    def _slsqp(self, client: Client) -> tuple[str, float, Array]:
        solve, (lower, upper) = WarmSolves(client), client.bounds.T

        def values(x: Array) -> dict[str, Any]:
            point = lower + x * (upper - lower)
            return solve(point) | dict(zip(self.start, point))

        start = (np.array(list(self.start.values())) - lower) / (upper - lower)
        size = abs(values(start)["objective"]) * (1 if self._sense == "minimize" else -1)
        limits = [{"type": "ineq", "fun": lambda x: self.margins(values(x))}]
        found = minimize(lambda x: values(x)["objective"] / size, start, method="SLSQP",
                         bounds=[(0, 1)] * start.size,
                         constraints=limits if "constraints" in self.problem else (),
                         options={"eps": PEER_DIFFERENCE, "ftol": AGREEMENT**2, "maxiter": 20})
        return ("converged" if found.success else found.message, found.fun * size,
                lower + found.x * (upper - lower))

    def run_slsqp(self) -> Run:
        """Where its solves cannot be that tight, it starts over with solves that go on until they
        stall, and is not charged for the first try."""
        log = self.folder / "slsqp.csv"
        for tolerance in (PEER_TOLERANCE, None):
            log.write_text("")
            started = clocks()
            table = {"case": str(self.case), "call_log": str(log)}
            tightness: dict[str, Any] = {"tolerance": tolerance} if tolerance else {}
            with Client(problem_of(self.name), self.folder, table | tightness) as client:
                try:
                    found = self._slsqp(client)
                except CallFailed:
                    found = "a solve failed", np.nan, np.empty(0)
            if found[2].size:
                break
        return Run("SLSQP", *found, clocks() - started, log)


@dataclass
class Row:
    name: str
    cells: int
    cold: PlainRun
    ours: Run
    disagreement: float
    peer: Run | None

    @property
    def is_confirmed(self) -> bool:
        return self.ours.status in ("optimal", "noise_limited") and self.disagreement < AGREEMENT

    def cost(self, run: Run) -> Array:
        """In cold solves: by iterations, by the clock, and by CPU time."""
        return np.array([sum(run.iterations) / self.cold.iterations,
                         *run.seconds / (self.cold.seconds, self.cold.cpu_seconds)])

    def print(self) -> None:
        for run in filter(None, (self.ours, self.peer)):
            costs = " | ".join(f"{cost:.1f}" for cost in self.cost(run))
            plain = f"{self.disagreement:.0e}" if run is self.ours else ""
            print(f"| {self.name} | {self.cells} | {self.cold.iterations}, {self.cold.ending} "
                  f"| {run.name} | {run.status} | {run.objective:.6g} | {plain} "
                  f"| {len(run.iterations)} | {costs} |", flush=True)


def study(name: str, folder: Path, options: argparse.Namespace) -> Row:
    tutorial = Tutorial(name, folder)
    plain = tutorial.plain(tutorial.start, "cold")
    cold, ours = plain.as_its_user_would(), tutorial.run_trimtab(options.set)
    return Row(name, plain.cells, cold, ours, tutorial.disagreement(ours, cold),
               tutorial.run_slsqp() if options.slsqp else None)


def summarize(rows: list[Row]) -> bool:
    counted = [row for row in rows if row.cold.has_converged]
    for row in rows:
        if not row.cold.has_converged:
            print(f"\n{row.name} does not converge by itself, and is not counted.")
    confirmed = [row for row in counted if row.is_confirmed]
    print(f"\n{len(confirmed)} of {len(counted)} are confirmed.")
    if confirmed:
        costs = np.array([row.cost(row.ours) for row in confirmed])
        iterations, clock, cpu = np.median(costs, axis=0)
        print(f"Their median cost is {iterations:.1f} cold solves in iterations (target "
              f"{TARGET_MEDIAN}), {clock:.1f} by the clock and {cpu:.1f} in CPU time. The most is "
              f"{costs[:, 0].max():.1f} in iterations (target {TARGET_MOST}).")
    if speeds := [row.peer.seconds[0] / row.ours.seconds[0] for row in confirmed if row.peer]:
        print(f"SLSQP takes a median {statistics.median(speeds):.1f} times as long (target 2).")
    return len(confirmed) == len(counted)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tutorials", nargs="*", help=f"default: {', '.join(COARSENING)}")
    parser.add_argument("--slsqp", action="store_true",
                        help="also run SciPy's SLSQP, on differences of warm solves")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE",
                        help="passed on to trimtab")
    parser.add_argument("--keep", type=Path, help="a new folder to leave the runs in")
    options = parser.parse_args()
    if unknown := set(options.tutorials) - set(COARSENING):
        parser.error(f"no tutorial {', '.join(unknown)}; choose from {', '.join(COARSENING)}")
    if options.keep and options.keep.exists():
        parser.error(f"{options.keep} exists already")
    print("| Tutorial | Cells | Cold solve | Optimizer | Status | Objective | Plain run differs by "
          "| Calls | Cost in iterations | by the clock | in CPU time |\n" + "|---" * 11 + "|")
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.tutorials or COARSENING:
            rows.append(study(name, Path(options.keep or scratch).resolve() / name, options))
            rows[-1].print()
        return 0 if summarize(rows) else 1


if __name__ == "__main__":
    sys.exit(main())
