"""Instruments whose errors nobody stated, their recordings, and chests."""

import base64
import io
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import eitinv
from eitinv.meshing.mesh import Mesh

pytestmark = pytest.mark.usefixtures("no_pictures")

RING = np.array([(a, a + 1, m, m + 1) for a in range(16) for m in range(a + 2, a + 15)]) % 16
PLACES = 1j * np.exp(2j * np.pi * np.arange(16) / 16)
TANK = eitinv.Tank.disc(cells=20)


def readings(*rods, places=PLACES):
    """To first order in small rods, each a centre, a radius and a conductivity, in water of 1 S."""
    a, b, m, n = places[RING.T]
    values = np.log(np.abs((b - m) * (a - n) / (a - m) / (b - n))) / np.pi
    for z, radius, inside in rods:
        driven, sensed = 1 / (z - a) - 1 / (z - b), 1 / (z - m) - 1 / (z - n)
        values -= (
            2 * radius**2 * (inside - 1) / (inside + 1) * (driven * sensed.conj()).real / np.pi
        )
    return values


def survey(values, kept=slice(None)):
    return eitinv.Survey.from_arrays(RING[kept], values[..., kept])


def logs(result):
    mesh = Mesh(result.points, result.cells)
    radius = np.abs(mesh.points).max()
    change = np.log(result.conductivity / result.summary["background"])
    return mesh.centres @ [1, 1j] / radius, mesh.volumes, change


def shows(result, *objects):
    """Each is a place and a sign, and has to stand out from all that is far from any."""
    places, _, change = logs(result)
    distances = np.abs(places - np.array([[place] for place, _ in objects]))
    elsewhere = np.percentile(np.abs(change[distances.min(axis=0) > 0.45]), 95)
    means = [
        sign * change[d < 0.15].mean() for (_, sign), d in zip(objects, distances, strict=True)
    ]
    return min(means) > 1.5 * elsewhere


def shows_a_breath(result):
    places, areas, change = logs(result)
    change = np.where(np.abs(places) < 0.85, change, 0)
    fall = areas * np.clip(-change, 0, None)
    is_even = 0.2 < fall[places.real < 0].sum() / fall.sum() < 0.8
    return np.abs(change).max() < np.log(3) and fall.sum() > 0.7 * areas @ abs(change) and is_even


def spoilt(kind, *frames):
    random, frames = np.random.default_rng(3), np.array(frames)
    if kind in ("noise", "half", "all"):
        frames *= random.normal(1, 0.01, frames.shape)
    if kind in ("gains", "all"):
        frames *= 3e4 * np.exp(0.3 * random.standard_normal(16))[RING[:, 2]]
    if kind in ("drift", "all"):
        frames[1:] *= random.normal(1.003, 0.003, 16)[RING[:, 2]]
    frames = {"magnitudes": np.abs(frames), "reversed": -frames}.get(kind, frames)
    return [
        survey(each, RING[:, 0] < RING[:, 2] if kind == "half" else slice(None)) for each in frames
    ]


@pytest.mark.parametrize("method", ["auto", "linear"])
@pytest.mark.parametrize("kind", ["noise", "gains", "drift", "magnitudes", "half", "all"])
def test_two_rods_show_whatever_the_instrument_does(kind, method):
    water, rods = spoilt(kind, readings(), readings((0.5j, 0.15, 0), (-0.3 - 0.4j, 0.15, 1e3)))
    result = eitinv.Inversion(TANK, method=method).run(rods, reference=water)
    assert result.converged and shows(result, (0.5j, -1), (-0.3 - 0.4j, 1))
    assert result.chi2 < 3.6 and result.summary["relative"]


@pytest.mark.parametrize("method", ["auto", "linear", "full"])
@pytest.mark.parametrize("kind", ["none", "noise", "half"])
def test_two_frames_of_the_same_water_are_flat(kind, method):
    water, again = spoilt(kind, readings(), readings())
    result = eitinv.Inversion(TANK, method=method).run(again, reference=water)
    assert result.converged and result.chi2 < 1.2
    assert np.abs(logs(result)[2]).max() < 0.01


def test_gains_leave_the_fit_in_the_files_own_units():
    water, rod = spoilt("gains", readings(), readings((0.4, 0.1, 2.0)))
    fit = eitinv.Inversion(TANK, method="linear").run(rod, reference=water).fit
    assert_allclose(fit["measured"], rod.values)
    left, change = (np.std(fit["measured"] / fit[name] - 1) for name in ("predicted", "reference"))
    assert left < 0.4 * change


def test_without_a_reference_or_a_size_what_goes_all_round_is_put_down_to_the_tank(caplog):
    apart = np.abs((RING[:, 0] - RING[:, 2] + 8) % 16 - 8)
    deep = 1 + 0.8 * np.exp(-apart / 2)
    water, rod = (
        eitinv.Inversion(TANK).run(survey(deep * readings(*rods)))
        for rods in ([], [(0.5, 0.15, 0)])
    )
    assert np.abs(logs(water)[2]).max() < 0.01 and shows(rod, (0.5, -1))
    assert "very middle does not show" in caplog.text


def test_a_linear_image_is_fitted_only_if_its_exact_misfit_bears_that_out():
    eitinv.simulate("eit-tank", "tank.csv", settings={"mesh.cells": 12})
    result = eitinv.invert("tank.csv", method="linear")
    assert result.summary["chi2_linear"] < 1.2 < 4 < result.chi2
    assert not result.converged and "too strong" in result.summary["likely_cause"]


def test_electrodes_that_slip_on_a_chest_leave_less_than_they_would_unforeseen(monkeypatch):
    body = np.exp(0.6 * np.cos(2 * np.angle(PLACES))[RING[:, 0]] * np.cos(RING[:, 2]))
    slipped = PLACES * np.exp(0.01j * np.random.default_rng(0).standard_normal(16))

    def artefact():
        before, after = survey(body * readings()), survey(body * readings(places=slipped))
        return np.abs(logs(eitinv.Inversion(TANK).run(after, reference=before))[2]).max()

    allowed = artefact()
    monkeypatch.setattr("eitinv.physics.tank.instrument._SLIPPING", 0)
    assert allowed < 0.5 * artefact()


@pytest.mark.parametrize("bounds", [{}, {"lower": 0.5, "upper": 20.0}])
@pytest.mark.parametrize("kind", ["all", "magnitudes"])
def test_a_stream_gives_each_frame_the_image_that_it_has_alone(kind, bounds):
    moving = [readings((0.5 * np.exp(1j * angle), 0.15, 0)) for angle in range(6)]
    water, *frames = spoilt(kind, readings(), *moving)
    frames = [
        each.values / water.values[0] * readings()[0] * np.sign(-water.values[0]) for each in frames
    ]
    water = replace(water, values=water.values / abs(water.values[0] / readings()[0]))
    frames[2][7], frames[4][9] = np.nan, 0.0
    inversion = eitinv.Inversion(TANK, method="linear", **bounds)
    for frame, image in zip(frames, inversion.stream(frames, reference=water), strict=True):
        alone = inversion.run(replace(water, values=frame), reference=water)
        # The background is fitted to the readings that the first frame has.
        is_whole = np.all(np.abs(frame) > 0)
        assert_allclose(image.conductivity, alone.conductivity, rtol=1e-6 if is_whole else 5e-3)
        assert image.summary["readings"] == alone.summary["readings"]


def breathing(frames=45):
    air = (1 - np.cos(2 * np.pi * (np.arange(frames) + 4) / 15)) / 2
    lungs = [readings((-0.45, 0.25, 1 - 0.4 * x), (0.45, 0.25, 1 - 0.2 * x)) for x in air]
    return air, np.array(lungs) * np.random.default_rng(0).normal(1, 5e-4, (frames, len(RING)))


def test_a_breathing_recording_gets_its_reference_its_tidal_image_and_its_curve():
    air, frames = breathing()
    result = eitinv.Inversion(eitinv.Tank.disc(cells=20)).run(survey(frames))
    summary = result.summary
    assert air[int(summary["reference_frame"].split()[1]) - 1] < 0.02
    assert air[summary["shown_frame"] - 1] > 0.98 and summary["method"] == "linear"
    assert shows_a_breath(result) and result.converged
    tidal = result.fields["tidal_change"]
    assert np.corrcoef(tidal, result.fields["conductivity_change"])[0, 1] > 0.98
    means = [frame["mean_change"] for frame in summary["frames"]]
    assert np.corrcoef(means, air)[0, 1] < -0.98
    lowest = min(result.frame(index)["conductivity"].min() for index in range(len(air)))
    assert summary["conductivity_range"][0] == lowest


def test_the_report_of_a_recording_moves(tmp_path, monkeypatch):
    from PIL import Image

    monkeypatch.undo()
    result = eitinv.Inversion(eitinv.Tank.thorax(cells=12)).run(survey(breathing(24)[1]))
    page = (result.save(tmp_path / "out") / "report.html").read_text()
    movie = base64.b64decode(re.search(r'data:image/gif;base64,([^"]+)', page)[1])
    assert Image.open(io.BytesIO(movie)).n_frames == 24 and "Mean change" in page


def test_frames_are_picked_by_number_and_the_choice_is_repeated(command):
    np.save("rod.npy", [readings((0.5, 0.15, 0)), readings(), readings((-0.5j, 0.15, 0))])
    options = ["--frame", 3, "--reference-frame", 2, "--set", "mesh.cells=16"]
    assert command("invert", "rod.npy", *options).returncode == 0
    result = eitinv.load_result("results/rod")
    assert shows(result, (-0.5j, -1)) and "frames" not in result.summary
    assert_allclose(eitinv.run("results/rod/problem.toml").conductivity, result.conductivity, 1e-6)
    done = command("invert", "rod.npy", "--frame", 4, "--force")
    assert done.returncode == 2 and "from 1 to 3" in done.stderr


def test_a_thorax_is_seen_from_the_feet_with_its_electrodes_on_an_even_belt():
    water = survey(readings())
    result = eitinv.Inversion(eitinv.Tank.thorax(16, radius=0.15, cells=16)).run(
        water, reference=water
    )
    places = result.electrodes["x"] + 1j * result.electrodes["y"]
    assert places[0].real == pytest.approx(0, abs=1e-6) and places[0].imag > 0.09
    assert places[4].real > 0.14 and result.summary["view"] == "medical"
    assert_allclose(np.abs(np.diff(places)), np.abs(np.diff(places)).mean(), rtol=0.03)


@pytest.mark.parametrize("method", ["auto", "linear"])
def test_other_labs_recordings_show_their_answers(method, data_folder):
    folder = data_folder / "eit"
    for name, facts in json.loads((folder / "expected.json").read_text()).items():
        if name == "note" or not facts["objects"]:
            continue
        frame, before = facts["frame"], facts["reference"]
        picks = (
            {"reference": folder / before}
            if frame == name
            else {"frame": frame, "reference_frame": before}
        )
        result = eitinv.invert(folder / name, method=method, force=True, **picks)
        assert result.converged, name
        if facts["objects"] == "breath":
            assert shows_a_breath(result), name
        else:
            signs = {"resistive": -1, "conductive": 1}
            assert shows(result, *((x + 1j * y, signs[kind]) for x, y, kind in facts["objects"])), (
                name
            )


@pytest.mark.parametrize("method", ["auto", "linear"])
def test_a_good_tank_still_shows_under_noise_gains_and_drift(method, data_folder):
    water, rods = (
        eitinv.read_survey(data_folder / f"kit4/datamat_{x}.mat") for x in ("1_0", "4_4")
    )
    random = np.random.default_rng(0)
    gains, drift = (random.normal(1, spread, 16)[water.receiver] for spread in (0.2, 0.01))
    water, rods = (
        replace(each, values=each.values * gains * more * random.normal(1, 0.02, each.readings))
        for each, more in ((water, 1), (rods, drift))
    )
    result = eitinv.Inversion(eitinv.Tank(), method=method).run(rods, reference=water)
    assert shows(result, (0.16 - 0.42j, -1), (0.49 - 0.02j, 1))
