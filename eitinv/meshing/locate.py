"""Finding points in a mesh."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.spatial import cKDTree

from eitinv._arrays import Array
from eitinv.meshing.mesh import Mesh

_CANDIDATES = 24


@dataclass(frozen=True, eq=False)
class Locations:
    """For each point, the nearest place in the mesh. A point on a border gets one cell only."""

    cells: Array
    positions: Array
    distances: Array
    """From the point to that place: zero if the point is in the mesh."""


def locate(mesh: Mesh, points: Array) -> Locations:
    count = min(_CANDIDATES, len(mesh.cells))
    candidates = cKDTree(mesh.centres).query(points, count)[1].reshape(len(points), count)
    cells, positions, distances = _nearest(mesh, points, candidates)
    # Beside much smaller cells, the cell that holds a point need not be among the nearest.
    missed = np.flatnonzero(distances > 1e-9 * mesh.diameter)
    if missed.size:
        corners = mesh.points[mesh.cells]
        low, high = corners.min(axis=1), corners.max(axis=1)
    for i in missed:
        gaps = np.linalg.norm(np.clip(points[i], low, high) - points[i], axis=1)
        within_reach = np.flatnonzero(gaps <= distances[i] * (1 + 1e-9))
        found = _nearest(mesh, points[i : i + 1], within_reach[None])
        cells[i], positions[i], distances[i] = (values[0] for values in found)
    return Locations(cells, positions, distances)


def _nearest(mesh: Mesh, points: Array, candidates: Array) -> tuple[Array, Array, Array]:
    """The nearest place to each point in its row of candidate cells.

    It lies inside a cell, a face, an edge or on a vertex: project on each, and keep the best.
    """
    corners = mesh.points[mesh.cells[candidates]] - points[:, None, None]
    offsets = corners[:, :, 0].copy()
    for size in range(1, mesh.dimension + 2):
        for chosen in combinations(range(mesh.dimension + 1), size):
            origin = corners[:, :, chosen[0]]
            sides = corners[:, :, list(chosen[1:])] - origin[:, :, None]
            weights = np.linalg.solve(sides @ sides.swapaxes(2, 3), -sides @ origin[..., None])
            foot = origin + (weights * sides).sum(axis=2)
            inside = (weights >= 0).all(axis=(2, 3)) & (weights.sum(axis=(2, 3)) <= 1)
            better = inside & ((foot**2).sum(axis=2) < (offsets**2).sum(axis=2))
            offsets[better] = foot[better]
    distances = np.linalg.norm(offsets, axis=2)
    best = np.arange(len(points)), distances.argmin(axis=1)
    return candidates[best], points + offsets[best], distances[best]
