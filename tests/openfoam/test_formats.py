"""OpenFOAM's files, templates and the adapter's settings. No solver runs here."""

import gzip
import random

import numpy as np
import pytest

from foam import JETS, write_files
from trimtab_openfoam import dictionary, fields, settings, sizes, templates
from trimtab_openfoam.errors import Failure


def parse(folder, text):
    return dictionary.read(write_files(folder, {"0/f": text}) / "0/f")


def values_of(field, count, width):
    return fields.entry_values(field.tokens("internalField"), count, width, "f")


@pytest.mark.parametrize("kind, width", dictionary.COMPONENTS.items())
@pytest.mark.parametrize("count", [0, 1, 50])
def test_lists_come_back_bit_for_bit_in_ascii_and_binary(tmp_path, kind, width, count):
    values = np.random.default_rng(count).normal(size=(count, width)) * 1e-30
    rows = (" ".join(map(repr, row)) for row in values.tolist())
    text = "\n".join(f"({row})" if width > 1 else row for row in rows)
    for file in (f"internalField nonuniform List<{kind}>\n{count}\n(\n{text}\n)\n; next 1;",
                 fields.header("volField", "f") + fields.binary_entry("internalField", kind, values)
                 + b"next 1;"):
        field = parse(tmp_path, file)
        assert np.array_equal(values_of(field, count, width), values)
        assert field.word("next") == "1"


def test_binary_data_that_looks_like_syntax_is_data(tmp_path):
    values = np.frombuffer(b');}/*"\n?' * 3, np.float64).reshape(3, 1)
    file = fields.header("volField", "f") + fields.binary_entry("internalField", "scalar", values)
    assert np.array_equal(values_of(parse(tmp_path, file), 3, 1), values)


def test_other_precisions_and_byte_orders(tmp_path):
    file = (b'FoamFile { format binary; arch "MSB;label=64;scalar=32"; }\n'
            b"internalField nonuniform List<scalar> 2(%b);" % np.array([1.5, -2], ">f4").tobytes())
    assert values_of(parse(tmp_path, file), 2, 1).tolist() == [[1.5], [-2]]


@pytest.mark.parametrize("entry", ["uniform (1 -2 3e0)", "nonuniform List<vector> 2{(1 -2 3)}",
                                   "nonuniform List<vector> ((1 -2 3)(1 -2 3))", "$flow"])
def test_short_forms(tmp_path, entry):
    field = parse(tmp_path, f"flow uniform (1 -2 3); /* ; */ internalField {entry}; // }}")
    assert values_of(field, 2, 3).tolist() == [[1, -2, 3]] * 2


def test_includes_macros_patterns_and_merging(tmp_path):
    write_files(tmp_path, {"0/shared.gz": gzip.compress(b"base { a 1; b 2; }")})
    table = parse(tmp_path, '#include "shared"\r\n"(U|k).*" { $base; b 3; } k { a 4; } k { c 5; }'
                            "gone 1;\n#remove gone\ndiv(phi,U) Gauss linearUpwind grad(U);")
    assert table.table("UFinal") == {"a": ["1"], "b": ["3"]}
    assert table.table("k") == {"a": ["4"], "c": ["5"]}
    assert "gone" not in table
    assert table.word("div(phi,U)") == "Gauss linearUpwind grad(U)"


@pytest.mark.parametrize("text, message", [
    ("a 1;\nb { c 2;", "line 2: the file ends before its '}'"),
    ("a (1 2;", "bracket is missing"),
    ('a "b;', "never closed"),
    ("a List<scalar> 3(1 2);", "cut short"),
    ("FoamFile { format binary; } a List<scalar> 99999999999999(1234", "cut short"),
    ('#include "f"', "nest more than"),
    ("a {" * 5000, "nest more than")])
def test_a_damaged_file_is_named(tmp_path, text, message):
    with pytest.raises(Failure, match=message):
        parse(tmp_path, text)


def test_mutated_files_are_read_or_refused(tmp_path):
    chance = random.Random(1)
    seeds = [path.read_bytes() for path in sorted(JETS.parent.glob("case/*/*"))]
    seeds.append(fields.header("volField", "f") + fields.binary_entry("a", "vector", np.eye(3)))
    refused = 0
    for _ in range(500):
        data = bytearray(chance.choice(seeds))
        for _ in range(3):
            data[chance.randrange(len(data))] = chance.choice(b'{}();"#$/*09\0\xff')
        try:
            parse(tmp_path, bytes(data))
        except Failure:
            refused += 1
    assert 0 < refused < 500


def test_turbulence_stays_positive_under_a_perturbation_that_its_peak_would_hardly_feel():
    chosen = [settings.StateField(name, None, None) for name in ("k", "p")]
    values = {name: np.append(np.geomspace(1e-3, 1e2, 50), 0) for name in ("k", "p")}
    lengths = {"k": 51, "p": 51}
    writer, reader = sizes.Sizes(chosen), sizes.Sizes(chosen)
    writer.measure(values)
    vector = writer.pack(values)
    assert reader.unpack(vector, lengths)["k"] == pytest.approx(values["k"], rel=1e-13, abs=1e-18)
    moved = reader.unpack(vector - 0.02, lengths)
    assert moved["k"][:-1] == pytest.approx(values["k"][:-1], rel=0.1)
    assert moved["p"][0] < 0


def test_a_perturbed_state_carries_its_sizes_to_another_process():
    state = {"T": {}, "p": {"offset": 1e5}, "U": 3, "still": {}}
    chosen = settings.parse({"openfoam": {"case": "case", "state": state}}, JETS.parent).state
    values = {"T": np.array([3e-9, -7e-9]), "p": 1e5 + np.array([0.3]), "U": np.array([2.0]),
              "still": np.zeros(1)}
    lengths = {name: each.size for name, each in values.items()}
    writer, reader = sizes.Sizes(chosen), sizes.Sizes(chosen)
    writer.measure(values)
    vector = writer.pack(values)
    assert all(0.35 < abs(value) < 1.5 for value in vector[:4])
    vector[5:] += 0.01
    for name, each in reader.unpack(vector, lengths).items():
        assert np.array_equal(each, values[name])
    assert reader.unpack(vector[1:], lengths) is None
    assert reader.unpack(vector * np.nan, lengths) is None


VALUES = templates.flatten({"x": 0.1 + 0.2, "n": 7, "on": True, "a": {"b": [1, 2.5, "c"]}})


@pytest.mark.parametrize("template, text", [
    ("{{x}}", "0.30000000000000004"), ("{{ n }}", "7"), ("{{x:12.5E}}", " 3.00000E-01"),
    ("{{x:.2D}}", "3.00D-01"), ("{{n:3d}}{{n:.1f}}", "  77.0"), ("{{on}}", "true"),
    ("({{a.b}})", "(1 2.5 c)"), ("#eval{{{n}}*2}", "#eval{7*2}"), ("{{1, 2}}", "{{1, 2}}"),
    ('{{"{{"}}x}}', "{{x}}")])
def test_templates(template, text):
    assert templates.render("f", template.encode(), VALUES) == text.encode()


@pytest.mark.parametrize("template, message", [
    ("\n{{X}}", "line 2: .* Did you mean 'x'"), ("{{x:5d}}", "does not suit"),
    ("{{x:999999f}}", "does not suit"), ("{{x}", "not closed")])
def test_bad_templates(template, message):
    with pytest.raises(Failure, match=message):
        templates.render("f", template.encode(), VALUES)


@pytest.mark.parametrize("table, message", [
    ({"procesors": 2}, "openfoam.procesors is not a known key. Did you mean 'processors'"),
    ({"processors": 1.5}, "processors must be a whole number"),
    ({"case": "nowhere"}, "no folder .*nowhere"),
    ({"state": {}}, "state must be the fields"),
    ({"state": {"U": 0}}, "state.U must be a positive number"),
    ({"state": {"p": {"sise": 1}}}, "Did you mean 'size'"),
    ({"templates": "0/U"}, "templates must be a list"),
    ({"mesh": ["blockMesh"]}, "mesh must be a list of commands"),
    ({"outputs": {"f": {"function": "a", "field": "b"}}}, "outputs.f takes either"),
    ({"outputs": {"f": {"function": "a", "column": 0}}}, "column must be")])
def test_bad_settings(table, message):
    with pytest.raises(Failure, match=message):
        settings.parse({"openfoam": {"case": "case", "state": ["U"]} | table}, JETS.parent)
