"""Chosen rows of an array, a sparse matrix or a ``LinearOperator``, and the lengths of all."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from eitinv._support.arrays import Array
from eitinv.randomized.operands import Operand

BLOCK_ENTRIES = 2_000_000
"""How many numbers a temporary block may hold."""


class Rows:
    """The rows of a matrix, or with ``transpose`` its columns, as rows.

    An operator gives them by a block product with unit vectors.
    """

    def __init__(self, matrix: Any, name: str = "matrix", *, transpose: bool = False) -> None:
        self.operand = Operand(matrix, name)
        rows, columns = self.operand.shape
        self.shape = (columns, rows) if transpose else (rows, columns)
        self._name = name
        self._combine = self.operand.apply if transpose else self.operand.adjoint
        self._stored: Any = None
        if not isinstance(self.operand.matrix, LinearOperator):
            stored = self.operand.matrix.T if transpose else self.operand.matrix
            self._stored = sparse.csr_matrix(stored) if sparse.issparse(stored) else stored
            # A sample could miss a NaN, so look everywhere once.
            self._combine(np.ones((self.shape[0], 1)))

    def take(self, indices: Any) -> Any:
        """``A[indices]``, sparse if A is."""
        if self._stored is not None:
            return self._stored[indices].astype(float, copy=False)
        parts = []
        for part in chunks(len(indices), max(self.shape)):
            chosen = indices[part]
            units = np.zeros((self.shape[0], len(chosen)))
            units[chosen, np.arange(len(chosen))] = 1
            parts.append(self._combine(units).T)
        return np.vstack(parts)

    def dense(self, indices: Any) -> Array:
        """``A[indices]`` as an array."""
        rows = self.take(indices)
        return np.asarray(rows.toarray() if sparse.issparse(rows) else rows)

    def norms(self) -> Array:
        """The length of each row. For an operator this costs a product with every unit vector."""
        if sparse.issparse(self._stored):
            return np.sqrt(np.asarray(self._stored.astype(float).power(2).sum(axis=1)).ravel())
        every = np.arange(self.shape[0])
        parts = chunks(len(every), self.shape[1])
        return np.concatenate([np.linalg.norm(self.take(every[part]), axis=1) for part in parts])


def chunks(count: int, width: int) -> list[slice]:
    """Runs of ``count`` rows, each few enough to hold at ``width`` numbers a row."""
    step = max(1, BLOCK_ENTRIES // width)
    return [slice(start, start + step) for start in range(0, count, step)]
