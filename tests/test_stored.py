"""What an earlier release wrote still opens. Never write `stored/` again: add a folder to it."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import eitinv

STORED = Path(__file__).parent / "stored"


@pytest.fixture
def stored():
    return shutil.copytree(STORED / "format-1", Path("stored"))


def test_a_result_of_format_1_opens_whole(stored):
    result = eitinv.load_result(stored)
    assert (result.summary["format_version"], result.summary["status"]) == (1, "max_iterations")
    assert (result.points.shape, result.cells.shape) == ((49, 2), (72, 3))
    table = np.genfromtxt(stored / "model.csv", delimiter=",", names=True)
    for name in table.dtype.names[3:]:
        np.testing.assert_allclose(result.fields[name], table[name], rtol=1e-9)
    assert result.history["chi2"][-1] == pytest.approx(result.chi2)
    assert len(result.electrodes["x"]) == 20


def test_its_problem_file_still_runs(stored):
    again, result = eitinv.run(stored / "problem.toml"), eitinv.load_result(stored)
    assert again.history["chi2"][0] == pytest.approx(result.history["chi2"][0])


def test_its_checkpoint_still_resumes(stored):
    before, more = eitinv.load_result(stored), {"method.max_iterations": 20}
    after = eitinv.run(stored / "problem.toml", out=stored, settings=more, resume=True)
    assert (after.summary["resumed_from"], after.converged) == (1, True)
    np.testing.assert_allclose(after.history["chi2"][:2], before.history["chi2"])


@pytest.mark.parametrize(
    ("name", "data", "settings"),
    [
        ("line", "line.dat", {"mesh.cells": 10}),
        ("tank", "tank.csv", {}),
        ("heat", "rod.csv", {"posterior.enabled": True, "posterior.samples": 1}),
    ],
)
def test_measured_results_of_format_1_open_and_resume(name, data, settings):
    shutil.copytree(STORED / "format-1-measured", ".", dirs_exist_ok=True)
    before = eitinv.load_result(name)
    table = np.genfromtxt(f"{name}/model.csv", delimiter=",", names=True)
    np.testing.assert_allclose(before.conductivity, table["conductivity"], rtol=1e-9)
    assert len(before.fit["measured"]) == before.summary["readings"]["used"]
    assert bool(len(before.spectrum)) == bool(before.samples) == (name == "heat")
    assert before.plot().axes
    after = eitinv.invert(data, out=name, settings=settings, resume=True)
    assert (after.summary["resumed_from"], after.converged) == (1, True)
    np.testing.assert_allclose(after.history["chi2"][:2], before.history["chi2"])


@pytest.mark.parametrize("file", sorted(STORED.glob("manual-1/problems/*")), ids=lambda x: x.stem)
def test_released_problem_files_are_still_valid(file, command):
    done = command("run", file, "--dry-run")
    assert (done.returncode, done.stderr) == (0, "")
