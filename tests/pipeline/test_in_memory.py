"""Arrays in, a result out, and no file in between."""

import logging
from dataclasses import replace
from itertools import count, islice
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import eitinv
from eitinv.surveys.arrays import standard_array

POSITIONS = np.column_stack([2.0 * np.arange(12), np.zeros(12)])
LINE = standard_array("dipole-dipole", np.arange(12), 5)
RING = np.array(
    [(a, (a + 1) % 16, m % 16, (m + 1) % 16) for a in range(16) for m in range(a + 2, a + 15)]
)
COARSE = {"mesh.cells": 12}


def layers(top=30.0, bottom=120.0):
    """By the method of images, with 3 m of the top layer."""
    apart, images = np.abs(POSITIONS[:, :1] - POSITIONS[:, 0]) + np.eye(12), np.arange(1, 200)
    mirrored = ((bottom - top) / (bottom + top)) ** images / np.hypot(apart[..., None], 6 * images)
    table = top / (2 * np.pi) * (1 / apart + 2 * mirrored.sum(axis=2))
    a, b, m, n = LINE.T
    return table[a, m] - table[a, n] - table[b, m] + table[b, n]


def disc(core=1.0):
    """Water of 1 S round a core of half its radius, by the Fourier series."""
    angles = 2 * np.pi * (np.arange(16) - np.arange(16)[:, None]) / 16
    orders = np.arange(1, 30)
    echo = (1 - core) / (1 + core) * 0.25**orders
    table = -np.log(np.abs(2 * np.sin(angles / 2)) + np.eye(16))
    table += (2 * echo / (1 - echo) / orders * np.cos(angles[..., None] * orders)).sum(axis=2)
    a, b, m, n = RING.T
    return (table[a, m] - table[a, n] - table[b, m] + table[b, n]) / np.pi


def table(name, header, quadrupoles, *columns):
    rows = np.column_stack([quadrupoles + 1, *columns])
    np.savetxt(name, rows, "%.17g", ",", header=header, comments="")
    return name


def line(values):
    return eitinv.FieldSurvey.from_arrays(
        POSITIONS, LINE, resistance=values, error=0.02 * abs(values)
    )


@pytest.fixture(scope="module")
def section():
    return eitinv.Inversion(eitinv.Ground()).run(line(layers()))


def test_a_line_in_memory_writes_nothing_and_gives_the_commands_model(command, no_pictures):
    r = layers()
    result = eitinv.Inversion(eitinv.Ground()).run(line(r))
    assert not list(Path().iterdir()) and result.folder is None and result.converged
    np.savetxt("electrodes.csv", POSITIONS, delimiter=",", header="x,z", comments="")
    table("line.csv", "a,b,m,n,resistance,error", LINE, r, 0.02 * abs(r))
    assert command("invert", "line.csv", "--electrodes", "electrodes.csv").returncode == 0
    written = eitinv.load_result("results/line")
    assert_allclose(result.conductivity, written.conductivity, rtol=1e-6)
    assert result.summary["pde_solves"] == written.summary["pde_solves"]


@pytest.mark.parametrize("method", ["linear", "full"])
def test_a_stream_writes_nothing_and_gives_the_commands_frames(method, command, no_pictures):
    cores, water = [0.8, 1.3], eitinv.Survey.from_arrays(RING, disc())
    inversion = eitinv.Inversion(
        eitinv.Tank.disc(electrodes=16, radius=0.1, cells=12), method=method
    )
    images = list(inversion.stream(map(disc, cores), reference=water))
    assert not list(Path().iterdir())
    files = [table(f"{x}.csv", "a,b,m,n,voltage", RING, disc(x)) for x in (*cores, 1)]
    options = ["--set", "mesh.radius=0.1", "--set", "mesh.cells=12", "--method", method]
    command("invert", *files[:2], "--reference", files[2], "--out", "out", *options)
    for index, (image, core) in enumerate(zip(images, cores, strict=True)):
        written = eitinv.load_result("out").frame(index)
        assert_allclose(image.conductivity, written["conductivity"], rtol=1e-6)
        middle = np.linalg.norm(image.points[image.cells].mean(axis=1), axis=1) < 0.04
        assert 0.5 < image.fields["conductivity_change"][middle].mean() / (core - 1) < 1.5


def test_an_endless_stream_is_read_no_further_than_asked():
    taken = count()
    frames = (disc(1.1 + 0.01 * next(taken)) for _ in count())
    inversion = eitinv.Inversion(eitinv.Tank.disc(16, cells=12), method="linear")
    images = inversion.stream(frames, reference=eitinv.Survey.from_arrays(RING, disc()))
    assert len(list(islice(images, 3))) == next(taken) == 3


def test_the_ground_streams_too_and_a_frame_keeps_its_own_readings():
    wetter = layers(top=24.0)
    wetter[5] = np.nan
    inversion = eitinv.Inversion(eitinv.Ground())
    _, image = inversion.stream([line(layers()), wetter])
    assert image.summary["readings"] == {"used": len(LINE) - 1, "dropped": {"missing": 1}}
    is_top = image.points[image.cells].mean(axis=1)[:, 1] > -1.5
    change = np.median(image.fields["conductivity_change"][is_top])
    assert change == pytest.approx(1 / 24 - 1 / 30, rel=0.2)


def test_a_saved_result_is_the_usual_folder_and_repeats_its_run(section):
    folder = section.save("line")
    usual = {"summary.json", "model.vtu", "model.csv", "fit.csv", "history.csv", "iterations.pvd"}
    assert usual | {"model.png", "report.html"} < {path.name for path in folder.iterdir()}
    assert_allclose(eitinv.load_result(folder).conductivity, section.conductivity)
    with pytest.raises(eitinv.InputError, match="result here already"):
        section.save("line")
    again = eitinv.run(folder / "problem.toml", out=folder, force=True)
    assert_allclose(again.conductivity, section.conductivity, rtol=1e-6)
    copy = again.save("copy")
    assert (copy / "survey.npz").read_bytes() == (folder / "survey.npz").read_bytes()
    assert eitinv.load_result(copy).chi2 == again.chi2


def test_invert_takes_surveys_and_resumes_only_with_the_same(no_pictures):
    water, core, other = (eitinv.Survey.from_arrays(RING, disc(x)) for x in (1, 2, 3))
    settings = COARSE | {"mesh.radius": 1, "method.max_iterations": 1}
    first = eitinv.invert(core, reference=water, settings=settings)
    assert first.folder == Path("results/survey")
    settings["method.max_iterations"] = 20
    with pytest.raises(eitinv.InputError, match="not the one that the checkpoint"):
        eitinv.invert(other, reference=water, settings=settings, resume=True)
    resumed = eitinv.invert(core, reference=water, settings=settings, resume=True)
    assert (resumed.summary["resumed_from"], resumed.converged) == (1, True)
    repeated = eitinv.run(first.folder / "problem.toml")
    assert_allclose(repeated.conductivity, resumed.conductivity, rtol=1e-6)


def test_a_result_plots_in_metres_and_shows_itself_with_its_title_as_text(section):
    figure = section.plot()
    assert isinstance(figure, Figure)
    left, right = figure.axes[0].get_xlim()
    assert -10 < left <= 0 and 22 <= right < 32
    marked = replace(section, summary=section.summary | {"warnings": ["<script>"]})
    assert "<script>" not in (page := marked._repr_html_()) and "data:image/png" in page
    assert "fitted" in repr(section) and len(repr(section)) < 120


def test_robust_fitting_serves_a_tank_and_heat():
    values = disc(2.0)
    values[40] *= 3
    tank = eitinv.Inversion(eitinv.Tank.disc(16, cells=16), robust=True, relative_error=0.02)
    x = np.linspace(0.05, 0.95, 40)
    temperatures = 1 / 2 + (1 - x) / 4  # a flux of 1 through 4 W/(m K), into a Biot number of 2
    temperatures[7] += 0.2
    rod = eitinv.Heat(size=[1.0], cells=32, heated="left", biot=2.0)
    results = {
        41: tank.run(eitinv.Survey.from_arrays(RING, values)),
        8: eitinv.Inversion(rod, robust=True).run(
            eitinv.Survey.from_temperatures(x, temperatures, error=1e-3)
        ),
    }
    for reading, result in results.items():
        assert result.converged and result.summary["outliers"] == 1
        assert result.fit["reading"][result.fit["trust"].argmin()] == reading
    assert np.median(results[8].conductivity) == pytest.approx(4, rel=0.05)


def test_arrays_get_the_checks_of_files_and_the_summary_keeps_the_warnings(caplog):
    values = layers()
    values[::2] = np.nan
    with caplog.at_level(logging.WARNING):
        result = eitinv.Inversion(eitinv.Ground(), max_iterations=0).run(line(values))
    assert result.summary["warnings"] == caplog.messages
    assert caplog.messages[0].startswith("survey: ") and "missing" in caplog.messages[0]


@pytest.mark.parametrize(
    ("make", "place"),
    [
        (
            lambda: eitinv.FieldSurvey.from_arrays(POSITIONS, LINE + 1, resistance=layers()),
            "quadrupoles",
        ),
        (
            lambda: eitinv.FieldSurvey.from_arrays(POSITIONS.T, LINE, resistance=layers()),
            "positions",
        ),
        (lambda: eitinv.FieldSurvey.from_arrays(POSITIONS, LINE), "resistance"),
        (
            lambda: eitinv.FieldSurvey.from_arrays(POSITIONS, LINE, apparent_resistivity=[1]),
            "apparent_resistivity",
        ),
        (lambda: eitinv.Survey.from_arrays(RING - 1, disc()), "quadrupoles"),
        (lambda: eitinv.Survey.from_arrays(RING + 0.5, disc()), "quadrupoles"),
        (lambda: eitinv.Survey.from_arrays(RING, np.nan * disc()), "voltage"),
        (lambda: eitinv.Survey.from_arrays(RING, disc(), error=0.02 * disc()), "error"),
        (lambda: eitinv.Survey.from_arrays(RING, disc(), current=[1, 2]), "current"),
        (lambda: eitinv.Survey.from_temperatures([0.5], [1, 2]), "temperature"),
        (lambda: eitinv.Tank.disc(16, radius=-1), "Tank, radius"),
        (lambda: eitinv.Tank.disc(1), "Tank, electrodes"),
        (lambda: eitinv.Ground(layout="flat"), "Ground, layout"),
        (lambda: eitinv.Heat(biot=0), "Heat, biot"),
        (lambda: eitinv.Inversion(line(layers())), "physics"),
        (lambda: eitinv.Inversion(eitinv.Ground(), method="best"), "Inversion, method"),
        (lambda: eitinv.Inversion(eitinv.Ground()).run(layers()), "survey"),
        (lambda: eitinv.invert(3.0), "data"),
        (lambda: next(eitinv.Inversion(eitinv.Tank.disc()).stream([disc()])), "frames[0]"),
    ],
)
def test_an_error_names_the_argument(make, place):
    with pytest.raises(eitinv.InputError) as caught:
        make()
    assert caught.value.place == place


def test_two_ranks_give_every_rank_the_result_of_one(section, launch):
    np.savez("line.npz", positions=POSITIONS, quadrupoles=LINE, resistance=layers())
    script = """import eitinv, numpy as np
arrays = dict(np.load("line.npz"))
survey = eitinv.FieldSurvey.from_arrays(**arrays, error=0.02 * abs(arrays["resistance"]))
result = eitinv.Inversion(eitinv.Ground()).run(survey)
assert result.converged and result.summary["ranks"] == 2
result.save("out")"""
    done = launch("-c", script, ranks=2, program="python")
    assert done.returncode == 0, done.stderr
    assert_allclose(eitinv.load_result("out").conductivity, section.conductivity, rtol=1e-3)
