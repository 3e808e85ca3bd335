import numpy as np
import pytest
from scipy import sparse
from scipy.stats import chi2

from eitinv import InputError
from eitinv.randomized import estimate_trace, sample_size


@pytest.mark.parametrize(
    ("epsilon", "delta", "lower", "upper"),
    [(0.05, 0.3, 239, 200), (0.1, 0.3, 64, 44), (0.1, 0.1, 320, 337), (0.1, 0.01, 1023, 1141)],
)
def test_sizes_for_the_papers_tolerances(epsilon, delta, lower, upper):
    assert sample_size(epsilon, delta, "lower") == lower
    assert sample_size(epsilon, delta, "upper") == upper


@pytest.mark.parametrize("tail", ["lower", "upper", "both"])
@pytest.mark.parametrize("rank", [1, 2, 7])
@pytest.mark.parametrize(("epsilon", "delta"), [(0.1, 0.33), (0.3, 0.02), (0.05, 0.4), (0.9, 0.5)])
def test_size_is_the_first_that_a_scan_finds(epsilon, delta, rank, tail):
    sizes = np.arange(1 if tail == "lower" else int(1 / epsilon) + 1, 3000)
    freedom = sizes * rank
    under, over = (
        chi2.cdf(freedom * (1 - epsilon), freedom),
        chi2.sf(freedom * (1 + epsilon), freedom),
    )
    failure = {"lower": under, "upper": over, "both": under + over}[tail]
    assert sample_size(epsilon, delta, tail, rank=rank) == sizes[failure <= delta][0]


@pytest.mark.parametrize("tail", ["lower", "upper", "both"])
@pytest.mark.parametrize("rank", [1, 4])
def test_flat_spectra_fail_at_the_stated_rate(tail, rank):
    """The bound is tight for them, so a wrong size shows either way."""
    epsilon, delta = 0.2, 0.15
    matrix = np.diag([1.0] * rank + [0.0] * 2)
    samples = sample_size(epsilon, delta, tail, rank=rank)
    errors = np.array([estimate_trace(matrix, samples, seed=s) for s in range(3000)]) / rank - 1
    excess = {"lower": -errors, "upper": errors, "both": np.abs(errors)}[tail]
    assert np.mean(excess > epsilon) == pytest.approx(delta, abs=0.025)


def test_the_sufficient_size_serves_any_spectrum():
    matrix, samples = sparse.diags(0.5 ** np.arange(10)), sample_size(0.2, 0.15)
    errors = np.array([estimate_trace(matrix, samples, seed=s) for s in range(500)]) / 1.998 - 1
    assert np.mean(np.abs(errors) > 0.2) < 0.15


@pytest.mark.parametrize(("epsilon", "delta"), [(0, 0.1), (1, 0.1), (0.1, 1.5), (np.nan, 0.1)])
def test_tolerances_outside_the_unit_interval_are_refused(epsilon, delta):
    with pytest.raises(InputError, match="between 0 and 1"):
        sample_size(epsilon, delta)
