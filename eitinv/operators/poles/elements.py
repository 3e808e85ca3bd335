"""A discretization cell by cell, on one rank's share of a mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eitinv._support.arrays import Array, Sparse
from eitinv.operators.ranks import Ranks

_BLOCK_CELLS = 400
# A shorter border between ranks is worth this share of their cells more on one side.
_UNEVEN = 0.01


@dataclass(frozen=True, eq=False)
class Share:
    """A mesh is halved again and again into blocks, and each rank has a run of those.

    The blocks do not depend on the ranks, so neither does a Jacobian that is cut off by blocks.
    """

    ranks: Ranks
    """Those that share the mesh. With fewer blocks than ranks, each has all of it."""
    cells: Array
    """This rank's, block by block."""
    places: Array
    """By which they are halved."""
    starts: Array
    """Of each block among ``cells``, and the end of the last."""
    depths: Array
    """How many halvings came before the one that parted each block from the next."""

    @classmethod
    def of(cls, places: Array, ranks: Ranks, has_blocks: bool = True) -> "Share":
        """Unless it ``has_blocks`` that are used, a few large ones serve to divide the mesh."""
        most = max(_BLOCK_CELLS, 0 if has_blocks else len(places) // (8 * ranks.size))

        def halved(cells: Array, depth: int) -> tuple[list[Array], list[int]]:
            if len(cells) <= most:
                return [cells], []
            one, other = (halved(half, depth + 1) for half in halves(cells, places))
            return one[0] + other[0], [*one[1], depth, *other[1]]

        blocks, depths = halved(np.arange(len(places)), 0)
        ranks = ranks if len(blocks) >= ranks.size else Ranks()
        own = _run(np.array([*map(len, blocks)]), np.array(depths), ranks.rank, ranks.size)
        cells, starts = np.concatenate(blocks[own]), np.cumsum([0, *map(len, blocks[own])])
        return cls(ranks, cells, places[cells], starts, np.array(depths[own.start : own.stop - 1]))


def _run(sizes: Array, depths: Array, rank: int, ranks: int) -> slice:
    """A rank's blocks. Runs have about as many cells each, and end at the earliest halving near."""
    if ranks == 1:
        return slice(0, len(sizes))
    low = ranks // 2
    cuts = np.arange(low, len(sizes) - (ranks - low) + 1)
    misses = np.abs(np.cumsum(sizes)[cuts - 1] / sizes.sum() - low / ranks)
    near = cuts[misses <= misses.min() + _UNEVEN]
    cut = int(near[depths[near - 1].argmin()])
    if rank < low:
        return _run(sizes[:cut], depths[: cut - 1], rank, low)
    run = _run(sizes[cut:], depths[cut:], rank - low, ranks - low)
    return slice(cut + run.start, cut + run.stop)


def halves(cells: Array, places: Array) -> tuple[Array, Array]:
    """Cut across their longest side. Cells at one place stay together if they can."""
    own = places[cells]
    along = own[:, np.ptp(own, axis=0).argmax()]
    order = np.argsort(along, kind="stable")
    cut = int(np.searchsorted(along[order], along[order[len(order) // 2]]))
    cut = cut if cut > len(order) // 4 else len(order) // 2
    return cells[order[:cut]], cells[order[cut:]]


@dataclass(frozen=True, eq=False)
class Block:
    """Neighbouring cells. Its fields are wavenumbers by its unknowns by electrodes."""

    cells: Array
    unknowns: Array
    corners: Array
    """Its cells by their places among ``unknowns``."""


@dataclass(frozen=True, eq=False)
class Elements:
    """A cell adds ``σ (K + k² M)`` to the matrix of each wavenumber k. In 3D, k is only 0."""

    share: Share
    unknowns: Array
    """Cells by their own."""
    names: Array
    """Each unknown's, as all ranks know it, or -1 where no other can have it."""
    stiffness: Array
    mass: Array | None
    wavenumbers: Array
    weights: Array
    """With which the wavenumbers' potentials add up."""
    far: Array
    """The cells on the far boundary."""
    leaks: Array
    """What those add besides: wavenumbers by cells by unknowns by unknowns."""
    electrodes: Array
    """Those in this share."""
    poles: Sparse
    """Unknowns by those electrodes."""
    hosts: Array
    """A cell for each of them, which has all its unknowns."""
    owners: Array
    """For each cell, that of the model whose conductivity it has."""
    centres: Array

    @property
    def size(self) -> int:
        return self.poles.shape[0]

    @cached_property
    def blocks(self) -> list[Block]:
        def block(cells: Array) -> Block:
            unknowns, corners = np.unique(self.unknowns[cells], return_inverse=True)
            return Block(cells, unknowns, corners.reshape(len(cells), -1))

        return list(map(block, np.split(np.arange(len(self.owners)), self.share.starts[1:-1])))

    def matrices(self, cells: Array) -> Array:
        """Wavenumbers by these cells by unknowns by unknowns, for σ = 1."""
        squares = self.wavenumbers[:, None, None, None] ** 2
        matrices = self.stiffness[cells] + squares * (
            0.0 if self.mass is None else self.mass[cells]
        )
        if (is_far := self._far_rows[cells] >= 0).any():
            matrices[:, is_far] += self.leaks[:, self._far_rows[cells[is_far]]]
        return matrices

    def roots(self, cells: Array) -> Array:
        """Cells by wavenumbers by rows by unknowns: R, with ``Σ (R u)·(R v) = uᵀ A v``."""
        rest = self.matrices(cells).swapaxes(0, 1)
        rows = rest.shape[-1] - (self.mass is None)  # a constant costs nothing in 3D
        floor = 1e-14 * rest[..., 0, :1]
        for row in range(rows):  # Cholesky's factor, which may be nearly singular
            rest[..., row, :] /= np.sqrt(np.maximum(rest[..., row, row, None], floor))
            rest[..., row + 1 :, :] -= rest[..., row, row + 1 :, None] * rest[..., row, None, :]
        return rest[..., :rows, :] * np.sqrt(self.weights)[:, None, None]

    @cached_property
    def _far_rows(self) -> Array:
        rows = np.full(len(self.unknowns), -1)
        rows[self.far] = np.arange(len(self.far))
        return rows
