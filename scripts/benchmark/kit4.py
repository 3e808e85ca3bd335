"""Image each KIT4 sample against the empty tank, with no option, and draw them side by side.

.venv/bin/python scripts/benchmark/kit4.py FOLDER_OF_MAT_FILES PICTURE.png
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import eitinv


def main(folder: Path, picture: Path) -> None:
    reference = folder / "datamat_1_0.mat"
    cases = sorted(set(folder.glob("datamat_*.mat")) - {reference})
    figure = Figure(figsize=(2.1 * len(cases), 2.7), layout="compressed")
    print("| Case | Status | χ² | Least σ / background | Greatest |\n|---|---|---|---|---|")
    for case, axes in zip(cases, figure.subplots(1, len(cases), squeeze=False)[0], strict=True):
        with tempfile.TemporaryDirectory() as out:
            result = eitinv.invert(case, reference=reference, out=out)
        ratio = result.conductivity / result.summary["background"]
        name, reach = case.stem.removeprefix("datamat_"), np.abs(np.log(ratio)).max()
        status = result.summary["status"]
        print(f"| {name} | {status} | {result.chi2:.2f} | {ratio.min():.2f} | {ratio.max():.2f} |")
        axes.tripcolor(
            *result.points.T, result.cells, np.log(ratio), cmap="RdBu_r", vmin=-reach, vmax=reach
        )
        axes.set(title=f"{name}\n{ratio.min():.2f} to {ratio.max():.1f}", aspect="equal")
        axes.set_axis_off()
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
