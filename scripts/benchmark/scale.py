"""How time and memory grow with the ranks and with the problem.

    .venv/bin/python scripts/benchmark/scale.py [ranks] [large] [tenfold] [flat]

Each run is a whole process. `large` takes ten minutes or more, and the others a few each.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import json
import math
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np

import eitinv

MPIRUN = Path(sys.executable).with_name("mpirun")
CUBE = ("dc-cube", "method.name=stochastic")
LARGE = (
    *("dc-cube", "mesh.cells=79", "electrodes.sense_grid=6", "synthetic.refinements=0"),
    *("method.max_iterations=2", "parallel.memory=8"),
)
# The command, with a clock on the parts that more ranks share out, and on the factorizations.
CLOCKED = """
import atexit, collections, json, sys, time
from eitinv.cli import main
from eitinv.operators.jacobian import _FromSourceFields
from eitinv.operators.model import ForwardModel
seconds, file = collections.Counter(), sys.argv.pop(1)
def clock(kind, name):
    def clocked(*arguments, method=getattr(kind, name), **options):
        began = time.perf_counter()
        result = method(*arguments, **options)
        seconds[name] += time.perf_counter() - began
        return result
    setattr(kind, name, clocked)
clock(ForwardModel, "solve"), clock(ForwardModel, "_factorize")
clock(_FromSourceFields, "apply"), clock(_FromSourceFields, "adjoint")
atexit.register(lambda: json.dump(seconds, open(file, "w")))
main()
"""


@dataclass
class Run:
    result: eitinv.Result
    seconds: float
    peak: float
    """Of the largest rank, in GB."""
    estimate: float
    parts: dict[str, float]


def measure(problem: str, *settings: str, ranks: int = 1, clocked: bool = False) -> Run:
    with tempfile.TemporaryDirectory() as out:
        launcher = [MPIRUN, "-n", str(ranks)] if ranks > 1 else []
        program = ["-c", CLOCKED, f"{out}/parts"] if clocked else ["-m", "eitinv"]
        flags = ["--out", out, *(word for each in settings for word in ("--set", each))]
        began = time.perf_counter()
        command = [*launcher, sys.executable, *program, "run", problem, *flags]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            printed = process.stdout.read()
            peak = os.wait4(process.pid, 0)[2].ru_maxrss * 1024 / 1e9
        seconds = time.perf_counter() - began
        estimate = float(re.search(r"about (\S+) GB", printed)[1])
        parts = json.loads(Path(out, "parts").read_text()) if clocked else {}
        return Run(eitinv.load_result(out), seconds, peak, estimate, parts)


def table(*heads: str) -> None:
    print(f"\n| {' | '.join(heads)} |\n{'|---' * len(heads)}|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def ranks(repeats: int = 3) -> None:
    measure(*CUBE, "method.max_iterations=0")  # makes the data, if they are not cached
    layouts = [(1, 1), (2, 2), (2, 1)]
    rounds = [
        [measure(*CUBE, f"parallel.groups={groups}", ranks=count) for count, groups in layouts]
        for _ in range(repeats)
    ]
    table("Ranks", "Groups", "Seconds", "Speed-up", "GB a rank (estimate)", "Gap in log σ")
    for column, layout in enumerate(layouts):
        ratios = [runs[0].seconds / runs[column].seconds for runs in rounds]
        run, first = rounds[0][column], rounds[0][0]
        row(
            *layout,
            f"{np.median([runs[column].seconds for runs in rounds]):.0f}",
            f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
            f"{run.peak:.2f} ({run.estimate})",
            f"{np.abs(np.log(run.result.conductivity / first.result.conductivity)).max():.0e}",
        )
    with ThreadPoolExecutor() as pool:
        pair = max(run.seconds for run in pool.map(lambda _: measure(*CUBE), range(2)))
    alone = measure(*CUBE, clocked=True)
    print(f"\nTwo separate runs at once do {2 * alone.seconds / pair:.2f} times the work of one.")
    project(alone, columns=96)


def project(run: Run, columns: int) -> None:
    """Amdahl's law on a run's own parts, for blocks of so many ``columns``, with free messages."""
    factors = run.parts["_factorize"]
    solves, products = run.parts["solve"] - factors, run.parts["apply"] + run.parts["adjoint"]
    rest = run.seconds - factors - solves - products
    table("Solves", "Products", "Factors", "The rest", "Projected on 2 ranks", "On 8", "On 64")
    shares = (math.ceil(columns / groups) / columns for groups in (2, 8, 64))
    speeds = (run.seconds / (rest + factors + (solves + products) * share) for share in shares)
    parts = (f"{part / run.seconds:.0%}" for part in (solves, products, factors, rest))
    row(*parts, *(f"{speed:.1f}" for speed in speeds))


def large() -> None:
    run = measure(*LARGE)
    summary = run.result.summary
    table("Unknowns", "Method", "Solver", "χ² at the start", "At the end", "Seconds", "GB")
    row(
        f"{len(run.result.points):,}",
        *(summary[key] for key in ("method", "solver")),
        f"{run.result.history['chi2'][0]:.3g}",
        f"{summary['chi2']:.3g}",
        f"{run.seconds:.0f}",
        f"{run.peak:.1f} ({run.estimate})",
    )
    print(summary["pde_solves"], f"and {summary['seconds_simulating']:.0f} s to make the data")


def tenfold() -> None:
    cells, sources = "mesh.cells=203", "electrodes.drive_grid=200"
    changes = {
        "usual": [],
        "cells": [cells],
        "sources, and so readings": [sources],
        "receivers, and so readings": ["electrodes.sense_grid=630"],
        "cells, sources and readings": [cells, sources],
    }
    table("Ten times the", "Status", "Solves", "Seconds", "Ratio", "GB (estimate)", "Ratio")
    usual = None
    for name, settings in changes.items():
        run = measure("dc-one-inclusion", "synthetic.refinements=0", *settings)
        usual, summary = usual or run, run.result.summary
        row(
            *(name, summary["status"], summary["pde_solves"]["performed"]),
            *(f"{run.seconds:.1f}", f"{run.seconds / usual.seconds:.1f}"),
            *(f"{run.peak:.2f} ({run.estimate})", f"{run.peak / usual.peak:.1f}"),
        )


def flat() -> None:
    """A run that can neither reach its tolerance nor stall. It needs Linux, and may use mpirun."""
    resident = []

    def note(_: object) -> None:
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        resident.append(pages * os.sysconf("SC_PAGE_SIZE") / 1e6)

    settings = {"mesh.cells": 32, "method.tolerance": 0.1, "method.max_iterations": 200}
    settings |= {"parallel.groups": 1}
    with (
        tempfile.TemporaryDirectory() as out,
        mock.patch("eitinv.methods.inversion._PATIENCE", math.inf),
    ):
        eitinv.run("eit-tank", method="stochastic", settings=settings, out=out, callback=note)
    if resident:
        table("Iteration", "10", "50", "100", "150", "200")
        row("MB", *(f"{resident[iteration]:.1f}" for iteration in (10, 50, 100, 150, 200)))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (ranks, large, tenfold, flat)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
