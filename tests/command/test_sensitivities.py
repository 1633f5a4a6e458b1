"""trimtab sensitivities, against differences of the values that it gives at other designs."""

import json
import shlex
import shutil

import numpy as np
import pytest

from conftest import ROOT, blocks, optimize, read_result, set_flags, trimtab

PAGE = (ROOT / "docs" / "sensitivities.md").read_text(encoding="utf-8")
KEYS = (ROOT / "docs" / "results.md").read_text(encoding="utf-8").split("## sensitivities")[1]
REACTOR = ROOT / "models" / "tubular_reactor" / "three_zones.toml"
CHANNEL = ROOT / "models" / "cvd_channel" / "problem.toml"


def read(folder):
    return json.loads((folder / "sensitivities.json").read_text(encoding="utf-8"))


def sensitivities(problem, out, *settings, **options):
    trimtab("sensitivities", problem, "--out", out, *set_flags(settings), **options)
    return read(out)


def test_derivatives_match_central_differences_on_one_and_two_ranks(tmp_path):
    below, above = (sensitivities(REACTOR, tmp_path / "side", f"variables.wall2.start={start}")
                    for start in (1.999, 2.001))
    for ranks in (1, 2):
        found = sensitivities(REACTOR, tmp_path / "middle", ranks=ranks)
        for name, slopes in found["derivatives"].items():
            quotient = (above["values"][name] - below["values"][name]) / 0.002
            assert slopes["wall2"] == pytest.approx(quotient, rel=1e-4, abs=1e-7), name
        conversion = np.load(tmp_path / "middle" / found["fields"]["conversion"])
        assert conversion[-1] == pytest.approx(list(found["derivatives"]["objective"].values()))


def test_eight_variables_to_five_digits_cost_at_most_one_and_a_half_solves(tmp_path):
    def solved(*settings):
        optimize(CHANNEL, tmp_path / "solve", 'simulator.operations=["solve"]',
                 "method.max_calls=1", *settings, expect=1)
        outputs = read_result(tmp_path / "solve")["outputs"]
        shutil.rmtree(tmp_path / "solve")
        return outputs

    found = sensitivities(CHANNEL, tmp_path / "slopes")
    assert found["work"]["solves"] == 0 and len(found["variables"]) == 8
    assert found["work"]["step_iterations"] <= 1.5 * solved()["sweeps"]
    for name, start in found["variables"].items():
        below, above = (solved(f"variables.{name}.start={start + side}") for side in (-1e-3, 1e-3))
        for output in ("growth_error", "mean_growth"):
            quotient = (above[output] - below[output]) / 2e-3
            error = abs(found["derivatives"][output][name] - quotient)
            assert error < min(1e-5 * abs(quotient), found["errors"][output][name]), (output, name)


def test_the_manual_s_session_works_and_spares_the_run(tmp_path):
    (tmp_path / "models").symlink_to(ROOT / "models")
    for line in "".join(blocks(PAGE, "sh")[:2]).splitlines():
        printed = trimtab(*shlex.split(line)[1:], cwd=tmp_path).stdout
    found = read(tmp_path / "slopes")
    assert found["variables"] == read_result(tmp_path / "run")["variables"] and "wall3" in printed
    assert [key for key in found if f"`{key}`" not in KEYS] == []
    refusal = trimtab("sensitivities", REACTOR, "--out", tmp_path / "run", expect=2)
    assert "holds a run" in refusal.stderr


def test_a_command_is_differentiated_twice_into_one_folder(tmp_path):
    problem = ROOT / "examples" / "dakota" / "problem.toml"
    first, second = (sensitivities(problem, tmp_path) for _ in range(2))
    assert first == second and any(first["derivatives"]["objective"].values())
