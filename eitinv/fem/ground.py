"""Point electrodes in open ground or on a long body: in 3D, or over a 2D section (2.5D)."""

from functools import cache, partial
from typing import Any

import numpy as np
import ufl
from scipy import sparse
from scipy.special import k0e, k1e

from eitinv._support.arrays import Sparse
from eitinv.fem.assembly import assemble
from eitinv.fem.compiler import compiling
from eitinv.fem.conduction import reference_cell, stiffness
from eitinv.fem.space import Space
from eitinv.fem.wavenumbers import wavenumbers
from eitinv.meshing.ground import Ground
from eitinv.operators.network import Network

# The field of layered ground is that of mirror sources, some of them this much further away.
_IMAGES = 4.0


def mass(u: Any, v: Any) -> Sparse:
    return assemble(ufl.inner(u, v) * ufl.dx)


def ground_network(ground: Ground, degree: int, shortest: float) -> Network:
    """With one conductivity for each forward cell, and electrodes at least ``shortest`` apart.

    In 3D the weak form is ``∫ σ ∇u·∇v dx + ∫_far σ β u v ds = v(electrode)``, where
    ``β = cos θ / r`` lets the field of a source in the middle of the survey pass unchanged.

    A section is the same all along y, and the cosine transform in y gives one 2D problem for each
    wavenumber k, with a further term ``∫ k² σ u v dx`` and ``β = k K₁(kr) / K₀(kr) cos θ``. They
    stand side by side in one network, whose terminals add up their potentials.
    """
    mesh = ground.forward
    space, (facets, cells, normals) = Space(mesh, degree), ground.far_boundary()
    middle = np.append(np.median(ground.positions[:, :-1], axis=0), ground.positions[:, -1].max())
    rays = mesh.points[facets].mean(axis=1) - middle
    distances = np.linalg.norm(rays, axis=1)
    cosines = np.maximum(np.sum(rays * normals, axis=1), 0.0) / distances
    # A cell in a corner has two far facets, and takes the mean of their β.
    by_cell = sparse.csr_matrix(
        (1 / np.bincount(cells)[cells], (cells, np.arange(len(cells)))),
        (len(mesh.cells), len(cells)),
    )
    far = partial(space.surface_mass, facets) if len(facets) else mass
    terminals = space.interpolation(ground.positions)
    if mesh.dimension == 3:
        incidence, flow, leak = space.links(stiffness, far)
        conductance = flow + leak @ sparse.diags(by_cell @ (cosines / distances))
    else:
        incidence, flow, storage, leak = space.links(stiffness, mass, far)
        longest = _IMAGES * np.linalg.norm(np.ptp(ground.positions, axis=0))
        ks, weights = wavenumbers(shortest, longest)
        betas = (k * k1e(k * distances) / k0e(k * distances) * cosines for k in ks)
        conductance = sparse.vstack(
            [
                flow + k**2 * storage + leak @ sparse.diags(by_cell @ beta)
                for k, beta in zip(ks, betas, strict=True)
            ]
        )
        incidence = sparse.block_diag([incidence] * len(ks), format="csr")
        terminals = sparse.vstack([np.sqrt(weight) * terminals for weight in weights], format="csr")
    fixed = sparse.csr_matrix((incidence.shape[1],) * 2)
    floating = ground.is_closed and mesh.dimension == 3
    return Network(incidence, sparse.csr_matrix(conductance), fixed, terminals, floating)


@cache
def compile_ground_forms(dimension: int, degree: int) -> None:
    """Fill the form cache, so that the ranks do not race to do it."""
    mesh = reference_cell(dimension)
    with compiling():
        space = Space(mesh, degree)
        space.links(stiffness, mass, partial(space.surface_mass, mesh.boundary))
