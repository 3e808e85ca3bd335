"""The three methods on dc-cube, each as a whole process on one rank.

.venv/bin/python scripts/benchmark/cube.py
"""

import os
import subprocess
import sys
import tempfile
import time

import eitinv


def measure(method: str, *flags: str):
    with tempfile.TemporaryDirectory() as out:
        command = ["-m", "eitinv", "run", "dc-cube", "--method", method, "--out", out, *flags]
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL)
        peak = os.wait4(process.pid, 0)[2].ru_maxrss * 1024
        return eitinv.load_result(out).summary, time.perf_counter() - began, peak


def main() -> None:
    measure("deflated", "--set", "method.max_iterations=0")  # makes the data, if not yet cached
    runs = {method: measure(method) for method in ("full", "stochastic", "deflated")}
    print("| Method | Status | Requested | Performed | χ² | Model error | Time | Ratio | Memory |")
    print("|---" * 9 + "|")
    for method, (summary, seconds, peak) in runs.items():
        solves = summary["pde_solves"]
        print(
            f"| `{method}` | {summary['status']} | {solves['requested']:,} "
            f"| {solves['performed']:,} | {summary['chi2']:.2f} | {summary['model_error']:.2f} "
            f"| {seconds:.0f} s | {seconds / runs['full'][1]:.2f} | {peak / 1e9:.1f} GB |"
        )


if __name__ == "__main__":
    main()
