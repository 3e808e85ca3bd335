"""Orthonormal bases. Every rank repeats this work, so large ones take the quickest safe way."""

import numpy as np
from scipy.linalg import lapack, qr, solve_triangular

from eitinv._support.arrays import Array

# What is left of a unit pattern below this size is rounding error, and worth no solve.
_NEGLIGIBLE = 1e-10
# From so many columns, Cholesky's factors are several times quicker than pivoted QR.
_MANY = 32
# A bound on the inverse of the columns, whose square multiplies the rounding error.
_WELL_APART = 100


def independent_directions(columns: Array) -> Array:
    """An orthonormal basis of columns no longer than 1, leaving out rounding error."""
    significant = np.abs(columns) > _NEGLIGIBLE / 100
    rows, kept = significant.any(axis=1), significant.any(axis=0)
    if not rows.any():
        return np.zeros((len(columns), 0))
    block = columns[rows] if kept.all() else columns[rows][:, kept]
    ways = (_if_independent, _if_clearly_split) if min(block.shape) > _MANY else ()
    found = next((each for way in ways if (each := way(block)) is not None), None)
    if found is None:
        q, r, _ = qr(block, mode="economic", pivoting=True, check_finite=False)
        found = q[:, : np.count_nonzero(np.abs(np.diag(r)) > _NEGLIGIBLE)]
    basis = np.zeros((len(columns), found.shape[1]))
    basis[rows] = found
    return basis


def _if_independent(columns: Array) -> Array | None:
    """As random mixes are."""
    if columns.shape[1] >= len(columns):
        return None
    factor, failed = lapack.dpotrf(columns.T @ columns)
    if failed or not np.abs(lapack.dtrtri(factor)[0]).sum(axis=0).max() < _WELL_APART:
        return None
    return solve_triangular(factor, columns.T, trans="T", check_finite=False).T


def _if_clearly_split(columns: Array) -> Array | None:
    """If each direction is either large or absent, as in a survey's many pairs of electrodes."""
    if 2 * columns.shape[1] < len(columns):
        return None
    factor, order, rank, _ = lapack.dpstrf(columns @ columns.T, tol=1e-8, lower=True)
    spanning = np.tril(factor)[np.argsort(order), :rank]
    inside, outside = np.hsplit(qr(spanning, check_finite=False)[0], [rank])
    return inside if np.abs(outside.T @ columns).max(initial=0) < _NEGLIGIBLE / 100 else None
