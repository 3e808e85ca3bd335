"""The randomized singular value decomposition, at a given rank or at one that grows."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from eitinv._support.arrays import Array
from eitinv.randomized.operands import Operand, check_count
from eitinv.randomized.sketches import Sketch
from eitinv.randomized.streams import Seed, generator

# Directions this much weaker than the strongest are rounding error.
_ROUNDING = 1e-14
_PROBES = 8


@dataclass(frozen=True, eq=False)
class LowRank:
    """``A ≈ u @ diag(s) @ vt``."""

    u: Array
    """Rows by rank, with orthonormal columns."""
    s: Array
    """The singular values, largest first."""
    vt: Array
    """Rank by columns, with orthonormal rows."""


def randomized_svd(
    matrix: Any, rank: int, *, oversampling: int = 5, power_steps: int = 0, seed: Seed = 0
) -> LowRank:
    """The leading ``rank`` singular triplets, from ``2 + 2 q`` block products.

    For a tall or square A, Q is an orthonormal basis of ``(A Aᵀ)^q A Ω``, where q is
    ``power_steps`` and Ω is Gaussian with ``rank + oversampling`` columns, and the result is the
    truncated SVD of ``Q Qᵀ A``. A wide A is treated through its transpose. These are Algorithms 1
    and 2 of Ito and Jin. Power steps help where the singular values decay slowly.
    """
    operand = Operand(matrix)
    operand.check_rank(rank)
    check_count(oversampling, "oversampling", 0)
    check_count(power_steps, "power_steps", 0)
    tall = operand.shape[0] >= operand.shape[1]
    forward, back = (operand.apply, operand.adjoint) if tall else (operand.adjoint, operand.apply)
    short = min(operand.shape)
    sketch = Sketch(min(rank + oversampling, short), short, seed=seed)
    basis = _orthonormal(forward(sketch.columns()))
    for _ in range(power_steps):
        # Without a QR after each product, rounding would erase the small singular values.
        basis = _orthonormal(forward(_orthonormal(back(basis))))
    right, values, rotation = _svd(back(basis))
    left, right = basis @ rotation[:rank].T, right[:, :rank]
    return LowRank(left, values[:rank], right.T) if tall else LowRank(right, values[:rank], left.T)


class RangeFinder:
    """An orthonormal basis Q of the leading range of A, and ``Qᵀ A``, that grow block by block.

    Each block costs one product with A and one with Aᵀ, and earlier blocks are never redone.
    A few more Gaussian vectors Ω are kept out of the basis, to measure what it misses.
    """

    def __init__(self, matrix: Any, *, seed: Seed = 0) -> None:
        self._operand = Operand(matrix)
        self._random = generator(seed, "range")
        self.shape = rows, columns = self._operand.shape
        self.basis: Array = np.empty((rows, 0))
        """Q."""
        self.missed: Array = np.empty((rows, 0))
        """``E Ω`` for ``E = A - Q Qᵀ A``. Its square norm estimates that of E without bias."""
        self.complete = False
        """Whether Q spans the whole range, to rounding."""
        self._image: Array = np.empty((columns, 0))
        self._norm = 0.0

    @property
    def rank(self) -> int:
        return self.basis.shape[1]

    def grow(self, count: int) -> None:
        """Add ``count`` vectors to the basis, or as many as the range still holds."""
        check_count(count, "count", 0)
        count = min(count, min(self.shape) - self.rank)
        if self.complete or count == 0:
            return
        probes = 0 if self.missed.size else _PROBES
        sketch = Sketch(count + probes, self.shape[1], seed=self._random)
        sample = self._operand.apply(sketch.columns())
        missed = sample[:, count:] * math.sqrt(1 + count / probes) if probes else self.missed
        block, strengths, _ = _svd(self._deflate(sample[:, :count]))
        self._norm = max(self._norm, strengths[0])
        block = block[:, strengths > _ROUNDING * self._norm]
        if block.size:
            if self.rank:
                # Normalizing what was left of the sample magnified its error along the basis.
                block = _orthonormal(self._deflate(self._deflate(block)))
            self._image = np.hstack([self._image, self._operand.adjoint(block)])
            self.basis = np.hstack([self.basis, block])
        self.missed = self._deflate(missed)
        self.complete = block.shape[1] < count or self.rank == min(self.shape)

    def svd(self) -> LowRank:
        """The SVD of ``Q Qᵀ A``, which takes no product with A."""
        if self.rank == 0:
            return LowRank(self.basis, np.empty(0), self._image.T)
        right, values, rotation = _svd(self._image)
        return LowRank(self.basis @ rotation.T, values, right.T)

    def _deflate(self, block: Array) -> Array:
        return block - self.basis @ (self.basis.T @ block)


def _orthonormal(block: Array) -> Array:
    return linalg.qr(block, mode="economic", check_finite=False)[0]


def _svd(block: Array) -> tuple[Array, Array, Array]:
    try:
        return linalg.svd(block, full_matrices=False, check_finite=False)
    except linalg.LinAlgError:
        # Divide and conquer fails to converge on rare matrices; QR iteration is slower but surer.
        return linalg.svd(block, full_matrices=False, lapack_driver="gesvd")
