"""The sparsified Monte Carlo solver of ``x = Ax + b``."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.randomized.alias import AliasTable
from eitinv.randomized.operands import Operand, check_count, square, vector
from eitinv.randomized.rows import Rows, chunks
from eitinv.randomized.sketches import Sketch
from eitinv.randomized.streams import Seed, generator

_MOST_ITERATIONS = 5000


@dataclass(frozen=True)
class MonteCarloSolution:
    """The mean of the chains, the standard error of each entry, and the length of a chain."""

    x: Array
    standard_error: Array
    iterations: int


def sparsified_solve(
    matrix: Any,
    data: Any,
    columns: int,
    samples: int,
    *,
    replace: bool = False,
    iterations: int | None = None,
    seed: Seed = 0,
) -> MonteCarloSolution:
    """Average ``samples`` chains ``ξ ← Gξ + b``, each G a few scaled columns of A with E G = A.

    The ``columns`` are uniform and distinct, or with ``replace`` independent and in proportion to
    their lengths. For an array a step costs columns² operations; other matrices advance all chains
    by a block product. ``iterations`` is by default where the Neumann series has fallen to 1e-6 of
    b; finding that and checking that the variance is bounded take some products with all of A.
    """
    operand = square(matrix)
    size = operand.shape[0]
    data = vector(data, size)
    operand.check_rank(columns, "columns")
    check_count(samples, "samples", 2)
    if iterations is None:
        iterations = neumann_series(operand, data, 1e-6)[1]
    check_count(iterations, "iterations")
    sampler = _Sampler(operand, columns, replace, generator(seed, "sparsified"))
    if (growth := sampler.growth()) >= 1:
        cause = f"the iteration cannot converge: its variance grows {growth:.3g} times a step"
        raise InputError("columns", cause, "Sample more columns, or use singular_solve.")

    total, squares, shift = np.zeros(size), np.zeros(size), data
    for part in chunks(samples, max(size, columns**2)):
        ends = sampler.chains(data, len(range(samples)[part]), iterations)
        # Sums about a rough mean keep the variance free of cancellation.
        shift = ends.mean(axis=0) if part.start == 0 else shift
        total += (ends - shift).sum(axis=0)
        squares += ((ends - shift) ** 2).sum(axis=0)
    variance = np.maximum(squares - total**2 / samples, 0) / (samples - 1)
    return MonteCarloSolution(shift + total / samples, np.sqrt(variance / samples), iterations)


class _Sampler:
    def __init__(
        self, operand: Operand, columns: int, replace: bool, random: np.random.Generator
    ) -> None:
        self._operand, self._columns, self._random = operand, columns, random
        self._size = operand.shape[0]
        self._table = None
        if replace:
            lengths = Rows(operand, transpose=True).norms()
            self._table = AliasTable(lengths if lengths.any() else np.ones(self._size))

    def chains(self, data: Array, count: int, iterations: int) -> Array:
        """The last ξ of each chain, as rows."""
        matrix = self._operand.matrix
        chosen, scale = self._draw(count)
        values = scale * data[chosen]
        for _ in range(iterations - 1):
            # Only the entries that the next G will read are needed.
            following, scale = self._draw(count)
            if isinstance(matrix, np.ndarray):
                blocks = matrix[following[:, :, None], chosen[:, None, :]]
                image = np.einsum("cij,cj->ci", blocks, values)
            else:
                image = np.take_along_axis(self._product(chosen, values), following, axis=1)
            chosen, values = following, scale * (image + data[following])
        return self._product(chosen, values) + data

    def growth(self, count: int = 64, steps: int = 40) -> float:
        """The factor by which ``ξ ← Gξ`` multiplies ``E|ξ|²``, by a power iteration."""
        states, factors = Sketch(count, self._size, seed=self._random).columns().T, []
        # Mixing the chains keeps their second moment, and stops a rare one from carrying it all.
        mix = np.linalg.qr(Sketch(count, count, seed=self._random).columns().T)[0]
        for _ in range(steps):
            chosen, scale = self._draw(count)
            states = mix @ states / np.linalg.norm(states)
            states = self._product(chosen, scale * np.take_along_axis(states, chosen, axis=1))
            factors.append(np.sum(states**2))
            if not factors[-1]:
                return 0.0
        return float(np.exp(np.log(factors[steps // 2 :]).mean()))

    def _draw(self, count: int) -> tuple[Any, Array]:
        """Columns for each chain, and the factors that make them unbiased."""
        size, columns = self._size, self._columns
        if self._table is not None:
            chosen = self._table.draw((count, columns), self._random)
            return chosen, 1 / (columns * self._table.probabilities[chosen])
        # Floyd's algorithm, for all chains at once.
        chosen = np.empty((count, columns), dtype=int)
        for k, top in enumerate(range(size - columns, size)):
            pick = self._random.integers(top + 1, size=count)
            chosen[:, k] = np.where((chosen[:, :k] == pick[:, None]).any(axis=1), top, pick)
        return chosen, np.full(chosen.shape, size / columns)

    def _product(self, chosen: Any, values: Array) -> Array:
        block = np.zeros((self._size, len(chosen)))
        np.add.at(block, (chosen, np.arange(len(chosen))[:, None]), values)
        return self._operand.apply(block).T


def neumann_series(matrix: Operand, block: Array, accuracy: float) -> tuple[Array, int]:
    """``Σ Aᵏ block``, up to the k at which each column's term is ``accuracy`` of its first."""
    total, term, first = block.copy(), block, np.linalg.norm(block, axis=0)
    for iteration in range(1, _MOST_ITERATIONS + 1):
        term = matrix.apply(term)
        total += term
        lengths = np.linalg.norm(term, axis=0)
        if np.all(lengths <= accuracy * first):
            return total, iteration
        if np.any(lengths > 1e12 * first):
            break
    cause = "the iteration cannot converge: the spectral radius is near 1 or above"
    raise InputError("matrix", cause, "Remove its largest singular values with singular_solve.")
