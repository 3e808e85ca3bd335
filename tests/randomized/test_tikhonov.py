import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from eitinv import InputError
from eitinv.randomized.svd import randomized_svd
from eitinv.randomized.testproblems import classic_problem
from eitinv.randomized.tikhonov import RandomizedTikhonov, xiang_zou

N = 120
EYE = np.eye(N)
FIRST = np.diff(EYE, axis=0)
PENALTIES = {
    "none": {},
    "first difference": {"penalty": sparse.csr_matrix(FIRST)},
    "second difference": {"penalty": np.diff(EYE, 2, axis=0)},
    "square": {"penalty": np.diag(np.linspace(1, 3, N))},
    "tall": {"penalty": np.vstack([FIRST, 0.1 * EYE])},
    "singular": {"penalty": FIRST.T @ FIRST, "null_space": np.ones(N)},
    "tall and singular": {"penalty": np.vstack([FIRST, FIRST]), "null_space": np.ones((N, 1))},
}


def noisy(name):
    matrix, data, _ = classic_problem(name, N)
    return matrix, data + 0.01 * abs(data).max() * np.random.default_rng(0).standard_normal(N)


def dense(matrix, data, alpha, penalty=EYE, null_space=None):
    system = np.vstack([matrix, np.sqrt(alpha) * (penalty @ EYE)])
    return np.linalg.lstsq(system, np.pad(data, (0, len(system) - len(data))), rcond=None)[0]


def distance(x, exact):
    return np.linalg.norm(x - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize("options", PENALTIES.values(), ids=PENALTIES)
@pytest.mark.parametrize("step", [1, 2], ids=["square", "wide"])
def test_matches_a_dense_solve_when_the_rank_suffices(options, step):
    matrix, data = (part[::step] for part in noisy("shaw"))
    x = RandomizedTikhonov(aslinearoperator(matrix), 20, **options).solve(data, 1e-3)
    assert distance(x, dense(matrix, data, 1e-3, **options)) < 1e-6


def test_truncation_matches_the_exact_svd():
    matrix, data = noisy("shaw")
    u, s, vt = np.linalg.svd(matrix)
    x = RandomizedTikhonov(matrix, 6, oversampling=10).truncated(data)
    assert distance(x, data @ u[:, :6] / s[:6] @ vt[:6]) < 1e-8


def test_the_two_forms_agree_on_one_sketch_of_a_tall_matrix():
    matrix, data = noisy("deriv2")
    solver = RandomizedTikhonov(matrix, 10)
    assert distance(xiang_zou(solver.svd, data, 1e-6), solver.solve(data, 1e-6)) < 1e-9


def test_keeping_the_range_matters_with_a_penalty():
    matrix, data = noisy("deriv2")
    exact = dense(matrix, data, 1e-3, FIRST)
    kept = RandomizedTikhonov(matrix, 20, penalty=FIRST).solve(data, 1e-3)
    lost, full = (xiang_zou(randomized_svd(matrix, k), data, 1e-3, penalty=FIRST) for k in (20, N))
    assert distance(kept, exact) < 1e-3 < 0.05 < distance(lost, exact)
    assert distance(full, exact) < 1e-8


@pytest.mark.parametrize(("name", "alpha"), [("none", 1e-5), ("first difference", 1e-4)])
def test_refinement_reaches_the_dense_solution(name, alpha):
    matrix, data = noisy("deriv2")
    exact = dense(matrix, data, alpha, **PENALTIES[name])
    solver = RandomizedTikhonov(matrix, 10, **PENALTIES[name])
    assert distance(solver.refine(data, alpha), exact) < 1e-7
    assert distance(solver.solve(data, alpha), exact) > 1e-4


def test_refinement_says_when_it_diverges():
    matrix, data = noisy("deriv2")
    with pytest.raises(InputError, match="does not converge"):
        RandomizedTikhonov(matrix, 3).refine(data, 1e-9)


@pytest.mark.parametrize(
    ("matrix", "options", "words"),
    [
        (EYE, {"penalty": np.eye(5)}, "120 columns"),
        (EYE, {"penalty": EYE * np.nan}, "NaN"),
        (EYE, {"penalty": aslinearoperator(EYE)}, "cannot be factored"),
        (EYE, {"penalty": FIRST.T @ FIRST}, "null_space"),
        (EYE, {"penalty": FIRST, "null_space": np.arange(N)}, "not zero"),
        (EYE, {"null_space": np.ones(N)}, "no penalty"),
        (FIRST, {"penalty": FIRST}, "not unique"),
    ],
)
def test_bad_penalties_are_named(matrix, options, words):
    with pytest.raises(InputError, match=words):
        RandomizedTikhonov(matrix, 5, **options)
