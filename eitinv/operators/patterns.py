"""Sets of sources or receivers, and the few directions that span them."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from eitinv._arrays import Array

# What is left of a unit pattern below this size is rounding error, and worth no solve.
_NEGLIGIBLE = 1e-10


class Patterns:
    """Sources or receivers, as a terminals by patterns matrix, dense or sparse.

    A source's column holds the current at each terminal. A receiver's column holds the weights
    with which it adds up the terminals' potentials. By reciprocity the two are interchangeable.
    """

    def __init__(self, matrix: Any) -> None:
        if not sparse.issparse(matrix):
            matrix = np.asarray(matrix, dtype=float)
        elif matrix.nnz > 0.1 * np.prod(matrix.shape):
            matrix = matrix.toarray()  # from here on, dense products are the faster
        else:
            matrix = sparse.csc_matrix(matrix)
        self.matrix: Any = matrix

    @property
    def count(self) -> int:
        return self.matrix.shape[1]

    def dense(self) -> Array:
        return self.matrix.toarray() if sparse.issparse(self.matrix) else self.matrix

    def mixed(self, weights: Any) -> "Patterns":
        """The combinations in the columns of ``weights``, patterns by mixes."""
        return Patterns(self.matrix @ weights)

    @cached_property
    def basis(self) -> Array:
        """Orthonormal columns that span the patterns."""
        dense = self.dense()
        lengths = np.linalg.norm(dense, axis=0)
        return independent_directions(dense / np.where(lengths > 0, lengths, 1.0))

    @cached_property
    def coefficients(self) -> Array:
        """The patterns in their basis: ``matrix = basis @ coefficients``."""
        return (self.matrix.T @ self.basis).T


def independent_directions(columns: Array) -> Array:
    """An orthonormal basis of columns no longer than 1, leaving out rounding error."""
    significant = np.abs(columns) > _NEGLIGIBLE / 100
    rows, kept = significant.any(axis=1), significant.any(axis=0)
    if not rows.any():
        return np.zeros((len(columns), 0))
    q, r, _ = qr(columns[rows][:, kept], mode="economic", pivoting=True, check_finite=False)
    rank = np.count_nonzero(np.abs(np.diag(r)) > _NEGLIGIBLE)
    basis = np.zeros((len(columns), rank))
    basis[rows] = q[:, :rank]
    return basis
