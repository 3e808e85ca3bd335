"""A rank's share of a mesh as one piece, which a sparse solver eliminates."""

from typing import Any, Protocol

import numpy as np
from scipy import sparse

from eitinv._support.arrays import Array, Sparse
from eitinv.operators.poles.elements import Elements

SOLVED_BYTES = 5e7
"""Of the fields that are solved for at once."""


class Condenser(Protocol):
    def condense(self, upper: Sparse, kept: Array) -> Array:
        """The Schur complement on the ``kept`` unknowns, of a matrix given by its upper part."""
        ...

    def solve(self, loads: Sparse) -> Array:
        """With those held at zero."""
        ...

    def close(self) -> None: ...


class Whole:
    """The wavenumbers stand side by side in one matrix, which the electrodes' loads border.

    So its Schur complement holds the potentials between electrodes, and no field is solved for.
    """

    def __init__(self, elements: Elements, rim: Array, solver: Condenser) -> None:
        self._elements, self._solver = elements, solver
        size, copies, count = elements.size, len(elements.wavenumbers), len(elements.electrodes)
        self._upper = np.triu_indices(elements.unknowns.shape[1])
        pattern, self._entries = _pattern(elements.unknowns, size)
        self._count = pattern.nnz
        self._rim = (rim + size * np.arange(copies)[:, None]).ravel()
        self._roots, own = np.sqrt(elements.weights), copies * size + np.arange(count)
        self._kept = np.append(self._rim, own)
        border = sparse.vstack([root * elements.poles for root in self._roots], format="coo")
        self._border = np.append(border.data, np.zeros(count))
        rows, columns = (
            np.concatenate([*(side + size * copy for copy in range(copies)), last, own])
            for side, last in zip(
                (pattern.row, pattern.col), (border.row, own[border.col]), strict=True
            )
        )
        shape = (copies * size + count,) * 2
        self._matrix = sparse.csr_matrix((np.arange(len(rows)), (rows, columns)), shape)
        self._order = self._matrix.data.astype(np.int32)
        self._loads = sparse.vstack([elements.poles] * copies, format="csc")
        self._loads.resize(shape[0], count)

    def condense(self, conductivity: Array) -> tuple[Array, Array]:
        """Wavenumbers by its rim, by that rim and then its electrodes; and its table."""
        self._matrix.data = self._values(conductivity[self._elements.owners])[self._order]
        complement, copies = self._solver.condense(self._matrix, self._kept), len(self._roots)
        rim, rims = len(self._rim) // copies, len(self._rim)
        rest = np.empty((copies, rim, rim + self._loads.shape[1]))
        for copy, root in enumerate(self._roots):
            own = slice(copy * rim, (copy + 1) * rim)
            rest[copy, :, :rim], rest[copy, :, rim:] = complement[own, own], complement[own, rims:]
            rest[copy, :, rim:] /= root
        return rest, -complement[rims:, rims:]

    def fields(self, poles: Array, rim: Array) -> Array:
        """Wavenumbers by unknowns by ``poles``, at the conductivity that it condensed last.

        ``poles`` count from its own first electrode, and ``rim`` holds their potentials there.
        """
        (size, count), rim = self._loads.shape, rim.reshape(len(self._rim), len(poles))
        own = np.flatnonzero((poles >= 0) & (poles < count))
        picks = sparse.csc_matrix((np.ones(len(own)), (poles[own], own)), (count, len(poles)))
        coupling = sparse.csr_matrix(self._matrix[:, self._rim] + self._matrix[self._rim].T)
        touched = np.setdiff1d(np.flatnonzero(np.diff(coupling.indptr)), self._kept)
        spread, coupling = sparse.identity(size, format="csc")[:, touched], coupling[touched]
        fields = np.empty((size - count, len(poles)), "f4")
        width = max(16, int(SOLVED_BYTES / (8 * size)))
        for some in (slice(first, first + width) for first in range(0, len(poles), width)):
            pulled = spread @ sparse.csc_matrix(coupling @ rim[:, some])
            fields[:, some] = self._solver.solve(self._loads @ picks[:, some] - pulled)[
                : size - count
            ]
        fields[self._rim] = rim
        return fields.reshape(len(self._roots), self._elements.size, len(poles))

    def close(self) -> None:
        self._solver.close()

    def _values(self, conductivity: Array) -> Array:
        elements, (first, second) = self._elements, self._upper
        width = elements.unknowns.shape[1]

        def assembled(matrices: Array, cells: Any = slice(None)) -> Array:
            terms = matrices.reshape(len(matrices), width**2).take(width * first + second, axis=1)
            terms *= conductivity[cells, None]
            return np.bincount(self._entries[cells].ravel(), terms.ravel(), self._count)

        stiffness = assembled(elements.stiffness)
        mass = 0.0 if elements.mass is None else assembled(elements.mass)
        pairs = zip(elements.wavenumbers, elements.leaks, strict=True)
        copies = (stiffness + k**2 * mass + assembled(leak, elements.far) for k, leak in pairs)
        return np.concatenate([*copies, self._border])


def _pattern(unknowns: Array, size: int) -> tuple[Sparse, Array]:
    """The entries of a matrix's upper part, and which of them each cell's own upper part has."""
    (cells, width), ones = unknowns.shape, np.ones(unknowns.size, dtype=bool)
    touching = sparse.csr_matrix(
        (ones, unknowns.ravel(), width * np.arange(cells + 1)), (cells, size)
    )
    upper = sparse.triu(touching.T @ touching, format="csr")
    upper.sort_indices()
    upper.data = np.arange(upper.nnz, dtype=np.int32)
    found = []
    for some in np.array_split(unknowns.astype(np.int32), 4):  # which keeps the peak low
        one, other = (some.take(ends, axis=1).ravel() for ends in np.triu_indices(width))
        found += [upper[np.minimum(one, other), np.maximum(one, other)]] if len(some) else []
    return upper.tocoo(), np.asarray(np.hstack(found)).reshape(cells, -1)
