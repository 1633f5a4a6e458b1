"""Variables that set entries by their paths, and how a case's files are read. No solver runs."""

import re
import tomllib
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from foam import write_files
from trimtab_openfoam import dictionary, settings, starter, templates
from trimtab_openfoam.case import Case
from trimtab_openfoam.convergence import Convergence
from trimtab_openfoam.errors import Failure
from trimtab_openfoam.functions import for_iterating
from trimtab_openfoam.sources import Sources

FILES = {
    "system/controlDict": "application simpleFoam;", "system/fvSolution": "",
    "0.orig/shared": "swirl 3;",
    "0.orig/U": """#include "shared"
        internalField uniform (1 0 0);  // {{ not a placeholder
        ramped { type surfaceNormalFixedValue; refValue uniform $swirl; }
        boundaryField {
            inlet { type fixedValue; value $internalField; }
            intake { $ramped; }
            second { $intake; }
            lid { type fixedValue; value nonuniform List<vector> 1((0 0 0)); } }""",
    "constant/transportProperties": "nu nu [0 2 -1 0 0 0 0] 1e-05; twice #eval{ 2*$nu };",
    "system/blockMeshDict": "h 2; vertices 2((0 $h 0) (1 $h 5));"}


def sources(folder, **table):
    case = write_files(folder / "case", FILES)
    return Sources(settings.parse({"openfoam": {"case": str(case)} | table}, folder))


def rendered(folder, name, entries, **values):
    text = sources(folder, entries=entries).render(templates.flatten(values))[name]
    path = folder / "case" / name.replace("0/", "0.orig/")
    return dictionary.Reader(path, data=text).dictionary()


def patch(field, name, key):
    return field.table("boundaryField").table(name).word(key)


def test_what_refers_to_an_entry_follows_it(tmp_path):
    field = rendered(tmp_path, "0/U", {"v": "0/U/internalField[2]", "s": "0/U/swirl"}, v=0.1, s=7.0)
    assert patch(field, "inlet", "value") == "uniform ( 1 0.1 0 )"
    assert patch(field, "second", "refValue") == "uniform 7.0"


def test_an_entry_from_a_macro_is_set_only_from_there_on(tmp_path):
    field = rendered(tmp_path, "0/U", {"s": "0.orig/U/boundaryField/intake/refValue",
                                       "v": "0/U/boundaryField/inlet/value"}, s=7.0, v=[4., 5., 6.])
    assert field.table("ramped").word("refValue") == "uniform 3"
    assert patch(field, "intake", "refValue") == patch(field, "second", "refValue") == "uniform 7.0"
    assert patch(field, "inlet", "value") == "uniform ( 4.0 5.0 6.0 )"
    assert field.word("internalField") == "uniform ( 1 0 0 )"


def test_dimensions_and_counts_are_not_items_and_variables_combine(tmp_path):
    name = "constant/transportProperties"
    table = rendered(tmp_path, name, {"nu": f"{name}/nu"}, nu=0.1 + 0.2)
    assert table.word("nu") == "nu [ 0 2 -1 0 0 0 0 ] 0.30000000000000004"
    name = "system/blockMeshDict"
    table = rendered(tmp_path, name, {"z": [f"{name}/vertices[-1][3]", f"{name}/vertices[1][1]"],
                                      "h": f"{name}/h"}, z=9.0, h=8.0)
    assert table.word("vertices") == "2 ( ( 9.0 8.0 0 ) ( 1 8.0 9.0 ) )"


@pytest.mark.parametrize("path, message", [
    ("0/U/boundaryField/Inlet/value[1]", "no entry 'Inlet'. Did you mean 'inlet'"),
    ("0/U/boundaryField/inlet", "Name one of its entries: type, value"),
    ("0/U/internalField", r"holds 3 numbers, and x has 1\. Pick an item"),
    ("0/U/internalField[0]", "count from 1"),
    ("0/U/internalField/x", "must end there"),
    ("0/U/boundaryField/lid/value", "a value for each cell or face"),
    ("constant/transportProperties/twice", "is computed"),
    ("../U/internalField", "inside the case")])
def test_a_wrong_path_is_explained(tmp_path, path, message):
    with pytest.raises(Failure, match=message):
        rendered(tmp_path, "0/U", {"x": path}, x=1.0)


def test_a_change_that_comes_after_its_use_is_found(tmp_path):
    changes = write_files(tmp_path / "changes", {"0/U": "internalField uniform ({{x}} 0 0);"})
    assert sources(tmp_path, changes=str(changes)).late_changes == [("0/U", "internalField")]


def test_function_objects_from_include_func(tmp_path):
    write_files(tmp_path, {
        "system/smoke": "type scalarTransport; field s;", "system/mean": "mean { type probes; }",
        "system/controlDict": 'functions { #includeFunc smoke( field = c ) #includeFunc "mean"\n}'})
    functions = dictionary.read(tmp_path / "system/controlDict").table("functions")
    assert functions == {"smoke(field=c)": {"type": ["scalarTransport"], "field": ["c"]},
                         "mean": {"type": ["probes"]}}


def test_a_sampler_stays_on_if_another_function_object_reads_it(tmp_path):
    write_files(tmp_path, {"controlDict": """functions {
        line { type sets; } mean { type valueAverage; functionObject line; }
        point { type probes; } stop { type runTimeControl; functionObject point; } }"""})
    case = SimpleNamespace(controls=dictionary.read(tmp_path / "controlDict"),
                           settings=SimpleNamespace(outputs={}))
    controls = for_iterating(case, ["U"], 5).splitlines()
    assert [line.split()[0] for line in controls if "enabled false" in line] == ["point", "stop"]


@pytest.mark.parametrize("last, is_accepted", [(1.2e-3, True), (1e-2, False)])
def test_a_stalled_solve_is_not_judged_by_one_peak_of_its_jitter(last, is_accepted):
    case = SimpleNamespace(settings=SimpleNamespace(tolerance=None, max_iterations=None),
                           solution=dictionary.Dictionary(), iterations=100)
    convergence = Convergence(case, is_cold=True)
    for look in range(10):
        assert not convergence.has_ended(11 * look, {"U": 8e-4 + 1e-5 * look}, {})
    with nullcontext() if is_accepted else pytest.raises(Failure, match="It has stalled"):
        assert convergence.has_ended(110, {"U": last}, {})


@pytest.mark.parametrize("controls, version", [
    ("application foamRun; solver incompressibleFluid;", "v2412"), ("solver fluid;", ""),
    ("application simpleFoam;", "12")])
def test_openfoam_org_is_refused_by_name(tmp_path, monkeypatch, controls, version):
    monkeypatch.setenv("WM_PROJECT_VERSION", version)
    write_files(tmp_path / "case", FILES | {"system/controlDict": controls})
    with pytest.raises(Failure, match="openfoam.org's line"):
        Case(settings.parse({"openfoam": {"case": "case"}}, tmp_path),
             tmp_path / "copy").update({}, ())
    with pytest.raises(Failure, match="openfoam.org's line"):
        starter.write(tmp_path / "case")


def test_processors_follow_the_ranks_of_a_call(tmp_path, monkeypatch):
    monkeypatch.setenv("TRIMTAB_RANKS", "4")
    assert settings.parse({"openfoam": {"case": "."}}, tmp_path).launcher == ["mpirun", "-np", "4"]
    with pytest.raises(Failure, match="equal to `ranks`"):
        settings.parse({"openfoam": {"case": ".", "processors": 2}}, tmp_path)


def test_init_offers_entries_that_can_all_be_set_and_overwrites_nothing(tmp_path):
    path = starter.write(write_files(tmp_path / "case", FILES))
    text = path.read_text()
    problem = tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", text))
    start = {name: each["start"] for name, each in problem["variables"].items()}
    assert start == {"U_inlet": 1, "U_intake": 3, "U_second": 3, "nu": 1e-5}
    files = Sources(settings.parse(problem["parameters"], path.parent)).render(start)
    assert b"1e-05; \n" in files["constant/transportProperties"]
    with pytest.raises(Failure, match="overwrites nothing"):
        starter.write(path.parent)
    assert path.read_text() == text
