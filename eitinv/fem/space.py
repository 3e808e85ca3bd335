"""Lagrange elements on a mesh, and the matrices that DOLFINx assembles on them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import dolfinx
import numpy as np
import ufl
from scipy import sparse
from scipy.spatial import cKDTree

from eitinv._arrays import Array, Sparse
from eitinv.fem import compat
from eitinv.meshing.locate import locate
from eitinv.meshing.mesh import Mesh


class Space:
    """Continuous piecewise polynomials. Cells are numbered as in ``mesh``, not as in DOLFINx."""

    def __init__(self, mesh: Mesh, degree: int) -> None:
        self.mesh = mesh
        self._degree = degree
        self._domain = compat.create_mesh(mesh.points, mesh.cells)
        self._space = compat.function_space(self._domain, "Lagrange", degree)
        self._renumber = np.argsort(self._domain.topology.original_cell_index)
        self._dofs = compat.cell_dofs(self._space)[self._renumber].astype(np.int64)
        self.unknowns = int(self._dofs.max()) + 1

    def links(self, integrand: Callable[[Any, Any], Any]) -> tuple[Sparse, Sparse]:
        """E and S of ``Network`` for ``∫ σ integrand(u, v) dx``, which vanishes for constant u.

        On the broken space of the same degree the form's matrix holds each cell's own matrix.
        An entry off its diagonal is minus the conductance that the cell adds to that link.
        """
        broken = compat.function_space(self._domain, "DG", self._degree)
        form = integrand(ufl.TrialFunction(broken), ufl.TestFunction(broken)) * ufl.dx
        local = compat.cell_dofs(broken)[self._renumber]
        first, second = np.triu_indices(local.shape[1], 1)
        entries = compat.assemble(form)[local[:, first].ravel(), local[:, second].ravel()]
        weights = -np.asarray(entries).reshape(len(local), -1)
        # Across a right angle the conductance is zero, which spares a regular grid many links.
        cells, pairs = np.nonzero(abs(weights) > 1e-10 * abs(weights).max(axis=1, keepdims=True))
        ends = np.sort([self._dofs[cells, first[pairs]], self._dofs[cells, second[pairs]]], axis=0)
        keys, link = np.unique(ends[0] * self.unknowns + ends[1], return_inverse=True)
        incidence = sparse.csr_matrix(
            (
                np.tile([1.0, -1.0], len(keys)),
                np.column_stack(np.divmod(keys, self.unknowns)).ravel(),
                2 * np.arange(len(keys) + 1),
            ),
            (len(keys), self.unknowns),
        )
        shape = (len(keys), len(local))
        return incidence, sparse.csr_matrix((weights[cells, pairs], (link, cells)), shape)

    def interpolation(self, points: Array) -> Sparse:
        """Unknowns by points: each column evaluates a function at one point of the mesh."""
        cells = locate(self.mesh, points).cells
        corners = compat.cell_corners(self._domain)[self._renumber[cells]]
        sides = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
        reference = np.linalg.solve(sides, (points - corners[:, 0])[..., None])[..., 0]
        element = self._space.element.basix_element
        values = element.tabulate(0, np.ascontiguousarray(reference))[0, :, :, 0]
        columns = np.repeat(np.arange(len(points)), values.shape[1])
        shape = (self.unknowns, len(points))
        return sparse.csr_matrix((values.ravel(), (self._dofs[cells].ravel(), columns)), shape)

    def surface_mass(self, facets: Array) -> Sparse:
        """``∫ u v ds`` over boundary facets, given by their vertex numbers."""
        chosen = self._facet_numbers(facets)
        ones = np.ones(len(chosen), dtype=np.int32)
        tags = dolfinx.mesh.meshtags(self._domain, self.mesh.dimension - 1, chosen, ones)
        ds = ufl.Measure("ds", domain=self._domain, subdomain_data=tags)
        u, v = ufl.TrialFunction(self._space), ufl.TestFunction(self._space)
        return compat.assemble(ufl.inner(u, v) * ds(1))

    def surface_unknowns(self, patches: list[Array]) -> Sparse:
        """Unknowns by patches: 1 where an unknown lies on that patch of boundary facets."""
        found = [
            dolfinx.fem.locate_dofs_topological(
                self._space, self.mesh.dimension - 1, self._facet_numbers(patch)
            )
            for patch in patches
        ]
        starts = np.cumsum([0, *map(len, found)])
        shape = (self.unknowns, len(patches))
        return sparse.csc_matrix((np.ones(starts[-1]), np.concatenate(found), starts), shape)

    def _facet_numbers(self, facets: Array) -> Array:
        numbers, middles = self._exterior
        return np.unique(numbers[middles.query(self.mesh.points[facets].mean(axis=1))[1]])

    @cached_property
    def _exterior(self) -> tuple[Array, cKDTree]:
        """DOLFINx's numbers for the boundary facets, and a tree of their midpoints."""
        dimension = self.mesh.dimension
        self._domain.topology.create_connectivity(dimension - 1, dimension)
        numbers = np.asarray(dolfinx.mesh.exterior_facet_indices(self._domain.topology), np.int32)
        middles = dolfinx.mesh.compute_midpoints(self._domain, dimension - 1, numbers)
        return numbers, cKDTree(middles[:, :dimension])
