"""Electrical conduction, ``-∇·(σ ∇u) = 0``, driven through point or finite electrodes."""

from functools import cache
from typing import Any

import numpy as np
import ufl
from scipy import sparse

from eitinv._support.arrays import Array, Sparse
from eitinv.fem.assembly import assemble
from eitinv.fem.compiler import compiling
from eitinv.fem.space import Space
from eitinv.meshing.electrodes import Body
from eitinv.meshing.mesh import Mesh
from eitinv.operators.network import Network


def stiffness(u: Any, v: Any) -> Sparse:
    return assemble(ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx)


class Conduction:
    """An insulated body with electrodes. In 2D it is a slab of the given ``thickness``.

    A point electrode injects its current at a point and reads the potential there. A finite
    electrode l follows the complete electrode model: it has one potential Uₗ, an unknown of its
    own, behind a contact impedance zₗ in Ω m². The weak form is then

        ∫ σ ∇u·∇v dx + Σₗ (1/zₗ) ∫ₑₗ (u - Uₗ)(v - Vₗ) ds = Σₗ Iₗ Vₗ.
    """

    def __init__(
        self, body: Body, degree: int = 1, thickness: float = 1.0, own: Array | None = None
    ) -> None:
        """With ``own``, its networks are the terms of those cells."""
        space = Space(body.mesh, degree, own=own)
        self._names, self._is_first = space.names, space.has_first_cell
        self._incidence, conductance = space.links(stiffness)
        self._conductance = thickness * conductance
        self._finite = body.patches is not None
        if body.patches is None:
            self._terminals = space.interpolation(body.positions)
            return
        electrodes = len(body.patches)
        self._incidence.resize(self._incidence.shape[0], space.unknowns + electrodes)
        # The electrodes' own potentials are unknowns of every part, and terminals of one.
        terminals = sparse.eye(space.unknowns + electrodes, electrodes, -space.unknowns)
        self._terminals = float(self._is_first) * terminals.tocsr()
        if self._names is not None:
            self._names = np.append(self._names, -2 - np.arange(electrodes))
        self._under = space.surface_unknowns(body.patches)
        self._mass = thickness * space.surface_mass(np.vstack(body.patches))

    def network(self, contact_impedance: Array | float | None = None) -> Network:
        """The operator, for one contact impedance or one for each finite electrode."""
        unknowns, electrodes = self._terminals.shape
        contact = sparse.csr_matrix((unknowns, unknowns))
        if self._finite:
            admittance = self._under @ np.broadcast_to(
                1 / np.asarray(contact_impedance), electrodes
            )
            jump = sparse.hstack([sparse.identity(unknowns - electrodes), -self._under])
            contact = jump.T @ sparse.diags(admittance) @ self._mass @ jump
        parts = self._incidence, self._conductance, contact, self._terminals
        return Network(*parts, self._is_first, self._names, self.network if self._finite else None)


@cache
def compile_forms(dimension: int, degree: int, finite: bool) -> None:
    """Fill the form cache, on a mesh of one cell, so that the ranks do not race to do it."""
    mesh = reference_cell(dimension)
    with compiling():
        Conduction(Body(mesh, mesh.points[:1], [mesh.boundary[:1]] if finite else None), degree)


def reference_cell(dimension: int) -> Mesh:
    return Mesh(np.vstack([np.zeros(dimension), np.eye(dimension)]), np.arange(dimension + 1)[None])
