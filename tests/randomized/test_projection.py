import numpy as np
import pytest
from numpy.linalg import norm, pinv
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from eitinv import InputError
from eitinv.randomized import ProjectedSolver, split_error
from eitinv.randomized.sketches import Sketch
from eitinv.randomized.testproblems import classic_problem

ESTIMATORS = ["tikhonov", "pinv", "factorization"]
NOISE = 1e-4


def problem(rows, columns, rank, decades):
    random = np.random.default_rng(1)
    left = np.linalg.qr(random.standard_normal((rows, rank)))[0]
    right = np.linalg.qr(random.standard_normal((columns, rank)))[0]
    values = np.logspace(0, -decades, rank)
    matrix, truth = left * values @ right.T, right @ np.sqrt(values)
    return matrix, matrix @ truth + NOISE * random.standard_normal(rows), truth


MATRIX, DATA, TRUTH = problem(300, 200, 50, 6)


def tikhonov(matrix, data, alpha):
    return np.linalg.solve(matrix.T @ matrix + alpha * np.eye(matrix.shape[1]), data @ matrix)


def best_error():
    return min(norm(tikhonov(MATRIX, DATA, a) - TRUTH) for a in np.logspace(-8, -2, 13))


def counted(matrix, widths):
    def product(factor):
        return lambda block: (widths.append(block.shape[1]), factor @ block)[1]

    return LinearOperator(
        matrix.shape, None, matmat=product(matrix), rmatmat=product(matrix.T), dtype=float
    )


def test_pinv_is_the_papers_equation_21():
    gaussian = Sketch(20, 300, seed=3).columns().T
    solution = ProjectedSolver(MATRIX, size=20, seed=3, estimator="pinv").solve(DATA)
    assert solution.x == pytest.approx(pinv(gaussian @ MATRIX) @ gaussian @ DATA, abs=1e-9)
    assert (solution.rank, solution.alpha) == (20, 0)


def test_tikhonov_solves_the_projected_problem():
    rows = np.sqrt(300 / 40) * np.linalg.qr(Sketch(40, 300).columns())[0].T
    x = ProjectedSolver(MATRIX, size=40).solve(DATA, alpha=1e-4).x
    assert x == pytest.approx(tikhonov(rows @ MATRIX, rows @ DATA, 1e-4), abs=1e-9)


def test_the_full_size_gives_plain_tikhonov():
    x = ProjectedSolver(MATRIX, size=300).solve(DATA, alpha=1e-4).x
    assert x == pytest.approx(tikhonov(MATRIX, DATA, 1e-4), abs=1e-9)


def test_factorization_is_the_papers_equation_37():
    basis = np.linalg.qr(MATRIX @ Sketch(22, 200).columns())[0]
    left, values, right = np.linalg.svd(basis @ basis.T @ MATRIX)
    x = ProjectedSolver(MATRIX, size=20, estimator="factorization").solve(DATA).x
    assert x == pytest.approx(DATA @ left[:, :20] / values[:20] @ right[:20], abs=1e-9)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_automatic_choices_come_near_the_best_weight(estimator):
    best = best_error()
    for options in ({"noise": NOISE}, {"noise": NOISE / 10}, {}):
        x = ProjectedSolver(MATRIX, estimator=estimator).solve(DATA, **options).x
        assert norm(x - TRUTH) < 3 * best


@pytest.mark.parametrize("noise", [1e-3, None])
def test_no_draw_of_the_noise_is_taken_for_signal(noise):
    matrix, clean, truth = classic_problem("baart", 100)
    solver = ProjectedSolver(matrix)
    for draw in 1e-3 * np.random.default_rng(0).standard_normal((25, 100)):
        assert norm(solver.solve(clean + draw, noise=noise).x - truth) < 0.5 * norm(truth)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("shape", [(150, 90), (90, 150), (200, 3), (5, 5), (1, 1)])
def test_well_posed_problems_are_solved(estimator, shape):
    matrix, data, truth = problem(*shape, min(shape), 0.5)
    x = ProjectedSolver(matrix, estimator=estimator).solve(data, noise=NOISE).x
    assert norm(x - truth) < 0.01 * norm(truth)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_growth_repeats_no_product_and_later_data_need_none(estimator):
    widths = []
    solver = ProjectedSolver(counted(MATRIX, widths), estimator=estimator)
    solver.solve(np.zeros(300))
    first = solver.solve(DATA, noise=NOISE)
    second = solver.solve(-2 * DATA, noise=2 * NOISE)
    assert widths == [64] * (4 if estimator == "factorization" else 2)
    assert second.x == pytest.approx(-2 * first.x)


def test_a_grown_projection_is_the_one_of_that_size():
    grown = ProjectedSolver(MATRIX).solve(DATA, noise=NOISE)
    direct = ProjectedSolver(MATRIX, size=grown.rank).solve(DATA, noise=NOISE)
    assert grown.rank > 64
    assert grown.x == pytest.approx(direct.x, abs=1e-8)


def test_growth_stops_at_the_limit_and_says_so(caplog):
    assert ProjectedSolver(MATRIX, max_size=40).solve(DATA, noise=NOISE).rank == 40
    assert "max_size" in caplog.text


@pytest.mark.parametrize("kind", [sparse.csr_matrix, aslinearoperator])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_kind_of_matrix_gives_the_same(kind, estimator):
    dense, other = (
        ProjectedSolver(matrix, size=20, estimator=estimator).solve(DATA, noise=NOISE).x
        for matrix in (MATRIX, kind(MATRIX))
    )
    assert other == pytest.approx(dense, abs=1e-8)


def test_the_split_is_the_papers_equation_34():
    gaussian = Sketch(20, 300).columns().T
    inverse, clean = pinv(gaussian @ MATRIX) @ gaussian, MATRIX @ TRUTH
    solver = ProjectedSolver(MATRIX, size=20, estimator="pinv")
    split = split_error(solver, solver.solve(DATA), TRUTH, clean)
    assert split.bias == pytest.approx(inverse @ clean - TRUTH, abs=1e-9)
    assert split.variance == pytest.approx(inverse @ (DATA - clean), abs=1e-9)


@pytest.mark.parametrize("estimator", ["pinv", "factorization"])
def test_bias_falls_and_variance_rises_with_the_size(estimator):
    solvers = [ProjectedSolver(MATRIX, size=size, estimator=estimator) for size in (5, 20, 40)]
    splits = [split_error(s, s.solve(DATA), TRUTH, MATRIX @ TRUTH) for s in solvers]
    assert (np.diff([norm(split.bias) for split in splits]) < 0).all()
    assert (np.diff([norm(split.variance) for split in splits]) > 0).all()


@pytest.mark.parametrize(
    ("place", "build", "solve"),
    [
        ("size", {"size": 301}, {}),
        ("size", {"size": 201, "estimator": "factorization"}, {}),
        ("size", {"size": 2.5}, {}),
        ("max_size", {"max_size": 0}, {}),
        ("estimator", {"estimator": "guess"}, {}),
        ("seed", {"seed": -1}, {}),
        ("matrix", {"matrix": MATRIX * np.nan}, {}),
        ("matrix", {"matrix": MATRIX * 0}, {}),
        ("data", {}, {"data": DATA[1:]}),
        ("data", {}, {"data": DATA * np.nan}),
        ("noise", {}, {"noise": np.nan}),
        ("noise", {}, {"rule": "discrepancy"}),
        ("rule", {}, {"rule": "guess"}),
        ("alpha", {}, {"alpha": -1.0}),
        ("alpha", {"estimator": "pinv"}, {"alpha": 1.0}),
    ],
)
def test_bad_input_is_named(place, build, solve):
    with pytest.raises(InputError) as caught:
        ProjectedSolver(**{"matrix": MATRIX, **build}).solve(**{"data": DATA, **solve})
    assert caught.value.place == place
