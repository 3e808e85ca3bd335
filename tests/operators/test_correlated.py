import numpy as np
import pytest
from lattice import TRUTH, all_pairs, exact_readings, lattice_model

from eitinv.operators import Patterns
from eitinv.operators.correlated import CorrelatedMisfit, possible_readings

PAIRS = all_pairs()[0].matrix
# The 15 pairs of six terminals, each both driven and read.
PATTERNS = Patterns(PAIRS[:, ~PAIRS[6:].any(axis=0)])


def test_reciprocity_leaves_one_number_for_each_pair_of_independent_patterns():
    possible = possible_readings(PATTERNS, PATTERNS, np.ones((15, 15), dtype=bool))
    assert possible.shape == (225, 5 * 6 // 2)
    readings = exact_readings(TRUTH, PATTERNS, PATTERNS).ravel()
    np.testing.assert_allclose(possible @ (possible.T @ readings), readings, atol=1e-9)


def test_it_is_generalized_least_squares_up_to_a_constant():
    random = np.random.default_rng(0)
    values = exact_readings(TRUTH, PATTERNS, PATTERNS) + 0.01 * random.standard_normal((15, 15))
    values[random.random(values.shape) < 0.2] = np.nan
    present = np.isfinite(values)
    shared = random.standard_normal((present.sum(), 20))
    covariance = 1e-4 * (np.eye(len(shared)) + shared @ shared.T)
    possible = possible_readings(PATTERNS, PATTERNS, present)
    data, model = (
        CorrelatedMisfit.whitening(PATTERNS, PATTERNS, values, covariance, possible),
        lattice_model(),
    )

    def dense(conductivity):
        residual = (values - exact_readings(conductivity, PATTERNS, PATTERNS))[present]
        return residual @ np.linalg.solve(covariance, residual)

    other = 1.3 * TRUTH**0.5
    gap = data.count * (data.chi2(model.at(other)) - data.chi2(model.at(TRUTH)))
    assert gap == pytest.approx(dense(other) - dense(TRUTH))
    change, here = random.standard_normal(len(TRUTH)), model.at(TRUTH)
    slope = (data.predict(model.at(TRUTH * np.exp(1e-6 * change))) - data.predict(here)) / 1e-6
    np.testing.assert_allclose(data.dense_jacobian(here) @ change, slope.ravel(), atol=1e-3)
    np.testing.assert_allclose(
        data.jacobian(here, True, np.eye(len(TRUTH))).adjoint(slope),
        slope.ravel() @ data.dense_jacobian(here),
        atol=1e-6,
    )
