import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from eitinv import InputError
from eitinv.randomized.svd import RangeFinder, randomized_svd


def with_values(rows, columns, values):
    random = np.random.default_rng(1)
    u, v = (np.linalg.qr(random.standard_normal((n, len(values))))[0] for n in (rows, columns))
    return u * values @ v.T


@pytest.mark.parametrize("shape", [(90, 60), (60, 90)])
@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_matrix, aslinearoperator])
def test_recovers_a_known_decomposition(shape, kind):
    values = 0.2 ** np.arange(60)
    matrix = with_values(*shape, values)
    svd = randomized_svd(kind(matrix), 8)
    assert svd.s == pytest.approx(values[:8], rel=1e-5)
    assert np.allclose(svd.u.T @ svd.u, np.eye(8))
    assert np.allclose(svd.vt @ svd.vt.T, np.eye(8))
    assert np.linalg.norm(matrix - svd.u * svd.s @ svd.vt, 2) < 1.01 * values[8]


def test_power_steps_reach_the_optimal_error_on_a_slow_decay():
    values = np.arange(1, 151) ** -0.5
    matrix = with_values(200, 150, values)
    plain, powered = (randomized_svd(matrix, 10, power_steps=steps) for steps in (0, 3))
    errors = [np.linalg.norm(matrix - f.u * f.s @ f.vt, 2) / values[10] for f in (plain, powered)]
    assert errors[1] < 1.05 < 1.3 < errors[0]


def test_the_seed_decides_the_result():
    matrix = with_values(50, 50, 1 / np.arange(1, 51))
    first, again, other = (randomized_svd(matrix, 5, seed=seed).s for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_growing_keeps_earlier_blocks_and_measures_the_rest():
    matrix = with_values(200, 150, 1 / np.arange(1, 151))
    finder = RangeFinder(matrix)
    finder.grow(20)
    before = finder.basis.copy()
    finder.grow(20)
    assert np.array_equal(finder.basis[:, :20], before)
    rest = matrix - finder.basis @ (finder.basis.T @ matrix)
    assert np.linalg.norm(finder.missed) == pytest.approx(np.linalg.norm(rest), rel=0.15)


@pytest.mark.parametrize("rank", [0, 3, 10, 25, 40])
def test_growing_stops_at_the_rank_of_the_matrix(rank):
    matrix = np.diag(1.0 * (np.arange(40) < rank))
    finder = RangeFinder(matrix)
    while not finder.complete:
        finder.grow(10)
    svd = finder.svd()
    assert finder.rank == rank
    assert np.allclose(svd.u * svd.s @ svd.vt, matrix, atol=1e-12)


@pytest.mark.parametrize(
    ("matrix", "options", "words"),
    [
        (np.eye(4), {"rank": 5}, "from 1 to 4"),
        (np.eye(4), {"rank": 2, "oversampling": -1}, "oversampling"),
        (np.eye(4), {"rank": 2, "power_steps": 0.5}, "power_steps"),
        (np.full((4, 4), np.nan), {"rank": 2}, "NaN"),
    ],
)
def test_bad_input_is_named(matrix, options, words):
    with pytest.raises(InputError, match=words):
        randomized_svd(matrix, **options)
