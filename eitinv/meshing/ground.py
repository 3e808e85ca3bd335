"""The two meshes of a field survey: a coarse one for the model, and one to solve on."""

from dataclasses import dataclass, replace

import numpy as np

from eitinv._support.arrays import Array
from eitinv.meshing.bisection import cut_along, refine_near
from eitinv.meshing.mesh import Mesh
from eitinv.meshing.refine import refine

# By dimension: the longest edge at an electrode, as a share of the distance at which it is read,
# and how edges grow from there. With quadratic elements, this keeps readings within 1%.
_FINE = {2: (0.2, 0.6), 3: (0.17, 0.85)}


@dataclass(frozen=True, eq=False)
class Ground:
    model: Mesh
    """Where the conductivity is sought."""
    forward: Mesh
    """The model's cells, cut finer at the electrodes, and the ground out to the far boundary."""
    owners: Array
    """For each cell of ``forward``, the cell of ``model`` whose conductivity it has."""
    positions: Array
    """Of the electrodes."""
    is_closed: bool
    """Whether it is a body with an insulated surface all round."""

    def sharpened(self, reaches: Array) -> "Ground":
        """Fine enough at each electrode for its singular field to be read from this far away."""
        share, growth = _FINE[self.forward.dimension]
        return self._on(*refine_near(self.forward, self.positions, share * reaches, growth))

    def refined(self) -> "Ground":
        parents = np.repeat(np.arange(len(self.owners)), 2**self.forward.dimension)
        return self._on(refine(self.forward), parents)

    def cut(self, levels: Array) -> "Ground":
        """With facets along an interface: the zero of a function at the forward vertices."""
        return self._on(*cut_along(self.forward, levels))

    def far_boundary(self) -> tuple[Array, Array, Array]:
        """The facets through which current leaves, the cell at each, and its outward normal.

        They are the floor and the walls of the mesh. What faces up is the surface of the ground.
        """
        mesh = self.forward
        cells, opposite = mesh.boundary_cells
        normals = -mesh.slopes[cells, opposite]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        is_far = (normals[:, -1] < 1e-3) & (not self.is_closed)
        return mesh.boundary[is_far], cells[is_far], normals[is_far]

    def _on(self, forward: Mesh, parents: Array) -> "Ground":
        return replace(self, forward=forward, owners=self.owners[parents])
