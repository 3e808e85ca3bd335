"""Heat conduction against closed forms, and the dot and Taylor tests."""

import numpy as np
import pytest
from scipy.optimize import brentq

import eitinv
from eitinv.fem.heat import heat_network
from eitinv.fem.solver import Cholesky
from eitinv.meshing.electrodes import at_points
from eitinv.meshing.sensors import scatter
from eitinv.meshing.shapes import block
from eitinv.operators import Patterns, dot_test, taylor_test
from eitinv.operators.model import ForwardModel
from eitinv.physics.heat import boundaries
from eitinv.settings.schema import HeatSettings

pytestmark = pytest.mark.route

BIOT, FLUX = 1.5, 3.0


def temperatures(mesh, points, conductivity, degree=1, **more):
    heat = HeatSettings(heated="left", biot=BIOT, **more)
    body = at_points(mesh, points, "sensors")
    network = heat_network(body, degree, *boundaries(heat, mesh), BIOT, FLUX)
    terminals = np.eye(len(points) + 1)
    with ForwardModel(network, Cholesky()) as model:
        sources, receivers = Patterns(terminals[:, -1:]), Patterns(terminals[:, :-1])
        return model.at(conductivity).predict(sources, receivers)[:, 0]


def order(sizes, errors):
    return -np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def series(point, conductivity):
    """In the unit square or cube, heated on x = 0 and cooled elsewhere: cosines across the flow."""
    ratio = BIOT / conductivity
    waves = np.array(
        [
            brentq(lambda k: k * np.sin(k / 2) - ratio * np.cos(k / 2), start, start + np.pi)
            for start in 2 * np.pi * np.arange(40)
        ]
    )
    shares = 4 * np.sin(waves / 2) / (waves + np.sin(waves))
    across, squares = np.ones(1), np.zeros(1)
    for coordinate in point[1:]:
        across = np.outer(across, shares * np.cos(waves * (coordinate - 0.5))).ravel()
        squares = np.add.outer(squares, waves**2).ravel()
    k, left = np.sqrt(squares), 1 - point[0]
    along = (k * np.cosh(k * left) + ratio * np.sinh(k * left)) / (
        k * (k * np.sinh(k) + ratio * np.cosh(k))
    )
    return FLUX / conductivity * across @ along


def test_a_graded_rod_converges_at_second_order():
    points, sizes, errors = np.linspace(0, 1, 38)[:, None], [8, 16, 32, 64], []
    exact = FLUX * (1 / BIOT + np.exp(-points[:, 0]) - np.exp(-1))
    for cells in sizes:
        mesh = block([1.0], cells)
        errors.append(np.std(temperatures(mesh, points, np.exp(mesh.centres[:, 0])) - exact))
    assert order(sizes, errors) == pytest.approx(2, abs=0.15)
    assert np.allclose(temperatures(mesh, points, np.exp(mesh.centres[:, 0])), exact, rtol=1e-4)


@pytest.mark.parametrize(
    ("dimension", "degree", "sizes", "rate", "accuracy"),
    [(2, 1, [8, 16, 32], 2, 3e-4), (2, 2, [4, 8, 16], 3, 1e-5), (3, 1, [4, 8, 16], 2, 3e-3)],
)
def test_a_cooled_block_converges_to_the_series(dimension, degree, sizes, rate, accuracy):
    points = np.random.default_rng(0).uniform(0.2, 1, (60, dimension))
    exact = np.array([series(point, 2.0) for point in points])
    errors = [
        np.linalg.norm(temperatures(block([1.0] * dimension, cells), points, 2.0, degree) - exact)
        for cells in sizes
    ]
    assert order(sizes, errors) == pytest.approx(rate, abs=0.3)
    assert errors[-1] < accuracy * np.linalg.norm(exact)


def test_insulated_sides_leave_a_straight_line():
    mesh = block([1.0, 0.5], 6)
    points = scatter(mesh, 10)
    found = temperatures(mesh, points, 2.0, insulated=["top", "bottom"])
    assert np.allclose(found, FLUX * (1 / BIOT + (1 - points[:, 0]) / 2), rtol=1e-12)


@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        ("heat-rod", {"mesh.cells": 32}),
        ("heat-fin", {"mesh.cells": 16, "mesh.degree": 2}),
        ("heat-cube", {"mesh.cells": 4, "heat.heated": ["bottom", ["left", "top"]]}),
    ],
)
def test_the_derivatives(problem, settings):
    model, *patterns = eitinv.forward_model(problem, settings=settings | {"sensors.count": 20})
    conductivity = np.random.default_rng(0).lognormal(0, 0.5, model.cells)
    assert dot_test(model, conductivity, *patterns) < 1e-10
    assert taylor_test(model, conductivity, *patterns) == pytest.approx(2, abs=0.05)
