import numpy as np
import pytest

from eitinv.operators.directions import independent_directions
from eitinv.operators.patterns import Patterns


@pytest.mark.parametrize("shape", [(20, 10), (200, 60), (90, 80), (60, 300)])
@pytest.mark.parametrize(
    ("sizes", "rank"),
    [
        (lambda count: np.ones(count), lambda count: count),
        (lambda count: np.arange(count) < count - 3, lambda count: count - 3),
        (lambda count: np.geomspace(1, 1e-7, count), lambda count: count),
        (lambda count: np.r_[np.ones(count - 2), 1e-7, 1e-13], lambda count: count - 1),
        (lambda count: np.full(count, 3e-11), lambda count: 0),
    ],
    ids=["even", "dependent", "graded", "faint", "noise"],
)
def test_every_way_finds_the_directions_of_a_known_svd(shape, sizes, rank):
    random, count = np.random.default_rng(0), min(shape)
    left, right = (np.linalg.qr(random.standard_normal((side, count)))[0] for side in shape)
    columns = left * sizes(count) @ right.T
    basis = independent_directions(columns)
    assert basis.shape[1] == rank(count)
    np.testing.assert_allclose(basis.T @ basis, np.eye(rank(count)), atol=1e-11)
    np.testing.assert_allclose(basis @ (basis.T @ columns), columns, atol=1e-10)
    assert rank(count) == 0 or Patterns(columns).least_rank <= rank(count)
