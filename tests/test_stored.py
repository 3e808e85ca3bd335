"""What an earlier release wrote still opens. Never write `stored/` again: add a folder to it."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import eitinv


@pytest.fixture
def stored():
    return shutil.copytree(Path(__file__).parent / "stored" / "format-1", Path("stored"))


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
