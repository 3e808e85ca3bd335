"""The few wavenumbers whose 2D fields add up to that of a point source."""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import k0, k1

from eitinv._support.arrays import Array

_ACCURACY, _ROUGH_ACCURACY = 3e-3, 5e-2
_MOST = 24


def wavenumbers(shortest: float, longest: float, is_rough: bool = False) -> tuple[Array, Array]:
    """k and positive w with ``Σ w K₀(k r) = 1 / (2 r)`` for r between these two distances.

    A reading is a first or second difference of potentials, and far smaller than they are, so
    those differences are fitted too, each to the same relative accuracy.
    """
    ratio = max(longest / shortest, 10.0)
    near = np.geomspace(1, ratio, int(8 * np.log(ratio)))
    distances = near[:, None] + np.maximum(1, near / 50)[:, None] * np.arange(3)
    differences = np.array([[1, 0, 0], [1, -1, 0], [1, -2, 1]])
    exact = (0.5 / distances) @ differences.T

    def relative(terms: Array) -> Array:
        return (differences @ terms / exact[:, :, None]).reshape(exact.size, -1)

    def errors(logs: Array) -> Array:
        k, w = np.exp(logs).reshape(2, -1)
        return relative(k0(distances[:, :, None] * k)) @ w - 1

    def slopes(logs: Array) -> Array:
        k, w = np.exp(logs).reshape(2, -1)
        x = distances[:, :, None] * k
        return np.hstack([relative(-x * k1(x) * w), relative(k0(x) * w)])

    fewest = (np.log(ratio) + 2.2) * (0.5 if is_rough else 1)
    for count in range(min(int(fewest), _MOST), _MOST + 1):
        # The trapezoidal rule in log k is a good start.
        logs, step = np.linspace(np.log(0.4 / ratio), np.log(1.5), count, retstep=True)
        start = np.concatenate([logs, logs + np.log(step / np.pi)])
        with np.errstate(all="ignore"):  # a trial step may overflow, and is then rejected
            fit = least_squares(errors, start, slopes, method="lm", max_nfev=60)
        if np.abs(fit.fun).max() < (_ROUGH_ACCURACY if is_rough else _ACCURACY):
            break
    k, w = np.exp(fit.x).reshape(2, -1) / shortest
    return k, w
