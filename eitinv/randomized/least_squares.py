"""Least squares through a sketch of the longer side of the matrix."""

from numbers import Real
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, lsqr

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError, SolverError
from eitinv.randomized.operands import Operand, vector
from eitinv.randomized.sketches import Sketch
from eitinv.randomized.streams import Seed

_BLOCK = 64
_ITERATIONS = 1000


def sketched_least_squares(
    matrix: Any,
    data: Any,
    *,
    size: int | None = None,
    tolerance: float | None = None,
    distribution: str = "hadamard",
    seed: Seed = 0,
) -> Array:
    """The shortest x that minimizes ``‖A x - b‖``, for A of m by n with one side much the longer.

    For m ≥ n and no ``tolerance`` this is ``(S A)⁺ S b``, where S has k = ``size`` rows. With a
    Gaussian S its squared residual is on average ``1 + n / (k - n - 1)`` times the least.

    With a ``tolerance``, the SVD of ``S A`` goes on to precondition LSQR, which then reaches the
    exact solution in a number of steps that does not depend on the condition of A. For m < n, it
    is Aᵀ that is sketched, and LSQR always runs, by default to 1e-12.

    The default size is four times the shorter side, plus 16. A matrix that is no longer than that
    is factored as it is. Nothing is regularized: for ill-posed problems see ``ProjectedSolver``.
    """
    operand = Operand(matrix)
    data = vector(data, operand.shape[0])
    short, long = sorted(operand.shape)
    wide = operand.shape[0] < operand.shape[1]
    if size is not None and not (isinstance(size, int | np.integer) and short <= size <= long):
        cause = f"{size!r} does not suit a matrix of {operand.shape[0]} by {operand.shape[1]}"
        raise InputError("size", cause, f"Give a whole number from {short} to {long}.")
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 < tolerance < 1):
        raise InputError("tolerance", f"it is {tolerance!r}", "Give a number between 0 and 1.")
    sketch = Sketch(int(size or min(4 * short + 16, long)), long, distribution, seed=seed)
    reduce = np.asarray if size is None and sketch.shape[0] == long else sketch.apply

    # B, the tall one of A and Aᵀ.
    apply, adjoint = (operand.adjoint, operand.apply) if wide else (operand.apply, operand.adjoint)
    blocks = [reduce(_columns(operand, start, wide)) for start in range(0, short, _BLOCK)]
    left, values, right = linalg.svd(np.hstack(blocks), full_matrices=False)
    threshold = long * np.spacing(values[0])
    kept = values > threshold
    if not kept.all() and np.linalg.norm(apply(right[~kept].sum(axis=0))) > 100 * short * threshold:
        cause = "the sketch has a lower rank than the matrix"
        raise InputError("size", cause, "Give a larger one, or use the distribution 'gaussian'.")
    if not kept.any():
        return np.zeros(operand.shape[1])

    # With N this matrix, S B N has orthonormal columns, and so B N nearly has.
    scaling = right[kept].T / values[kept]
    conditioned = LinearOperator(
        (long, scaling.shape[1]),
        matvec=lambda y: apply(scaling @ y),
        rmatvec=lambda r: adjoint(r) @ scaling,
        dtype=float,
    )
    if wide:
        return _iterate(conditioned.T, data @ scaling, tolerance or 1e-12)
    start = reduce(data) @ left[:, kept]
    if tolerance is not None:
        start = start + _iterate(conditioned, data - conditioned @ start, tolerance)
    return scaling @ start


def _columns(operand: Operand, start: int, transposed: bool) -> Array:
    """A block of columns of A or of Aᵀ."""
    short = min(operand.shape)
    if isinstance(operand.matrix, np.ndarray):
        block = (operand.matrix.T if transposed else operand.matrix)[:, start : start + _BLOCK]
        if not np.isfinite(block).all():
            raise InputError("matrix", "it holds NaN or infinity", "Remove those entries.")
        return block.astype(float, copy=False)
    units = np.eye(short, min(_BLOCK, short - start), -start)
    return operand.adjoint(units) if transposed else operand.apply(units)


def _iterate(operator: Any, data: Array, tolerance: float) -> Array:
    x, stop = lsqr(operator, data, atol=tolerance, btol=tolerance, iter_lim=_ITERATIONS)[:2]
    if stop in (3, 6, 7):
        raise SolverError("LSQR did not converge with this sketch. Give a larger size.")
    return x
