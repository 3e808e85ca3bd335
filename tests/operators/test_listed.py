import numpy as np
import pytest
from lattice import RIM, TRUTH, exact_readings, lattice_model
from scipy import sparse

from eitinv.operators import Patterns, listed
from eitinv.operators.listed import ListedMisfit

RANDOM = np.random.default_rng(0)
QUADRUPOLES = np.array([RANDOM.choice(len(RIM), 4, replace=False) for _ in range(150)])
QUADRUPOLES = np.vstack([QUADRUPOLES, QUADRUPOLES[:9]])
CHAIN = sparse.random(len(TRUTH), 30, 0.1, format="csr", random_state=0)


def exact(conductivity):
    a, b, m, n = np.eye(len(RIM))[QUADRUPOLES.T]
    return np.diag(exact_readings(conductivity, Patterns((a - b).T), Patterns((m - n).T)))


def misfit():
    values = exact(TRUTH)
    return ListedMisfit.listing(len(RIM), QUADRUPOLES, values, np.hypot(0.03 * values, 1e-4))


def test_near_the_fit_the_residual_is_the_plain_one_and_costs_a_solve_an_electrode():
    model, data = lattice_model(), misfit()
    residual = data.residual(model.at(1.001 * TRUTH)).ravel()
    np.testing.assert_allclose(residual, (data.values - exact(1.001 * TRUTH)) / data.errors, 1e-3)
    assert model.ledger.performed.total() == len(RIM)


@pytest.mark.parametrize("kind", ["explicit", "fields", "solves"])
def test_each_jacobian_is_the_derivative_and_has_its_transpose(kind, monkeypatch):
    if kind == "fields":
        monkeypatch.setattr(listed, "LARGEST_JACOBIAN", 0)
    model, data, change = lattice_model(), misfit(), RANDOM.standard_normal(30)
    start = np.sqrt(TRUTH)
    up, down = (data.predict(model.at(start * np.exp(h * CHAIN @ change))) for h in (1e-5, -1e-5))
    jacobian, slope = data.jacobian(model.at(start), kind != "solves", CHAIN), (up - down) / 2e-5
    np.testing.assert_allclose(jacobian.apply(change), slope, atol=1e-4 * np.abs(slope).max())
    assert jacobian.adjoint(slope) @ change == pytest.approx(np.sum(slope**2), rel=1e-4)


def test_the_coverage_adds_up_the_sizes_of_the_sensitivities(monkeypatch):
    data, here = misfit(), lattice_model().at(TRUTH)
    jacobian = data.jacobian(here, False, CHAIN)
    expected = [np.abs(jacobian.apply(unit)).sum() for unit in np.eye(30)]
    monkeypatch.setattr(listed, "LARGEST_JACOBIAN", 4 * 150 * 7)  # seven parameters at a time
    np.testing.assert_allclose(data.coverage(here, CHAIN), expected, rtol=1e-4)


def test_subsets_of_the_sources_divide_the_readings_among_them():
    data, here = misfit(), lattice_model().at(1.0)
    parts = [data.select_sources(np.arange(first, len(RIM), 4)) for first in range(4)]
    assert sum(part.count for part in parts) == pytest.approx(data.count)
    assert sum(part.count * part.chi2(here) for part in parts) == pytest.approx(
        data.count * data.chi2(here)
    )
