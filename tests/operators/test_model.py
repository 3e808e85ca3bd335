import numpy as np
import pytest
from lattice import TRUTH, DenseSolver, all_pairs, exact_readings, lattice_model

from eitinv import InputError
from eitinv.operators import Patterns, dot_test, taylor_test
from eitinv.operators.jacobian import FieldJacobian, SolvingJacobian

SOURCES, RECEIVERS = all_pairs()


def mixes(patterns, count, seed=0):
    return patterns.mixed(np.random.default_rng(seed).standard_normal((patterns.count, count)))


@pytest.mark.parametrize(("sources", "receivers"), [(3, 44), (946, 5), (946, 44)])
def test_readings_match_the_pseudo_inverse_at_the_cost_of_the_smaller_rank(sources, receivers):
    solver = DenseSolver()
    model = lattice_model(solver)
    q, p = mixes(SOURCES, sources), mixes(RECEIVERS, receivers)
    expected = exact_readings(TRUTH, q, p)
    np.testing.assert_allclose(model.at(TRUTH).predict(q, p), expected, atol=1e-9)
    assert model.ledger.requested.total() == sources
    assert model.ledger.performed.total() == solver.columns == min(sources, receivers, 43)


def test_known_fields_are_combined_and_only_new_directions_solved():
    solver = DenseSolver()
    here = lattice_model(solver).at(TRUTH)
    first = mixes(SOURCES, 4)
    here.predict(first, RECEIVERS)
    # Two combinations of the first four, and a third that is new by one part in a million.
    second = mixes(first, 3).matrix + 1e-6 * mixes(SOURCES, 3, seed=1).matrix * [0, 0, 1]
    readings = here.predict(Patterns(second), RECEIVERS)
    assert solver.columns == 5
    expected = exact_readings(TRUTH, Patterns(second), RECEIVERS)
    np.testing.assert_allclose(readings, expected, atol=1e-9)


def test_going_back_to_an_earlier_model_uses_its_own_factor():
    solver = DenseSolver()
    model = lattice_model(solver)
    earlier = model.at(TRUTH)
    earlier.predict(mixes(SOURCES, 2), RECEIVERS)
    model.at(7.0).predict(mixes(SOURCES, 2), RECEIVERS)
    fresh = mixes(SOURCES, 2, seed=5)
    expected = exact_readings(TRUTH, fresh, RECEIVERS)
    np.testing.assert_allclose(earlier.predict(fresh, RECEIVERS), expected, atol=1e-9)
    assert model.ledger.factorizations.total() == solver.factorizations == 3


@pytest.mark.parametrize("stored", [True, False])
def test_jacobian_matches_central_differences(stored):
    model, change = lattice_model(), np.random.default_rng(1).standard_normal(len(TRUTH))
    up, down = (
        exact_readings(TRUTH * np.exp(h * change), SOURCES, RECEIVERS) for h in (1e-4, -1e-4)
    )
    jacobian = model.at(TRUTH).jacobian(SOURCES, RECEIVERS, stored=stored)
    image = jacobian.apply(change)
    np.testing.assert_allclose(image, (up - down) / 2e-4, atol=1e-6)
    assert jacobian.adjoint(image) @ change == pytest.approx(np.sum(image**2))
    assert model.ledger.requested.total() == (946 + 44 if stored else 3 * 946)


def test_the_checks_expose_a_wrong_jacobian(monkeypatch):
    arguments = (lattice_model(), TRUTH, mixes(SOURCES, 3), RECEIVERS)
    assert dot_test(*arguments) < 1e-12
    assert taylor_test(*arguments) == pytest.approx(2, abs=0.02)
    for kind in (FieldJacobian, SolvingJacobian):
        monkeypatch.setattr(kind, "apply", lambda self, x, right=kind.apply: 1.1 * right(self, x))
    assert dot_test(*arguments) > 1e-4
    assert taylor_test(*arguments) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("conductivity", [0.0, -1.0, np.nan, np.ones(3)])
def test_bad_conductivity_is_refused(conductivity):
    with pytest.raises(InputError, match="conductivity"):
        lattice_model().at(conductivity)
