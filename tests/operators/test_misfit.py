import numpy as np
import pytest
from lattice import TRUTH, exact_readings, lattice_model, noisy_data

from eitinv.methods.sampling import draw
from eitinv.operators.misfit import Misfit

SOURCES, RECEIVERS, VALUES, ERRORS = noisy_data()
RANDOM = np.random.default_rng(3)
BY_RECEIVER, BY_SOURCE = RANDOM.uniform(0.5, 2, (44, 1)), RANDOM.uniform(0.5, 2, 946)
WITH_GAPS = np.where(RANDOM.random(VALUES.shape) < 0.3, np.nan, VALUES)
CASES = {
    "uniform": (VALUES, ERRORS, True),
    "by receiver and by source": (VALUES, ERRORS * BY_RECEIVER * BY_SOURCE, True),
    "by reading": (VALUES, ERRORS + 0.02 * np.abs(VALUES), False),
    "missing": (WITH_GAPS, ERRORS, False),
}


@pytest.mark.parametrize(("values", "errors", "can_mix"), CASES.values(), ids=CASES)
def test_chi2_is_the_mean_square_and_samples_estimate_it(values, errors, can_mix):
    conductivity = TRUTH**0.5
    predicted = exact_readings(conductivity, SOURCES, RECEIVERS)
    expected = np.nanmean(((values - predicted) / errors) ** 2)
    data, here = Misfit.of(SOURCES, RECEIVERS, values, errors), lattice_model().at(conductivity)
    assert data.can_mix == can_mix
    assert data.chi2(here) == pytest.approx(expected)
    random = np.random.default_rng(0)
    estimates = [draw(data, 50, random).chi2(here) for _ in range(100)]
    assert np.mean(estimates) == pytest.approx(expected, rel=0.04)
    assert np.std(estimates) > 0.01 * expected


def test_parts_along_orthonormal_receiver_modes_add_up():
    data, here = Misfit.of(SOURCES, RECEIVERS, VALUES, ERRORS), lattice_model().at(1.0)
    parts = [data.mix_receivers(modes) for modes in np.split(data.receiver_modes, [11], axis=1)]
    assert sum(part.chi2(here) for part in parts) == pytest.approx(data.chi2(here))
    assert [part.noise_floor for part in parts] == [0.25, 0.75]
