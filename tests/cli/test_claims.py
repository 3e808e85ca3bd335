"""What a run says of its misfit agrees with the exact χ²."""

from pathlib import Path

import pytest

import eitinv
from eitinv.methods.method import Certificate
from eitinv.pipeline.summary import _confidence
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


@pytest.mark.parametrize("samples", [50, None])
def test_a_stop_above_the_tolerance_is_pointed_out(samples, no_pictures):
    settings = {"method.samples": samples, "posterior.enabled": False}
    result = eitinv.run("heat-fin", method="randomized-misfit", settings=settings)
    said = [each for each in fit_cautions(result.summary) if "above the tolerance of 1.2" in each]
    assert result.converged and (result.chi2 > 1.2) == bool(said) == bool(samples)
