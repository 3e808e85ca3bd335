"""A user's own forms."""

import numpy as np
import pytest
import ufl

import eitinv
from eitinv.operators import dot_test, taylor_test

pytestmark = pytest.mark.usefixtures("no_pictures")

METHODS = ["full", "stochastic", "deflated", "linear", "newton-cg", "randomized-misfit"]


def diffusion(sigma, u, v, x):
    return sigma * ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx


def square(count, **changes):
    """The arguments for Aristoff and Bangerth's benchmark, on so many cells a side."""
    grid, marks = np.linspace(0, 1, count + 1), np.arange(1, 14) / 14
    first = np.add.outer((count + 1) * np.arange(count), np.arange(count)).reshape(-1, 1)
    return {
        "points": np.array([(x, y) for y in grid for x in grid]),
        "cells": first + np.array([0, 1, count + 2, count + 1]),
        "form": diffusion,
        "loads": lambda v, x: [10 * v * ufl.dx],
        "sensors": [(x, y) for x in marks for y in marks],
        "zero_where": lambda x: (np.minimum(x, 1 - x) < 1e-9).any(axis=0),
    } | changes


@pytest.fixture(scope="module")
def small():
    return eitinv.Pde(**square(8))


def test_the_benchmark_of_aristoff_and_bangerth(data_folder):
    arguments, folder = square(32), data_folder / "aristoff-bangerth"
    pde = eitinv.Pde(**arguments)
    blocks = (8 * arguments["points"][arguments["cells"]].mean(axis=1)).astype(int) @ [1, 8]
    for number in range(5):
        theta = np.loadtxt(folder / f"input.{number}.txt").ravel()
        published = np.loadtxt(folder / f"output.{number}.z.txt").ravel()
        assert np.abs(pde.predict(theta[blocks])[:, 0] - published).max() < 1e-9


@pytest.mark.route
def test_a_reaction_term_and_two_loads_against_closed_forms():
    sensors = np.array([0.1, 0.37, 0.8])
    pde = eitinv.Pde(
        np.linspace(0, 1, 41),
        np.arange(40)[:, None] + np.array([0, 1]),
        form=lambda sigma, u, v, x: diffusion(sigma, u, v, x) + 8 * u * v * ufl.dx,
        loads=lambda v, x: [v * ufl.dx, x[0] * v * ufl.dx],
        sensors=sensors,
        zero_where=lambda x: np.isclose(x[0], 0) | np.isclose(x[0], 1),
        degree=2,
    )
    exact = [1 - np.cosh(2 * sensors - 1) / np.cosh(1), sensors - np.sinh(2 * sensors) / np.sinh(2)]
    assert np.allclose(pde.predict(2.0), np.transpose(exact) / 8, rtol=1e-4)
    assert dot_test(pde.model, 2.0, pde.sources, pde.receivers) < 1e-10
    assert taylor_test(pde.model, 2.0, pde.sources, pde.receivers) == pytest.approx(2, abs=0.05)


@pytest.mark.route
def test_quadrilaterals_converge_to_the_series():
    odd = np.arange(1, 200, 2)
    centre = 10 * (
        1 / 8 - 4 / np.pi**3 * np.sum((-1) ** (odd // 2) / odd**3 / np.cosh(odd * np.pi / 2))
    )
    errors = [eitinv.Pde(**square(n, sensors=[(0.5, 0.5)])).predict(1.0) - centre for n in (8, 16)]
    assert errors[0].item() / errors[1].item() == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_block(small, method):
    truth = np.ones((8, 8))
    truth[1:3, 4:6] = 0.5
    data = small.predict(truth.ravel()) + 0.002 * np.random.default_rng(0).standard_normal((169, 1))
    data[5] = np.nan
    result = small.invert(data, 0.002, method=method, settings={"method.tolerance": 1.5})
    assert result.summary["readings"]["used"] == 168
    assert result.converged or method == "linear"
    lowest = result.points[result.cells[result.conductivity.argmin()]].mean(axis=0)
    assert np.linalg.norm(lowest - [5 / 8, 2 / 8]) < 0.15


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"form": lambda s, u, v, x: diffusion(s * s, u, v, x)}, "not linear in sigma"),
        ({"form": lambda s, u, v, x: s * u.dx(0) * v * ufl.dx}, "not symmetric"),
        ({"zero_where": None}, "nothing fixes the level"),
        ({"zero_where": lambda x: x < 0.1}, "zero_where"),
        ({"loads": lambda v, x: v * ufl.dx}, "no list of linear forms"),
        ({"sensors": [(0.5, 0.5), (2, 0.5)]}, "sensor 2 at"),
        ({"sensors": [0.5, 0.5]}, "1 coordinate"),
        ({"sensors": [(0.5, np.nan)]}, "finite"),
        ({"cells": square(2)["cells"] + 1}, "do not match"),
        ({"cells": square(2)["cells"][:, [0, 1, 3, 2]]}, "crossed"),
    ],
)
def test_a_bad_description_is_named(changes, words):
    with pytest.raises(eitinv.InputError, match=words):
        eitinv.Pde(**square(2, **changes))


@pytest.mark.parametrize(
    ("data", "noise", "settings", "words"),
    [
        (np.ones(5), 0.1, {}, "169 sensors"),
        (np.full(169, np.inf), 0.1, {}, "infinite"),
        (np.ones(169), 0.0, {}, "noise"),
        (np.ones(169), 0.1, {"mesh.cells": 4}, "mesh.cells"),
        (np.ones(169), 0.1, {"heat": {"heated": "left", "biot": 1.0}}, "no effect"),
    ],
)
def test_bad_data_are_named(small, data, noise, settings, words):
    with pytest.raises(eitinv.InputError, match=words):
        small.invert(data, noise, settings=settings)
