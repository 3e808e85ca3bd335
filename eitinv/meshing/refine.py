"""Uniform refinement, so that synthetic data need not come from the mesh that inverts them."""

from itertools import combinations

import numpy as np

from eitinv._support.arrays import Array
from eitinv.meshing.mesh import Mesh

# The children of a simplex. Its corners are numbered first, then the midpoints of its edges in
# the order of itertools.combinations.
_CHILDREN = {
    1: [[0]],
    2: [[0, 2], [2, 1]],
    3: [[0, 3, 4], [1, 5, 3], [2, 4, 5], [3, 5, 4]],
    4: [
        *([0, 4, 5, 6], [4, 1, 7, 8], [5, 7, 2, 9], [6, 8, 9, 3]),
        *([4, 5, 6, 8], [4, 5, 7, 8], [5, 6, 8, 9], [5, 7, 8, 9]),
    ],
}


def refine(mesh: Mesh) -> Mesh:
    """Halve every edge. The named groups follow."""
    vertices = len(mesh.points)

    def edge_keys(simplices: Array) -> Array:
        pairs = np.array(list(combinations(range(simplices.shape[1]), 2)), dtype=int).reshape(-1, 2)
        ends = np.sort(simplices[:, pairs].astype(np.int64), axis=2)
        return ends[..., 0] * vertices + ends[..., 1]

    edges = np.unique(edge_keys(mesh.cells))

    def split(simplices: Array) -> Array:
        nodes = np.hstack([simplices, vertices + np.searchsorted(edges, edge_keys(simplices))])
        return nodes[:, _CHILDREN[simplices.shape[1]]].reshape(-1, simplices.shape[1])

    midpoints = (mesh.points[edges // vertices] + mesh.points[edges % vertices]) / 2
    cells = _shortest_diagonal_first(mesh) if mesh.dimension == 3 else mesh.cells
    groups = {name: split(simplices) for name, simplices in mesh.groups.items()}
    return Mesh(np.vstack([mesh.points, midpoints]), split(cells), groups)


def _shortest_diagonal_first(mesh: Mesh) -> Array:
    """Reorder each tetrahedron so that its inner octahedron is cut along the shortest diagonal."""
    orders = np.array([[0, 1, 2, 3], [0, 2, 1, 3], [0, 1, 3, 2]])
    corners = mesh.points[mesh.cells]
    diagonals = [
        np.linalg.norm(corners[:, a] + corners[:, c] - corners[:, b] - corners[:, d], axis=1)
        for a, b, c, d in orders
    ]
    # Rounded, so that ties fall the same way on every machine.
    shortest = np.round(np.array(diagonals) / mesh.diameter, 9).argmin(axis=0)
    return np.take_along_axis(mesh.cells, orders[shortest], axis=1)
