"""Every electrode's field on the whole mesh, from one sparse factor. Ranks share the electrodes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from eitinv._support.arrays import Array, Sparse
from eitinv.operators.network import Solver
from eitinv.operators.poles.elements import Block, Elements, blocks_of
from eitinv.operators.ranks import Ranks

_BLOCK_CELLS = 384
BLOCK_BYTES = 1e8
"""Of the fields that are solved for at once."""


class Whole:
    is_partial = False

    def __init__(self, elements: Elements, places: Array, solver: Solver, ranks: Ranks) -> None:
        """The wavenumbers stand side by side in one matrix. ``places`` are those of the cells."""
        self.elements, self.ranks, self._solver, self._places = elements, ranks, solver, places
        size, copies = elements.size, len(elements.wavenumbers)
        first, second = np.triu_indices(elements.unknowns.shape[1])
        one, other = elements.unknowns[:, first], elements.unknowns[:, second]
        keys, entries = np.unique(
            np.minimum(one, other) * size + np.maximum(one, other), return_inverse=True
        )
        self._entries, self._upper = entries.reshape(one.shape).astype(np.int32), (first, second)
        upper = sparse.csr_matrix((np.arange(len(keys)) + 1, np.divmod(keys, size)), (size, size))
        pattern = sparse.csr_matrix(upper + sparse.triu(upper, 1).T)
        pattern.sort_indices()
        self._mirror = pattern.data - 1
        self._pattern = (
            sparse.block_diag([pattern] * copies, format="csr") if copies > 1 else pattern
        )
        self._pattern.sort_indices()
        self._loads = sparse.vstack([elements.poles] * copies, format="csc")
        self._readers = sparse.vstack([w * elements.poles for w in elements.weights]).T.tocsr()

    @cached_property
    def blocks(self) -> list[Block]:
        cells = blocks_of(np.arange(len(self._places)), self._places, _BLOCK_CELLS)
        return [Block.of(self.elements, each) for each in cells]

    def solve(self, conductivity: Array, keeps_fields: bool) -> "_Solution":
        self._solver.factorize(self._matrix(conductivity[self.elements.owners]))
        rows, count = self._loads.shape
        own = np.arange(count)[self.ranks.share(count)]
        touched = np.unique(self._readers.indices)
        table, fields = (
            np.zeros((count, count)),
            np.zeros((count, rows) if keeps_fields else 0, "f4"),
        )
        for part in (
            np.array_split(own, math.ceil(8 * rows * len(own) / BLOCK_BYTES)) if len(own) else ()
        ):
            solved = self._solver.solve(self._loads[:, part])
            table[:, part] = self._readers[:, touched] @ solved[touched]
            if keeps_fields:
                fields[part] = solved.T
        return _Solution(
            self, self.ranks.sum(table), self.ranks.sum(fields) if keeps_fields else fields
        )

    def close(self) -> None:
        self._solver.close()

    def _matrix(self, conductivity: Array) -> Sparse:
        elements, (first, second), count = self.elements, self._upper, self._mirror.max() + 1

        def assembled(matrices: Array, cells: Any = slice(None)) -> Array:
            terms = matrices[:, first, second] * conductivity[cells, None]
            return np.bincount(self._entries[cells].ravel(), terms.ravel(), count)

        stiffness, mass = (
            assembled(elements.stiffness),
            0.0 if elements.mass is None else assembled(elements.mass),
        )
        data = [
            (stiffness + k**2 * mass + assembled(leak, elements.far))[self._mirror]
            for k, leak in zip(elements.wavenumbers, elements.leaks, strict=True)
        ]
        return sparse.csr_matrix(
            (np.concatenate(data), self._pattern.indices, self._pattern.indptr)
        )


@dataclass(frozen=True, eq=False)
class _Solution:
    whole: Whole
    table: Array
    solved: Array
    """Electrodes by unknowns."""

    def between(self, first: Array, second: Array) -> Array:
        return self.table[second, first]

    def fields(self, wanted: Sequence[Array]) -> Iterator[tuple[int, Array]]:
        ranks, size = self.whole.ranks, self.whole.elements.size
        solved = np.ascontiguousarray(self.solved.T).reshape(-1, size, len(self.solved))
        for number in range(ranks.rank, len(wanted), ranks.size):
            yield number, solved[:, self.whole.blocks[number].unknowns].take(wanted[number], axis=2)
