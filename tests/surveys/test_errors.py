import numpy as np
import pytest
from lattice import noisy_data

from eitinv.operators import Patterns
from eitinv.surveys.errors import inconsistency


@pytest.mark.parametrize("missing", [0.0, 0.3])
def test_redundant_sources_reveal_the_noise(missing):
    sources, _, values, errors = noisy_data()
    values[np.random.default_rng(0).random(values.shape) < missing] = np.nan
    assert inconsistency(values, sources) == pytest.approx(errors[0, 0], rel=0.02)


def test_independent_sources_reveal_nothing():
    assert inconsistency(np.random.default_rng(0).random((5, 4)), Patterns(np.eye(4))) == 0
