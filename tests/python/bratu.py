"""What test_ranks.py runs: Bratu's problem in a SNES, where u'' + load exp(u) = 0."""

import numpy as np
from petsc4py import PETSc

import trimtab

NODES = 63
WIDTH = 1 / (NODES + 1)


class Bratu(trimtab.SnesSimulator):
    def __init__(self):
        self.grid = PETSc.DMDA().create([NODES], boundary_type="ghosted", stencil_width=1)
        self.local = self.grid.createLocalVec()
        snes = PETSc.SNES().create()
        snes.setFunction(self.function, self.grid.createGlobalVec())
        snes.setJacobian(self.jacobian, self.grid.createMat())
        snes.setTolerances(rtol=1e-12, atol=1e-10, max_it=12)
        snes.getKSP().getPC().setType("redundant")
        super().__init__(snes, "minus")

    def function(self, snes, u, f):
        self.grid.globalToLocal(u, self.local)
        v = self.local.array_r
        f.array[:] = (2 * v[1:-1] - v[2:] - v[:-2]) / WIDTH**2 - self.load * np.exp(v[1:-1])

    def jacobian(self, snes, u, matrix, _):
        for row, value in zip(range(*u.owner_range), u.array_r):
            matrix[row, row] = 2 / WIDTH**2 - self.load * np.exp(value)
            for column in {row - 1, row + 1} - {-1, NODES}:
                matrix[row, column] = -1 / WIDTH**2
        matrix.assemble()

    def set_variables(self, variables):
        self.load = variables["load"]

    def outputs(self, solution):
        return {"peak": solution.max()[1], "u": solution}


bratu = Bratu()
result = trimtab.optimize(bratu, {"load": {"start": 1, "lower": 0, "upper": 6}},
                          maximize="load", constraints={"cool": "peak <= 0.5"})
# The exact solution has peak = 2 log cosh(t) where load = 8 t^2 / cosh(t)^2.
t = np.arccosh(np.exp(0.25))
assert result.status == "optimal" and abs(result.objective - 8 * t**2 / np.exp(0.5)) < 1e-3
assert result.details["stability"]["stable"] and result.work["preconditions"] > 0
assert abs(result.state.max()[1] - 0.5) < 1e-5

# Past the fold there is no solution, and the preconditioner must return to the last one.
bratu.solve(result.variables, result.state)
expected = bratu.precondition(result.state).copy()
try:
    bratu.solve({"load": 5.0}, None)
    raise AssertionError("there is no solution")
except trimtab.Failed as failure:
    assert "DIVERGED" in str(failure)
assert (bratu.precondition(result.state) - expected).norm() < 1e-5 * expected.norm()
print("done")
