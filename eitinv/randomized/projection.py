"""Regularization by random projection, after Revunova and Rachkovskij (2009)."""

import logging
import math
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from scipy.linalg import solve_triangular

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.randomized.guarded_rules import guarded_weight
from eitinv.randomized.operands import Operand, check_count, nonnegative, vector
from eitinv.randomized.projected_matrix import ProjectedMatrix
from eitinv.randomized.spectrum import Rule, Spectrum
from eitinv.randomized.streams import Seed

Estimator = Literal["tikhonov", "pinv", "factorization"]

logger = logging.getLogger(__name__)
_FIRST_SIZE = 64
_OVERSAMPLING = 2  # of the factorization, as in the paper


@dataclass(frozen=True, eq=False)
class ProjectedSolution:
    x: Array
    rank: int
    """The size of the projection."""
    alpha: float
    """The weight of ``‖x‖²``, on the scale of the unprojected problem; 0 for a pseudo-inverse."""


class ProjectedSolver:
    """Solves ``A x ≈ b``, of m rows, through k = ``size`` random orthonormal directions Q.

    ``tikhonov``       ``argmin (m/k) ‖Qᵀ(A x - b)‖² + α ‖x‖²``, where Q spans Gaussian vectors.
    ``pinv``           ``(QᵀA)⁺ Qᵀb`` with the same Q, so that k alone regularizes.
    ``factorization``  the same truncated to rank k, where Q spans A times k + 2 Gaussian vectors.

    The paper projects on the Gaussian vectors themselves. Making them orthonormal leaves ``pinv``
    as it is, and keeps white noise white, which the rules for α assume.

    Without a ``size``, the projection doubles, up to ``max_size``, until it has four directions
    for each number that the Tikhonov solution fits. The two pseudo-inverses then take the k that
    brings them nearest to that solution. The projection and its factors are kept: later data
    enlarge them only if they leave fewer than two directions for each number.
    """

    def __init__(
        self,
        matrix: Any,
        *,
        size: int | None = None,
        seed: Seed = 0,
        estimator: str = "tikhonov",
        max_size: int = 2048,
    ) -> None:
        if estimator not in get_args(Estimator):
            remedy = f"Use one of {', '.join(get_args(Estimator))}."
            raise InputError("estimator", f"{estimator!r} is unknown", remedy)
        check_count(max_size, "max_size")
        self._operand = Operand(matrix)
        self._estimator, self._size, self._settled = estimator, size, False
        self._adapted = estimator == "factorization"
        self._dimension = min(self._operand.shape) if self._adapted else self._operand.shape[0]
        self._max_size = min(int(max_size), self._dimension)
        if size is None:
            first = min(_FIRST_SIZE, self._max_size)
        elif isinstance(size, int | np.integer) and 1 <= size <= self._dimension:
            first = self._directions(int(size))
        else:
            rows, columns = self._operand.shape
            cause = f"{size!r} does not suit a matrix of {rows} by {columns}"
            raise InputError("size", cause, f"Give a whole number from 1 to {self._dimension}.")
        self._projected = ProjectedMatrix(self._operand, first, adapted=self._adapted, seed=seed)

    def solve(
        self,
        data: Any,
        *,
        noise: float | None = None,
        rule: str | None = None,
        alpha: float | None = None,
    ) -> ProjectedSolution:
        """Solve for one data vector, whose noise has the standard deviation ``noise`` if known.

        Unless ``alpha`` is given, ``rule`` chooses it: ``discrepancy`` (the default with a noise
        level), ``gcv`` (the default without) or ``lcurve``.
        """
        data = vector(data, self._operand.shape[0])
        self._check(noise, rule, alpha)
        if self._size is not None and self._estimator != "tikhonov":
            rank, alpha = int(self._size), 0.0
        else:
            rule = rule or ("gcv" if noise is None else "discrepancy")
            spectrum, alpha = self._settle(data, noise, rule, alpha)
            rank = self._projected.size
            if self._estimator != "tikhonov":
                rank, alpha = self._nearest_size(data, spectrum, alpha), 0.0
        return ProjectedSolution(self._estimate(data, rank, alpha), rank, alpha)

    def repeat(self, solution: ProjectedSolution, data: Any) -> Array:
        """The x for other data, by the linear map that gave ``solution``: nothing is chosen."""
        if solution.rank > self._projected.size:
            raise InputError("solution", "it is another solver's", "Give one from this solver.")
        return self._estimate(vector(data, self._operand.shape[0]), solution.rank, solution.alpha)

    def _check(self, noise: float | None, rule: str | None, alpha: float | None) -> None:
        for name, value in (("noise", noise), ("alpha", alpha)):
            if value is not None:
                nonnegative(value, name)
        if rule is not None and rule not in get_args(Rule):
            raise InputError("rule", f"{rule!r} is unknown", f"Use {', '.join(get_args(Rule))}.")
        if alpha and self._estimator != "tikhonov":
            cause = f"the estimator {self._estimator!r} has no weight"
            raise InputError("alpha", cause, "Leave it out, or use 'tikhonov'.")

    def _directions(self, size: int) -> int:
        return min(size + _OVERSAMPLING, self._dimension) if self._adapted else size

    def _gain(self, size: int) -> float:
        """What makes the projected squared residual an estimate of the whole one."""
        return 1.0 if self._adapted else self._operand.shape[0] / size

    def _estimate(self, data: Array, size: int, alpha: float) -> Array:
        """The linear map from data to solution at that size and weight."""
        count = min(self._directions(size), self._projected.size)
        factors = self._projected.factors(count)
        coefficients = (data @ self._projected.directions[:, :count] @ factors.left)[:size]
        values = factors.values[:size]
        coordinates = coefficients / (values + alpha / self._gain(size) / values)
        return self._projected.expand(coordinates @ factors.right[:size])

    def _spectrum(self, data: Array) -> Spectrum:
        size, directions = self._projected.size, self._projected.directions
        factors, scale = self._projected.factors(size), math.sqrt(self._gain(size))
        projected = scale * (data @ directions)
        coefficients = projected @ factors.left
        fitted = factors.left @ coefficients
        outside = data - directions @ fitted if self._adapted else projected - fitted
        return Spectrum(
            scale * factors.values, coefficients, float(outside @ outside), len(outside)
        )

    def _settle(
        self, data: Array, noise: float | None, rule: str, given: float | None
    ) -> tuple[Spectrum, float]:
        """Choose α, and enlarge the projection for as long as that α calls for it."""
        margin = 2 if self._settled else 4
        # Data that are all zero, like a reference frame, say nothing of the size that is needed.
        fixed = self._size is not None or not data.any()
        while True:
            size, spectrum = self._projected.size, self._spectrum(data)
            scaled = None if noise is None else noise * math.sqrt(self._gain(size))
            alpha = guarded_weight(spectrum, rule, scaled) if given is None else float(given)
            # Until the singular values have fallen, a rule cannot tell the signal from the noise.
            fallen = len(spectrum.values) < size or spectrum.values[-1] < spectrum.values[0] / 100
            if fixed or (fallen and margin * spectrum.freedom(alpha) <= size):
                break
            if size == self._max_size:
                if size < self._dimension and not self._settled:
                    logger.warning("The projection stopped growing at max_size = %d.", size)
                break
            self._projected.grow(min(2 * size, self._max_size))
            margin = 4
        self._settled |= not fixed
        return spectrum, alpha

    def _nearest_size(self, data: Array, spectrum: Spectrum, alpha: float) -> int:
        """The size at which the pseudo-inverse lies nearest to the Tikhonov solution."""
        projected = self._projected
        target = spectrum.coordinates(alpha)
        steps = spectrum.coefficients / spectrum.values
        whole = np.sum((steps - target) ** 2)
        if not self._adapted:
            # L is triangular, so each direction adds one coordinate and changes no earlier one.
            factors = projected.factors(projected.size)
            count, target = len(factors.values), target @ factors.right
            projection = data @ projected.directions[:, :count]
            steps = solve_triangular(projected.triangle[:count, :count], projection, lower=True)
        beyond = np.append(np.cumsum(target[::-1] ** 2)[::-1], 0.0)[1 : len(steps) + 1]
        distances = np.cumsum((steps - target[: len(steps)]) ** 2) + beyond
        if not self._adapted and whole < distances.min():
            return projected.size
        return int(np.argmin(distances)) + 1
