"""What a further frame costs `--method linear`, beside the first, for each solver.

    .venv/bin/python scripts/benchmark/frames.py FOLDER_OF_KIT4_FILES

Both figures come from whole processes, so they include reading and writing each frame.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

FRAMES = 121


def seconds(files: list[Path], reference: Path, solver: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        options = ["--method", "linear", "--set", f"method.solver={solver}", "--out", out]
        command = [sys.executable, "-m", "eitinv", "invert", *files, "--reference", reference]
        began = time.perf_counter()
        subprocess.run([*command, *options], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - began


def main(folder: Path) -> None:
    reference = folder / "datamat_1_0.mat"
    cases = sorted(set(folder.glob("datamat_*.mat")) - {reference})
    print("| Solver | First frame | A further frame | Share |\n|---|---|---|---|")
    for solver in ("svd", "projection", "kaczmarz"):
        first = min(seconds(cases[:1], reference, solver) for _ in range(2))
        further = (seconds((cases * FRAMES)[:FRAMES], reference, solver) - first) / (FRAMES - 1)
        print(f"| `{solver}` | {first:.1f} s | {1e3 * further:.0f} ms | {further / first:.1%} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
