import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import eitinv
from eitinv.results.report.cost import convergence, purposes
from eitinv.results.report.fit import describe_fit
from eitinv.results.report.page import render_report
from eitinv.results.report.verdict import verdict

# The report in a frame as wide as a small phone, and what the browser made of it.
HARNESS = """<meta charset="utf-8"><pre id="found"></pre>
<iframe width="340" srcdoc="%s" onload="
  const page = this.contentDocument, all = query => [...page.querySelectorAll(query)];
  found.textContent = JSON.stringify({
    title: all('h1')[0].textContent,
    tags: all('*').map(each => each.localName),
    cells: all('td').map(each => each.textContent),
    settings: all('pre').map(each => each.textContent).join('\\n\\n'),
    addresses: all('[src], [href]').map(each => each.src ?? each.getAttribute('href')),
    picture: page.images[0].naturalWidth,
    drawn: all('.dots, .bars, .curve').map(each => each.getBBox().width),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  })"></iframe>"""
RUN = {"status": "converged", "method": "full", "iterations": 3, "chi2": 1.0}


@pytest.fixture(scope="module")
def seen(series, tmp_path_factory):
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not on PATH")
    folder = tmp_path_factory.mktemp("browser")
    page = folder / "harness.html"
    page.write_text(HARNESS % html.escape((series.folder / "report.html").read_text("utf-8")))
    flags = ["--headless", "--dump-dom", "--no-first-run", f"--user-data-dir={folder}/profile"]
    unwanted = ("gpu", "quic", "background-networking", "component-update", "sync")
    flags += [f"--disable-{name}" for name in unwanted] + ["--no-sandbox"] * (os.geteuid() == 0)
    done = subprocess.run([chromium, *flags, page.as_uri()], capture_output=True, timeout=120)
    return json.loads(html.unescape(re.search('"found">(.*?)</pre>', done.stdout.decode())[1]))


def places(chart, style):
    """What was drawn in that style, in the units of the axes."""
    outline = dict(chart.paths)[style]
    drawn = np.array(re.findall(r"[ML](\S+) ([\d.]+)", outline), dtype=float)
    ticks = (chart.x_ticks, chart.x.ticks), (chart.y_ticks, chart.y.ticks)
    maps = [np.polyfit([at for at, _ in placed], list(values), 1) for placed, values in ticks]
    return np.array([np.polyval(each, column) for each, column in zip(maps, drawn.T, strict=True)])


def readings(count):
    measured = np.linspace(1, 2, count)
    noise = 0.01 * np.random.default_rng(1).standard_normal(count)
    columns = {"source": np.arange(count) + 1.0, "error": np.full(count, 0.01)}
    return columns | {"measured": measured, "predicted": measured + noise}


def test_a_browser_shows_titles_and_names_as_text(seen, series, awkward):
    assert seen["title"] == series.summary["title"]
    assert f"{awkward}2.csv" in seen["cells"]
    assert seen["settings"] == (series.folder / "problem.toml").read_text("utf-8").strip()
    assert not {"script", "b"} & set(seen["tags"])


def test_the_page_needs_no_other_file_and_fits_a_phone(seen):
    assert all(address.startswith(("data:", "#")) for address in seen["addresses"])
    assert seen["picture"] > 500
    assert len(seen["drawn"]) >= 8
    assert min(seen["drawn"]) > 0
    assert seen["overflow"] == 0


def test_a_folder_that_is_read_back_gives_its_numbers(series):
    page, solves = render_report(series, b"", ""), series.summary["pde_solves"]
    assert "All 2 frames were fitted" in page
    assert f"<dd>{series.chi2:.3g}</dd>" in page
    assert f"<td>{solves['performed']:,}</td><td>{solves['requested']:,}</td>" in page


def test_a_long_list_in_the_settings_is_cut_short(series):
    page = render_report(series, b"", "a = [\n" + "  1,\n" * 5078 + "]\n\n[last]\n")
    assert "5,000 more lines" in page
    assert "<pre>[last]</pre>" in page


def test_a_run_that_does_not_fit_gives_the_cause():
    result = eitinv.run("heat-rod", settings={"mesh.cells": 16, "method.max_iterations": 0})
    page = (result.folder / "report.html").read_text("utf-8")
    assert "The data were not fitted" in page
    assert html.escape(result.summary["likely_cause"]) in page


@pytest.mark.parametrize(
    ("changes", "is_good", "words"),
    [
        ({"frames": [RUN, RUN | {"status": "stalled"}]}, False, "1 of 2 frames was not fitted"),
        ({"status": "stalled"}, False, "could not improve"),
        ({"chi2": 0.1}, True, "closer than the errors"),
        ({"no_change": True}, True, "No change stands out"),
        ({"reference": {"status": "stalled", "chi2": 9.0}}, True, "reference itself"),
    ],
)
def test_the_verdict_warns(changes, is_good, words):
    assert verdict(RUN | changes).is_good == is_good
    assert words in str(verdict(RUN | changes))
    assert words not in str(verdict(RUN))


def test_a_million_readings_make_a_small_page_that_keeps_the_worst(series):
    fit = readings(1_000_000)
    fit["predicted"][[250_000, 750_000]] = 1.75, 1.5
    described = describe_fit(fit)
    assert [row[:2] for row in described.worst.rows[:2]] == [["250001", "−50"], ["750001", "25"]]
    scatter, histogram = described.charts
    expected = [[1.25, 1.75], [1.75, 1.5]]
    np.testing.assert_allclose(places(scatter, "dots worst")[:, :2], expected, atol=0.002)
    assert re.match(r"95\.[45]% of", histogram.note)
    along, heights = places(histogram, "bars")
    assert np.diff(along) @ heights[1:] == pytest.approx(100 * 0.2, rel=0.01)
    assert heights.max() == pytest.approx(places(histogram, "guide")[1].max(), rel=0.02)
    assert (
        len(render_report(replace(series, fit=fit), b"", ""))
        < len(render_report(series, b"", "")) + 40_000
    )


def test_a_field_survey_is_compared_in_apparent_resistivity():
    fit = readings(3) | {"k": np.array([10, -10, 500]), "predicted": np.array([1.0, 1.5, 0.2])}
    scatter = describe_fit(fit).charts[0]
    np.testing.assert_allclose(10 ** places(scatter, "dots"), [[10, 1000], [10, 100]], rtol=0.01)
    assert "left out" in scatter.note


@pytest.mark.parametrize("value", [0.0, 1e-15, -3e12])
@pytest.mark.parametrize("more", [{}, {"k": np.array([np.inf])}, {"reference": np.zeros(1)}])
def test_one_exact_reading_still_has_axes(value, more):
    fit = {"measured": np.array([value]), "predicted": np.array([value]), "error": np.ones(1)}
    for chart in describe_fit(fit | more).charts:
        assert chart.x_ticks and chart.y_ticks
        assert "nan" not in str(chart.paths)


def test_convergence_is_drawn_against_iterations_and_solves():
    history = {"iteration": [0, 1, 2], "performed": [10, 50, 400], "chi2": [1e4, 30, 0.9]}
    charts = convergence({name: np.array(each) for name, each in history.items()}, 1.2)
    for chart, name in zip(charts, ("iteration", "performed"), strict=True):
        along, logs = places(chart, "curve")
        np.testing.assert_allclose(along, history[name], atol=0.002 * along.max())
        np.testing.assert_allclose(10**logs, history["chi2"], rtol=0.01)
        np.testing.assert_allclose(10 ** places(chart, "guide")[1], 1.2, rtol=0.01)


def test_solves_are_listed_by_purpose_with_the_dearest_first():
    rows = purposes(
        {
            "requested": 5030,
            "performed": 40,
            "by_purpose": {"stopping": 5000, "fitting": 30, "start": 0},
            "performed_by_purpose": {"stopping": 10, "fitting": 30, "start": 0},
        }
    )
    assert [(row.name, *row[2:]) for row in rows] == [
        ("fitting", "75.0%", "30", "30"),
        ("stopping", "25.0%", "10", "5,000"),
        ("in all", "0", "40", "5,030"),
    ]
