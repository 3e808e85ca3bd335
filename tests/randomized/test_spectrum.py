import numpy as np
import pytest
from numpy.linalg import norm

from eitinv import InputError
from eitinv.randomized import Spectrum

ROWS, COLUMNS, NOISE = 60, 20, 1e-3
_random = np.random.default_rng(0)
LEFT = np.linalg.qr(_random.standard_normal((ROWS, COLUMNS)))[0]
RIGHT = np.linalg.qr(_random.standard_normal((COLUMNS, COLUMNS)))[0]
VALUES = np.logspace(0, -5, COLUMNS)
MATRIX = LEFT * VALUES @ RIGHT.T
DATA = MATRIX @ RIGHT @ np.sqrt(VALUES) + NOISE * _random.standard_normal(ROWS)
SPECTRUM = Spectrum(VALUES, DATA @ LEFT, norm(DATA - LEFT @ (DATA @ LEFT)) ** 2, ROWS)
WEIGHTS = np.logspace(-10, 0, 101)


def inverse(alpha):
    stacked = np.vstack([MATRIX, np.sqrt(alpha) * np.eye(COLUMNS)])
    return np.linalg.pinv(stacked)[:, :ROWS]


def residual(alpha):
    return norm(MATRIX @ inverse(alpha) @ DATA - DATA) ** 2


def gcv(alpha):
    return residual(alpha) / (ROWS - np.trace(MATRIX @ inverse(alpha))) ** 2


def curvature(alpha, step=1e-2):
    """Of log ‖x‖² against log ‖A x - b‖², by central differences in log α."""
    weights = alpha * np.exp([-step, 0, step])
    points = np.log([(residual(a), norm(inverse(a) @ DATA) ** 2) for a in weights])
    first = (points[2] - points[0]) / (2 * step)
    second = (points[2] - 2 * points[1] + points[0]) / step**2
    return (first[0] * second[1] - first[1] * second[0]) / norm(first) ** 3


@pytest.mark.parametrize("alpha", [0.0, 1e-8, 1e-4, 1.0])
def test_quantities_match_a_dense_solve(alpha):
    x = RIGHT @ SPECTRUM.coordinates(alpha)
    assert x == pytest.approx(inverse(alpha) @ DATA, rel=1e-6)
    assert SPECTRUM.residual(alpha) == pytest.approx(residual(alpha))
    assert SPECTRUM.freedom(alpha) == pytest.approx(np.trace(MATRIX @ inverse(alpha)))


def test_discrepancy_leaves_the_noise():
    assert residual(SPECTRUM.choose("discrepancy", NOISE)) == pytest.approx(ROWS * NOISE**2)


def test_discrepancy_comes_nearest_to_what_it_cannot_reach():
    assert SPECTRUM.residual(SPECTRUM.discrepancy(0.0)) == pytest.approx(SPECTRUM.outside)
    assert residual(SPECTRUM.discrepancy(1e9)) == pytest.approx(DATA @ DATA, rel=1e-3)


def test_gcv_finds_the_dense_minimum():
    assert gcv(SPECTRUM.choose("gcv")) <= min(map(gcv, WEIGHTS)) * (1 + 1e-9)


@pytest.mark.parametrize("alpha", [1e-8, 1e-6, 1e-4, 1e-2, 1.0])
def test_curvature_matches_finite_differences(alpha):
    assert SPECTRUM._curvature(alpha) == pytest.approx(curvature(alpha), rel=1e-3)


def test_lcurve_finds_the_dense_corner():
    corner = max(WEIGHTS, key=curvature)
    assert SPECTRUM.choose("lcurve") == pytest.approx(corner, rel=0.15)


@pytest.mark.parametrize("rule", ["discrepancy", "gcv", "lcurve"])
def test_rules_do_not_depend_on_units(rule):
    scaled = Spectrum(1e6 * VALUES, 1e-3 * SPECTRUM.coefficients, 1e-6 * SPECTRUM.outside, ROWS)
    expected = 1e12 * SPECTRUM.choose(rule, NOISE)
    assert scaled.choose(rule, 1e-3 * NOISE) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("rule", "message"), [("guess", "unknown"), ("discrepancy", "noise")])
def test_bad_rules_are_refused(rule, message):
    with pytest.raises(InputError, match=message):
        SPECTRUM.choose(rule)
