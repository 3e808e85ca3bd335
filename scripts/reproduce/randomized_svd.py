"""Ito and Jin's Tables 1 and 2 and Figures 1 to 3, with ours beside the published figures.

The paper gives one noise draw a row. Ours are medians over nine, each with its own sketch. To keep
the run short the draws of a row share one weight, the one with the least median error at rank 100,
so that one dense factorization serves them all.
"""

import time

import numpy as np
from report import Report, amount, panels
from scipy import linalg, sparse

from eitinv.randomized import RandomizedTikhonov, classic_problem, randomized_svd, xiang_zou

N, RANK, DRAWS, LEVELS = amount(5000, 300), 20, amount(9, 2), (0.01, 0.05)
COLUMNS = ("ẽ_xz", "ẽ_ij", "e", "e_xz", "e_ij")
# Table 1 at 1% and 5% noise, then Table 2.
PUBLISHED = {
    "baart": """1.14e-9 1.14e-9 0.168 0.168 0.168     5.51e-11 6.32e-11 0.211 0.211 0.211
                3.35e-10 2.87e-10 0.143 0.143 0.143   3.11e-10 8.24e-12 0.148 0.148 0.148""",
    "deriv2": """2.19e-2 2.41e-2 0.118 0.120 0.113    1.88e-2 2.38e-2 0.159 0.160 0.162
                1.36e-1 4.51e-4 0.0179 0.148 0.0178   1.57e-1 3.85e-4 0.0240 0.177 0.0240""",
    "foxgood": """2.78e-7 2.79e-7 0.493 0.493 0.493   1.91e-7 1.96e-7 1.18 1.18 1.18
                4.84e-2 2.26e-8 0.998 1.02 0.998      1.90e-2 1.51e-9 2.27 2.28 2.27""",
    "gravity": """1.38e-4 1.41e-4 0.786 0.786 0.786   1.83e-4 1.84e-4 2.63 2.63 2.63
                3.92e-2 2.33e-5 1.39 1.41 1.39        1.96e-2 9.47e-6 3.10 3.10 3.10""",
    "heat": """1.33 1.13 0.956 1.67 1.50              9.41e-1 9.45e-1 2.02 1.70 1.99
                5.54e-1 8.74e-1 0.895 1.06 1.32       8.90e-1 1.01 1.87 1.76 1.99""",
    "phillips": """5.53e-3 4.09e-3 0.0628 0.0619 0.0624   6.89e-3 7.53e-3 0.0957 0.0953 0.0979
                3.25e-3 3.98e-4 0.0614 0.0606 0.0614  5.64e-3 5.82e-4 0.0837 0.0818 0.0834""",
    "shaw": """3.51e-9 3.49e-9 4.36 4.36 4.36         1.34e-9 1.37e-9 8.23 8.23 8.23
                3.79e-4 3.70e-8 3.32 3.32 3.32        9.73e-4 2.17e-8 9.23 9.23 9.23""",
}


def penalties(n):
    return {"standard": None, "general": sparse.diags([-1.0, 1.0], [0, 1], shape=(n - 1, n))}


def noisy(exact, level, draws):
    random = np.random.default_rng(round(1e4 * level))
    return exact + level * abs(exact).max() * random.standard_normal((draws, len(exact)))


def weight_chooser(matrix, truth, penalty):
    """The paper's choice: the weight of least error at rank 100."""
    solver = RandomizedTikhonov(matrix, min(100, len(truth) - 1), penalty=penalty)
    u, s = solver.svd.u, solver.svd.s
    weights = s[0] ** 2 * np.logspace(-12, 1, 131)
    # The solutions for all weights from small products: x = L# V y plus a constant.
    modes, constant = solver.svd.vt.T, np.zeros(len(matrix))
    if penalty is not None:
        seen = matrix.sum(axis=1)
        constant = seen / (seen @ seen)
        modes = np.vstack([np.zeros(len(s)), np.cumsum(modes, axis=0)])
        modes -= constant @ matrix @ modes

    def errors(data):
        solutions = s * (data @ u) / (s**2 + weights[:, None]) @ modes.T + constant @ data
        return np.linalg.norm(solutions - truth, axis=1)

    return lambda draws: weights[np.median([errors(data) for data in draws], axis=0).argmin()]


def dense(matrix, normal, draws, alpha, penalty):
    roughness = sparse.identity(len(normal)) if penalty is None else penalty.T @ penalty
    system, entries = normal.copy(), roughness.tocoo()
    system[entries.row, entries.col] += alpha * entries.data
    factor = linalg.cho_factor(system.T, overwrite_a=True, check_finite=False)
    x = linalg.cho_solve(factor, (draws @ matrix).T, check_finite=False)
    # One correction undoes the rounding of the normal equations, which would hide ẽ near 1e-10.
    residual = ((draws - x.T @ matrix.T) @ matrix).T - alpha * (roughness @ x)
    return (x + linalg.cho_solve(factor, residual, check_finite=False)).T


def tables(report):
    rows = {"standard": [], "general": []}
    for name, text in PUBLISHED.items():
        matrix, exact, truth = classic_problem(name, N)
        normal, published = matrix.T @ matrix, iter(np.array(text.split(), float).reshape(4, 5))
        plain = [RandomizedTikhonov(matrix, RANK, seed=seed) for seed in range(DRAWS)]
        for form, penalty in penalties(N).items():
            choose, solvers = weight_chooser(matrix, truth, penalty), plain
            if penalty is not None:
                solvers = [
                    RandomizedTikhonov(matrix, RANK, penalty=penalty, seed=seed)
                    for seed in range(DRAWS)
                ]
            for level in LEVELS:
                draws = noisy(exact, level, DRAWS)
                alpha, errors = choose(draws), []
                full = dense(matrix, normal, draws, alpha, penalty)
                for data, x, solver, of_matrix in zip(draws, full, solvers, plain, strict=True):
                    xz = xiang_zou(of_matrix.svd, data, alpha, penalty=penalty)
                    ij = solver.solve(data, alpha)
                    errors.append([xz - x, ij - x, x - truth, xz - truth, ij - truth])
                ours = np.median(np.linalg.norm(errors, axis=2), axis=0)
                cells = [
                    f"{short(a)} ({short(b)})" for a, b in zip(ours, next(published), strict=True)
                ]
                rows[form].append([name, f"{level:.0%}", *cells])
    for number, form in enumerate(rows, 1):
        title = f"Table {number}, {form} Tikhonov: ours (published)"
        report.table(title, ("Problem", "Noise", *COLUMNS), rows[form])


def short(value):
    return f"{value:#.3g}" if value >= 0.01 else f"{value:.1e}".replace("e-0", "e-")


def error_against_rank(report, n):
    ranks = [2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 30, 40, 50, 70]
    (by_weight, left), (by_noise, right) = panels(1, 4, 3.0, 2.8), panels(1, 4, 3.0, 2.8)
    pairs = zip(left, right, strict=True)
    for name in ("deriv2", "shaw"):
        matrix, exact, truth = classic_problem(name, n)
        for form, penalty in penalties(n).items():
            choose = weight_chooser(matrix, truth, penalty)
            solvers = [RandomizedTikhonov(matrix, rank, penalty=penalty) for rank in ranks]
            weights, noises = next(pairs)
            curves = [(weights, 0.01, f, label) for f, label in ((10, "10 α*"), (1, "α*"))]
            curves += [(weights, 0.01, 0.1, "α* / 10")]
            curves += [(noises, level, 1, f"{level:.1%} noise") for level in (0.05, 0.01, 0.001)]
            for axes, level, factor, label in curves:
                draws = noisy(exact, level, DRAWS)
                alpha = factor * choose(draws)
                errors = [[solver.solve(b, alpha) - truth for b in draws] for solver in solvers]
                medians = np.median(np.linalg.norm(errors, axis=2), axis=1)
                axes.semilogy(ranks, medians, ".-", label=label)
                axes.set(title=f"{name}, {form}", xlabel="rank")
    for figure, axes, name in ((by_weight, left, "weight"), (by_noise, right, "noise")):
        axes[0].set_ylabel("error")
        axes[-1].legend()
        report.save(figure, f"svd-rank-{name}")


def time_against_size(report, sizes):
    figure, both = panels(1, 2)
    for axes, form in zip(both, ("standard", "general"), strict=True):
        times = [seconds(n, penalties(n)[form]) for n in sizes]
        styles = ("C3o-", "C2o-", "C0o-", "C2o--", "C0o--")
        for label, style in zip(times[0], styles, strict=True):
            axes.loglog(sizes, [row[label] for row in times], style, label=label, markersize=3)
        axes.set(title=f"deriv2, {form}", xlabel="n", ylabel="processor seconds")
        axes.set_xticks(sizes, map(str, sizes))
        axes.set_xticks([], minor=True)
        rows = [
            [n, *(f"{t:.3f}" for t in row.values())] for n, row in zip(sizes, times, strict=True)
        ]
        report.table(f"Processor seconds, {form} Tikhonov", ("n", *times[0]), rows)
    both[0].legend(fontsize=8)
    report.save(figure, "svd-time")


def seconds(n, penalty, alpha=1e-4):
    matrix, data, _ = classic_problem("deriv2", n)

    def least(repeats, function, *arguments):
        times = []
        for _ in range(repeats):
            start = time.process_time()
            function(*arguments)
            times.append(time.process_time() - start)
        return min(times)

    def projected(rank):
        xiang_zou(randomized_svd(matrix, rank), data, alpha, penalty=penalty)

    def preserving(rank):
        RandomizedTikhonov(matrix, rank, penalty=penalty).solve(data, alpha)

    times = {"dense": least(1, lambda: dense(matrix, matrix.T @ matrix, data, alpha, penalty))}
    for rank in (20, 30):
        times[f"Xiang-Zou, rank {rank}"] = least(3, projected, rank)
        times[f"Ito-Jin, rank {rank}"] = least(3, preserving, rank)
    return times


if __name__ == "__main__":
    report = Report(__file__)
    report.say(__doc__.strip())
    error_against_rank(report, amount(1000, 200))
    tables(report)
    time_against_size(report, amount((625, 1250, 2500, 5000), (200, 400)))
