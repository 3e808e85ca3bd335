"""Speed, accuracy and memory of the randomized linear solvers, beside their baselines.

Usage: OMP_NUM_THREADS=1 python scripts/benchmark/linear.py [noise draws]. Needs scikit-learn.
Times are processor seconds, so that other work on the machine does not count.
"""

import sys
import time
import tracemalloc

import numpy as np
from scipy import fft, linalg
from scipy.sparse.linalg import LinearOperator
from sklearn.utils.extmath import randomized_svd as sklearn_svd

from eitinv.randomized import LinearSolver, RandomizedTikhonov, randomized_svd, solve_linear
from eitinv.randomized.testproblems import CLASSIC_PROBLEMS, classic_problem

N = 5000
LEVELS = (0.001, 0.01, 0.05)


def timed(function, *arguments, **options):
    start = time.process_time()
    result = function(*arguments, **options)
    return time.process_time() - start, result


def dense_tikhonov(matrix, data, alpha):
    """The quickest dense way: a symmetric product and Cholesky."""
    normal = matrix.T @ matrix
    normal.flat[:: len(normal) + 1] += alpha
    factor = linalg.cho_factor(normal.T, overwrite_a=True, check_finite=False)
    return linalg.cho_solve(factor, data @ matrix, check_finite=False)


def best_error(svd, data, truth):
    """Of Tikhonov over all weights, from an SVD of ample rank, which dense solves check."""
    weights = svd.s[0] ** 2 * np.logspace(-14, 0, 281)[:, None]
    inside = svd.vt @ truth
    errors = np.linalg.norm(svd.s * (data @ svd.u) / (svd.s**2 + weights) - inside, axis=1)
    errors = np.hypot(errors, np.linalg.norm(truth - inside @ svd.vt))
    return errors.min(), weights[errors.argmin(), 0]


def fixed_rank():
    matrix, data, _ = classic_problem("deriv2", N)
    dense = min(timed(dense_tikhonov, matrix, data, 1e-6)[0] for _ in range(2))
    rivals = {
        "rank-20 Tikhonov": lambda: RandomizedTikhonov(matrix, 20).solve(data, 1e-6),
        "randomized_svd": lambda: randomized_svd(matrix, 20),
        "scikit-learn": lambda: sklearn_svd(matrix, 20, n_oversamples=5, n_iter=0, random_state=0),
        "randomized_svd, 2 power steps": lambda: randomized_svd(matrix, 20, power_steps=2),
        "scikit-learn, 2 power steps": lambda: sklearn_svd(
            matrix, 20, n_oversamples=5, n_iter=2, random_state=0
        ),
    }
    times = np.min([[timed(rival)[0] for rival in rivals.values()] for _ in range(7)], axis=0)
    print(f"dense Tikhonov: {dense:.2f} s")
    for name, seconds in zip(rivals, times, strict=True):
        print(f"{name}: {seconds:.3f} s, {dense / seconds:.0f} times faster")
    return dense


def automatic(dense, draws):
    random, ratios, times = np.random.default_rng(0), [], []
    for name in CLASSIC_PROBLEMS:
        matrix, exact, truth = classic_problem(name, N)
        svd = randomized_svd(matrix, 400, oversampling=20)
        for level in LEVELS:
            noise, runs = level * abs(exact).max(), []
            for seed in range(draws):
                data = exact + noise * random.standard_normal(N)
                best, alpha = best_error(svd, data, truth)
                for given in (None, noise):
                    seconds, found = timed(solve_linear, matrix, data, noise=given, seed=seed)
                    runs.append((seconds, found.rank, np.linalg.norm(found.x - truth) / best))
            if level == LEVELS[0] and name in ("deriv2", "heat"):
                error = np.linalg.norm(dense_tikhonov(matrix, data, alpha) - truth)
                print(f"{name}: a dense solve's error is {error / best:.5f} of the reference's")
            seconds, ranks, excess = np.transpose(runs)
            times.append(np.median(seconds))
            ratios.append(excess.reshape(-1, 2))
            print(
                f"{name} {level:.1%}: rank {ranks.min():.0f} to {ranks.max():.0f}, "
                f"{dense / times[-1]:.0f} times faster, "
                f"error ratio {np.median(excess):.2f}, at worst {excess.max():.2f}",
                flush=True,
            )
    speeds = dense / np.array(times)
    print(f"solve_linear: {np.median(speeds):.0f} times faster, at least {speeds.min():.1f}")
    for kind, excess in zip(("unknown", "known"), np.vstack(ratios).T, strict=True):
        print(
            f"noise {kind}: error ratio {np.median(excess):.2f}, at worst {excess.max():.2f}; "
            f"{np.sum(excess > 4)} of {len(excess)} above 4"
        )


def rare_draws(draws=100):
    """The tail of the error ratio, on the problems where few coefficients exceed the noise."""
    for name in ("baart", "foxgood", "gravity", "shaw"):
        matrix, exact, truth = classic_problem(name, N)
        solver, svd = LinearSolver(matrix), randomized_svd(matrix, 60)
        random, excess = np.random.default_rng(1), []
        for level in np.repeat(LEVELS, draws):
            data = exact + level * abs(exact).max() * random.standard_normal(N)
            error = np.linalg.norm(solver.solve(data).x - truth)
            excess.append(error / best_error(svd, data, truth)[0])
        print(
            f"{name}, {len(excess)} draws: error ratio {np.median(excess):.2f}, "
            f"at worst {max(excess):.1f}; {np.sum(np.array(excess) > 4)} above 4"
        )


def memory(n):
    """A Gaussian blur with reflecting ends, applied by the cosine transform."""
    gains = np.exp(-((np.arange(n) / 15) ** 2))

    def blur(block):
        return fft.idct(gains * fft.dct(block.T, norm="ortho"), norm="ortho").T

    operator = LinearOperator((n, n), blur, blur, blur, float, blur)
    t = np.linspace(0, 1, n)
    truth = np.exp(-200 * (t - 0.3) ** 2) + np.sin(9 * t)
    data = blur(truth) + 0.01 * np.random.default_rng(0).standard_normal(n)
    tracemalloc.start()
    seconds, found = timed(solve_linear, operator, data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"{n:,}-square operator: rank {found.rank}, {seconds:.1f} s, {peak / 1e6:.0f} MB, which is "
        f"{peak / (8 * 2 * n * found.rank):.1f} × (rows + columns) × rank numbers; "
        f"relative error {np.linalg.norm(found.x - truth) / np.linalg.norm(truth):.1e}"
    )


if __name__ == "__main__":
    automatic(fixed_rank(), int(sys.argv[1]) if len(sys.argv) > 1 else 3)
    rare_draws()
    for size in (25_000, 100_000):
        memory(size)
