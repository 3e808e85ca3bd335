"""Random matrices that keep lengths on average: the one source of mixes and projections."""

import math
from collections.abc import Callable
from typing import Any, Literal, get_args

import numpy as np
from scipy import sparse
from scipy.linalg import hadamard

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.randomized.streams import Seed, generator

Distribution = Literal[
    "gaussian", "rademacher", "achlioptas", "sparse95", "sparse99", "uniform", "hadamard"
]
DISTRIBUTIONS: tuple[str, ...] = get_args(Distribution)

# One entry in this many is not zero.
_SPARSITY = {"achlioptas": 3, "sparse95": 20, "sparse99": 100}


class Sketch:
    """A random S of ``size`` rows and ``dimension`` columns with ``E[SᵀS] = I``.

    Its entries are independent, with mean 0 and variance 1/size, and the three sparse kinds are
    stored sparse. ``hadamard`` is instead random signs, then the fast Walsh-Hadamard transform,
    then a choice of rows, and stores no matrix at all.

    A larger sketch from the same seed begins with the same rows, up to their common scale.
    """

    def __init__(
        self, size: int, dimension: int, distribution: str = "gaussian", *, seed: Seed = 0
    ) -> None:
        if distribution not in DISTRIBUTIONS:
            remedy = f"Use one of {', '.join(DISTRIBUTIONS)}."
            raise InputError("distribution", f"{distribution!r} is unknown", remedy)
        if size < 1 or dimension < 1:
            cause = f"a sketch cannot be {size} by {dimension}"
            raise InputError("size", cause, "Give positive numbers.")
        self.shape = (size, dimension)
        self.distribution = distribution
        random = generator(seed, "sketch")
        if distribution == "hadamard":
            self._matrix = _SubsampledHadamard(size, dimension, random)
        else:
            self._matrix = _entries(distribution, size, dimension, random) / math.sqrt(size)

    def apply(self, block: Any) -> Array:
        """``S @ block``, for a vector or a matrix of ``dimension`` rows, dense or sparse."""
        self._check(block, self.shape[1])
        return _dense(self._matrix @ block)

    def adjoint(self, block: Any) -> Array:
        """``Sᵀ @ block``, for a vector or a matrix of ``size`` rows."""
        self._check(block, self.shape[0])
        if isinstance(self._matrix, _SubsampledHadamard):
            return self._matrix.adjoint(_dense(block))
        return _dense(self._matrix.T @ block)

    def columns(self) -> Array:
        """``Sᵀ`` as an array: the random vectors themselves, ``dimension`` by ``size``."""
        if isinstance(self._matrix, _SubsampledHadamard):
            return self._matrix.adjoint(np.eye(self.shape[0]))
        return _dense(self._matrix).T

    def _check(self, block: Any, rows: int) -> None:
        if np.shape(block)[:1] != (rows,):
            cause = f"its shape is {np.shape(block)}, and the sketch's {self.shape}"
            raise InputError("block", cause, f"Give it {rows} rows.")


def _entries(distribution: str, size: int, dimension: int, random: np.random.Generator) -> Any:
    """Of unit variance, drawn row by row."""
    shape = (size, dimension)
    dense: dict[str, Callable[[], Array]] = {
        "gaussian": lambda: random.standard_normal(shape),
        "rademacher": lambda: np.where(random.random(shape) < 0.5, -1.0, 1.0),
        "uniform": lambda: random.uniform(-math.sqrt(3), math.sqrt(3), shape),
    }
    if distribution in dense:
        return dense[distribution]()
    sparsity, columns, signs = _SPARSITY[distribution], [], []
    for _ in range(size):
        count = random.binomial(dimension, 1 / sparsity)
        columns.append(np.sort(random.choice(dimension, count, replace=False)))
        signs.append(np.where(random.random(count) < 0.5, -1.0, 1.0))
    starts = np.cumsum([0, *map(len, columns)])
    values = math.sqrt(sparsity) * np.concatenate(signs)
    return sparse.csr_matrix((values, np.concatenate(columns), starts), shape)


class _SubsampledHadamard:
    def __init__(self, size: int, dimension: int, random: np.random.Generator) -> None:
        self._padded = 1 << (dimension - 1).bit_length()
        self._signs = np.where(random.random(dimension) < 0.5, -1.0, 1.0) / math.sqrt(size)
        # No row comes twice before all have come once.
        rounds = [random.permutation(self._padded) for _ in range(-(-size // self._padded))]
        self._rows = np.concatenate(rounds)[:size]

    def __matmul__(self, block: Any) -> Array:
        block = _dense(block)
        padded = np.zeros((self._padded, *block.shape[1:]))
        padded[: len(block)] = (block.T * self._signs).T
        return walsh_hadamard(padded)[self._rows]

    def adjoint(self, block: Array) -> Array:
        padded = np.zeros((self._padded, *block.shape[1:]))
        np.add.at(padded, self._rows, block)
        return (walsh_hadamard(padded)[: len(self._signs)].T * self._signs).T


def walsh_hadamard(block: Array) -> Array:
    """``H @ block`` in O(n log n), for Sylvester's matrix of ±1 whose order n is a power of two."""
    shape, done = block.shape, 1
    while done < shape[0]:
        # H is a Kronecker product of smaller ones, and BLAS is quick with factors of this size.
        radix = min(16, shape[0] // done)
        block = hadamard(radix, dtype=float) @ block.reshape(done, radix, -1)
        done *= radix
    return block.reshape(shape)


def _dense(block: Any) -> Array:
    return block.toarray() if sparse.issparse(block) else np.asarray(block)
