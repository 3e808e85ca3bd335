"""Simulated tanks like that of the Kuopio Tomography Challenge 2023, and that challenge's score."""

import numpy as np
from matplotlib.path import Path as Outline
from matplotlib.tri import Triangulation
from scipy.ndimage import gaussian_filter1d

from eitinv.fem.startup import start
from eitinv.meshing import electrodes, layouts, shapes
from eitinv.operators import Patterns
from eitinv.operators.model import ForwardModel

RADIUS, COUNT, WIDTH = 0.115, 32, 0.115 * np.pi / 32
_AXIS = (np.arange(256) - 127.5) / 128
PIXELS = np.stack(np.meshgrid(_AXIS, -_AXIS), axis=-1).reshape(-1, 2)
"""Their centres in tank radii, row by row from the top."""
_BLUR = gaussian_filter1d(np.eye(256), 80, mode="constant", truncate=2)
_BLUR /= _BLUR.sum(axis=1)[:, None]


def score(image, truth) -> float:
    """The structural similarity of the two classes' masks, in a Gaussian window of 80 pixels."""
    total = 0.0
    for label in (1, 2):
        ours, true = image == label, truth == label
        p, q, both = (_BLUR @ mask @ _BLUR.T for mask in (ours, true, ours & true))
        means = (2 * p * q + 0.01**2) / (p * p + q * q + 0.01**2)
        total += np.mean(means * (2 * (both - p * q) + 0.03**2) / (p - p * p + q - q * q + 0.03**2))
    return total / 2


def to_pixels(points, cells, labels):
    found = Triangulation(*(points / RADIUS).T, cells).get_trifinder()(*PIXELS.T)
    return np.append(labels, 0)[found].reshape(256, 256)


def withhold(voltages, currents, channels, level: int):
    """Level L loses every reading that touches the first 2 (L - 1) electrodes."""
    dead = slice(2 * level - 2)
    is_lost = np.logical_or.outer(channels[dead].any(axis=0), currents[dead].any(axis=0))
    return np.where(is_lost, np.nan, voltages)


def _outline(random):
    """A circle, an ellipse, a polygon, a rectangle, a cross or an L, of radius about 1."""
    turn = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    circle, kind = np.column_stack([np.cos(turn), np.sin(turn)]), random.integers(7)
    arm, corners = random.uniform(0.3, 0.45), random.integers(3, 6)
    quarter = np.array([[1.2, -arm], [1.2, arm], [arm, arm]])
    spokes = 2 * np.pi * (np.arange(corners) + random.uniform(-0.15, 0.15, corners)) / corners
    return [
        circle,
        circle,
        circle * [1.2, random.uniform(0.5, 0.9)],
        1.25 * np.column_stack([np.cos(spokes), np.sin(spokes)]),
        np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * [1, random.uniform(0.4, 0.9)],
        np.vstack([quarter @ np.linalg.matrix_power([[0, 1], [-1, 0]], k) for k in range(4)]),
        0.9 * np.array([[-1, -1], [1, -1], [1, -0.2], [-0.2, -0.2], [-0.2, 1], [-1, 1]]),
    ][kind]


def random_objects(random):
    """One to four outlines with their labels, apart from each other but some near the wall."""
    objects, wanted = [], random.integers(1, 5)
    while len(objects) < wanted:
        angle, size = random.uniform(0, 2 * np.pi), random.uniform(0.12, 0.4 - 0.03 * wanted)
        rotation = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
        corners = size * _outline(random) @ rotation + random.uniform(-0.75, 0.75, 2)
        corners = np.vstack([corners, corners[0]])
        grown = Outline(corners + 0.3 * (corners - corners.mean(axis=0)))
        is_clear = not any(grown.intersects_path(o) or o.intersects_path(grown) for o, _ in objects)
        if is_clear and np.hypot(*corners.T).max() < 0.92:
            objects.append((Outline(corners), random.integers(1, 3)))
    return objects


def labels_at(objects, points):
    return sum(label * outline.contains_points(points) for outline, label in objects)


class Simulator:
    """A tank on a mesh twice as fine as the inversion's, with misplaced electrodes."""

    def __init__(self, currents, channels, seed: int) -> None:
        start()
        from eitinv.fem.conduction import Conduction

        random = np.random.default_rng([seed, 2023])
        angles = layouts.ring_angles(COUNT, 90, False) + random.normal(0, 0.005, COUNT)
        edges = np.add.outer(angles, [-WIDTH / 2 / RADIUS, WIDTH / 2 / RADIUS])
        mesh = shapes.disc(RADIUS, 64, edges.ravel().tolist())
        body = electrodes.around_points(mesh, layouts.on_outline(mesh, angles), WIDTH, "tank")
        self._conduction, self._centres = Conduction(body, degree=2), mesh.centres / RADIUS
        self._currents, self._channels = 1e-3 * currents, channels.astype(float)

    def measure(self, objects, random):
        """The voltages with the objects, and without. The errors' sizes are the measured ones."""
        from eitinv.fem.solver import Cholesky

        sources = self._currents.shape[1]
        contacts = 0.026 * np.exp(random.normal(0, 1, COUNT))
        channel_gains, source_gains = (
            random.normal(1, 0.02, (COUNT, 1)),
            random.normal(1, 0.02, sources),
        )
        leakage = random.normal(0, 0.008, COUNT) * np.where(random.random(COUNT) < 0.06, 10, 1)
        sinks, contrast = self._currents.argmin(axis=0), [1, 1e-3, 10 ** random.uniform(1.3, 3)]
        tables = []
        for conductivity in (
            np.take(contrast, labels_at(objects, self._centres)) * random.normal(1.02, 0.03),
            1,
        ):
            network = self._conduction.network(contacts * random.normal(1, 0.1, COUNT).clip(0.5))
            with ForwardModel(network, Cholesky()) as model:
                potentials = model.at(7.8e-4 * conductivity).potentials(Patterns(self._currents))
            # Each electrode lets through a little of its voltage against the sink.
            common = potentials - potentials[sinks, np.arange(sources)]
            hiss = random.normal(0, 5e-4, common.shape) * np.maximum(
                1, np.abs(leakage[:, None]) / 0.01
            )
            voltages = self._channels.T @ (potentials + leakage[:, None] * common + hiss)
            tables.append(
                voltages * channel_gains[:-1] * source_gains * random.normal(1, 0.002, sources)
            )
        return tables
