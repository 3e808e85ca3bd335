"""A matrix seen through a few random orthonormal directions, to which more can be added."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.randomized.operands import Operand
from eitinv.randomized.sketches import Sketch
from eitinv.randomized.streams import Seed


@dataclass(frozen=True, eq=False)
class Factors:
    """``L = left @ diag(values) @ right``, without the values that are rounding errors."""

    left: Array
    values: Array
    right: Array


class ProjectedMatrix:
    """``Qᵀ A = L Wᵀ``, with L lower triangular and orthonormal columns in Q and W.

    Q spans Gaussian vectors or, if ``adapted``, their images under A. The first k columns of Q and
    W and the leading k by k block of L are the projection of size k, so one object holds every
    smaller projection too.
    """

    def __init__(self, operand: Operand, size: int, *, adapted: bool, seed: Seed) -> None:
        self._operand, self._adapted, self._seed = operand, adapted, seed
        self.directions: Array = np.empty((operand.shape[0], 0))
        self._products: Array = np.empty((operand.shape[1], 0))
        self._factors: dict[int, Factors] = {}
        self.grow(size)

    @property
    def size(self) -> int:
        return self.directions.shape[1]

    def grow(self, size: int) -> None:
        """Add directions until there are ``size``. Only the new ones meet the matrix."""
        rows, columns = self._operand.shape
        sketch = Sketch(size, columns if self._adapted else rows, seed=self._seed)
        new = sketch.columns()[:, self.size :]
        if self._adapted:
            new = self._operand.apply(new)
        # Unlike Gram-Schmidt, this stays orthogonal once the range of A is used up.
        new = linalg.qr(np.hstack([self.directions, new]), mode="economic")[0][:, self.size :]
        self._products = np.hstack([self._products, self._operand.adjoint(new)])
        self.directions = np.hstack([self.directions, new])
        self.basis, upper = linalg.qr(self._products, mode="economic")
        self.triangle: Array = upper.T
        self._factors.clear()
        if not upper.any():
            raise InputError("matrix", "it is zero", "Give one that the data depend on.")

    def factors(self, size: int) -> Factors:
        """The SVD of the leading block of L. That of the whole is kept, and the latest other."""
        if size not in self._factors:
            left, values, right = linalg.svd(self.triangle[:size, :size], full_matrices=False)
            kept = values > self.threshold(values[0])
            self._factors = {k: f for k, f in self._factors.items() if k == self.size}
            self._factors[size] = Factors(left[:, kept], values[kept], right[kept])
        return self._factors[size]

    def threshold(self, largest: float) -> float:
        """Singular values up to this count as zero: equation (27) of Revunova and Rachkovskij."""
        return float(max(self._operand.shape) * np.spacing(largest))

    def expand(self, coordinates: Array) -> Array:
        """``W @ coordinates``, with as many columns of W as there are coordinates."""
        return self.basis[:, : len(coordinates)] @ coordinates
