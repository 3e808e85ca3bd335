"""Sets of sources or receivers, and the few directions that span them."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, qr, solve_triangular

from eitinv._arrays import Array

# What is left of a unit pattern below this size is rounding error, and worth no solve.
_NEGLIGIBLE = 1e-10
_MANY = 32
# A bound on the inverse of the columns, whose square multiplies the rounding error.
_WELL_APART = 100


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

    def read(self, potentials: Array) -> Array:
        """``matrixᵀ @ potentials``, for a block of terminals by columns."""
        touched, weights = self._compact
        return weights @ potentials[touched]

    @cached_property
    def _compact(self) -> tuple[Array, Any]:
        """The terminals in use, which are often half of them, and the patterns by those."""
        touched = np.flatnonzero(np.asarray(abs(self.matrix).sum(axis=1)))
        return touched, self.matrix[touched].T

    @cached_property
    def least_rank(self) -> int:
        """How many are clearly independent: as a rule all of ``basis``, found far sooner."""
        weights = self._compact[1]
        gram = weights @ weights.T if weights.shape[0] < weights.shape[1] else weights.T @ weights
        gram = gram.toarray() if sparse.issparse(gram) else gram
        return int(lapack.dpstrf(gram, tol=1e-8 * gram.max())[2]) if gram.size else 0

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
    directions = _orthonormal(columns[rows][:, kept])
    basis = np.zeros((len(columns), directions.shape[1]))
    basis[rows] = directions
    return basis


def _orthonormal(columns: Array) -> Array:
    # Random mixes are far from dependent, and then Cholesky's factor does it several times faster.
    if _MANY < columns.shape[1] < len(columns):
        factor, failed = lapack.dpotrf(columns.T @ columns)
        if not failed and np.abs(lapack.dtrtri(factor)[0]).sum(axis=0).max() < _WELL_APART:
            return solve_triangular(factor, columns.T, trans="T", check_finite=False).T
    q, r, _ = qr(columns, mode="economic", pivoting=True, check_finite=False)
    return q[:, : np.count_nonzero(np.abs(np.diag(r)) > _NEGLIGIBLE)]
