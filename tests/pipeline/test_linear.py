"""One-step imaging, time series, and random true models."""

from xml.etree import ElementTree

import meshio
import numpy as np
import pytest

import eitinv
from eitinv.meshing.mesh import Mesh
from eitinv.regularization.penalties import Calculus

pytestmark = pytest.mark.usefixtures("no_pictures")

SMALL = {"mesh.cells": 12}


def test_a_given_weight_gives_the_dense_tikhonov_solution():
    settings = SMALL | {"regularization.weight": 0.5, "synthetic.refinements": 0}
    result = eitinv.run("eit-disc", settings=settings)
    survey = eitinv.simulate("eit-disc", "data.csv", settings=settings)
    model, sources, receivers = eitinv.forward_model("eit-disc", settings=settings)
    mesh, background = Mesh(result.points, result.cells), result.summary["background"]
    mean = np.eye(len(mesh.points))[mesh.cells].mean(axis=1)
    jacobian = model.at(background).jacobian(sources, receivers)
    matrix = np.array([jacobian.apply(x).T.ravel() / survey.errors for x in mean.T]).T
    change = (survey.values - model.at(1.0).predict(sources, receivers).T.ravel()) / survey.errors
    penalty = Calculus.on(mesh.cells, mesh.slopes, mesh.volumes).operator(1.0, 0.3**-2).toarray()
    expected = mean @ np.linalg.solve(matrix.T @ matrix + 160 * 0.5 * penalty, matrix.T @ change)
    found = np.log(result.conductivity / background)
    assert np.linalg.norm(found - expected) < 0.02 * np.linalg.norm(expected)


@pytest.mark.parametrize("solver", ["svd", "projection", "kaczmarz"])
def test_each_solver_fits_the_linear_model_to_the_noise(solver):
    summary = eitinv.run("eit-disc", settings=SMALL | {"method.solver": solver}).summary
    assert summary["status"] == "converged"
    assert 0.8 < summary["chi2_linear"] < 1.2
    assert summary["model_error"] < 0.8


def test_kaczmarz_fits_within_bounds_where_cutting_off_does_not():
    bounded = SMALL | {"conductivity.lower": 0.9, "conductivity.upper": 1.1}
    chi2 = {
        solver: eitinv.run(
            "eit-disc", settings=bounded | {"method.solver": solver}, out=solver
        ).chi2
        for solver in ("svd", "kaczmarz")
    }
    assert chi2["kaczmarz"] < chi2["svd"]


def test_errors_that_are_too_small_do_not_switch_the_penalty_off():
    eitinv.simulate("eit-disc", "data.csv", settings=SMALL | {"synthetic.refinements": 0})
    result = eitinv.invert("data.csv", method="linear", settings={"data.absolute_error": 1e-6})
    assert result.summary["status"] == "stalled"
    assert np.abs(np.log(result.conductivity)).max() < 1


def test_many_redundant_sources_and_few_solves():
    summary = eitinv.run("dc-one-inclusion", method="linear", settings={"mesh.cells": 24}).summary
    assert summary["model_error"] < 0.8
    assert summary["pde_solves"]["performed"] < 100


@pytest.mark.parametrize("method", ["linear", "full"])
def test_each_frame_of_a_series_shows_its_own_object(method):
    places = [(-0.5, 0.0), (0.0, 0.5), (0.5, 0.0)]
    for number, place in enumerate([None, *places]):
        inclusions = [{"centre": place, "radius": 0.25, "conductivity": 2.0}] if place else []
        settings = SMALL | {"truth.inclusions": inclusions, "synthetic.seed": number}
        eitinv.simulate("eit-disc", f"{number}.csv", settings=settings)
    result = eitinv.invert(["1.csv", "2.csv", "3.csv"], reference="0.csv", method=method)
    assert result.converged
    frames = ElementTree.parse(result.folder / "frames.pvd").findall("*/DataSet")
    centres = result.points[result.cells].mean(axis=1)
    for frame, place in zip(frames, places, strict=True):
        change = meshio.read(result.folder / frame.get("file")).cell_data["conductivity_change"][0]
        assert np.linalg.norm(centres[change.argmax()] - place) < 0.2
    single = eitinv.invert("1.csv", reference="0.csv", method=method, out="single").summary
    is_same_cost = single["pde_solves"] == result.summary["pde_solves"]
    assert is_same_cost == (method == "linear")


def test_a_random_field_is_the_same_truth_on_both_meshes():
    field = {"deviation": 0.5, "length": 0.2, "seed": 1}
    settings = {"truth.inclusions": [], "truth.field": field, "conductivity.lower": 1e-3}
    result = eitinv.run("dc-one-inclusion", settings=settings | {"mesh.cells": 32})
    assert result.converged
    assert 0.25 < np.log(result.fields["true_conductivity"]).std() < 0.75
    assert result.summary["model_error"] < 0.5
