"""Checking what callers pass: arrays, sparse matrices and ``LinearOperator``s."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError


class Operand:
    """A real matrix that is used through block products only.

    NaN is looked for in each product rather than in the matrix, which costs nothing, copies
    nothing, and works for an operator too.
    """

    def __init__(self, matrix: Any, name: str = "matrix") -> None:
        if isinstance(matrix, Operand):
            matrix = matrix.matrix
        if not (sparse.issparse(matrix) or isinstance(matrix, LinearOperator)):
            matrix = _real(matrix, name)
        elif np.dtype(matrix.dtype).kind == "c":
            raise InputError(name, "it is complex", "Give real numbers.")
        if len(matrix.shape) != 2 or 0 in matrix.shape:
            raise InputError(name, f"its shape is {matrix.shape}", "Give rows by columns.")
        self.matrix: Any = matrix
        self.shape: tuple[int, int] = matrix.shape
        self._name = name

    def apply(self, block: Array) -> Array:
        """``A @ block``."""
        if isinstance(self.matrix, np.ndarray):
            return self._finite(_times(block.T, self.matrix.T).T)
        return self._finite(self.matrix @ block)

    def adjoint(self, block: Array) -> Array:
        """``Aᵀ @ block``."""
        if isinstance(self.matrix, np.ndarray):
            return self._finite(_times(block.T, self.matrix).T)
        try:
            return self._finite(self.matrix.T @ block)
        except (NotImplementedError, TypeError) as error:
            remedy = "Give the LinearOperator an rmatvec or an rmatmat."
            raise InputError(self._name, "it has no transpose", remedy) from error

    def check_rank(self, rank: int, name: str = "rank") -> None:
        if not (isinstance(rank, int | np.integer) and 1 <= rank <= min(self.shape)):
            cause = f"{rank} does not suit a matrix of {self.shape[0]} by {self.shape[1]}"
            raise InputError(name, cause, f"Give a whole number from 1 to {min(self.shape)}.")

    def _finite(self, product: Any) -> Array:
        product = np.asarray(product, dtype=float)
        if not np.isfinite(product).all():
            raise InputError(self._name, "it holds NaN or infinity", "Remove those entries.")
        return product


def vector(values: Any, length: int, name: str = "data") -> Array:
    """A finite real vector of that length. A single column counts as one."""
    values = _real(values, name)
    if values.shape not in ((length,), (length, 1)):
        cause = f"its shape is {values.shape}, which does not match the matrix"
        raise InputError(name, cause, f"Give a vector of length {length}.")
    if not np.isfinite(values).all():
        raise InputError(name, "it holds NaN or infinity", "Remove those entries and their rows.")
    return values.reshape(length).astype(float, copy=False)


def check_count(value: int, name: str, least: int = 1) -> None:
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(
            name, f"{value!r} is not allowed", f"Give a whole number, {least} or more."
        )


def square(matrix: Any) -> Operand:
    operand = Operand(matrix)
    if operand.shape[0] != operand.shape[1]:
        raise InputError("matrix", f"its shape is {operand.shape}", "Give a square matrix.")
    return operand


def nonnegative(value: Any, name: str) -> float:
    """A finite real number, 0 or more."""
    number = np.asarray(value)
    if number.shape or number.dtype.kind not in "fiu" or not 0 <= float(number) < np.inf:
        raise InputError(name, f"{value!r} is not allowed", "Give one finite number, 0 or more.")
    return float(number)


def _times(rows: Array, matrix: Array) -> Array:
    """``rows @ matrix``, the order in which BLAS is quickest with a thin block."""
    if matrix.dtype == np.float64:
        return rows @ matrix
    # In slices, or NumPy would convert the whole matrix to double precision at once.
    slices = range(0, matrix.shape[1], 256)
    return np.concatenate([rows @ matrix[:, j : j + 256].astype(float) for j in slices], axis=-1)


def _real(values: Any, name: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "fiub":
        raise InputError(name, "it is not an array of real numbers", "Give one.")
    return array
