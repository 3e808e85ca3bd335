import numpy as np
import pytest
from scipy.special import erfc

from eitinv import InputError
from eitinv.randomized.testproblems import classic_problem

N = 400
T = (np.arange(N) + 0.5) / N


def phillips(s):
    angle = np.pi * abs(s) / 3
    return (6 - abs(s)) * (1 + np.cos(angle) / 2) + 9 / (2 * np.pi) * np.sin(angle)


RIGHT_SIDES = {
    "baart": 2 * np.sinh(T * np.pi / 2) / (T * np.pi / 2) * np.sqrt(np.pi / 2 / N),
    "deriv2": (T**3 - T) / 6 / np.sqrt(N),
    "foxgood": ((1 + T**2) ** 1.5 - T**3) / 3,
    "phillips": phillips(12 * T - 6) * np.sqrt(12 / N),
}
ROW_SUMS = {
    "gravity": 4 * (T / np.hypot(T, 0.25) + (1 - T) / np.hypot(1 - T, 0.25)),
    "heat": erfc(0.5 / np.sqrt(T + 0.5 / N)),
}


@pytest.mark.parametrize("name", RIGHT_SIDES)
def test_data_match_the_closed_form(name):
    exact = RIGHT_SIDES[name]
    assert abs(classic_problem(name, N).data - exact).max() < 1e-4 * abs(exact).max()


@pytest.mark.parametrize("name", ROW_SUMS)
def test_kernels_integrate_to_the_closed_form(name):
    assert classic_problem(name, N).matrix.sum(axis=1) == pytest.approx(ROW_SUMS[name], abs=1e-4)


def test_shaw_is_symmetric_and_has_no_diffraction_on_its_antidiagonal():
    matrix = classic_problem("shaw", N).matrix
    assert np.allclose(matrix, matrix.T)
    assert np.allclose(np.diag(matrix[::-1]), 4 * np.sin(np.pi * T) ** 2 * np.pi / N)


@pytest.mark.parametrize(("name", "n", "words"), [("wing", 8, "baart"), ("shaw", 0, "1 or more")])
def test_bad_input_is_named(name, n, words):
    with pytest.raises(InputError, match=words):
        classic_problem(name, n)
