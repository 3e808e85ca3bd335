"""Gaussian random fields that can be evaluated anywhere, by the Karhunen-Loève expansion."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import eigh
from scipy.spatial.distance import cdist

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.randomized.operands import Operand, check_count
from eitinv.randomized.rows import chunks
from eitinv.randomized.streams import Seed, generator, stream

# Of the squared distance in correlation lengths, with the grid spacing that resolves each.
_KERNELS: dict[str, tuple[Callable[[Array], Array], float]] = {
    "gaussian": (lambda square: np.exp(-0.5 * square), 0.6),
    "exponential": (lambda square: np.exp(-np.sqrt(square)), 0.02),
    "matern32": (lambda square: (1 + (r := np.sqrt(3 * square))) * np.exp(-r), 0.1),
}
COVARIANCES = tuple(_KERNELS)

# Eigenvalues below this share of the largest are mostly rounding.
_SMALLEST = 1e-8


class KarhunenLoeve:
    """``u(x) = Σ √λ_k ξ_k h_k(x)``, of mean 0 and a variance that averages 1 over a box.

    The box is the one around ``points`` (n by dimension), and nothing else about them matters: two
    meshes of one box give one field. At r correlation lengths the covariance B is ``exp(-r²/2)``
    (gaussian), ``exp(-r)`` (exponential) or ``(1 + √3 r) exp(-√3 r)`` (matern32).

    The eigenpairs (λ_k, g_k) are those of B on a grid of at most ``nodes`` points, and Nyström's
    ``h_k(x) = B(x, grid) g_k / λ_k`` extends them. The expansion holds the share ``captured`` of
    the variance and is scaled up to make good the rest, which is detail finer than the grid.

    The coefficients are ``ξ_k = g_k·w`` for white noise w on the grid. So a realization does not
    depend on the signs of the eigenvectors, nor on the basis that LAPACK picks for a repeated
    eigenvalue, and ``rank`` is raised where it would split one.
    """

    def __init__(
        self,
        points: Any,
        length: float,
        covariance: str = "gaussian",
        *,
        rank: int | None = None,
        nodes: int = 1500,
    ) -> None:
        if covariance not in COVARIANCES:
            remedy = f"Use one of {', '.join(COVARIANCES)}."
            raise InputError("covariance", f"{covariance!r} is unknown", remedy)
        if not 0 < length < np.inf:
            raise InputError("length", f"{length} is not allowed", "Give a positive number.")
        points = _coordinates(points)
        check_count(nodes, "nodes", 2 ** points.shape[1])
        self.length = length
        self._kernel, spacing = _KERNELS[covariance]
        corner, sides = points.min(axis=0), np.ptp(points, axis=0)
        self.grid: Array = corner + _grid(sides, spacing * length, nodes)
        matrix = self._covariance(self.grid)
        if rank is not None:
            Operand(matrix).check_rank(rank)
        values, vectors = eigh(matrix, driver="evd")
        values, vectors = values[::-1], vectors[:, ::-1]
        self.rank = _whole_rank(values, rank or len(values))
        self.eigenvalues: Array = values[: self.rank]
        self._vectors = vectors[:, : self.rank].copy()

        probes = corner + sides * stream(0, "field probes").random((1000, len(sides)))
        self.captured = float(self._variance(probes).mean())
        if rank is None and self.captured < 0.4:
            cause = (
                f"{length:g} is too short for the region: {len(self.grid)} grid points "
                f"hold only {self.captured:.0%} of the variance"
            )
            raise InputError("length", cause, "Give a longer correlation length.")

    def sample(self, points: Any, seed: Seed = 0) -> Array:
        """The realization that ``seed`` names, at each point. It fades to 0 outside the box."""
        points = _coordinates(points, self.grid.shape[1])
        noise = generator(seed, "field").standard_normal(len(self.grid))
        coefficients = (noise @ self._vectors) / np.sqrt(self.eigenvalues * self.captured)
        weights = self._vectors @ coefficients
        parts = self._parts(points)
        return np.concatenate([self._covariance(part) @ weights for part in parts])

    def variance(self, points: Any) -> Array:
        """The variance of ``sample`` at each point."""
        return self._variance(_coordinates(points, self.grid.shape[1])) / self.captured

    def _variance(self, points: Array) -> Array:
        modes = (self._covariance(part) @ self._vectors for part in self._parts(points))
        return np.concatenate([mode**2 @ (1 / self.eigenvalues) for mode in modes])

    def _parts(self, points: Array) -> list[Array]:
        # Small enough to stay in the cache.
        return [points[part] for part in chunks(len(points), 32 * len(self.grid))]

    def _covariance(self, points: Array) -> Array:
        return self._kernel(cdist(points / self.length, self.grid / self.length, "sqeuclidean"))


def _grid(sides: Array, spacing: float, nodes: int) -> Array:
    """A regular grid on a box at the origin, of that spacing or the finest within ``nodes``."""
    while True:
        # The margin keeps rounding in the sides from changing the count.
        counts = 1 + np.ceil(sides / spacing - 1e-6)
        if counts.prod() <= nodes:
            break
        spacing *= 1.02
    axes = [np.linspace(0, side, int(count)) for side, count in zip(sides, counts, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(sides))


def _whole_rank(values: Array, rank: int) -> int:
    """Where to cut falling eigenvalues so that no repeated one is split."""
    rank = min(rank, int(np.sum(values > _SMALLEST * values[0])))
    while rank < len(values) and values[rank] > (1 - 1e-5) * values[rank - 1]:
        rank += 1
    return rank


def _coordinates(points: Any, dimension: int | None = None) -> Array:
    remedy = "Give one row of finite coordinates for each point."
    try:
        array = np.asarray(points, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError("points", "it is not an array of real numbers", remedy) from error
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or 0 in array.shape:
        raise InputError("points", f"its shape is {array.shape}", remedy)
    if dimension not in (None, array.shape[1]):
        cause = f"they have {array.shape[1]} coordinates, and the field has {dimension}"
        raise InputError("points", cause, remedy)
    if not np.isfinite(array).all():
        raise InputError("points", "it holds NaN or infinity", remedy)
    return array
