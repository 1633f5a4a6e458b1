"""The controlDict entries that make fields and function objects be written when they are read."""

from collections.abc import Iterable

from .case import Case
from .settings import FieldOutput, FunctionOutput, StateField

# Function objects that solve an equation, and the field that each takes by default.
_EQUATIONS = {"scalarTransport": "s", "energyTransport": "T"}
# These only write files or stop the run, so they are switched off unless something reads them.
_BYSTANDERS = set("abort runTimeControl streamLine wallBoundedStreamLine sets surfaces timeInfo "
                  "probes patchProbes vtkWrite ensightWrite runTimePostProcessing".split())
_STORED_SURFACES = ("functionObjectSurface", "surface")
# Fields that a function object of the same name computes, with no settings.
_DERIVED = ("wallHeatFlux", "wallShearStress", "yPlus")
_NEVER = 2**31 - 1


def _kinds(case: Case) -> dict[str, str]:
    functions = case.controls.table("functions")
    return {name: functions.table(name).word("type") for name in functions
            if functions.table(name) and functions.table(name).switch("enabled", True)}


def _equations(case: Case) -> dict[str, str]:
    functions = case.controls.table("functions")
    return {name: functions.table(name).word("field", _EQUATIONS[kind])
            for name, kind in _kinds(case).items() if kind in _EQUATIONS}


def _every(stride: int) -> str:
    return " ".join(f"{action}Control timeStep; {action}Interval {stride};"
                    for action in ("execute", "write"))


def _outputs(case: Case, stride: int) -> list[str]:
    kinds, outputs = _kinds(case), case.settings.outputs.values()
    named = {output.function for output in outputs if isinstance(output, FunctionOutput)}
    fields = {output.field for output in outputs}
    entries = [f"{name} {{ writeControl timeStep; writeInterval {stride}; writePrecision 17; }}"
               for name in kinds if name in named]
    functions = case.controls.table("functions")
    reads_surfaces = any(functions.table(name).word("regionType") in _STORED_SURFACES
                         for name in kinds)
    read = {functions.table(name).word("functionObject") for name, kind in kinds.items()
            if kind not in _BYSTANDERS}
    entries += [f"{name} {{ enabled false; }}" for name, kind in kinds.items()
                if kind in _BYSTANDERS and name not in named | read
                and not (kind == "surfaces" and reads_surfaces)]
    # One that the case has may run too seldom, or after the output that needs its field.
    entries += [f"{name} {{ {_every(stride)} }}" for name, kind in kinds.items()
                if kind in _DERIVED and kind in fields]
    entries += [f'{field} {{ type {field}; libs ("libfieldFunctionObjects.so"); {_every(stride)} }}'
                for field in _DERIVED if field in fields and field not in kinds.values()]
    return entries + [
        f"{output.function} {{ {output.definition} {_every(stride)} writePrecision 17; log no; }}"
        for output in outputs if isinstance(output, FunctionOutput) and output.definition]


def _write_fields(names: Iterable[str], stride: int) -> str:
    return ('trimtabFields { type writeObjects; libs ("libutilityFunctionObjects.so"); '
            f"writeControl timeStep; writeInterval {stride}; "
            f"objects ({' '.join(sorted(names))}); }}")


def _controls(write_interval: int, functions: list[str]) -> str:
    return "\n".join([f"writeInterval {write_interval};", "functions {", *functions, "}\n"])


def for_surveying(case: Case, listed: list[StateField], stride: int) -> str:
    """Only the solver and the equations write their fields, unless the user has `listed` some."""
    equations, fields = _equations(case), {field.name for field in listed}
    entries = [f"{name} {{ enabled false; }}" for name in _kinds(case)
               if name not in equations and not fields]
    if fields := fields | set(equations.values()):
        entries.append(_write_fields(fields, stride))
    return _controls(stride, entries)


def for_iterating(case: Case, state: Iterable[str], stride: int) -> str:
    entries = _outputs(case, stride)
    if not _equations(case):
        return _controls(stride, entries)
    # The solver would write its fields before these equations have had their turn, so that theirs
    # were one iteration old. A last function object writes instead, and the others keep time by it.
    functions = case.controls.table("functions")
    entries += [f"{name} {{ {action}Control timeStep; {action}Interval {stride}; }}"
                for name in functions for action in ("execute", "write")
                if functions.table(name).word(f"{action}Control") in ("writeTime", "outputTime")]
    fields = {output.field for output in case.settings.outputs.values()
              if isinstance(output, FieldOutput)}
    return _controls(_NEVER, [*entries, _write_fields({*fields, *state}, stride)])


def for_evaluating(case: Case, state: Iterable[str]) -> str:
    """For -postProcess, where an equation must lend its field and leave it as it is."""
    readers = [f'{name} {{ type readFields; libs ("libfieldFunctionObjects.so"); '
               f"fields ({field}); }}" for name, field in _equations(case).items()]
    return _controls(1, [*_outputs(case, 1), *readers, _write_fields(state, 1)])
