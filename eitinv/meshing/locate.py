"""Finding points in a mesh."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from eitinv._support.arrays import Array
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
    cells, positions, distances = (
        containing_cells(mesh, points),
        points.copy(),
        np.zeros(len(points)),
    )
    missed = np.flatnonzero(cells < 0)
    if missed.size:
        corners = mesh.points[mesh.cells]
        low, high = corners.min(axis=1), corners.max(axis=1)
        reach = nearest(mesh, points[missed], _candidates(mesh, points[missed]))[2] * (1 + 1e-9)
        # Beside much smaller cells, the cell that holds a point need not be among the candidates.
        for i, radius in zip(missed, reach, strict=True):
            gaps = np.linalg.norm(np.clip(points[i], low, high) - points[i], axis=1)
            found = nearest(mesh, points[i : i + 1], np.flatnonzero(gaps <= radius)[None])
            cells[i], positions[i], distances[i] = (values[0] for values in found)
    return Locations(cells, positions, distances)


def on_boundary(mesh: Mesh, points: Array) -> Locations:
    """The nearest place on the boundary. Its ``cells`` are rows of ``mesh.boundary``."""
    wall = Mesh(mesh.points, mesh.boundary)
    return Locations(*nearest(wall, points, _candidates(wall, points)))


def containing_cells(mesh: Mesh, points: Array) -> Array:
    """The cell that holds each point, if it is among the nearest few; else -1."""
    found, tree = np.full(len(points), -1), cKDTree(mesh.centres)
    for count in (2, _CANDIDATES):  # most points are in one of the first two
        left = np.flatnonzero(found < 0)
        for cells in _candidates(mesh, points[left], count, tree).T:
            rows = np.flatnonzero(found[left] < 0)
            offsets = points[left[rows]] - mesh.centres[cells[rows]]
            weights = np.einsum("pvd,pd->pv", mesh.slopes[cells[rows]], offsets)
            inside = rows[weights.min(axis=1) + 1 / (mesh.dimension + 1) > -1e-9]
            found[left[inside]] = cells[inside]
    return found


def _candidates(mesh: Mesh, points: Array, count: int = _CANDIDATES, tree: Any = None) -> Array:
    tree = tree or cKDTree(mesh.centres)
    return tree.query(points, range(1, min(count, len(mesh.cells)) + 1))[1]


def nearest(mesh: Mesh, points: Array, candidates: Array) -> tuple[Array, Array, Array]:
    """The nearest place to each point in its row of candidate cells.

    It lies inside a cell, a face, an edge or on a vertex: project on each, and keep the best.
    """
    corners = mesh.points[mesh.cells[candidates]] - points[:, None, None]
    offsets = corners[:, :, 0].copy()
    for size in range(1, mesh.cells.shape[1] + 1):
        for chosen in combinations(range(mesh.cells.shape[1]), size):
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
