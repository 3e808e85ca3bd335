"""A simplex mesh and its geometry."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from eitinv._arrays import Array

CELL_TYPES = {1: "line", 2: "triangle", 3: "tetra"}
"""meshio's name for the simplex of each dimension."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles in the plane or tetrahedra in space, in metres."""

    points: Array
    """Vertices by coordinates."""
    cells: Array
    """Cells by vertex numbers."""
    groups: dict[str, Array] = field(default_factory=dict)
    """Named parts: the vertex numbers of their facets, or of their points in one column."""

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @cached_property
    def diameter(self) -> float:
        """The longest side of the bounding box."""
        return float(np.ptp(self.points, axis=0).max())

    @cached_property
    def centres(self) -> Array:
        return self.points[self.cells].mean(axis=1)

    @cached_property
    def volumes(self) -> Array:
        return self.measures(self.cells)

    @cached_property
    def slopes(self) -> Array:
        """The gradient of each barycentric coordinate: cells by vertices by coordinates."""
        corners = self.points[self.cells]
        slopes = np.linalg.inv(corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
        return np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)

    @cached_property
    def boundary(self) -> Array:
        """The facets that belong to one cell only, each with its vertex numbers sorted."""
        ordered = np.sort(self.cells, axis=1)
        facets = np.vstack([np.delete(ordered, i, axis=1) for i in range(self.dimension + 1)])
        facets = facets[np.lexsort(facets.T)]
        repeats = (facets[1:] == facets[:-1]).all(axis=1)
        return facets[~(np.append(repeats, False) | np.append(False, repeats))]

    def measures(self, simplices: Array) -> Array:
        """The length, area or volume of each simplex, given by its vertex numbers."""
        sides = self.points[simplices[:, 1:]] - self.points[simplices[:, :1]]
        gram = np.linalg.det(sides @ sides.transpose(0, 2, 1))
        return np.sqrt(np.abs(gram)) / math.factorial(sides.shape[1])
