"""Regularized solutions from a randomized SVD of a given rank, after Ito and Jin."""

from typing import Any

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.randomized.operands import Operand, check_count, nonnegative, vector
from eitinv.randomized.standard_form import StandardForm, check_penalty
from eitinv.randomized.streams import Seed
from eitinv.randomized.svd import LowRank, randomized_svd

# Singular values this far below the largest are rounding error.
_ROUNDING = 1e-14


class RandomizedTikhonov:
    """``min ‖A x - b‖² + α ‖L x‖²`` from one randomized SVD, for any data b and weight α.

    The solutions preserve the range of the exact one: they lie in that of Aᵀ, or with a
    ``penalty`` L, in that of ``L# L#ᵀ Aᵀ`` plus the null space of L. Then the SVD is that of
    ``B = A L#`` (see ``StandardForm``), whose singular values fall faster than those of A.
    L is an array or a sparse matrix; unless it has full rank, give a basis as ``null_space``.
    """

    def __init__(
        self,
        matrix: Any,
        rank: int,
        *,
        penalty: Any = None,
        null_space: Any = None,
        oversampling: int = 5,
        power_steps: int = 0,
        seed: Seed = 0,
    ) -> None:
        operand = Operand(matrix)
        if penalty is None and null_space is not None:
            raise InputError("null_space", "there is no penalty", "Give both, or neither.")
        self._form = None if penalty is None else StandardForm(operand, penalty, null_space)
        self._operand = operand if self._form is None else Operand(self._form.operator)
        self.svd = randomized_svd(
            self._operand, rank, oversampling=oversampling, power_steps=power_steps, seed=seed
        )
        """Of B, which is A if there is no penalty."""

    def solve(self, data: Any, alpha: float) -> Array:
        """x from ``y = Bᵀ Σ uᵢ (uᵢᵀ b) / (sᵢ² + α)``: equations (3.6) and (3.13)."""
        data, alpha = vector(data, self._operand.shape[0]), nonnegative(alpha, "alpha")
        kept = self.svd.s > _ROUNDING * self.svd.s[0]
        u, s = self.svd.u[:, kept], self.svd.s[kept]
        dual = data @ u / (s**2 + alpha)
        if self._operand.shape[0] >= self._operand.shape[1]:
            # Algorithm 1 makes Bᵀ uᵢ = sᵢ vᵢ exactly, which saves a product.
            return self._restore(s * dual @ self.svd.vt[kept], data)
        return self._restore(self._operand.adjoint(u @ dual), data)

    def truncated(self, data: Any) -> Array:
        """The truncated SVD solution (3.3), in which the rank alone regularizes: α = 0."""
        return self.solve(data, 0.0)

    def refine(
        self, data: Any, alpha: float, *, tolerance: float = 1e-8, steps: int = 200
    ) -> Array:
        """The exact Tikhonov solution, by Algorithm 3, to a relative change of ``tolerance``.

        Each step corrects y in the span of the right singular vectors, and maps the residual ξ
        that is left to ``y = Bᵀ ξ / α``. It contracts if α exceeds the squared norm of what the
        SVD leaves out of B.
        """
        data, alpha = vector(data, self._operand.shape[0]), nonnegative(alpha, "alpha")
        tolerance = nonnegative(tolerance, "tolerance")
        check_count(steps, "steps", 0)
        if alpha == 0:
            raise InputError("alpha", "refinement divides by it", "Give a positive weight.")
        u, s, rotation = np.linalg.svd(self._operand.apply(self.svd.vt.T), full_matrices=False)
        vt = rotation @ self.svd.vt
        y, first = np.zeros(self._operand.shape[1]), None
        for _ in range(steps):
            residual = data - self._operand.apply(y)
            correction = (s * (residual @ u) - alpha * (vt @ y)) / (s**2 + alpha)
            y, before = self._operand.adjoint(residual - u @ (s * correction)) / alpha, y
            change = np.linalg.norm(y - before)
            if change <= tolerance * np.linalg.norm(y):
                return self._restore(y, data)
            first = first or change
            if change > 1e6 * first:
                break
        cause = f"refinement at rank {len(s)} and weight {alpha:.3g} does not converge"
        raise InputError("rank", cause, "Raise the rank, the weight, the steps or the tolerance.")

    def _restore(self, y: Array, data: Array) -> Array:
        return y if self._form is None else self._form.restore(y, data)


def xiang_zou(svd: LowRank, data: Any, alpha: float, *, penalty: Any = None) -> Array:
    """``min ‖U S Vᵀ x - b‖² + α ‖L x‖²`` over the span of V, given a randomized SVD of A alone.

    Without a penalty this is Xiang and Zou's form, (3.5) in Ito and Jin. With one it takes no
    inverse of L, but is poor where the span lacks the functions that L favours.
    """
    data, alpha = vector(data, len(svd.u)), nonnegative(alpha, "alpha")
    if penalty is None:
        roughness = np.eye(len(svd.s))
    else:
        roughness = check_penalty(penalty, svd.vt.shape[1]) @ svd.vt.T
    system = np.vstack([np.diag(svd.s), np.sqrt(alpha) * roughness])
    right = np.concatenate([data @ svd.u, np.zeros(len(roughness))])
    return np.linalg.lstsq(system, right, rcond=_ROUNDING)[0] @ svd.vt
