import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from eitinv import InputError, solve_linear
from eitinv.randomized.automatic import LinearSolver
from eitinv.randomized.testproblems import CLASSIC_PROBLEMS, classic_problem

KERNELS = {
    "blur": lambda s, t: np.exp(-((s - t) ** 2) / 0.002),
    "integral": lambda s, t: 1.0 * (t < s),
    "abel": lambda s, t: (t < s) / np.sqrt(abs(s - t) + 0.003),
    "logarithm": lambda s, t: np.log(abs(s - t) + 0.01),
    "lorentz": lambda s, t: 1 / (0.01 + (s - t) ** 2),
}


def add_noise(data, level, seed=0):
    noise = level * abs(data).max()
    return data + noise * np.random.default_rng(seed).standard_normal(len(data)), noise


def excess(matrix, truth, levels):
    """Errors over that of dense Tikhonov at its best weight, with the noise unknown and known."""
    u, s, vt = np.linalg.svd(matrix, full_matrices=False)
    weights = s[0] ** 2 * np.logspace(-14, 1, 90)[:, None]
    for seed, level in enumerate(levels):
        data, noise = add_noise(matrix @ truth, level, seed)
        best = np.linalg.norm(s * (data @ u) / (s**2 + weights) @ vt - truth, axis=1).min()
        for given in (None, noise):
            yield np.linalg.norm(solve_linear(matrix, data, noise=given).x - truth) / best


def test_near_the_best_weight_on_the_classic_problems():
    problems = [classic_problem(name, 200) for name in CLASSIC_PROBLEMS]
    ratios = [r for a, _, x in problems for r in excess(a, x, (0.001, 0.01, 0.05))]
    assert np.median(ratios) < 1.2
    # On foxgood the best weight now and then cancels the noise by luck, which no rule can match.
    assert np.percentile(ratios, 90) < 2
    assert max(ratios) < 6


@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
@pytest.mark.parametrize("shape", [(240, 80), (80, 240), (16, 16)])
def test_near_the_best_weight_on_other_kernels(kernel, shape):
    s, t = ((np.arange(n) + 0.5) / n for n in shape)
    truth = np.sin(5 * t) + (t > 0.6)
    assert max(excess(kernel(s[:, None], t), truth, (0.003, 0.03))) < 2.5


def test_signal_just_beyond_the_first_sketch_is_not_taken_for_noise():
    s, t = ((np.arange(n) + 0.5) / n for n in (350, 600))
    assert max(excess(np.exp(-30 * abs(s[:, None] - t)), np.sin(150 * t) + t, [0.002])) < 1.5


def test_no_gross_undersmoothing_where_cross_validation_has_some():
    matrix, exact, truth = classic_problem("shaw", 64)
    solver = LinearSolver(matrix)
    draws = [add_noise(exact, 0.01, seed)[0] for seed in range(60)]
    ours, gcv = (
        max(np.linalg.norm(solver.solve(data, rule=rule).x - truth) for data in draws)
        for rule in (None, "gcv")
    )
    assert ours < 0.3 * np.linalg.norm(truth) < 0.1 * gcv


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (3, 1), (1, 3), (5, 5), (150, 90), (90, 150)])
def test_exact_data_and_a_well_conditioned_matrix_give_the_pseudo_inverse(shape):
    random = np.random.default_rng(2)
    matrix = random.standard_normal(shape) + 4 * np.eye(*shape)
    data = matrix @ random.standard_normal(shape[1])
    exact = np.linalg.pinv(matrix) @ data
    assert np.linalg.norm(solve_linear(matrix, data).x - exact) < 1e-3 * np.linalg.norm(exact)
    assert solve_linear(matrix, data, noise=0).x == pytest.approx(exact, abs=1e-9)


def test_a_flat_spectrum_is_not_taken_for_noise():
    data = np.random.default_rng(0).standard_normal(300)
    assert solve_linear(sparse.identity(300), data).x == pytest.approx(data, rel=1e-3)


@pytest.mark.parametrize("name", ["shaw", "gravity", "phillips", "deriv2"])
def test_exact_data_give_an_accurate_solution(name):
    matrix, data, truth = classic_problem(name, 100)
    assert np.linalg.norm(solve_linear(matrix, data).x - truth) < 0.01 * np.linalg.norm(truth)


def test_zero_data_or_a_zero_matrix_give_zero():
    assert not solve_linear(np.eye(4), np.zeros(4)).x.any()
    assert not solve_linear(np.zeros((4, 3)), np.ones(4)).x.any()


@pytest.mark.parametrize(("left", "right"), [(1e-170, 1e-170), (1e170, 1e100), (1e-9, 1e30)])
def test_units_do_not_matter(left, right):
    matrix, exact, _ = classic_problem("heat", 100)
    data, _ = add_noise(exact, 0.01)
    scaled = solve_linear(left * matrix, right * data).x * (left / right)
    assert scaled == pytest.approx(solve_linear(matrix, data).x, abs=1e-5)


def test_the_sketch_grows_once_and_is_kept():
    matrix, exact, _ = classic_problem("deriv2", 600)
    columns = []

    def product(block):
        columns.append(block.shape[1])
        return matrix @ block

    operator = LinearOperator(matrix.shape, None, matmat=product, rmatmat=product, dtype=float)
    solver = LinearSolver(operator)
    coarse = solver.solve(add_noise(exact, 0.05)[0])
    data, noise = add_noise(exact, 0.001)
    fine = solver.solve(data)
    solver.solve(add_noise(exact, 0.05, seed=1)[0])
    assert coarse.rank < fine.rank < 600
    assert sum(columns) == 2 * fine.rank + 8
    assert fine.noise == pytest.approx(noise, rel=0.1)


def test_a_given_weight_or_rule_is_followed():
    matrix, exact, _ = classic_problem("deriv2", 300)
    data, noise = add_noise(exact, 0.01)
    dense = np.linalg.solve(matrix.T @ matrix + 1e-6 * np.eye(300), matrix.T @ data)
    solver = LinearSolver(matrix)
    assert np.linalg.norm(solver.solve(data, alpha=1e-6).x - dense) < 0.01 * np.linalg.norm(dense)
    x = solver.solve(data, rule="discrepancy", noise=1.1 * noise).x
    assert np.std(matrix @ x - data) == pytest.approx(1.1 * noise, rel=0.02)


def test_the_largest_rank_is_kept_to_with_a_warning(caplog):
    assert LinearSolver(np.eye(100), max_rank=40).solve(np.ones(100)).rank == 40
    assert "largest rank" in caplog.text


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (np.ones(3), {}, "length 4"),
        (np.full(4, np.nan), {}, "NaN"),
        (np.ones(4), {"noise": -1}, "noise"),
        (np.ones(4), {"alpha": np.nan}, "alpha"),
        (np.zeros(4), {"rule": "guess"}, "unknown"),
        (np.ones(4), {"rule": "discrepancy"}, "needs it"),
        (np.ones(4), {"rule": "gcv", "alpha": 1}, "one or the other"),
    ],
)
def test_bad_input_is_named(data, options, words):
    with pytest.raises(InputError, match=words):
        LinearSolver(np.eye(4)).solve(data, **options)
