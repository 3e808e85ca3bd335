import numpy as np
import pytest
from numpy.linalg import norm, pinv
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from eitinv import InputError
from eitinv.randomized import sketched_least_squares
from eitinv.randomized.sketches import DISTRIBUTIONS, Sketch

_random = np.random.default_rng(0)
MATRIX = _random.standard_normal((600, 70)) * np.logspace(0, -5, 70)
DATA = _random.standard_normal(600)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_it_solves_the_sketched_problem(distribution):
    sketch = Sketch(200, 600, distribution, seed=2)
    x = sketched_least_squares(MATRIX, DATA, size=200, distribution=distribution, seed=2)
    assert x == pytest.approx(pinv(sketch.apply(MATRIX)) @ sketch.apply(DATA), rel=1e-6)


def test_the_mean_residual_follows_the_formula():
    matrix, data = MATRIX[:100, :10], DATA[:100]
    least = norm(matrix @ pinv(matrix) @ data - data) ** 2
    solutions = [
        sketched_least_squares(matrix, data, size=31, distribution="gaussian", seed=seed)
        for seed in range(200)
    ]
    mean = np.mean([norm(matrix @ x - data) ** 2 for x in solutions])
    assert mean / least == pytest.approx(1 + 10 / 20, abs=0.06)


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_matrix, aslinearoperator])
@pytest.mark.parametrize(
    "matrix",
    [MATRIX, MATRIX.T, np.tile(MATRIX[:, :9], 2), np.tile(MATRIX[:, :9], 2).T, MATRIX[:9, :9]],
    ids=["tall", "wide", "tall deficient", "wide deficient", "square"],
)
def test_a_tolerance_gives_the_shortest_exact_solution(kind, matrix):
    data = DATA[: len(matrix)]
    exact = np.linalg.lstsq(matrix, data, rcond=1e-12)[0]
    x = sketched_least_squares(kind(matrix), data, tolerance=1e-12)
    assert norm(x - exact) < 1e-7 * norm(exact)


def test_a_sketch_that_misses_a_column_is_refused():
    with pytest.raises(InputError, match="lower rank"):
        sketched_least_squares(np.eye(600, 10), DATA, size=10, distribution="sparse99")


@pytest.mark.parametrize(
    ("place", "options"),
    [
        ("size", {"size": 69}),
        ("size", {"size": 601}),
        ("tolerance", {"tolerance": 0.0}),
        ("distribution", {"distribution": "guess"}),
        ("data", {"data": DATA[1:]}),
        ("matrix", {"matrix": MATRIX * np.nan}),
        ("matrix", {"matrix": aslinearoperator(MATRIX * np.nan)}),
    ],
)
def test_bad_input_is_named(place, options):
    with pytest.raises(InputError) as caught:
        sketched_least_squares(**{"matrix": MATRIX, "data": DATA, **options})
    assert caught.value.place == place
