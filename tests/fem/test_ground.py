"""The meshes and the forward model of a field survey, as a run makes them, against closed forms."""

from functools import cache
from itertools import combinations
from typing import get_args

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ive, k0

import eitinv
from eitinv.fem.solver import Cholesky
from eitinv.fem.startup import start
from eitinv.fem.wavenumbers import wavenumbers
from eitinv.operators.model import ForwardModel
from eitinv.settings.layers import Layer, Problem
from eitinv.surveys.arrays import ArrayName, standard_array
from eitinv.surveys.data import Data
from eitinv.surveys.field import FieldSurvey


def experiment_of(positions, quadrupoles, **details):
    values = np.ones(len(quadrupoles))
    survey = FieldSurvey(
        format="plain", quadrupoles=quadrupoles, values=values, positions=positions, **details
    )
    problem = Problem.of("test", [Layer("test", {"data.signs": "keep"}, is_data=True)])
    return eitinv.Ground().prepare(problem, Data.of([("test", survey)], None))


def usual_arrays(*lines):
    return np.vstack(
        [standard_array(name, line, None) for name in get_args(ArrayName) for line in lines]
    )


@cache
def flat(rows, columns):
    y, x = np.divmod(np.arange(rows * columns), columns)
    grid = np.arange(rows * columns).reshape(rows, columns)
    return experiment_of(np.column_stack([x, y, 0 * x]) * 1.0, usual_arrays(*grid, *grid.T))


def worst_error(experiment, potential, interface=None, contrast=1.0):
    """``interface`` is an axis and a level, under which the conductivity is ``contrast``."""
    ground, conductivity = experiment.ground, 1.0
    if interface:
        axis, level = interface
        ground = ground.cut(ground.forward.points[:, axis] - level)
        conductivity = np.where(ground.forward.centres[:, axis] < level, contrast, 1.0)
    listed = experiment.readings(experiment.frames[0])
    data, scales = listed.misfit, listed.scales
    with ForwardModel(experiment.network(ground, start()), Cholesky(planar=True)) as model:
        computed = data.readings(model.at(conductivity)) / scales
    points = experiment.survey.positions
    table = np.zeros((len(points) + 1,) * 2)  # the last row and column are at infinity
    for i, j in combinations(range(len(points)), 2):
        table[i, j] = table[j, i] = potential(points[i], points[j])
    a, b, m, n = experiment.survey.quadrupoles.T
    exact = table[a, m] - table[a, n] - table[b, m] + table[b, n]
    return np.abs(computed / exact - 1).max()


def half_space(source, point):
    image = source * [1, 1, -1]
    return (1 / np.linalg.norm(point - source) + 1 / np.linalg.norm(point - image)) / (4 * np.pi)


def two_layers(depth, contrast):
    reflection, n = (1 - contrast) / (1 + contrast), np.arange(1, 400)

    def potential(source, point):
        r = np.linalg.norm(point - source)
        return (1 / r + 2 * np.sum(reflection**n / np.hypot(r, 2 * n * depth))) / (2 * np.pi)

    return potential


def vertical_contact(level, contrast):
    def potential(source, point):
        own, other = (contrast, 1.0) if source[0] < level else (1.0, contrast)
        reflection, r = (own - other) / (own + other), np.linalg.norm(point - source)
        if (source[0] < level) != (point[0] < level):
            return (1 + reflection) / (2 * np.pi * own * r)
        image = source * [-1, 1, 1] + [2 * level, 0, 0]
        return (1 / r + reflection / np.linalg.norm(point - image)) / (2 * np.pi * own)

    return potential


LAYOUTS = [pytest.param((1, 24), id="2.5D"), pytest.param((3, 8), id="3D")]


@pytest.mark.route
@pytest.mark.parametrize("shape", LAYOUTS)
def test_a_half_space(shape):
    assert worst_error(flat(*shape), half_space) < 0.01


@pytest.mark.parametrize("shape", LAYOUTS)
@pytest.mark.parametrize("contrast", [0.1, 10.0])
def test_two_layers(shape, contrast):
    assert worst_error(flat(*shape), two_layers(2.0, contrast), (-1, -2.0), contrast) < 0.01


@pytest.mark.parametrize("shape", LAYOUTS)
@pytest.mark.parametrize("contrast", [0.1, 10.0])
def test_a_vertical_contact(shape, contrast):
    level = shape[1] / 2 - 0.5
    assert worst_error(flat(*shape), vertical_contact(level, contrast), (0, level), contrast) < 0.01


@pytest.mark.parametrize("holes", [[(0, 0), (5, 0)], [(0, 0), (5, 0), (2, 4)]], ids=["2.5D", "3D"])
def test_boreholes(holes):
    positions = np.array([(x, y, -1.0 - depth) for x, y in holes for depth in range(8)])
    lines = np.arange(len(positions)).reshape(-1, 8)
    across = [(i, 8 + i, j, 8 + j) for i, j in combinations(range(8), 2)]
    experiment = experiment_of(positions, np.vstack([usual_arrays(*lines), across]))
    assert experiment.site.depths == pytest.approx(-positions[:, 2])
    assert worst_error(experiment, half_space) < 0.01


def test_a_ridge_is_a_quarter_space():
    """Two slopes at a right angle mirror a source once."""
    x = np.arange(-8.0, 9.0)
    flanks = np.array([[-60, 0, -60], [60, 0, -60.0]])
    positions = np.column_stack([x, 0 * x, -abs(x)])
    four = usual_arrays(np.arange(len(x)))
    experiment = experiment_of(positions, four[(four >= 0).all(axis=1)], topography=flanks)

    def potential(source, point):
        distances = np.linalg.norm([point - source, point + source], axis=1)
        return np.sum(1 / distances) / (2 * np.pi)

    assert worst_error(experiment, potential) < 0.01


def test_remote_electrodes_beside_the_line_and_utm_coordinates():
    along = np.append(np.arange(16.0), [-30, 9])
    aside = np.append(np.zeros(16), [5, 40])
    positions = np.column_stack([0.6 * along - 0.8 * aside, 0.8 * along + 0.6 * aside, 0 * along])
    quadrupoles = standard_array("pole-pole", np.arange(16), 8)
    quadrupoles[:, [1, 3]] = 16, 17
    experiment = experiment_of(positions + np.array([512_345.6, 5_612_345.6, 0]), quadrupoles)
    assert (experiment.site.layout, experiment.site.is_remote.sum()) == ("line", 2)
    assert worst_error(experiment, half_space) < 0.01


def test_a_ring_round_a_long_cylinder():
    angles = 2 * np.pi * np.arange(16) / 16
    positions = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    experiment = experiment_of(positions, standard_array("dipole-dipole", np.arange(16), 6))

    @cache
    def excess(n):
        """Of mode n on the wall over that on a plane, integrated over the wavenumbers."""

        def mode(k):
            return 1 / (n + k * ive(n + 1, k) / ive(n, k)) - 1 / np.hypot(n, k)

        return quad(mode, 0.02, 2000, points=[n, 10 * n])[0] + mode(2000) * 2000

    def potential(source, point):
        angle = np.arccos(np.clip(source @ point, -1, 1))
        # The plane's modes add up to a row of sources, and the first terms of the rest to a log.
        plane = 1 / angle + sum(
            1 / (2 * np.pi * j + angle) + 1 / (2 * np.pi * j - angle) for j in range(1, 500)
        )
        rest = sum((excess(n) - np.pi / (8 * n)) * np.cos(n * angle) for n in range(1, 60))
        return plane / (2 * np.pi) + (rest - np.pi / 8 * np.log(np.sin(angle / 2))) / np.pi**2

    assert experiment.ground.is_closed
    assert worst_error(experiment, potential) < 0.01


@pytest.mark.parametrize("longest", [20.0, 700.0, 30_000.0])
def test_the_wavenumbers_add_up_to_a_point_source(longest):
    k, w = wavenumbers(2.0, longest)
    r = np.geomspace(2.0, longest, 200)
    np.testing.assert_allclose(k0(np.outer(r, k)) @ w, 0.5 / r, rtol=4e-3)
