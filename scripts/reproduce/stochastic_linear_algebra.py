"""Sabelfeld's two random fields, and the 1/√samples rate of each Monte Carlo estimator."""

import numpy as np
from report import Report, panels, spread

from eitinv import randomized as rz

norm = np.linalg.norm


def fields(report: Report) -> None:
    x, t = np.linspace(0, 10, 500), np.linspace(0, 2.5, 241)[1:]
    lorentzian = 2 / np.pi / (4 + (x[:, None] - x) ** 2)  # On the line y = 1.
    wiener = (t[:, None] ** 0.6 + t**0.6 - abs(t[:, None] - t) ** 0.6) / 2
    cases = [("Lorentzian", x, lorentzian, 20, 200), ("Fractional Wiener", t, wiener, 80, 160)]
    (figure, axes), rows = panels(1, 2), []
    for axis, (name, grid, covariance, rank, samples) in zip(axes, cases, strict=True):
        values, vectors = np.linalg.eigh(covariance)
        root = vectors * np.sqrt(values.clip(0)) @ vectors.T
        errors = []
        for seed in range(10):
            sampled, modes = rz.row_sampling_svd(covariance, rank, samples, seed=seed)
            error = norm(covariance - covariance @ modes @ modes.T) / norm(covariance)
            factor = modes * np.sqrt(sampled) @ modes.T
            errors.append([error, norm(factor - root) / norm(root)])
        best = np.sqrt(abs(values[:-rank]).sum() / values.sum())
        rows.append([name, *(spread(e, ".2g") for e in np.transpose(errors)), f"{best:.2g}"])
        noise = np.random.default_rng(0).standard_normal(len(grid))
        axis.plot(grid, root @ noise, label="all terms")
        axis.plot(grid, factor @ noise, label=f"rank {rank}, {samples} rows")
        axis.set(title=name)
        axis.legend()
    header = ["Field", "Covariance error", "Field error", "Least field error at this rank"]
    report.table("Random fields, over 10 seeds", header, rows)
    report.save(figure, "random-fields")


def rates(report: Report) -> None:
    random = np.random.default_rng(0)
    a, b, points = random.random((60, 60)) / 60, random.random(60), random.random((10, 2048))
    x, top = np.linalg.solve(np.eye(60) - a, b), np.linalg.svd(a)[2][0]

    def solver(replace):
        return lambda n, s: rz.sparsified_solve(a, b, 6, n, replace=replace, seed=s).x - x

    def lengths(kind):
        return lambda n, s: norm(rz.embed(points, n, kind, seed=s), axis=1) - norm(points, axis=1)

    def vector(n, s):
        found = rz.row_sampling_svd(a, 1, n, seed=s)[1][:, 0]
        return found - top * (top @ found)

    estimators = {
        "solver, without replacement": solver(False),
        "solver, with replacement": solver(True),
        "product": lambda n, s: rz.sampled_product(a, a, n, seed=s) - a @ a,
        "first singular vector": vector,
        "lengths, achlioptas": lengths("achlioptas"),
        "lengths, fast": lengths("fast"),
    }
    sizes, (figure, (axis,)), rows = np.array([8, 32, 128, 512]), panels(1, 1, 5, 3.6), []
    for name, error in estimators.items():
        rms = np.array([norm([norm(error(n, s)) for s in range(40)]) for n in sizes])
        rows.append([name, f"{np.polyfit(np.log(sizes), np.log(rms), 1)[0]:.2f}"])
        axis.loglog(sizes, rms / rms[0], "o-", label=name)
    axis.loglog(sizes, np.sqrt(sizes[0] / sizes), "k--", label="1/√samples")
    axis.set(xlabel="samples", ylabel="error, relative to that at 8")
    axis.legend(fontsize=8)
    report.table("Rates, over 40 seeds", ["Estimator", "Slope"], rows)
    report.save(figure, "monte-carlo-rates")


if __name__ == "__main__":
    report = Report(__file__)
    fields(report)
    rates(report)
