"""Tikhonov regularization that chooses its own rank and weight."""

import logging
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.randomized.evidence import Evidence
from eitinv.randomized.operands import Operand, nonnegative, vector
from eitinv.randomized.spectrum import Spectrum
from eitinv.randomized.streams import Seed
from eitinv.randomized.svd import LowRank, RangeFinder

logger = logging.getLogger(__name__)

_BLOCK = 32
_MEMORY = 4e9
# The sketch, its SVD and LAPACK's work space, in arrays of (rows + columns) by rank.
_COPIES = 4


@dataclass(frozen=True, eq=False)
class LinearSolution:
    """The minimizer of ``‖A x - b‖² + α ‖x‖²``, with A replaced by a sketch of that rank."""

    x: Array
    rank: int
    alpha: float
    noise: float
    """The standard deviation of the noise: as given, or else estimated from the residual."""


def solve_linear(
    matrix: Any, data: Any, *, noise: float | None = None, seed: Seed = 0
) -> LinearSolution:
    """Solve ``matrix @ x ≈ data`` by Tikhonov regularization, choosing the rank and the weight.

    ``matrix`` is an array, a sparse matrix or a ``LinearOperator``. The errors of the data are
    taken to be independent and of one size; ``noise`` is their standard deviation, if known.
    """
    return LinearSolver(matrix, seed=seed).solve(data, noise=noise)


class LinearSolver:
    """``solve_linear`` for many data vectors and one matrix.

    The sketch and its SVD are kept, so a further solve takes no product with the matrix unless
    its data call for a larger sketch. That never grows past ``max_rank``, by default the rank
    that fits in 4 GB; a solve that wanted more logs a warning.
    """

    def __init__(self, matrix: Any, *, seed: Seed = 0, max_rank: int | None = None) -> None:
        operand = Operand(matrix)
        self.shape = operand.shape
        if max_rank is None:
            max_rank = max(_BLOCK, int(_MEMORY / (8 * _COPIES * sum(self.shape))))
        else:
            operand.check_rank(max_rank, "max_rank")
        self._max_rank = min(max_rank, *self.shape)
        self._finder = RangeFinder(operand, seed=seed)
        self._evidence: Evidence | None = None
        self._grow()

    @property
    def svd(self) -> LowRank:
        """The SVD of the sketch as it stands."""
        return self._svd

    def solve(
        self,
        data: Any,
        *,
        noise: float | None = None,
        rule: str | None = None,
        alpha: float | None = None,
    ) -> LinearSolution:
        """Minimize ``‖A x - data‖² + α ‖x‖²``, growing the sketch until the rest cannot matter.

        α is ``alpha`` if given, or comes from ``rule`` (``discrepancy``, which needs ``noise``,
        ``gcv`` or ``lcurve``), or by default from the likelihood of the data.
        """
        data = vector(data, self.shape[0])
        noise = None if noise is None else nonnegative(noise, "noise")
        alpha = None if alpha is None else nonnegative(alpha, "alpha")
        if rule is not None:
            if alpha is not None:
                raise InputError("rule", "alpha is given too", "Give one or the other.")
            Spectrum.check_rule(rule, noise)
        size = float(np.abs(data).max())
        if size == 0 or self._finder.rank == 0:
            level = size * math.sqrt(np.mean((data / (size or 1)) ** 2)) if noise is None else noise
            return LinearSolution(np.zeros(self.shape[1]), self._finder.rank, alpha or 0.0, level)

        # In units of the largest datum and singular value, no square overflows or underflows.
        data = data / size
        known = None if noise is None else min(max(noise / size, 1e-16), 1e16)
        while True:
            norm = float(self._svd.s[0])
            spectrum, outside = self._project(data)
            if alpha is not None:
                weight = alpha / norm / norm
            elif rule is not None:
                weight = spectrum.choose(rule, known)
            else:
                self._evidence = self._evidence or Evidence(spectrum.values)
                weight = self._evidence.choose(spectrum, known)
            level = known or spectrum.noise(weight)
            if self._suffices(spectrum, outside, weight, level, fixed=alpha is not None):
                break
            if self._finder.rank >= self._max_rank:
                logger.warning("The sketch stopped at its largest rank, %d.", self._max_rank)
                break
            self._grow()
        return LinearSolution(
            x=spectrum.coordinates(weight) @ self._svd.vt * (size / norm),
            rank=self._finder.rank,
            alpha=weight * norm * norm if alpha is None else alpha,
            noise=level * size if noise is None else noise,
        )

    def _project(self, data: Array) -> tuple[Spectrum, Array]:
        """The problem in the sketch's singular vectors, and the part of the data outside them."""
        u, values = self._svd.u, self._svd.s
        coefficients = data @ u
        # With a square U the difference is rounding error, which must not pass for noise.
        outside = data - u @ coefficients if len(values) < len(data) else np.zeros_like(data)
        values = np.maximum(values / values[0], 1e-30)
        return Spectrum(values, coefficients, float(outside @ outside), len(data)), outside

    def _suffices(
        self, spectrum: Spectrum, outside: Array, alpha: float, noise: float, *, fixed: bool
    ) -> bool:
        """Whether E, the part of A outside the sketch, can be left out.

        Including it would move x by about ``‖Eᵀ b‖ / α`` at most. With a fixed weight that must
        be 1% of x. Otherwise it need only be of the order of the noise that reaches x anyway,
        provided that the sketch holds most of A and reaches singular values that α damps, and
        that ``‖Eᵀ b‖`` is of the order that noise explains: if not, signal has passed for noise.
        """
        if self._finder.complete:
            return True
        missed = self._finder.missed / self._svd.s[0]
        tail, pull = np.linalg.norm(missed), np.linalg.norm(outside @ missed)
        if fixed:
            length = np.linalg.norm(spectrum.coordinates(alpha))
            return bool(pull + tail**2 * length <= 0.01 * alpha * length)
        spread = noise * np.linalg.norm(spectrum.values / (spectrum.values**2 + alpha))
        deep = tail <= 0.2 * np.linalg.norm(spectrum.values) and spectrum.values[-1] ** 2 <= alpha
        # Signal gathers just beyond the sketch, so it stands out from noise by √(rows / rank).
        excess = np.clip(0.6 * math.sqrt(spectrum.rows / len(spectrum.values)), 1.5, 5)
        return bool(deep and pull <= 5 * alpha * spread and pull <= excess * noise * tail)

    def _grow(self) -> None:
        """To 32, 80, 160, 320, …, so that all the earlier SVDs cost less than the last."""
        rank = self._finder.rank
        target = max(2 * rank, 80) if rank else _BLOCK
        if target > 0.75 * min(self.shape):
            target = min(self.shape)
        self._finder.grow(min(target, self._max_rank) - rank)
        self._svd = self._finder.svd()
        self._evidence = None
