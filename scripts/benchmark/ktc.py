"""Segmentation scores by the rule of the Kuopio Tomography Challenge 2023, beside pyEIT.

    .venv/bin/python scripts/benchmark/ktc.py FOLDER_OF_SAMPLES samples|simulated|pyeit [OUT]

`samples` images the challenge's four sample targets at each of its seven levels. `simulated` images
100 simulated tanks, taking the levels in turn. `pyeit` needs `pip install ".[benchmark]"`.
"""

import logging
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tanks
from matplotlib.figure import Figure
from scipy.io import loadmat, savemat

import eitinv

LEVELS = range(1, 8)


def read_samples(folder: Path):
    """The patterns, and for each target its voltages, the reference's, and the truth."""
    water = loadmat(folder / "ref.mat")
    before = water["Uelref"].reshape(76, 31).T
    return (water["Injref"], water["Mpat"]), [
        (
            loadmat(folder / f"data{k}.mat")["Uel"].reshape(76, 31).T,
            before,
            loadmat(folder / f"true{k}.mat")["truth"],
        )
        for k in range(1, 5)
    ]


def simulate(patterns, count: int):
    """From other seeds than those on which the settings were chosen, and five different tanks."""
    random = np.random.default_rng(6)
    for number in range(count):
        if number % 20 == 0:
            simulator = tanks.Simulator(*patterns, seed=number)
        objects = tanks.random_objects(random)
        yield (
            *simulator.measure(objects, random),
            tanks.labels_at(objects, tanks.PIXELS).reshape(256, 256),
        )


def ours(patterns, voltages, before, level: int):
    """What `eitinv invert DATA --reference REF --segment` gives."""
    with tempfile.TemporaryDirectory() as folder:
        data, reference = Path(folder, "data.mat"), Path(folder, "ref.mat")
        for path, table in (
            (data, tanks.withhold(voltages, *patterns, level)),
            (reference, before),
        ):
            savemat(path, {"Inj": patterns[0], "Mpat": patterns[1], "Uel": table.ravel("F")})
        result = eitinv.invert(data, reference=reference, segment=True, out=Path(folder, "out"))
    return tanks.to_pixels(result.points, result.cells, result.fields["segment"])


def pyeit(patterns, voltages, before, level: int):
    """Its nonlinear Gauss-Newton solver on the same difference data, cut at 0.45 of each extreme.

    Its electrodes are points, so it cannot use the readings on driven ones. Our mesh has 3,220
    triangles, and this one about as many.
    """
    from pyeit.eit.jac import JAC
    from pyeit.eit.protocol import PyEITProtocol
    from pyeit.mesh import create

    currents, channels = patterns
    angles = np.pi / 2 + 2 * np.pi * np.arange(32) / 32
    mesh = create(32, h0=0.047, p_fix=np.column_stack([np.cos(angles), np.sin(angles)]))
    change = (tanks.withhold(voltages, *patterns, level) - before) / currents.max(axis=0)
    is_usable = np.isfinite(change) & (np.abs(channels).T @ np.abs(currents) == 0)
    # It needs the same number of readings from every source.
    sources = np.flatnonzero(is_usable.any(axis=0))
    each = is_usable[:, sources].sum(axis=0).min()
    rows = np.array([np.flatnonzero(is_usable[:, s])[:each] for s in sources])
    drive = np.column_stack([currents.argmax(axis=0), currents.argmin(axis=0)])[sources]
    sense = np.stack([channels.argmax(axis=0)[rows], channels.argmin(axis=0)[rows]], axis=-1)
    solver = JAC(mesh, PyEITProtocol(drive, sense, np.ones(rows.size, dtype=bool)))
    solver.setup(p=0.5, lamb=0.1, method="kotre")
    uniform, picked = solver.fwd.solve_eit(perm=1.0), (rows, sources[:, None])
    measured = (before / currents.max(axis=0))[picked].ravel()
    data = uniform + change[picked].ravel() * (uniform @ measured) / (measured @ measured)
    image = np.log(np.maximum(solver.gn(data, maxiter=5).real, 0.05))
    image -= np.median(image)
    cut = np.maximum(0.45 * np.array([-image.min(), image.max()]), 0.3 * np.abs(image).max())
    labels = np.select([image < -cut[0], image > cut[1]], [1, 2])
    return tanks.to_pixels(tanks.RADIUS * mesh.node[:, :2], mesh.element, labels)


def draw(cases, path: Path) -> None:
    """Rows of seven: our segments in colour, under the true outlines."""
    figure = Figure(figsize=(10.5, 1.62 * (len(cases) // 7)), layout="constrained")
    for axes, (level, score, image, truth) in zip(
        figure.subplots(len(cases) // 7, 7).flat, cases, strict=True
    ):
        signs = np.where(
            np.hypot(*tanks.PIXELS.T).reshape(256, 256) < 1, np.take([0, -1, 1], image), np.nan
        )
        axes.imshow(signs, cmap="coolwarm", vmin=-1.3, vmax=1.3, interpolation="nearest")
        axes.contour(truth > 0, [0.5], colors="black", linewidths=0.7)
        axes.set_title(f"level {level}: {score:.2f}", fontsize=9)
        axes.set_axis_off()
    figure.savefig(path, dpi=90)


def compare(patterns, samples) -> None:
    print("| Level | Solver | Score | Processor seconds an image |\n|---|---|---|---|")
    for level in (1, 7):
        for name, solver in (("eitinv", ours), ("pyEIT", pyeit)):
            began = time.process_time()
            images = [solver(patterns, voltages, before, level) for voltages, before, _ in samples]
            seconds = (time.process_time() - began) / len(samples)
            score = np.mean(
                [tanks.score(x, sample[2]) for x, sample in zip(images, samples, strict=True)]
            )
            print(f"| {level} | {name} | {score:.2f} | {seconds:.1f} |", flush=True)


def main(folder: str, task: str, out: str = "results") -> None:
    logging.getLogger("eitinv").setLevel(logging.ERROR)  # it names a leaky electrode every time
    patterns, samples = read_samples(Path(folder))
    if task == "pyeit":
        return compare(patterns, samples)
    runs = [(sample, level) for sample in samples for level in LEVELS]
    if task == "simulated":
        runs = [(tank, LEVELS[k % 7]) for k, tank in enumerate(simulate(patterns, 100))]
    cases = []
    for (voltages, before, truth), level in runs:
        image = ours(patterns, voltages, before, level)
        cases.append((level, tanks.score(image, truth), image, truth))
    means = [np.mean([score for at, score, *_ in cases if at == level]) for level in LEVELS]
    print("| Level | " + " | ".join(map(str, LEVELS)) + " | Mean | Worst |\n" + "|---" * 10 + "|")
    figures = [*means, np.mean(means), min(case[1] for case in cases)]
    print(f"| {task} | " + " | ".join(f"{figure:.2f}" for figure in figures) + " |")
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2:.2f} GB")
    Path(out).mkdir(parents=True, exist_ok=True)
    return draw(cases[:28], Path(out, f"ktc-{task}.png"))


if __name__ == "__main__":
    main(*sys.argv[1:])
