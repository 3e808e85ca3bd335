"""A laboratory's own tank: a plain table with no errors and no contact impedances in it."""

from pathlib import Path

import numpy as np
import pytest

import eitinv

ADJACENT = {"survey.drive": "adjacent", "survey.measure": "adjacent", "synthetic.noise": 2e-4}
PLASTIC = {"centre": [-0.05, 0.04], "radius": 0.03, "conductivity": 2e-5}
METAL = {"centre": [0.06, -0.03], "radius": 0.02, "conductivity": 20.0}


def measure(name, inclusions, spoil=None, **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    settings = ADJACENT | {"mesh.cells": 20} | settings
    settings |= {"truth.inclusions": inclusions, "synthetic.seed": len(inclusions)}
    eitinv.simulate("eit-tank", name, settings=settings)
    lines = Path(name).read_text().splitlines()
    header = [line for line in lines if line[0] == "#" and "contact" not in line]
    rows = np.loadtxt([line for line in lines if line[0].isdigit()], delimiter=",")[:, :6]
    if spoil:
        spoil(rows)
    header = "\n".join([*header, "a,b,m,n,current,voltage"])
    np.savetxt(name, rows, "%.9g", ",", header=header, comments="")


def assert_found(objects, inclusions, distance=0.005, area=0.15):
    assert [each["kind"] for each in objects] == ["resistive", "conductive"][: len(inclusions)]
    for found, true in zip(objects, inclusions, strict=True):
        assert np.linalg.norm(np.subtract(found["centre"], true["centre"])) < distance
        assert found["area"] == pytest.approx(np.pi * true["radius"] ** 2, rel=area)
        assert abs(np.log(found["contrast"])) > 2


def test_objects_are_outlined_in_each_frame(command):
    for name, inclusions in (("0", []), ("1", [PLASTIC]), ("2", [PLASTIC, METAL])):
        measure(name, inclusions)
    done = command("invert", "2", "1", "0", "--reference", "0", "--segment")
    assert (done.returncode, done.stderr) == (0, "")
    assert "A conductive object at (0.0" in done.stdout
    result = eitinv.load_result("results/2")
    for frame, inclusions in zip(
        result.summary["frames"], ([PLASTIC, METAL], [PLASTIC], []), strict=True
    ):
        assert_found(frame["objects"], inclusions)
    centres = result.points[result.cells].mean(axis=1)
    true = sum(
        k * (np.hypot(*(centres - x["centre"]).T) < x["radius"])
        for k, x in ((1, PLASTIC), (2, METAL))
    )
    assert np.mean(result.fields["segment"] == true) > 0.985
    fit = np.genfromtxt(result.folder / "fit.csv", delimiter=",", names=True)
    assert result.chi2 == pytest.approx(
        np.mean(((fit["measured"] - fit["predicted"]) / fit["error"]) ** 2), rel=1e-4
    )


def test_each_contact_is_calibrated_for_an_absolute_image():
    contacts = np.random.default_rng(0).uniform(0.01, 0.05, 16)
    measure("data", [PLASTIC], electrodes__contact_impedance=contacts)
    summary = eitinv.invert("data", segment=True).summary
    assert_found(summary["objects"], [PLASTIC])
    assert np.corrcoef(summary["contact_impedance"], contacts)[0, 1] > 0.9


def test_a_dead_electrode_is_named_and_can_be_left_out(command):
    def kill(rows):
        is_touched = (rows[:, :4] == 5).any(axis=1)
        rows[is_touched, 5] = np.random.default_rng(0).normal(0, 2, is_touched.sum())

    measure("data", [PLASTIC], kill)
    measure("empty", [])
    warned = command("invert", "data", "--reference", "empty", "--set", "method.max_iterations=0")
    assert warned.stderr.count("electrode ") == warned.stderr.count("electrode 5.") == 1
    settings = {"electrodes.exclude": [5]}
    summary = eitinv.invert(
        "data", reference="empty", segment=True, settings=settings, force=True
    ).summary
    assert summary["readings"]["dropped"] == {"excluded_electrode": 256 - 14 * 14}
    assert_found(summary["objects"], [PLASTIC])


def rotate(rows):
    rows[:, 5] = np.concatenate(
        [np.roll(row, -k) for k, row in enumerate(rows[:, 5].reshape(16, 16))]
    )


def negate(rows):
    rows[:, 5] *= -1


@pytest.mark.parametrize(
    ("spoil", "words"), [(rotate, "measurement order"), (negate, "signs are reversed")]
)
def test_a_wrong_measurement_order_is_named(command, spoil, words):
    measure("data", [PLASTIC], spoil, mesh__cells=12)
    assert words in command("invert", "data", "--set", "method.max_iterations=0").stderr


def test_a_tank_with_an_outline():
    turn = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    oval = np.column_stack([0.16 * np.cos(turn), 0.11 * np.sin(turn)])
    for name, inclusions in (("empty", []), ("data", [PLASTIC])):
        measure(name, inclusions, mesh__outline=oval, electrodes__width=0.02)
    assert_found(
        eitinv.invert("data", reference="empty", segment=True).summary["objects"], [PLASTIC]
    )
    with pytest.raises(eitinv.InputError, match="crosses itself"):
        eitinv.invert("data", settings={"mesh.outline": oval[[1, 0, *range(2, 24)]]})


def test_a_cylinder_with_two_rings_shows_the_height_of_a_ball():
    tank = {"mesh__height": 0.2, "mesh__cells": 7, "electrodes__rings": [0.06, 0.14]}
    tank |= {"electrodes__width": 0.05, "synthetic__refinements": 0}
    ball = {"centre": [0.06, 0.0, 0.14], "radius": 0.05, "conductivity": 1.0}
    for name, inclusions in (("empty", []), ("data", [ball])):
        measure(name, inclusions, **tank)
    found = eitinv.invert("data", reference="empty", segment=True).summary["objects"][0]
    assert found["kind"] == "conductive"
    assert np.linalg.norm(np.subtract(found["centre"], ball["centre"])) < 0.03
