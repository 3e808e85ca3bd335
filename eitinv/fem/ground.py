"""Point electrodes in open ground or on a long body: in 3D, or over a 2D section (2.5D)."""

from functools import cache, partial
from typing import Any

import numpy as np
import ufl
from scipy import sparse
from scipy.special import k0e, k1e

from eitinv._support.arrays import Array, Sparse
from eitinv.fem.assembly import assemble
from eitinv.fem.compiler import compiling
from eitinv.fem.conduction import reference_cell, stiffness
from eitinv.fem.space import Space
from eitinv.fem.wavenumbers import wavenumbers
from eitinv.meshing.ground import Ground
from eitinv.operators.network import Network
from eitinv.operators.poles.elements import Elements, Share

# The field of layered ground is that of mirror sources, some of them this much further away.
_IMAGES = 4.0


def mass(u: Any, v: Any) -> Sparse:
    return assemble(ufl.inner(u, v) * ufl.dx)


def ground_network(
    ground: Ground, degree: int, scales: tuple[float, float], own: Array | None = None
) -> Network:
    """With one conductivity for each forward cell, for the distances between these ``scales``.

    In 3D the weak form is ``∫ σ ∇u·∇v dx + ∫_far σ β u v ds = v(electrode)``, where
    ``β = cos θ / r`` lets the field of a source in the middle of the survey pass unchanged.

    A section is the same all along y, and the cosine transform in y gives one 2D problem for each
    wavenumber k, with a further term ``∫ k² σ u v dx`` and ``β = k K₁(kr) / K₀(kr) cos θ``. They
    stand side by side in one network, whose terminals add up their potentials.

    With ``own``, it is the term of those cells.
    """
    space, far = Space(ground.forward, degree, own=own), _Far(ground, scales)
    terminals = space.interpolation(ground.positions)
    leaking = partial(space.surface_mass, far.facets) if len(far.facets) else mass
    if ground.forward.dimension == 3:
        incidence, flow, leak = space.links(stiffness, leaking)
        conductance = flow + leak @ sparse.diags(far.betas[0])
    else:
        incidence, flow, storage, leak = space.links(stiffness, mass, leaking)
        pairs = zip(far.wavenumbers, far.betas, strict=True)
        conductance = sparse.vstack(
            [flow + k**2 * storage + leak @ sparse.diags(beta) for k, beta in pairs]
        )
        incidence = sparse.block_diag([incidence] * len(far.weights), format="csr")
        terminals = sparse.vstack([np.sqrt(each) * terminals for each in far.weights], format="csr")
    fixed = sparse.csr_matrix((incidence.shape[1],) * 2)
    floating = ground.is_closed and ground.forward.dimension == 3
    if (names := space.names) is not None:
        copies = np.arange(len(far.weights))[:, None]
        names = np.where(names < 0, -1, len(copies) * names + copies).ravel()
    parts = incidence, sparse.csr_matrix(conductance), fixed, terminals
    return Network(*parts, floating and space.has_first_cell, names)


def ground_elements(
    ground: Ground, degree: int, scales: tuple[float, float], share: Share, is_rough: bool = False
) -> Elements:
    """The same weak forms, cell by cell, on this rank's share of the mesh.

    A rough section has about half the wavenumbers.
    """
    mesh, far = ground.forward, _Far(ground, scales, is_rough)
    space = Space(mesh, degree, own=share.cells)
    unknowns, flow, *storage = space.cell_matrices(stiffness, *[mass] * (mesh.dimension == 2))
    places, leaks = np.flatnonzero(np.isin(share.cells, far.cells)), np.zeros((0, *flow.shape[1:]))
    outer = share.cells[places]
    if len(outer):  # on those cells alone, which spares a matrix as large as the others
        rim = Space(mesh, degree, own=outer)
        leaks = rim.cell_matrices(partial(rim.surface_mass, far.facets))[1]
    hosts = space.hosts(ground.positions)
    assert space.names is not None
    electrodes = np.flatnonzero(hosts >= 0)
    return Elements(
        share=share,
        unknowns=unknowns,
        names=space.names,
        stiffness=flow,
        mass=storage[0] if storage else None,
        wavenumbers=far.wavenumbers,
        weights=far.weights,
        far=places,
        leaks=far.betas[:, outer, None, None] * leaks,
        electrodes=electrodes,
        poles=space.interpolation(ground.positions[electrodes], hosts[electrodes]),
        hosts=hosts[electrodes],
        owners=ground.owners[share.cells],
        centres=mesh.centres[share.cells],
    )


class _Far:
    """The far boundary, and its β for each wavenumber and cell."""

    def __init__(self, ground: Ground, scales: tuple[float, float], is_rough: bool = False) -> None:
        mesh, (self.facets, cells, normals) = ground.forward, ground.far_boundary()
        middle = np.append(
            np.median(ground.positions[:, :-1], axis=0), ground.positions[:, -1].max()
        )
        rays = mesh.points[self.facets].mean(axis=1) - middle
        distances = np.linalg.norm(rays, axis=1)
        # A cell in a corner has two far facets, and takes the mean of their β.
        shares = (
            np.maximum(np.sum(rays * normals, axis=1), 0.0) / distances / np.bincount(cells)[cells]
        )
        self.wavenumbers, self.weights, rates = np.zeros(1), np.ones(1), [1 / distances]
        if mesh.dimension == 2:
            self.wavenumbers, self.weights = wavenumbers(scales[0], _IMAGES * scales[1], is_rough)
            rates = [k * k1e(k * distances) / k0e(k * distances) for k in self.wavenumbers]
        self.cells = np.unique(cells)
        self.betas = np.array(
            [np.bincount(cells, shares * each, len(mesh.cells)) for each in rates], dtype=float
        )


@cache
def compile_ground_forms(dimension: int, degree: int) -> None:
    """Fill the form cache, so that the ranks do not race to do it."""
    mesh = reference_cell(dimension)
    with compiling():
        space = Space(mesh, degree)
        space.links(stiffness, mass, partial(space.surface_mass, mesh.boundary))
