"""A discretization cell by cell, and its cells in blocks of neighbours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from eitinv._support.arrays import Array, Sparse
from eitinv.operators.ranks import Ranks


@dataclass(frozen=True, eq=False)
class Elements:
    """A cell adds ``σ (K + k² M)`` to the matrix of each wavenumber k. In 3D, k is only 0."""

    unknowns: Array
    """Cells by their own."""
    stiffness: Array
    mass: Array | None
    wavenumbers: Array
    weights: Array
    """With which the wavenumbers' potentials add up."""
    far: Array
    """The cells on the far boundary, in order."""
    leaks: Array
    """What those add besides: wavenumbers by cells by unknowns by unknowns."""
    poles: Sparse
    """Unknowns by electrodes."""
    hosts: Array
    """A cell for each electrode, which has all its unknowns."""
    owners: Array
    """For each cell, that of the model whose conductivity it has."""
    centres: Array

    @property
    def size(self) -> int:
        return self.poles.shape[0]

    def sharing(self, ranks: Ranks) -> "Elements":
        """With this rank's share of the wavenumbers."""
        own = slice(ranks.rank, None, ranks.size)
        return replace(
            self,
            wavenumbers=self.wavenumbers[own],
            weights=self.weights[own],
            leaks=self.leaks[own],
        )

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


def halves(cells: Array, places: Array) -> tuple[Array, Array]:
    """Cut across their longest side. Cells at one place stay together if they can."""
    own = places[cells]
    along = own[:, np.ptp(own, axis=0).argmax()]
    order = np.argsort(along, kind="stable")
    cut = int(np.searchsorted(along[order], along[order[len(order) // 2]]))
    cut = cut if cut > len(order) // 4 else len(order) // 2
    return cells[order[:cut]], cells[order[cut:]]


def blocks_of(cells: Array, places: Array, most: int) -> list[Array]:
    if len(cells) <= most:
        return [cells]
    return [block for half in halves(cells, places) for block in blocks_of(half, places, most)]


class Solution(Protocol):
    """The potentials of single electrodes at one conductivity."""

    def between(self, first: Array, second: Array) -> Array:
        """At each of the ``second`` electrodes, for a unit current at the ``first``."""
        ...

    def fields(self, wanted: Sequence[Array]) -> Iterator[tuple[int, Array]]:
        """For the electrodes wanted in each block: its number, and its ``fields`` of ``Block``."""
        ...


@dataclass(frozen=True, eq=False)
class Block:
    """Neighbouring cells. Its fields are wavenumbers by its unknowns by electrodes."""

    cells: Array
    unknowns: Array
    corners: Array
    """Its cells by their places among ``unknowns``."""

    @classmethod
    def of(cls, elements: Elements, cells: Array) -> "Block":
        unknowns, corners = np.unique(elements.unknowns[cells], return_inverse=True)
        return cls(cells, unknowns, corners.reshape(len(cells), -1))


class Elimination(Protocol):
    elements: Elements
    is_partial: bool
    """Whether each rank has some wavenumbers of all the blocks, rather than all of some."""

    @property
    def blocks(self) -> list[Block]: ...

    def solve(self, conductivity: Array, keeps_fields: bool) -> Solution: ...

    def close(self) -> None: ...
