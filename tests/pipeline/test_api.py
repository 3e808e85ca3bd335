from pathlib import Path

import meshio
import numpy as np
import pytest

import eitinv
from eitinv.meshing.shapes import block
from eitinv.operators import dot_test

SMALL = {"mesh.cells": 32}


def test_problem_toml_repeats_the_run():
    first = eitinv.run("dc-one-inclusion", settings=SMALL, seed=3, out="first")
    again = eitinv.run("first/problem.toml", out="again")
    np.testing.assert_array_equal(again.conductivity, first.conductivity)
    assert again.summary["pde_solves"] == first.summary["pde_solves"]
    assert Path("again/problem.toml").read_text() == Path("first/problem.toml").read_text()


@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        ("dc-one-inclusion", SMALL | {"conductivity.lower": 0.01}),
        ("eit-tank", {"mesh.cells": 16}),
        ("eit-tank", {"mesh.cells": 16, "survey.drive": "opposite", "survey.measure": "adjacent"}),
    ],
)
def test_simulated_data_invert_as_the_problem_does(problem, settings):
    direct = eitinv.run(problem, method="full", settings=settings, out="direct")
    eitinv.simulate(problem, "data.dat", settings=settings)
    same = {"regularization.kind": "dynamical"}
    if "conductivity.lower" in settings:
        same |= {"conductivity.lower": 0.01, "conductivity.upper": 1.2}
    read_back = eitinv.invert("data.dat", method="full", settings=same)
    assert direct.converged
    np.testing.assert_allclose(read_back.conductivity, direct.conductivity, rtol=1e-5)
    fit = np.genfromtxt(read_back.folder / "fit.csv", delimiter=",", names=True)
    chi2 = np.mean(((fit["measured"] - fit["predicted"]) / fit["error"]) ** 2)
    assert chi2 == pytest.approx(read_back.chi2, rel=1e-5)


def test_chi2_and_model_error_follow_their_definitions():
    result = eitinv.run("dc-one-inclusion", method="stochastic", settings=SMALL)
    survey = eitinv.simulate("dc-one-inclusion", "data.csv", settings=SMALL)
    model, sources, receivers = eitinv.forward_model("dc-one-inclusion", settings=SMALL)
    predicted = model.at(result.conductivity).predict(sources, receivers)
    misfit = (survey.values - predicted[survey.receiver, survey.source]) / survey.errors
    assert result.chi2 == pytest.approx(np.mean(misfit**2))
    assert survey.errors[0] == pytest.approx(0.02 * np.sqrt(np.mean(survey.values**2)), rel=1e-3)
    true = result.fields["true_conductivity"]
    error = np.linalg.norm(np.log(result.conductivity / true)) / np.linalg.norm(np.log(true / 0.1))
    assert result.summary["model_error"] == pytest.approx(error)
    assert dot_test(model, true, sources, receivers) < 1e-10


def test_a_box_with_point_electrodes():
    inclusion = {"centre": [0.4, 0.5, 0.6], "radius": 0.3, "conductivity": 1.0}
    settings = {
        "mesh": {"shape": "box", "cells": 10},
        "electrodes": {"drive_grid": 4, "sense_grid": 4},
        "truth.inclusions": [inclusion],
    }
    result = eitinv.run("dc-one-inclusion", settings=settings)
    assert (result.summary["method"], result.converged) == ("deflated", True)
    assert result.summary["model_error"] < 0.75


@pytest.mark.parametrize("suffix", [".vtu", ".xdmf"])
def test_a_users_mesh_in_millimetres_keeps_its_cells(suffix):
    mesh = block([1000.0, 1000.0], 24)
    cells = mesh.cells[np.random.default_rng(0).permutation(len(mesh.cells))]
    meshio.write(
        f"own{suffix}", meshio.Mesh(np.pad(mesh.points, [(0, 0), (0, 1)]), {"triangle": cells})
    )
    grids = {"electrodes.drive_grid": 11, "electrodes.sense_grid": 11}
    own = eitinv.run(
        "dc-one-inclusion", settings=grids | {"mesh.file": f"own{suffix}", "mesh.scale": 1e-3}
    )
    built_in = eitinv.run("dc-one-inclusion", settings=grids | {"mesh.cells": 24}, out="built-in")
    np.testing.assert_allclose(own.points[own.cells], 1e-3 * mesh.points[cells])
    assert own.summary["model_error"] == pytest.approx(built_in.summary["model_error"], rel=0.02)


def test_readings_on_a_driven_point_electrode_are_counted_out():
    Path("ring.toml").write_text(
        "mesh = { radius = 1, cells = 16 }\nelectrodes.count = 16\ntruth.background = 2\n"
    )
    summary = eitinv.run("ring.toml").summary
    assert summary["readings"] == {"used": 208, "dropped": {"on_a_driven_point_electrode": 48}}
    assert summary["background"] == pytest.approx(2, rel=0.02)
    assert "model_error" not in summary


@pytest.mark.parametrize(
    "change",
    [
        {"mesh.degree": 2},
        {"synthetic.seed": 1},
        {"synthetic.refinements": 0},
        {"survey.sources": 300},
        {"conductivity.start": 0.2},
        {"regularization.kind": "total_variation"},
        {"regularization.weight": 0.1},
        {"regularization.length": 0.1},
        {"method.seed": 1},
        {"method.samples": 8},
        {"method.step": "pcg"},
        {"method.tolerance": 5.0},
        {"method.cross_validation.delta": 0.4},
        {"method.uncertainty_check.epsilon": 0.2},
        {"method.stopping.delta": 0.2},
    ],
    ids=str,
)
def test_each_setting_acts(change):
    base = {"mesh.cells": 24, "synthetic.noise": 0.04, "method.max_iterations": 1}
    before, after = (
        eitinv.run("dc-one-inclusion", method="stochastic", settings=settings, force=True).summary
        for settings in (base, base | change)
    )
    assert (before["chi2"], before["pde_solves"]) != (after["chi2"], after["pde_solves"])
