"""The Gaussian trace estimator, and how many samples it needs.

For a positive semi-definite A, ``tr_n(A) = (1/n) Σ wⱼᵀ A wⱼ`` with standard normal wⱼ. The sample
sizes are Theorems 3 and 4 and Corollary 5 of Roosta-Khorasani, Székely and Ascher (2015).
"""

import math
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from scipy.special import gammainc, gammaincc

from eitinv._support.errors import InputError
from eitinv.randomized.operands import square
from eitinv.randomized.sketches import Sketch

Tail = Literal["lower", "upper", "both"]


@lru_cache
def sample_size(epsilon: float, delta: float, tail: Tail = "both", *, rank: int = 1) -> int:
    """The fewest samples with which the estimate fails with probability at most ``delta``.

    To fail is to fall under ``(1 - epsilon) tr A`` (tail ``"lower"``), to rise over
    ``(1 + epsilon) tr A`` (``"upper"``), or either (``"both"``). With ``rank=1`` the size is
    *sufficient* for every matrix. With the matrix's rank it is *necessary*, and enough only if
    the non-zero eigenvalues are equal. The theorems for the upper tail need n > 1 / epsilon.
    """
    for name, value in (("epsilon", epsilon), ("delta", delta)):
        if not 0 < value < 1:
            raise InputError(name, f"{value} is not between 0 and 1", "Give a value such as 0.1.")
    if tail not in ("lower", "upper", "both"):
        raise InputError("tail", f"{tail!r} is unknown", "Use 'lower', 'upper' or 'both'.")
    if rank < 1:
        raise InputError("rank", f"{rank} is not positive", "Give the rank of the matrix, or 1.")

    def is_enough(samples: int) -> bool:
        shape = samples * rank / 2
        under = gammainc(shape, shape * (1 - epsilon)) if tail != "upper" else 0.0
        over = gammaincc(shape, shape * (1 + epsilon)) if tail != "lower" else 0.0
        return bool(under + over <= delta)

    # The chance of failure rises at most once and then falls, so bisection finds the first size.
    too_few = 0 if tail == "lower" else math.floor(1 / epsilon)
    enough = too_few + 1
    while not is_enough(enough):
        too_few, enough = enough, 2 * enough
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if is_enough(middle) else (middle, enough)
    return enough


def estimate_trace(matrix: Any, samples: int, *, seed: int = 0) -> float:
    """``tr_n`` of a square array, sparse matrix or ``LinearOperator``, in one block product."""
    operand = square(matrix)
    if samples < 1:
        raise InputError("samples", f"{samples} is not positive", "Take it from sample_size().")
    probes = Sketch(samples, operand.shape[0], seed=seed).columns()
    return float(np.vdot(probes, operand.apply(probes)))
