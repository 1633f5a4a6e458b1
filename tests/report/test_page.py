"""report.html, as a browser shows it."""

import json
import re
import shutil
import sys
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest

from bowl_run import held_run, write_problem
from browser import Browser
from conftest import ROOT, blocks, optimize, read_result, trimtab

MARKUP = """</pre></title><img src=x onerror="document.title='run'"><b>'é' &amp; {0} $(id)"""
TWO_MEGABYTES = 2_000_000


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium = Browser(tmp_path_factory.mktemp("profile"))
    yield chromium
    chromium.close()


@pytest.fixture(scope="module")
def reactor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reactor") / "out"
    optimize(ROOT / "models" / "tubular_reactor" / "three_zones.toml", folder)
    return folder


def show(browser, folder, width=1100):
    """Opens the report, checks what must hold for every one, and returns its first sentence."""
    page = folder / "report.html"
    assert page.stat().st_size < TWO_MEGABYTES
    browser.open(page, width)
    assert browser.evaluate("document.documentElement.scrollWidth") <= width
    assert not browser.texts("script, img, link, iframe, object, [onerror]")
    requests = [event["request"]["url"] for event in browser.heard("Network.requestWillBeSent")]
    assert requests == [page.as_uri()]
    assert not browser.heard("Log.entryAdded")  # such as a blocked load or a malformed chart
    assert not re.search(r"\b-?nan\b", page.read_text(encoding="utf-8"))
    return browser.texts("h1")[0]


def edited(reactor, tmp_path, **changes):
    """A copy of the reactor's run with other entries in result.json, and its report."""
    folder = shutil.copytree(reactor, tmp_path / "edited", dirs_exist_ok=True)
    (folder / "result.json").write_text(json.dumps({**read_result(reactor), **changes}))
    trimtab("report", folder)
    return folder


def heights(browser, selector):
    """The top and bottom of each drawing, in the units of its chart."""
    return browser.each(selector, "[e.getBBox().y, e.getBBox().y + e.getBBox().height]")


def test_the_page_tells_the_reactor_s_story(browser, reactor, tmp_path):
    result = read_result(reactor)
    assert re.fullmatch(r"exit_conversion reaches its maximum of 0\.999590[78]\d* at "
                        r"wall1 = 1\.630\d*, wall2 = 4 and wall3 = 4\.", show(browser, reactor))
    browser.screenshot(tmp_path / "reactor.png")
    assert browser.each("section", "e.id") == [
        "variables", "constraints", "convergence", "fields", "spectrum", "work", "outputs"]

    assert browser.texts("#variables .badge") == ["at upper bound"] * 2
    assert browser.each("#variables .range i", "parseFloat(e.style.left)") == [40.8, 100, 100]
    assert browser.texts("#constraints .badge") == ["active"]
    assert len(browser.texts("#convergence tbody tr")) == len(result["history"])

    assert browser.texts("#fields h3")[:2] == ["temperature", "conversion"]
    chart = "#fields figure:first-child"
    (start, _), (peak, _), (limit, _) = heights(browser, f"{chart} polyline") + heights(
        browser, f"{chart} line.limit")
    assert peak == pytest.approx(limit, abs=0.11) and abs(start - limit) > 1

    real, imaginary = result["stability"]["eigenvalues"][0]
    assert browser.texts("#spectrum td")[0] == f"{real:.5g} ± {abs(imaginary):.5g}i"
    assert len(browser.texts("#spectrum circle")) == len(result["stability"]["eigenvalues"])
    total = dict(zip(browser.texts("#work th"), browser.texts("#work tbody tr:last-child td")))
    assert [total["Solves"], total["Residuals"]] == [
        f"{result['work'][kind]:,}" for kind in ("solves", "residuals")]

    show(browser, reactor, width=400)


def test_the_gain_is_what_relaxing_the_limit_gives(browser, reactor, tmp_path):
    relaxed = optimize(ROOT / "models" / "tubular_reactor" / "three_zones.toml", tmp_path / "out",
                       'constraints.hot_spot="temperature <= 8.01"')
    show(browser, reactor)
    gain = float(browser.texts("#constraints td:last-child")[0])
    assert 0.01 * gain == pytest.approx(relaxed["objective"] - read_result(reactor)["objective"],
                                        rel=0.05)


def test_a_million_points_keep_their_peak(browser, tmp_path):
    problem = write_problem(tmp_path / "problem.toml", '[constraints]\ncap = "bump <= 1.5"',
                            field="bump", points=1_000_000)
    optimize(problem, tmp_path / "out")
    assert show(browser, tmp_path / "out").startswith("height reaches its minimum of 0.2")
    assert re.match(
        r"Highest 1\.(5|49999)\d* at point 777,777, lowest -1\.[45]\d* at point 333,333",
        browser.texts("#fields .note")[0])
    [(peak, _)], [(limit, _)] = (heights(browser, f"#fields {part}")
                                 for part in (".main polyline", "line.limit"))
    assert peak == pytest.approx(limit, abs=0.11)
    assert float(browser.texts("#constraints td:last-child")[0]) == pytest.approx(-1, abs=0.01)


def test_a_failure_at_the_start_is_shown_with_its_folder(browser, tmp_path):
    out = tmp_path / "a <b> & 'é' #1 %20"
    optimize(write_problem(tmp_path / "<b>.toml", fail=MARKUP, edge=0), out, expect=1)
    assert show(browser, out) == "The simulator failed at the start, so there is no result."
    assert browser.evaluate("document.title").startswith("<b>.toml")
    assert MARKUP in browser.texts("section:first-of-type pre")[0]
    link = Path(unquote(urlparse(browser.each("#failures a", "e.href")[0]).path))
    assert link == Path(read_result(out)["failures"][0]["folder"]) and link.is_dir()


def test_a_run_that_is_going_can_be_reported(browser, tmp_path):
    with held_run(tmp_path, edge=1.01):
        trimtab("report", tmp_path / "out")
        assert show(browser, tmp_path / "out") == (
            "The run has not ended; so far height is 1 at x = 1.")
        assert re.search(r"\d\d:\d\d:\d\d UTC", browser.texts("#answer .note")[0])
        assert browser.texts("#fields h3") == ["bump"]
    assert "reaches its minimum" in show(browser, tmp_path / "out")


def test_so_can_its_first_simulation(browser, tmp_path):
    with held_run(tmp_path, edge=0):
        trimtab("report", tmp_path / "out")
        assert show(browser, tmp_path / "out") == "The run has begun, and has no result yet."


def test_only_an_optimal_run_claims_the_optimum(browser, reactor, tmp_path):
    sentences = set()
    for status in ("noise_limited", "approximate", "infeasible", "unbounded", "stalled",
                   "limit_reached", "simulator_failed", "interrupted", "unconfirmed"):
        sentences.add(show(browser, edited(reactor, tmp_path, status=status)))
        assert browser.texts(".masthead .badge") == [status.replace("_", " ")]
    assert len(sentences) == 9 and not any("reaches its" in text for text in sentences)


def test_a_cold_solve_and_standard_errors_are_shown_when_there_are_any(browser, reactor, tmp_path):
    for confirmed, tile in [(None, []), (True, ["confirms it"]), (False, ["differs"])]:
        show(browser, edited(reactor, tmp_path, confirmed=confirmed))
        assert [text for label, text in zip(browser.texts("dt"), browser.texts("dd b"))
                if label == "Cold solve"] == tile
    show(browser, edited(reactor, tmp_path, variables={"a": 1, "b": [2, 3, 4]},
                         variable_details={"b": {"start": [0, 0, 0], "upper": [9, 9, 4]}},
                         standard_errors={"a": 0.25, "b": [0.5, None, None]}))
    assert browser.texts("#variables td:nth-child(3)") == [
        "1 ± 0.25", "2 ± 0.5", "3 not determined", "4"]


def test_an_unstable_state_and_a_violated_limit_stand_out(browser, reactor, tmp_path):
    limit = {**read_result(reactor)["constraints"]["hot_spot"], "value": 8.5}
    show(browser, edited(
        reactor, tmp_path, status="infeasible", constraints={"hot_spot": limit},
        stability={"of": "dynamics", "stable": False, "eigenvalues": [[0.5, 0], [-2, 0]]}))
    assert browser.texts("em") == ["unstable"] * 2
    assert browser.texts("section .bad") == ["violated by 0.5", "grows"]


def with_text_everywhere(result, names):
    text = names[0]
    return dict(
        message=text, warnings=names, problem=text, simulator=text, trimtab_version=text,
        objective_expression=text, derivatives=text,
        variables=dict.fromkeys(names, 1), outputs=dict.fromkeys(names, 1),
        variable_details=dict.fromkeys(names, result["variable_details"]["wall1"]),
        constraints={name: {**result["constraints"]["hot_spot"], "expression": name, "field": name}
                     for name in names},
        plots={name: {"x": name, "data": text} for name in names},
        fields=dict.fromkeys(names, "fields/temperature.npy"),
        start_fields=dict.fromkeys(names, text),
        phases=[{**result["phases"][0], "name": name} for name in names],
        history=[{**result["history"][0], "iteration": i, "note": name}
                 for i, name in enumerate(names)],
        failures=[{"operation": name, "variables": {name: 1}, "message": name, "folder": name}
                  for name in names])


def test_users_text_stays_text(browser, reactor, tmp_path):
    pages = []
    for text in ("plain".ljust(len(MARKUP), "x"), MARKUP):
        changes = with_text_everywhere(read_result(reactor), [text])
        show(browser, edited(reactor, tmp_path, **changes))
        pages.append((browser.each("*", "e.tagName"), browser.texts("body")[0].count(text)))
    assert pages[0] == pages[1] and pages[0][1] >= 20


def test_the_size_is_bounded_whatever_the_run_holds(browser, reactor, tmp_path):
    names = [f"{i}" + "<" * 300 for i in range(1000)]
    show(browser, edited(reactor, tmp_path, **with_text_everywhere(read_result(reactor), names)))
    assert "more left out here" in browser.texts("#variables")[0]


@pytest.mark.parametrize("values", [[1e308, -1e308], [5e-324, 0], [1, 1 + 1e-15], [None, None]])
def test_extreme_values_are_drawn_inside_their_chart(browser, reactor, tmp_path, values):
    history = [{"iteration": i, "objective": value, "kkt_error": value}
               for i, value in enumerate(values)]
    show(browser, edited(reactor, tmp_path, history=history))
    drawn = heights(browser, "#convergence polyline")
    assert drawn and all(0 <= top <= bottom <= 236 for top, bottom in drawn)


def test_an_error_of_zero_is_drawn_below_the_tolerance(browser, reactor, tmp_path):
    history = [{"iteration": i, "objective": 1, "kkt_error": 1 - i} for i in range(2)]
    show(browser, edited(reactor, tmp_path, history=history))
    errors = "#convergence figure:last-child"
    [(first, last)], [(tolerance, _)] = (heights(browser, f"{errors} {part}")
                                         for part in ("polyline", "line.limit"))
    assert first < tolerance < last


def test_a_damaged_field_costs_only_its_curve(browser, reactor, tmp_path):
    folder = shutil.copytree(reactor, tmp_path / "out")
    field = folder / "fields" / "temperature.npy"
    field.write_bytes(field.read_bytes()[:500])
    trimtab("report", folder)
    show(browser, folder)
    assert "fields/temperature.npy cannot be read" in browser.texts("#fields .note")[0]
    assert browser.each("#fields figure", "e.querySelectorAll('polyline').length")[:2] == [1, 2]


SHAPES = """
import json, sys
import numpy as np
heat = np.array(json.load(open(sys.argv[1]))["variables"]["heat"])
along = np.linspace(0, 1, 50)
angle, radius = np.random.default_rng(2).uniform([0, 1], [2 * np.pi, 4], (3000, 2)).T
px, py = np.sqrt(radius) * np.cos(angle), np.sqrt(radius) * np.sin(angle)
row, column = np.mgrid[:40, :60]
fields = {"position": 10 + along, "wall_flux": np.interp(along, np.linspace(0, 1, 8), heat),
          "px": px, "py": py, "pressure": px, "temperature": (row + 0 * column) * heat[0] / 39}
json.dump({"outputs": {name: values.ravel().tolist() for name, values in fields.items()}},
          open(sys.argv[2], "w"))
"""


@pytest.fixture(scope="module")
def shapes(tmp_path_factory):
    """A run with the manual's [report] table, and two fits."""
    folder = tmp_path_factory.mktemp("shapes")
    [table] = blocks((ROOT / "docs" / "report.md").read_text(encoding="utf-8"), "toml")
    (folder / "shapes.py").write_text(SHAPES)
    (folder / "problem.toml").write_text(f"""
        [simulator]
        command = ["{sys.executable}", "{folder / 'shapes.py'}"]
        [variables]
        heat = {{ size = 8, start = [1, 2, 3, 4, 3, 2, 1, 0], lower = 0, upper = 9 }}
        [data]
        probes = [10.1, 10.5, 10.9]
        measured = [2, 4, 1]
        wanted = {[0.25] * 2400}
        [objective]
        minimize = "sum((measured - interp(probes, position, wall_flux))^2)"
        [constraints]
        near = "rms(temperature - wanted) <= 9"
        [method]
        max_iterations = 0
        {table}""")
    optimize(folder / "problem.toml", folder / "out", expect=1)
    return folder / "out"


def figure(browser, title):
    """A selector for the figure with this title."""
    browser.each("figure", "e.dataset.title = e.querySelector('h3').textContent")
    return f'figure[data-title="{title}"]'


def colours_at(browser, title, *places):
    """The colours of a picture, at fractions of its width and height from the bottom left."""
    return browser.each(figure(browser, title) + " .picture", f"""{json.dumps(places)}.map(at => {{
        const box = e.getBBox(), point = e.ownerSVGElement.createSVGPoint();
        [point.x, point.y] = [box.x + at[0] * box.width, box.y + at[1] * box.height];
        return [...e.children].find(p => p.isPointInStroke(point))?.getAttribute("stroke") ?? "";
    }})""")[0]


def test_fields_are_drawn_where_their_points_lie(browser, shapes, tmp_path):
    show(browser, shapes)
    browser.screenshot(tmp_path / "shapes.png")
    assert browser.texts("#fields h3") == [
        "pressure", "temperature", "temperature less wanted", "wall_flux"]
    darkest, lightest = "#261e5c", "#fcec6e"
    assert colours_at(browser, "temperature", [0.3, 0], [0.3, 1]) == [darkest, lightest]
    assert colours_at(browser, "pressure", [0.01, 0.502], [0.502, 0.502], [0.99, 0.502],
                      [0.01, 0.01]) == [darkest, "", lightest, ""]
    misfit = figure(browser, "temperature less wanted")
    assert browser.texts(f"{misfit} .note")[0].startswith("Highest 0.75, lowest -0.25.")

    flux = figure(browser, "wall_flux")
    assert browser.texts(f"{flux} .second title") == ["10.1, 2", "10.5, 4", "10.9, 1"]
    show(browser, shapes, width=400)

    show(browser, edited(shapes, tmp_path, plots={"pressure": {"x": "px"}}))
    [across] = browser.each(figure(browser, "pressure") + " .main polyline",
                            "[...e.points].map(point => point.x)")
    assert len(across) > 400 and across == sorted(across)  # The points came in no order.


def test_a_picture_has_no_ticks_beyond_it_and_only_measurements_are_dots(browser, shapes, tmp_path):
    show(browser, edited(shapes, tmp_path, plots={"heat": {"shape": [2, 4]}}))
    ticks = browser.texts(figure(browser, "heat") + " text[text-anchor=end]")
    assert {"0", "1"} <= set(ticks) and all(-0.5 <= float(tick) <= 1.5 for tick in ticks)

    show(browser, shapes)
    flux = figure(browser, "wall_flux")
    assert len(browser.texts(f"{flux} circle")) == 3
    assert browser.texts(f"{flux} .legend span:has(.dots)") == ["measured"]


@pytest.mark.parametrize("relation, drawn", [("temperature <= 8", [1, 1, 1, 0]),
                                             ("temperature <= 7.89 + damkohler", [1, 0, 0, 0])])
def test_the_cases_of_a_field_stand_together_with_a_limit_that_they_share(browser, tmp_path,
                                                                          relation, drawn):
    page = (ROOT / "docs" / "operating-points.md").read_text(encoding="utf-8")
    (tmp_path / "problem.toml").write_text(blocks(page, "toml")[0])
    optimize(tmp_path / "problem.toml", tmp_path / "out", f'constraints.hot="{relation}"')
    assert show(browser, tmp_path / "out").startswith("The objective reaches its maximum")
    assert "objective" not in " ".join(browser.texts("code"))
    assert browser.texts("#fields h3")[:4] == [
        "fresh.temperature", "aged.temperature", "used.temperature", "aged.conversion"]
    assert browser.each("#fields figure", "e.querySelectorAll('line.limit').length")[:4] == drawn


def test_a_vector_is_drawn_as_a_profile(browser, shapes):
    show(browser, shapes)
    assert browser.texts("#variables .main title") == [
        f"{i}, {value}" for i, value in enumerate([1, 2, 3, 4, 3, 2, 1, 0], 1)]
    assert len(browser.texts("#variables .limit polyline")) == 1  # Only the lower bound is met.
    assert browser.texts("#variables details td:first-child")[-1] == "heat[8]"


@pytest.mark.parametrize("name, plot, cause", [
    ("pressure", {"x": "position"}, "position has 50 points, not 3,000"),
    ("pressure", {"x": "px", "y": "pz"}, "pz is neither a field nor an array of data"),
    ("temperature", {"x": "wanted", "y": "wanted"}, "its points span no area"),
    ("heat", {"shape": [3, 3]}, "its 8 points do not fill 3 by 3"),
    ("presure", {"x": "px"}, "presure is not drawn")], ids=range(5))
def test_a_plot_that_cannot_be_drawn_says_why(browser, shapes, tmp_path, name, plot, cause):
    show(browser, edited(shapes, tmp_path, plots={name: plot}))
    assert cause in browser.texts("body")[0] and "pressure" in browser.texts("#fields h3")


@pytest.mark.parametrize("entry, cause", [
    ('"x"', "must be a table"), ('{ y = "py" }', "needs x too"), ("{ shape = [4] }", "rows and"),
    ("{ shape = [4, 0] }", "1 or more"), ('{ x = "px", shape = [2, 2] }', "not both")])
def test_a_bad_plot_is_refused_with_its_line(tmp_path, entry, cause):
    problem = write_problem(tmp_path / "p.toml", f"[report]\nbump = {entry}")
    assert re.search(rf"p\.toml:9: report\.bump.*{cause}", trimtab("run", problem, expect=2).stderr)


@pytest.mark.parametrize("content, cause", [
    (None, "does not exist"), ('{"format_version": 1, "sta', "cannot be read"),
    ('{"format_version": 2}', "format_version is 2"), ("[" * 100_000, "nests over 32 deep"),
    ('{"format_version": 1, "status": 3}', "cannot be read")], ids=range(5))
def test_a_folder_without_a_readable_run_keeps_its_report(tmp_path, content, cause):
    (tmp_path / "report.html").write_text("earlier")
    if content is not None:
        (tmp_path / "result.json").write_text(content)
    assert cause in trimtab("report", tmp_path, expect=2).stderr
    assert (tmp_path / "report.html").read_text() == "earlier"
