"""The heat problems with automatic n, with halved cells, and with ten times the observations.

.venv/bin/python scripts/benchmark/heat.py
"""

import os
import subprocess
import sys
import tempfile
from statistics import median

import eitinv

# Cells, sensors, and the fixed n.
PROBLEMS = {
    "heat-rod": (1024, 1025, 100),
    "heat-fin": (64, 1333, 50),
    "heat-cube": (13, 2474, 300),
    "heat-cube-surface": (13, 901, 150),
}
SEEDS = range(5)


def run(problem: str, method: str, settings: dict, seed: int = 0) -> dict:
    with tempfile.TemporaryDirectory() as out:
        return eitinv.run(problem, method=method, seed=seed, settings=settings, out=out).summary


def peak_memory(problem: str, settings: dict) -> float:
    """Of a whole process, in MB."""
    flags = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    with tempfile.TemporaryDirectory() as out:
        command = ["run", problem, "--method", "randomized-misfit", "--out", out, *flags]
        process = subprocess.Popen(
            [sys.executable, "-m", "eitinv", *command], stdout=subprocess.DEVNULL
        )
        peak = os.wait4(process.pid, 0)[2].ru_maxrss * 1024 / 1e6
        eitinv.load_result(out)  # fails if the run did
        return peak


def solves(summary: dict) -> int:
    return summary["pde_solves"]["performed"]


def growth(before: float, after: float) -> str:
    return f"{before:,.0f} → {after:,.0f} ({after / before - 1:+.0%})"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def automatic() -> None:
    header("Problem", "Automatic n", "Largest τ", "Solves", "`newton-cg`: solves", "τ", "Modes")
    for problem in PROBLEMS:
        runs = [run(problem, "randomized-misfit", {}, seed) for seed in SEEDS]
        exact = run(problem, "newton-cg", {"posterior.enabled": True})
        sizes = [each["projection"]["samples"] for each in runs]
        row(
            f"`{problem}`",
            f"{min(sizes)} to {max(sizes)}",
            f"{max(each['chi2'] for each in runs):.3f}",
            median(map(solves, runs)),
            solves(exact),
            f"{exact['chi2']:.2f}",
            exact["informed_modes"],
        )


def halved_cells() -> None:
    header("Problem", "Method", "Iterations", "Solves")
    for problem, (cells, _, samples) in PROBLEMS.items():
        for method, fixed in (
            ("newton-cg", {}),
            ("randomized-misfit", {"method.samples": samples}),
        ):
            pair = [run(problem, method, fixed | {"mesh.cells": k * cells}) for k in (1, 2)]
            row(
                f"`{problem}`",
                f"`{method}`" + (f", n = {samples}" if fixed else ""),
                growth(*(each["iterations"] for each in pair)),
                growth(*map(solves, pair)),
            )


def more_observations() -> None:
    cases = {
        problem: [{"method.samples": samples, "sensors.count": k * sensors} for k in (1, 10)]
        for problem, (_, sensors, samples) in PROBLEMS.items()
    }
    # A child's peak includes what it inherits, so these come before any run in this process.
    peaks = {name: [peak_memory(name, each) for each in pair] for name, pair in cases.items()}
    header("Problem", "n", "Sensors", "Median solves", "Peak memory, MB")
    for problem, pair in cases.items():
        counts = [
            median(solves(run(problem, "randomized-misfit", each, seed)) for seed in SEEDS[:3])
            for each in pair
        ]
        sensors = " → ".join(f"{each['sensors.count']:,}" for each in pair)
        samples = pair[0]["method.samples"]
        row(f"`{problem}`", samples, sensors, growth(*counts), growth(*peaks[problem]))


if __name__ == "__main__":
    more_observations()
    automatic()
    halved_cells()
