"""Spreading sensors evenly, in a way that depends on the body's shape but not on its mesh."""

import numpy as np
from scipy.spatial import cKDTree

from eitinv._support.arrays import Array
from eitinv.meshing.locate import containing_cells, nearest
from eitinv.meshing.mesh import Mesh

# Points this near a boundary, as a share of the body's size, are dropped onto it.
_LAYER = 0.05


def scatter(mesh: Mesh, count: int, facets: Array | None = None) -> Array:
    """The first ``count`` points of a low-discrepancy sequence in the body, or on its facets."""
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    found, tried = np.zeros((0, mesh.dimension)), 0
    while len(found) < count:
        points = low + (high - low) * _sequence(tried, 2 * count, mesh.dimension)
        points, tried = points[containing_cells(mesh, points) >= 0], tried + 2 * count
        found = np.vstack([found, points if facets is None else _drop(mesh, facets, points)])
    return found[:count]


def _sequence(first: int, count: int, dimension: int) -> Array:
    """Roberts' additive recurrence on the generalized golden ratio."""
    ratio = np.roots([1, *[0] * (dimension - 1), -1, -1]).real.max()
    return (
        0.5 + np.outer(np.arange(first, first + count) + 1, ratio ** -np.arange(1, dimension + 1))
    ) % 1


def _drop(mesh: Mesh, facets: Array, points: Array) -> Array:
    surface, layer = Mesh(mesh.points, facets), _LAYER * mesh.diameter
    gaps, candidates = cKDTree(surface.centres).query(points, range(1, min(8, len(facets)) + 1))
    is_near = gaps[:, 0] <= layer + np.ptp(mesh.points[facets], axis=1).max()
    _, positions, distances = nearest(surface, points[is_near], candidates[is_near])
    return positions[distances <= layer]
