"""Singular approximation: ``x = Ax + b`` where the Neumann series of A diverges."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.randomized.operands import Operand, check_count, square, vector
from eitinv.randomized.row_svd import row_sampling_svd
from eitinv.randomized.sketches import Sketch
from eitinv.randomized.sparsified import neumann_series
from eitinv.randomized.streams import Seed, generator


@dataclass(frozen=True)
class SingularSolution:
    """x, the number of terms removed from A, and an estimate of the norm of what remained."""

    x: Array
    rank: int
    remainder: float


def singular_solve(
    matrix: Any, data: Any, *, rank: int | None = None, samples: int = 200, seed: Seed = 0
) -> SingularSolution:
    """Solve ``x = Ax + b``, such as an integral equation of the second kind, by ``A = B + AHHᵀ``.

    H holds right singular vectors from ``samples`` rows: ``rank`` of them, or the first of 1, 2,
    4, ... that brings |B| under 0.9. One block Neumann series solves ``x₀ = Bx₀ + b`` and
    ``X = BX + AH``, and then ``x = x₀ + XJ`` with ``J = HᵀX J + Hᵀx₀``.
    """
    operand = square(matrix)
    size = operand.shape[0]
    data = vector(data, size)
    check_count(samples, "samples")
    random = generator(seed, "singular")
    most = min(size, samples) if rank is None else rank
    vectors = row_sampling_svd(operand, most, samples, seed=random)[1]
    terms = rank or 1
    while True:
        right = vectors[:, :terms]
        left = operand.apply(right)
        removed = aslinearoperator(left) @ aslinearoperator(right.T)
        remainder = Operand(aslinearoperator(operand.matrix) - removed)
        norm = _norm(remainder, random)
        if norm < 0.9 or terms == most:
            break
        terms = min(2 * terms, most)
    if norm >= 1:
        cause = f"the iteration cannot converge: {terms} terms leave a norm of {norm:.3g}"
        raise InputError("rank", cause, "Raise the rank or the samples.")
    solutions = neumann_series(remainder, np.column_stack([data, left]), 1e-13)[0]
    coupling = right.T @ solutions
    system = np.eye(terms) - coupling[:, 1:]
    if np.linalg.svd(system, compute_uv=False)[-1] < 1e-11 * np.linalg.norm(coupling[:, 1:]):
        raise InputError("matrix", "1 is an eigenvalue, so x is not determined", "Constrain x.")
    x = solutions[:, 0] + solutions[:, 1:] @ np.linalg.solve(system, coupling[:, 0])
    return SingularSolution(x, terms, norm)


def _norm(matrix: Operand, random: np.random.Generator) -> float:
    """The spectral norm, from below, by a block power iteration."""
    block = Sketch(matrix.shape[1], 4, seed=random).apply(np.eye(4))
    for _ in range(12):
        block = np.linalg.qr(matrix.adjoint(matrix.apply(block)))[0]
    return float(np.linalg.norm(matrix.apply(block), 2))
