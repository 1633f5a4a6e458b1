"""Finds the settings that keep `step` from being an exact, differentiable map of the state."""

import itertools
import re

from . import dictionary
from .case import Case
from .dictionary import Dictionary
from .linear_solvers import is_linear
from .settings import TABLE
from .sizes import Fields
from .state import State

_LIMITER = re.compile(r"(cell|face)(MD)?Limited|limited(Linear|Cubic|VanLeer)|vanLeer|vanAlbada"
                      r"|Minmod|SuperBee|MUSCL|UMIST|Gamma|QUICK|SFCD|OSPRE|filteredLinear")
_DENSITY_TERM = "ddt(thermo:psi,p)"
_TURBULENCE = {"k", "epsilon", "omega", "nuTilda", "R", "v2"}
# Of a field's size. Solvers that turn temperature into energy and back lose some digits by it.
_EXACT = 1e-7


def _solution(case: Case) -> list[str]:
    solvers, warnings = case.solution.table("solvers"), []
    rough = [key for key in solvers if not is_linear(solvers.table(key))]
    if rough and case.settings.linear_solvers == "own":
        warnings.append(f"system/fvSolution: the solvers for {', '.join(rough)} make `step` "
                        f"non-differentiable. Leave {TABLE}.linear_solvers out.")
    if case.solution.table("PIMPLE").table("residualControl"):
        warnings.append("system/fvSolution: residualControl in PIMPLE makes `step` "
                        "non-differentiable. Remove it, and fix nOuterCorrectors.")
    return warnings


def _limited_terms(schemes: Dictionary, unused: set[str]) -> list[str]:
    """A bare name among the divSchemes is no term, but a text that terms use by `$name`."""
    return [term for group in ("gradSchemes", "divSchemes") for term in schemes.table(group)
            if _LIMITER.search(schemes.table(group).word(term))
            and (group == "gradSchemes" or term == "default" or "(" in term)
            and not unused & set(re.findall(r"\w+", term))]


def _memory(case: Case, solution: Dictionary, schemes: Dictionary, state: set[str]) -> list[str]:
    """What the solver carries from one iteration to the next, but not through a restart."""
    in_time, pimple = schemes.table("ddtSchemes"), solution.table("PIMPLE")
    default = in_time.word("default")
    cures = []
    if re.search("backward|CrankNicolson", default):
        cures.append(f"{default} needs an earlier time level. In ddtSchemes use Euler")
    if default == "localEuler" and pimple.number("rDeltaTDampingCoeff", 1) < 1:
        cures.append("the local time step is damped. In PIMPLE use rDeltaTDampingCoeff 1")
    thermo = case.folder / "constant/thermophysicalProperties"
    if (dictionary.exists(thermo) and default not in ("", "none", "steadyState")
            and dictionary.read(thermo).table("thermoType").word("type") == "hePsiThermo"
            and in_time.word(_DENSITY_TERM) != "steadyState"):
        cures.append("the first iteration lacks the earlier compressibility. In ddtSchemes add "
                     f"{_DENSITY_TERM} steadyState")
    reacts = dictionary.exists(case.folder / "constant/combustionProperties")
    if (reacts and default == "localEuler" and pimple.number("alphaTemp", 0.05) < 1
            and "Qdot" not in state):
        cures.append(f"the last heat release limits the time step. Add Qdot to {TABLE}.state")
    return [f"The solver will not restart exactly: {cure}." for cure in cures]


def _schemes(case: Case) -> Dictionary:
    return dictionary.read(case.folder / "system/fvSchemes")


def _skipped_preparation(case: Case) -> list[str]:
    script = case.settings.case / "Allrun"
    if case.settings.mesh is not None or not case.sources.commands or not script.is_file():
        return []
    text = script.read_text(errors="replace").split("getApplication)\n")[0]
    programs = re.findall(r"(?m)^\s*runApplication\s+([a-z]\w+)", text)
    skipped = [name for name in itertools.takewhile(case.solver.__ne__, programs)
               if name not in ("blockMesh", "decomposePar")]
    return [f"The case is prepared by blockMesh alone, though its Allrun also runs "
            f'{", ".join(skipped)}. To follow that, set mesh = "Allrun" in [{TABLE}].'
            ] if skipped else []


def about_case(case: Case) -> list[str]:
    return _skipped_preparation(case) + [
        f"The change to {key} in {name} comes after ${key} is used there, and those uses keep "
        f"the old value. To change them too, set it by [{TABLE}.entries] or in a template."
        for name, key in case.sources.late_changes]


def _restart(state: State, errors: dict[str, float]) -> list[str]:
    wrong = sorted((name for name in errors if errors[name] > _EXACT), key=lambda n: -errors[n])
    if not wrong:
        return []
    missing = [name for name in state.written if name not in state.names]
    remedy = (f"It also writes {', '.join(missing)}: leave {TABLE}.state out, or add to it."
              if missing else "The solver rebuilds something as it starts. That does no harm if "
              "the difference vanishes at rest, which `trimtab check` tests.")
    return [f"Two calls of `step` differ from one of twice the length in {', '.join(wrong[:3])}, "
            f"by up to {errors[wrong[0]]:.0e} of their size. {remedy}"]


def about_step(case: Case, state: State, restart_errors: dict[str, float]) -> list[str]:
    schemes, warnings = _schemes(case), _solution(case)
    unused = (set(case.initial_fields(case.parts[0])) | _TURBULENCE) - set(state.written)
    if limited := _limited_terms(schemes, unused):
        warnings.append(f"system/fvSchemes: the limiters for {', '.join(limited)} put kinks into "
                        "`step`, and may keep the iteration from coming to rest. If they do, use "
                        "linearUpwind or upwind, and Gauss linear for gradients.")
    return warnings + (_memory(case, case.solution, schemes, set(state.names))
                       or _restart(state, restart_errors))


def about_convergence(case: Case) -> list[str]:
    """What commonly keeps a converged iteration jittering."""
    if _limited_terms(_schemes(case), set()):
        return ["A limiter in system/fvSchemes can be the cause: try upwind or linearUpwind."]
    return []


def about_sizes(state: State, fields: Fields) -> list[str]:
    return [f"The state takes {name} to be of size {state.sizes.of(name):.1g}, far from its "
            f"values. Give it {largest:.1g} in {TABLE}.state."
            for name, largest in state.sizes.magnitudes(fields).items()
            if name in state.names and largest > 0 and not state.sizes.is_logarithmic(name)
            and not 0.01 < largest / state.sizes.of(name) < 100]
