import numpy as np
import pytest
from lattice import TRUTH, lattice_inversion, model_error, noisy_data
from scipy.optimize import minimize

from eitinv.methods.background import fit_conductivity
from eitinv.methods.full import Full
from eitinv.methods.gauss_newton import GaussNewton
from eitinv.methods.method import iterate
from eitinv.operators.misfit import Misfit
from eitinv.regularization.penalties import Smoothness, TotalVariation


@pytest.mark.parametrize(
    ("penalty", "dynamical"), [(Smoothness, True), (Smoothness, False), (TotalVariation, False)]
)
def test_fits_to_the_noise_with_a_falling_misfit(penalty, dynamical):
    objective = lattice_inversion(penalty=penalty, dynamical=dynamical)
    states = list(iterate(Full(), objective, 20))
    assert states[-1].status == "converged"
    assert 0.97 < states[-1].chi2 <= 1.2
    assert np.all(np.diff([state.chi2 for state in states]) < 0)
    assert model_error(objective, states[-1].parameters) < 0.55


def test_a_given_weight_leads_to_the_minimum_of_the_objective():
    objective = lattice_inversion(dynamical=False, weight=3.0, tolerance=0.1)
    data = objective.data

    def cost(parameters):
        penalty = objective.penalty.value(parameters - objective.reference)
        return data.chi2(objective.at(parameters)) + 3.0 * penalty

    *_, last = iterate(Full(), objective, 20)
    assert last.status == "stalled"
    directions = np.column_stack([last.parameters, np.ones(144), np.linspace(-1, 1, 144)])
    best = minimize(lambda t: cost(last.parameters + directions @ t), np.zeros(3))
    assert cost(last.parameters) == pytest.approx(best.fun, rel=1e-3)


def test_a_start_that_is_far_off_is_left_in_capped_steps():
    objective = lattice_inversion(start=40.0)
    states = list(iterate(Full(), objective, 30))
    assert states[-1].status == "converged"
    assert np.abs(np.diff([state.parameters for state in states], axis=0)).max() <= 2 + 1e-12


def test_errors_that_are_too_small_stall_without_wrecking_the_model():
    sources, receivers, values, errors = noisy_data()
    objective = lattice_inversion(
        Misfit.of(sources, receivers, values, errors / 3), dynamical=False
    )
    *_, last = iterate(Full(), objective, 30)
    assert last.status == "stalled"
    assert last.chi2 == pytest.approx(9, rel=0.25)
    assert model_error(objective, last.parameters) < 0.6


def test_running_out_of_iterations_is_named():
    *_, last = iterate(Full(), lattice_inversion(), 1)
    assert (last.status, last.iteration) == ("max_iterations", 1)


def test_the_papers_step_pays_two_solves_a_source_for_each_pcg_iteration():
    objective = lattice_inversion()
    list(iterate(Full(GaussNewton(directions=3, stored=False)), objective, 1))
    # The start, the gradient, three iterations and one trial.
    assert objective.model.ledger.requested.total() == 946 * (1 + 1 + 2 * 3 + 1)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_best_uniform_conductivity(sign):
    sources, receivers, values, errors = noisy_data(truth=np.full_like(TRUTH, 3e-4))
    data = Misfit.of(sources, receivers, sign * values, errors)
    expected = 3e-4 if sign > 0 else np.nan
    found = fit_conductivity(lattice_inversion().model, data)
    assert found == pytest.approx(expected, rel=1e-3, nan_ok=True)
