"""Regular arrangements of electrodes."""

import re

import numpy as np

from eitinv._support.arrays import Array
from eitinv.meshing.mesh import Mesh


def ring_angles(count: int, first_angle: float, clockwise: bool) -> Array:
    """Evenly spaced directions in radians. ``first_angle`` is in degrees from the x axis."""
    return np.radians(first_angle) + (-1 if clockwise else 1) * 2 * np.pi * np.arange(count) / count


def on_outline(mesh: Mesh, angles: Array) -> Array:
    """Where rays from the centroid of a 2D mesh last cross its boundary."""
    centre = np.average(mesh.centres, axis=0, weights=mesh.volumes)
    ends = mesh.points[mesh.boundary] - centre
    positions = []
    for angle in angles:
        along = np.array([np.cos(angle), np.sin(angle)])
        reach, aside = ends @ along, ends @ [-along[1], along[0]]
        crossed = (aside[:, 0] <= 0) != (aside[:, 1] <= 0)
        part = aside[crossed, 0] / (aside[crossed, 0] - aside[crossed, 1])
        positions.append(
            centre + along * np.max(reach[crossed, 0] + part * np.diff(reach)[crossed, 0])
        )
    return np.array(positions)


def on_opposite_sides(mesh: Mesh, axis: int, count: int, margin: float | None) -> Array:
    """A grid on the low side of the bounding box along ``axis``, then one on the high side.

    The grid has ``count`` points along each other axis, and keeps clear of the edges by the
    share ``margin`` of the side, or else by one spacing.
    """
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    margin = 1 / (count + 1) if margin is None or count == 1 else margin
    lines = list(low[:, None] + np.outer(high - low, np.linspace(margin, 1 - margin, count)))
    sides = []
    for level in (low[axis], high[axis]):
        lines[axis] = np.array([level])
        sides.append(np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(low)))
    return np.vstack(sides)


def numbered_groups(mesh: Mesh) -> dict[str, list[str]]:
    """The groups whose names end in a number, by the rest of the name, in numerical order."""
    families: dict[str, list[tuple[int, str]]] = {}
    for name in mesh.groups:
        if match := re.fullmatch(r"(.*?)[ _-]?(\d+)", name):
            families.setdefault(match[1], []).append((int(match[2]), name))
    return {stem: [name for _, name in sorted(members)] for stem, members in families.items()}


def is_simple_polygon(corners: Array) -> bool:
    """Whether the closed line through the corners has an area, and meets itself nowhere."""
    if len(corners) < 3 or len(np.unique(corners, axis=0)) < len(corners):
        return False
    starts = corners @ [1, 1j]
    ends = np.roll(starts, -1)
    sides = [
        (np.conj(ends - starts)[:, None] * (to - starts[:, None])).imag for to in (starts, ends)
    ]
    straddles = np.sign(sides[0]) * np.sign(sides[1]) < 0
    np.fill_diagonal(straddles, False)
    neighbours = np.roll(np.eye(len(starts), dtype=bool), 1, axis=1)
    crosses = straddles & straddles.T & ~neighbours & ~neighbours.T
    return bool(np.vdot(starts, ends).imag != 0 and not crosses.any())
