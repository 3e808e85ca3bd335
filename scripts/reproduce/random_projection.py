"""Table 1 and Figures 6 to 9 of Revunova and Rachkovskij (2009), and the automatic size.

.venv/bin/python scripts/reproduce/random_projection.py [FOLDER]
"""

from itertools import product

import numpy as np
import report
from numpy.linalg import norm

from eitinv.randomized import ProjectedSolver, Spectrum, split_error
from eitinv.randomized.testproblems import CLASSIC_PROBLEMS, classic_problem

N = 200
SEEDS = range(report.amount(9, 1))
ESTIMATORS = ["pinv", "tikhonov", "factorization"]
SIZES = {
    "Carasso": [*range(2, 60, 2), *range(60, 100, 5), *range(100, N + 1, 10)],
    "Baart": [*range(1, 16), 20, 30, 50, 100, N],
}
# By noise amplitude: the pseudo-inverse and Tikhonov without projection, then the ESTIMATORS.
PUBLISHED = {
    "Carasso": {
        1e-8: [0.308, 0.308, 0.0136, 0.013, 0.013],
        1e-6: [41.7, 0.870, 0.05, 0.036, 0.029],
        1e-4: [3000, 0.66, 0.169, 0.179, 0.110],
    },
    "Baart": {
        1e-10: [231, 0.037, 0.036, 0.036, 0.036],
        1e-7: [2e5, 0.065, 0.066, 0.065, 0.04],
        1e-3: [8e9, 0.225, 0.2, 0.12, 0.15],
    },
}


def baart():
    """``∫ exp(s cos t) sin t dt = 2 sinh(s) / s``, by Galerkin's method in orthonormal boxes.

    Unlike in ``classic_problem``, the data come from the right-hand side, not from the matrix.
    """
    nodes, weights = np.polynomial.legendre.leggauss(4)
    points = (np.arange(N)[:, None] + (nodes + 1) / 2) / N
    s, t = points * np.pi / 2, points * np.pi
    ws, wt = (weights / 2 * np.sqrt(length / N) for length in (np.pi / 2, np.pi))
    matrix = np.einsum("ipjq,p,q->ij", np.exp(np.multiply.outer(s, np.cos(t))), ws, wt)
    return matrix, 2 * np.sinh(s) / s @ ws, np.sin(t) @ wt


def unprojected(svd, data, residual):
    """The pseudo-inverse (27), and Tikhonov (8) at the discrepancy of the noise that was drawn."""
    left, values, right = svd
    coefficients, kept = data @ left, values > N * np.spacing(values[0])
    spectrum = Spectrum(values, coefficients, 0.0, N)
    tikhonov = spectrum.coordinates(spectrum.discrepancy(residual)) @ right
    return coefficients[kept] / values[kept] @ right[kept], tikhonov


def experiment(name, matrix, clean, truth):
    """Norms of errors, with seeds first and noise amplitudes second."""
    amplitudes, sizes, svd = list(PUBLISHED[name]), SIZES[name], np.linalg.svd(matrix)
    plain = np.empty((len(SEEDS), 3, 2))
    curves = np.empty((len(SEEDS), 3, len(ESTIMATORS), len(sizes), 3))  # total, bias, variance
    automatic = np.empty((len(SEEDS), 3, len(ESTIMATORS), 2, 2))  # noise known or not; error, size
    for seed in SEEDS:
        draw = np.random.default_rng(seed).uniform(-1, 1, N)
        cases = [(clean + amplitude * draw, amplitude / np.sqrt(3)) for amplitude in amplitudes]
        for level, (data, _) in enumerate(cases):
            solutions = unprojected(svd, data, norm(data - clean) ** 2)
            plain[seed, level] = [norm(x - truth) for x in solutions]
        for which, estimator in enumerate(ESTIMATORS):
            for place, size in enumerate(sizes):
                solver = ProjectedSolver(matrix, size=size, seed=seed, estimator=estimator)
                for level, (data, noise) in enumerate(cases):
                    solution = solver.solve(data, noise=noise)
                    split = split_error(solver, solution, truth, matrix @ truth)
                    parts = [solution.x - truth, split.bias, split.variance]
                    curves[seed, level, which, place] = norm(parts, axis=1)
            for level, (data, noise) in enumerate(cases):
                for place, given in enumerate([noise, None]):
                    solver = ProjectedSolver(matrix, seed=seed, estimator=estimator)
                    solution = solver.solve(data, noise=given)
                    automatic[seed, level, which, place] = norm(solution.x - truth), solution.rank
    return plain, curves, automatic


def plot(name, curves, total, split):
    middle = np.median(curves, axis=0)
    for level, amplitude in enumerate(PUBLISHED[name]):
        style = {"color": f"C{level}", "linewidth": 1.2}
        for which, line in enumerate([":", "--", "-"]):
            label = f"noise {amplitude:.0e}" if line == "-" else None
            total.loglog(SIZES[name], middle[level, which, :, 0], line, label=label, **style)
        split.loglog(SIZES[name], middle[level, 2, :, 2], **style)
    split.loglog(SIZES[name], middle[0, 2, :, 1], color="black", label="bias")
    for label, line in zip(ESTIMATORS, [":", "--", "-"], strict=True):
        total.plot([], [], line, color="black", label=label)
    split.plot([], [], color="C0", label="variance, by noise")
    total.set(title=f"{name}: error", ylim=(1e-3, 1e2))
    split.set(title=f"{name}: parts, for the factorization", ylim=(1e-6, 1e3))
    for axes, corner in ((total, "lower left"), (split, "lower right")):
        axes.set_xlabel("size of the projection")
        axes.legend(fontsize=7, loc=corner, ncols=2 if axes is total else 1)


def classic(out, n=400):
    """The default estimator, all automatic, against dense Tikhonov at its best weight."""
    ratios = {"discrepancy": [], "gcv": [], "lcurve": []}
    for name in CLASSIC_PROBLEMS:
        matrix, clean, truth = classic_problem(name, n)
        left, values, right = np.linalg.svd(matrix)
        weights = values[0] ** 2 * np.logspace(-14, 0, 100)[:, None]
        for noise, seed in product(np.array([1e-3, 1e-2, 5e-2]) * abs(clean).max(), range(5)):
            data = clean + noise * np.random.default_rng(seed).standard_normal(n)
            dense = values * (data @ left) / (values**2 + weights)
            best = norm(dense - right @ truth, axis=1).min()
            for rule, found in ratios.items():
                x = ProjectedSolver(matrix, seed=seed).solve(data, noise=noise, rule=rule).x
                found.append(norm(x - truth) / best)
    rows = [[rule, f"{np.median(r):.2f}", f"{max(r):.1f}"] for rule, r in ratios.items()]
    title = f"Seven classic problems, n = {n}: error over that of the best dense Tikhonov"
    out.table(title, ["Rule", "Median", "Worst"], rows)


def main():
    out = report.Report(__file__)
    figure, axes = report.panels(2, 2, height=2.9)
    table, chosen = [], []
    for row, (name, problem) in enumerate(
        {"Carasso": classic_problem("heat", N), "Baart": baart()}.items()
    ):
        plain, curves, automatic = experiment(name, *problem)
        plot(name, curves, *axes[2 * row : 2 * row + 2])
        least = np.median(curves[..., 0].min(axis=-1), axis=0)
        best = np.median(np.array(SIZES[name])[curves[..., 0].argmin(axis=-1)], axis=0)
        for level, (amplitude, published) in enumerate(PUBLISHED[name].items()):
            ours = [*np.median(plain[:, level], axis=0), *least[level]]
            cells = [f"{a:.3g} ({b:.3g})" for a, b in zip(ours, published, strict=True)]
            sizes = ", ".join(f"{size:.0f}" for size in best[level])
            table.append([name, f"{amplitude:.0e}", *cells, sizes])
            middle = np.median(automatic[:, level], axis=0)
            cells = [" / ".join(f"{e:.2g} at {k:.0f}" for e, k in pair) for pair in middle]
            worst = " / ".join(f"{e:.2g}" for e in automatic[:, level, ..., 0].max(axis=(0, 1)))
            chosen.append([name, f"{amplitude:.0e}", *cells, worst])
    out.say(f"Errors ‖x - x₀‖: medians over {len(SEEDS)} draws of the noise and the projection.")
    header = ["Problem", "Noise", "Plain pseudo-inverse", "Plain Tikhonov", *ESTIMATORS]
    out.table("Table 1, at the best size: ours (published)", [*header, "Best sizes"], table)
    header = ["Problem", "Noise", *ESTIMATORS, "Worst run"]
    out.table("Error at the automatic size, with / without the noise level", header, chosen)
    classic(out)
    out.save(figure, "random-projection")


if __name__ == "__main__":
    main()
