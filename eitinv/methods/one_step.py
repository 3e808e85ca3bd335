"""One damped linear step for readings whose noise is known in shape only.

The change y is taken as Gaussian, with the covariance ``s² (G / μ + I)``. G holds what bodies and
the instrument can do to the readings. The evidence gives the level s and the damping μ.
"""

import math
from typing import NamedTuple

import numpy as np

from eitinv._support.arrays import Array

# A change is imaged only if it is so much more probable than noise alone, in twice the logarithm.
_CLEAR = 14.0
# The dampings that are tried, in units of the mean variance in G: up to this, and so many.
_MOST, _STEPS = 100.0, 32
# A mode with less than this share of the least damping adds nothing to an image.
_IDLE = 0.01
# Even perfect data have this much noise.
_QUIET = 1e-4


class Estimate(NamedTuple):
    modes: Array
    """The image is ``OneStep.images @ modes``."""
    damping: float
    """Infinite if the change is no more than noise."""
    left: float
    """The root mean square of what the image leaves unexplained."""
    error: float
    """The same, or the share of the change that the model cannot be trusted with, if larger."""


class OneStep:
    """All the costly work is done once, and does not depend on the frames."""

    def __init__(self, jacobian: Array, spread: Array, nuisance: Array, distrust: float) -> None:
        """``spread`` is ``C Jᵀ`` for the prior C, and ``nuisance`` is scaled to a ``J C Jᵀ`` of 1.

        ``distrust`` is the share of a change's variance that is the model's own error.
        """
        of_bodies = jacobian @ spread
        scale = np.mean(np.diag(of_bodies))
        variances, modes = np.linalg.eigh(of_bodies / scale + nuisance)
        is_kept = variances > _IDLE * distrust
        variances, modes = variances[is_kept], modes[:, is_kept]
        self.images = spread @ modes / scale
        """Parameters by modes."""
        self._modes, self._distrust = np.ascontiguousarray(modes.T), distrust
        self._explained = self._modes @ of_bodies @ modes / scale
        self._dampings = np.append(np.geomspace(distrust, _MOST, _STEPS), np.inf)
        ratios = variances / self._dampings[:, None]
        self._filters = 1 / (variances + self._dampings[:, None])
        self._seen = ratios / (1 + ratios)
        # The evidence is best where the mean square in units of the noise, times this, is least.
        occam = np.log1p(ratios).sum(axis=1) + _CLEAR * np.isfinite(self._dampings)
        self._occam = np.exp(occam / len(modes))

    def estimate(self, change: Array) -> Estimate:
        square, along = change.dot(change), self._modes.dot(change)
        best = ((square - self._seen.dot(along * along)) * self._occam).argmin()
        modes = along * self._filters[best]
        explained = self._explained.dot(modes)
        left = max(square - 2 * explained.dot(along) + explained.dot(explained), 0.0) / len(change)
        error = max(left, self._distrust * square / len(change), _QUIET**2)
        return Estimate(modes, float(self._dampings[best]), math.sqrt(left), math.sqrt(error))
