"""Decides when a `solve` has ended."""

import math

from .case import Case
from .errors import Failure
from .settings import TABLE

# Shares of its size by which a field changes in an iteration.
AT_REST = 1e-9
NEARLY_AT_REST = 1e-5
_JITTER = 1e-3  # the most that passes for converged in a stalled case which has no criteria
_PEAK_OF_A_JITTER = 3
# The iteration has stalled if so many looks have shown no change smaller than an earlier one.
_PATIENCE = 10
# An iteration that is still converging may go on for this many times the case's own length.
_OVERTIME = 10


class Convergence:
    """Without a `tolerance`, the case's residualControl says what is converged. A cold solve ends
    there, as the user's own would. A warm one may meet it before it has felt a small change of the
    variables, so it goes on to rest, or until it stalls."""

    def __init__(self, case: Case, is_cold: bool) -> None:
        self._tolerance = case.settings.tolerance
        self._criteria = case.solution.table("SIMPLE").table("residualControl")
        self.stops_as_the_case_does = is_cold and self._tolerance is None and bool(self._criteria)
        self._length = case.settings.max_iterations or case.iterations
        self.limit = case.settings.max_iterations or _OVERTIME * case.iterations
        self.warnings: list[str] = []
        self._least, self._looks_since_least = math.inf, 0

    @property
    def _has_stalled(self) -> bool:
        return self._looks_since_least >= _PATIENCE

    def _unmet(self, changes: dict[str, float], residuals: dict[str, float]) -> str:
        """Why the state does not count as converged, or nothing if it does."""
        limits = {field: self._criteria.number(field, math.inf) for field in residuals}
        if self._tolerance is None and min(limits.values(), default=math.inf) < math.inf:
            return next((f"the residual of {field} is {residuals[field]:.1e}, and residualControl "
                         f"asks for {limit:g}" for field, limit in limits.items()
                         if not residuals[field] < limit), "")
        worst = max(changes, key=changes.__getitem__)
        allowed = self._tolerance or (_JITTER if self._has_stalled else NEARLY_AT_REST)
        change = changes[worst]
        if self._tolerance is None and self._has_stalled:  # one look may catch a peak
            change = max(self._least, change / _PEAK_OF_A_JITTER)
        if change <= allowed:
            return ""
        return f"{worst} still changes by {changes[worst]:.1e} of its size in each"

    def has_ended(self, iterations: int, changes: dict[str, float],
                  residuals: dict[str, float]) -> bool:
        """Raises a Failure if there is no hope left."""
        change = max(changes.values())
        if change <= (self._tolerance or AT_REST):
            return True
        self._looks_since_least = 0 if change < self._least else self._looks_since_least + 1
        self._least = min(self._least, change)
        is_stuck = self._has_stalled or iterations >= self.limit
        if not (unmet := self._unmet(changes, residuals)):
            if self._has_stalled and change > NEARLY_AT_REST:
                self.warnings.append("The iteration never comes to rest, so the outputs are noisy. "
                                     "A limiter in system/fvSchemes is the usual cause.")
            return self.stops_as_the_case_does or is_stuck
        if is_stuck and iterations >= self._length:
            remedy = ("It has stalled, so relax the equations more, or accept this by a "
                      "`tolerance`" if self._has_stalled
                      else "It is still falling, so raise `max_iterations`")
            raise Failure(f"The solver has not converged in {iterations} iterations: {unmet}. "
                          f"{remedy} in [{TABLE}].")
        return False
