"""Tikhonov regularization in singular vectors, and the rules that choose its weight."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError

Rule = Literal["discrepancy", "gcv", "lcurve"]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """``min ‖A x - b‖² + α ‖x‖²`` for ``A = U diag(values) Vᵀ``, which may be a low-rank stand-in.

    Every quantity below costs O(rank), so a rule can try as many weights α as it likes.
    """

    values: Array
    """The singular values."""
    coefficients: Array
    """``Uᵀ b``."""
    outside: float
    """``‖b‖² - ‖Uᵀ b‖²``: the part of the squared residual that no x can change."""
    rows: int
    """The length of b."""

    def coordinates(self, alpha: float) -> Array:
        """``Vᵀ x``."""
        return self.values * self.coefficients / (self.values**2 + alpha)

    def residual(self, alpha: float) -> float:
        """``‖A x - b‖²``."""
        return self.outside + float(np.sum((self._unfitted(alpha) * self.coefficients) ** 2))

    def freedom(self, alpha: float) -> float:
        """How many numbers the solution fits: the trace of the influence matrix."""
        return float(np.sum(1 - self._unfitted(alpha)))

    def noise(self, alpha: float) -> float:
        """The noise's standard deviation, as ``√(residual / (rows - freedom))``."""
        spare = self.rows - len(self.values) + float(np.sum(self._unfitted(alpha)))
        return float(np.sqrt(self.residual(alpha) / spare)) if spare > 0 else 0.0

    @staticmethod
    def check_rule(rule: str, noise: float | None) -> None:
        if rule not in get_args(Rule):
            raise InputError("rule", f"{rule!r} is unknown", f"Use {', '.join(get_args(Rule))}.")
        if rule == "discrepancy" and noise is None:
            raise InputError("noise", "the discrepancy rule needs it", "Give it, or use 'gcv'.")

    def choose(self, rule: str, noise: float | None = None) -> float:
        """α by the named rule. ``discrepancy`` needs the noise's standard deviation."""
        self.check_rule(rule, noise)
        if rule == "discrepancy" and noise is not None:
            return self.discrepancy(self.rows * noise**2)
        return self.gcv() if rule == "gcv" else self.lcurve()

    def discrepancy(self, residual: float) -> float:
        """The α that leaves this squared residual, or comes nearest to it."""
        low, high = self._limits()
        if self.residual(np.exp(low)) >= residual:
            return float(np.exp(low))
        if self.residual(np.exp(high)) <= residual:
            return float(np.exp(high))
        return float(np.exp(brentq(lambda t: self.residual(np.exp(t)) - residual, low, high)))

    def gcv(self) -> float:
        """The α that minimizes generalized cross validation, ``residual / (rows - freedom)²``."""
        return self._minimize(
            lambda a: self.residual(a) / max(self.rows - self.freedom(a), 1e-9) ** 2
        )

    def lcurve(self) -> float:
        """The α at the corner of log ‖x‖ against log ‖A x - b‖, where the curvature is greatest."""
        return self._minimize(lambda alpha: -self._curvature(alpha))

    def _curvature(self, alpha: float) -> float:
        squares = self.coordinates(alpha) ** 2
        size, residual = squares.sum(), self.residual(alpha)
        if size == 0 or residual == 0:
            return 0.0
        # With η = ‖x‖² and ρ the squared residual, dρ/dα = -α dη/dα, so one derivative serves.
        slope = alpha * size / residual
        decay = 2 * alpha * np.sum(squares / (self.values**2 + alpha)) / size
        return float(slope * (1 / decay - 1 - slope) / (1 + slope**2) ** 1.5)

    def _unfitted(self, alpha: float) -> Array:
        if alpha == 0:
            return (self.values == 0).astype(float)
        return alpha / (self.values**2 + alpha)

    def _limits(self) -> tuple[float, float]:
        """Logarithms of weights that stand for no damping, and for nothing but damping."""
        top = 2 * np.log(self.values.max() or 1.0)
        return top + np.log(1e-24), top + np.log(1e4)

    def _minimize(self, function: Callable[[float], float]) -> float:
        """Over the squared singular values: on a grid first, as there are several dips."""
        low, high = self._limits()
        low = max(low, 2 * np.log(self.values.min() or 1e-150) - np.log(100))
        grid = np.linspace(low, high - np.log(1e2), 200)
        best = int(np.argmin([function(alpha) for alpha in np.exp(grid)]))
        bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        return float(
            np.exp(
                minimize_scalar(lambda t: function(np.exp(t)), bounds=bounds, method="bounded").x
            )
        )
