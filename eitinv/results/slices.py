"""Plane cuts through a mesh of tetrahedra."""

import numpy as np

from eitinv._support.arrays import Array
from eitinv.meshing.mesh import Mesh

# With its vertices sorted by height, the edges that the plane crosses, in order round the cut, for
# one, two and three vertices below the plane. A triangle repeats its last corner.
_EDGES = np.array(
    [
        [[0, 1], [0, 2], [0, 3], [0, 3]],
        [[0, 2], [0, 3], [1, 3], [1, 2]],
        [[0, 3], [1, 3], [2, 3], [2, 3]],
    ]
)


def cut(mesh: Mesh, axis: int, level: float) -> tuple[Array, Array]:
    """The cells that the plane meets, and their four corners in the two other coordinates."""
    heights = mesh.points[:, axis] - level
    below = (heights[mesh.cells] < 0).sum(axis=1)
    cells = np.flatnonzero((below > 0) & (below < 4))
    vertices = mesh.cells[cells]
    vertices = np.take_along_axis(vertices, heights[vertices].argsort(axis=1), axis=1)
    ends = vertices[np.arange(len(cells))[:, None, None], _EDGES[below[cells] - 1]]
    low, high = ends[..., 0], ends[..., 1]
    share = (heights[low] / (heights[low] - heights[high]))[..., None]
    corners = (1 - share) * mesh.points[low] + share * mesh.points[high]
    return cells, np.delete(corners, axis, axis=2)
