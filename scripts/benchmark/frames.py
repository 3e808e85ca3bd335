"""What frames cost: a stream beside pyEIT's one-step solver, and a recording beside one frame.

    .venv/bin/python scripts/benchmark/frames.py stream
    .venv/bin/python scripts/benchmark/frames.py recording FILE

`stream` needs `pip install ".[benchmark]"`. Both sides are handed one vector at a time, and take
turns. `recording` times whole processes, from the file to the result folder.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import subprocess
import sys
import tempfile
import time
from itertools import cycle, islice

import numpy as np

import eitinv

FRAMES, ROUNDS = 5000, 9


def stream() -> None:
    from pyeit import mesh
    from pyeit.eit import protocol
    from pyeit.eit.fem import EITForward
    from pyeit.eit.jac import JAC

    disc, pattern = mesh.create(16, h0=0.0545), protocol.create(16)
    rod = mesh.set_perm(disc, mesh.wrapper.PyEITAnomaly_Circle([0.4, 0.2], 0.2, 0.3))
    water, dipped = (EITForward(disc, pattern).solve_eit(each.perm) for each in (disc, rod))
    frames = list(dipped * np.random.default_rng(0).normal(1, 0.005, (64, len(water))))
    solver = JAC(disc, pattern)
    solver.setup(p=0.5, lamb=0.01, method="kotre")
    theirs = (solver.solve(frame, water, normalize=True) for frame in cycle(frames))
    drives = np.repeat(pattern.ex_mat, len(water) // 16, axis=0)
    quadrupoles = np.column_stack([drives, pattern.meas_mat.reshape(len(water), -1)[:, :2]])
    inversion = eitinv.Inversion(eitinv.Tank.disc(16), method="linear")
    images = inversion.stream(
        cycle(frames), reference=eitinv.Survey.from_arrays(quadrupoles, water)
    )
    sides = {"eitinv": (each.fields["conductivity_change"] for each in images), "pyEIT": theirs}
    cells = {name: len(next(each)) for name, each in sides.items()}
    seconds = {name: [] for name in sides}
    for _ in range(ROUNDS):
        for name, each in sides.items():
            began = time.perf_counter()
            sum(1 for _ in islice(each, FRAMES))
            seconds[name].append(time.perf_counter() - began)
    print("| Solver | Cells | Frames a second | Ratio |\n|---|---|---|---|")
    for name, times in seconds.items():
        ratio = np.median(np.array(seconds["pyEIT"]) / times)
        print(f"| {name} | {cells[name]:,} | {FRAMES / np.median(times):,.0f} | {ratio:.2f} |")


def recording(file: str) -> None:
    def measured(*options: str) -> tuple[float, float]:
        with tempfile.TemporaryDirectory() as out:
            began, command = time.perf_counter(), ["-m", "eitinv", "invert", file, "--out", out]
            run = subprocess.Popen([sys.executable, *command, *options], stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(run.pid, 0)
            assert status == 0
            return time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e9

    one, whole = min(measured("--frame", "2") for _ in range(3)), measured()
    print("| Frames | Seconds | Ratio | GB |\n|---|---|---|---|")
    for name, (seconds, memory) in (("one", one), ("all", whole)):
        print(f"| {name} | {seconds:.1f} | {seconds / one[0]:.1f} | {memory:.2f} |")


if __name__ == "__main__":
    {"stream": stream, "recording": recording}[sys.argv[1]](*sys.argv[2:])
