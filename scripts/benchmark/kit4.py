"""Image and segment each KIT4 sample, with the empty tank as a reference and without.

.venv/bin/python scripts/benchmark/kit4.py FOLDER_OF_MAT_FILES PICTURE.png
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import eitinv


def main(folder: Path, picture: Path) -> None:
    empty = folder / "datamat_1_0.mat"
    cases = sorted(set(folder.glob("datamat_*.mat")) - {empty})
    figure = Figure(figsize=(2.1 * len(cases), 4.8), layout="constrained")
    print("| Case | Reference | Resistive, in tank radii | Conductive |\n|---|---|---|---|")
    for case, column in zip(cases, figure.subplots(2, len(cases), squeeze=False).T, strict=True):
        for reference, axes in zip((empty, None), column, strict=True):
            with tempfile.TemporaryDirectory() as out:
                result = eitinv.invert(case, reference=reference, segment=True, out=out)
            name, used = case.stem.removeprefix("datamat_"), "with" if reference else "without"
            found = " | ".join(centres(result, kind) for kind in ("resistive", "conductive"))
            print(f"| {name} | {used} | {found} |")
            contrast = np.log(result.conductivity / np.median(result.conductivity))
            reach = np.abs(contrast).max()
            axes.tripcolor(
                *result.points.T, result.cells, contrast, cmap="RdBu_r", vmin=-reach, vmax=reach
            )
            middles, inside = result.points[result.cells].mean(axis=1), result.fields["segment"] > 0
            axes.tricontour(*middles.T, 1.0 * inside, [0.5], colors="black", linewidths=1)
            axes.set(title=f"{name}, {used}", aspect="equal")
            axes.set_axis_off()
    figure.savefig(picture, dpi=80, bbox_inches="tight")


def centres(result: eitinv.Result, kind: str) -> str:
    found = [each["centre"] for each in result.summary["objects"] if each["kind"] == kind]
    return ", ".join(f"({x / 0.14:.2f}, {y / 0.14:.2f})" for x, y in sorted(found))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
