"""What a run says of its misfit agrees with the exact χ²."""

from pathlib import Path

import pytest

import eitinv
from eitinv.methods.inversion import Certificate
from eitinv.problem.summary import _confidence
from eitinv.results.report.verdict import fit_cautions


def test_a_fitted_projection_gives_no_interval(command):
    sizes = ["--set=mesh.cells=16", "--set=sensors.count=300", "--set=method.samples=30"]
    done = command("run", "heat-fin", "--method=randomized-misfit", "--out=fin", *sizes)
    result = eitinv.load_result("fin")
    projection = result.summary["projection"]
    assert 2 * projection["tau_projected"] < result.chi2  # outside the paper's interval
    assert projection["interval"] == pytest.approx([result.chi2] * 2, rel=1e-12)
    assert projection["probability"] == 1
    assert "probability" not in done.stdout + Path("fin/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("stop", "stated"),
    [((1.5, 0.9), (1.5, 0.9)), ((1.25, 0.9), (1.3, 1)), ((0.9, 1), (1.3, 1))],
    ids=["holds", "refuted", "of a robust misfit"],
)
def test_no_bound_is_under_the_exact_misfit(stop, stated):
    assert tuple(_confidence(Certificate(*stop), 1.3).values()) == stated


@pytest.mark.parametrize(
    ("changes", "cautions"),
    [({}, 1), ({"chi2": 1.1}, 0), ({"status": "stalled"}, 0), ({"chi2_correlated": 1.0}, 0)],
)
def test_a_stop_above_the_tolerance_is_pointed_out(changes, cautions):
    summary = {"status": "converged", "method": "stochastic", "chi2": 1.43, "tolerance": 1.2}
    said = list(fit_cautions(summary | changes))
    assert ["1.43, is above the tolerance of 1.2" in each for each in said] == [True] * cautions
