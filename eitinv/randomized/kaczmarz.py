"""Randomized block Kaczmarz, for equations, inequalities, a Tikhonov weight and a box.

Row i asks for ``low_i <= a_i·x <= high_i``. Each step takes a random block of rows and descends,
in their multipliers y, on the dual of the problem::

    f(y) = x·z - |x|²/2 + α|y|²/2 - Σ y_i edge_i,    z = Aᵀy,    x = clip(z, lower, upper),

where edge_i is low_i for y_i > 0 and high_i for y_i < 0. With α = 0 the multipliers are forgotten
after each step, which makes the step a projection onto the block: for one row, Sabelfeld's (25).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.optimize import brentq, nnls

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.randomized.operands import check_count, nonnegative, vector
from eitinv.randomized.rows import Rows
from eitinv.randomized.streams import Seed, generator

# Relative to a row's squared length. It lets a block of dependent rows be factored.
_DAMPING = 1e-11


@dataclass(frozen=True)
class KaczmarzResult:
    """The last iterate, the passes made over the rows, and whether ``accuracy`` was reached."""

    x: Array
    sweeps: int
    converged: bool


def kaczmarz(
    matrix: Any,
    data: Any,
    *,
    tolerance: Any = 0.0,
    alpha: float = 0.0,
    bounds: tuple[Any, Any] | None = None,
    at_most: Any = False,
    block: int = 256,
    relaxation: float = 1.0,
    sweeps: int = 200,
    accuracy: float = 1e-6,
    seed: Seed = 0,
) -> KaczmarzResult:
    """Solve ``|a_i·x - b_i| <= tolerance_i`` for x within ``bounds = (lower, upper)``.

    Rows marked in ``at_most`` ask only for ``a_i·x <= b_i + tolerance_i``. These two and the
    bounds are scalars or arrays, and a bound may be None. Let v be how far each row is violated,
    which for equations is ``b - Ax``.

    With ``alpha = 0`` it stops when ``|v| <= accuracy |b|``. That needs a solution to exist, which
    on noisy data needs a tolerance as large as the largest error. With ``alpha > 0`` it finds the
    minimizer x* of ``|v|² + alpha |x|²`` in the box, and stops when the duality gap proves that
    ``|x - x*| <= accuracy |x|``.

    A sweep shuffles the rows and takes ``block`` at a time, scaling each step by ``relaxation``.
    An ill-conditioned matrix wants blocks above its number of singular values over √alpha.
    """
    rows = Rows(matrix)
    count, unknowns = rows.shape
    data = vector(data, count)
    _check_settings(alpha, relaxation, accuracy)
    check_count(block, "block")
    check_count(sweeps, "sweeps")
    tolerance = _spread(tolerance, count, "tolerance")
    if (tolerance < 0).any():
        raise InputError("tolerance", "it is negative", "Give 0 or more.")
    low = np.where(_spread(at_most, count, "at_most") != 0, -np.inf, data - tolerance)
    dual = _Dual(low, data + tolerance, *_box(bounds, unknowns), alpha)
    random = generator(seed, "kaczmarz")

    y, z = np.zeros(count), np.zeros(unknowns)
    for sweep in range(1, sweeps + 1):
        # Projections onto the edges reach them only in the limit, so aim inside, less each sweep.
        margin = 0.25 * 0.95**sweep * np.where(np.isfinite(tolerance), tolerance, 0)
        aim = dual if alpha else replace(dual, low=low + margin, high=dual.high - margin)
        for chosen in np.array_split(random.permutation(count), -(-count // block)):
            if not alpha:
                y[chosen], z = 0, dual.primal(z)
            y[chosen], z = aim.step(rows.take(chosen), chosen, y[chosen], z, relaxation)
        x = dual.primal(z)
        if dual.is_solved(rows.operand.apply(x), x, y, accuracy, float(data @ data)):
            return KaczmarzResult(x, sweep, True)
    return KaczmarzResult(x, sweeps, False)


@dataclass(frozen=True)
class _Dual:
    low: Array
    high: Array
    lower: Array
    upper: Array
    alpha: float

    def primal(self, z: Array) -> Array:
        return np.minimum(np.maximum(z, self.lower), self.upper)

    def step(
        self, rows: Any, chosen: Any, y: Array, z: Array, relaxation: float
    ) -> tuple[Array, Array]:
        """Newton's step in one block of multipliers, cut short where f stops falling."""
        low, high, x = self.low[chosen], self.high[chosen], self.primal(z)
        reached = rows @ x + self.alpha * y
        # A multiplier keeps its sign during a step; one at zero takes that of the nearer edge.
        signs = np.where(y != 0, np.sign(y), np.where(reached - low < high - reached, 1.0, -1.0))
        edge = np.where(signs > 0, low, high)
        edge = np.where(np.isfinite(edge), edge, reached)
        residual, one_signed = edge - reached, low < high
        if one_signed.all() and not y.any() and (signs * residual <= 0).all():
            return y, z
        factor = self._factor(rows, x == z)
        change = cho_solve((factor, False), residual, check_finite=False)
        if (one_signed & (signs * (y + change) < 0)).any():
            change = _signed_minimum(factor, residual, y, signs, one_signed) - y
        move = rows.T @ change
        start, curvature = -change @ residual, self.alpha * (change @ change)

        def slope(length: float) -> float:
            return float(start + length * curvature + move @ (self.primal(z + length * move) - x))

        if start >= 0:
            return y, z
        length = 1.0 if slope(1) <= 0 else brentq(slope, 0, 1, xtol=1e-300, rtol=1e-6, disp=False)
        longer = relaxation * length
        if relaxation > 1:
            # The slope rises, so this sum of its right-hand values bounds the change in f.
            pieces = int(min(4 / (2 - relaxation), 100))
            rises = sum(slope(longer * (k + 1) / pieces) for k in range(pieces)) > 0
            if rises or (one_signed & (signs * (y + longer * change) < 0)).any():
                longer = length
        return y + longer * change, z + longer * move

    def _factor(self, rows: Any, free: Any) -> Array:
        """R with ``RᵀR = A_F A_Fᵀ + αI``, over the columns F that no bound holds."""
        part = rows if free.all() else rows[:, np.flatnonzero(free)]
        gram = part @ part.T
        if sparse.issparse(rows):
            gram, squares = gram.toarray(), np.asarray(rows.power(2).sum(axis=1)).ravel()
        else:
            squares = np.einsum("ij,ij->i", rows, rows)
        shift = np.maximum(self.alpha, _DAMPING * squares)
        gram[np.diag_indices_from(gram)] += np.where(shift > 0, shift, 1.0)
        return np.asarray(cholesky(gram, check_finite=False))

    def is_solved(self, image: Array, x: Array, y: Array, accuracy: float, scale: float) -> bool:
        nearest = np.clip(image, self.low, self.high)
        violation = nearest - image
        if not self.alpha:
            return bool(violation @ violation <= accuracy**2 * (scale or image @ image))
        # The gap is at least |x - x*|²/2, and this form of it has no cancellation.
        slack = nearest - np.where(y > 0, self.low, np.where(y < 0, self.high, nearest))
        gap = np.sum((violation - self.alpha * y) ** 2) / (2 * self.alpha) + y @ slack
        rounding = 1e-28 * scale / self.alpha
        return bool(2 * gap <= accuracy**2 * (x @ x) + rounding)


def _signed_minimum(factor: Array, residual: Array, y: Array, signs: Array, held: Any) -> Array:
    """The w that minimizes ``|R(w - y)|²/2 - residual·w`` with ``signs w >= 0`` where held."""
    target = factor @ y + solve_triangular(factor, residual, trans="T", check_finite=False)
    lengths, size = np.linalg.norm(factor, axis=0), np.linalg.norm(target) or 1.0
    columns = factor * (signs / lengths)
    # A multiplier of either sign is the difference of two that are not negative.
    both = np.hstack([columns, -columns[:, ~held]])
    parts = nnls(both, target / size, maxiter=50 * both.shape[1])[0]
    weights = parts[: len(y)]
    weights[~held] -= parts[len(y) :]
    return np.asarray(weights * signs * size / lengths)


def _check_settings(alpha: float, relaxation: float, accuracy: float) -> None:
    nonnegative(alpha, "alpha")
    nonnegative(accuracy, "accuracy")
    if not 0 < relaxation < 2:
        cause = f"the iteration cannot converge with {relaxation}"
        raise InputError("relaxation", cause, "Give a number above 0 and below 2.")


def _box(bounds: tuple[Any, Any] | None, length: int) -> tuple[Array, Array]:
    try:
        lower, upper = (None, None) if bounds is None else bounds
    except (TypeError, ValueError) as error:
        raise InputError("bounds", "it is not a pair", "Give (lower, upper).") from error
    lower = _spread(-np.inf if lower is None else lower, length, "bounds")
    upper = _spread(np.inf if upper is None else upper, length, "bounds")
    if ((lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        raise InputError("bounds", "no number lies between them", "Give (lower, upper).")
    return lower, upper


def _spread(values: Any, length: int, name: str) -> Array:
    """One number or ``length`` of them, where infinity is allowed."""
    remedy = f"Give one number or {length}."
    try:
        array = np.broadcast_to(np.asarray(values, dtype=float), (length,))
    except (TypeError, ValueError) as error:
        raise InputError(name, "it does not match the matrix", remedy) from error
    if np.isnan(array).any():
        raise InputError(name, "it holds NaN", remedy)
    return array
