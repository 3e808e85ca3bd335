"""Independent errors for readings that come without them.

``methods.calibration`` does better for a tank, but only for a method that takes correlated errors.
"""

import numpy as np

from eitinv._support.arrays import Array
from eitinv.operators.patterns import Patterns

ABSOLUTE_ERRORS = "2% of each reading and 0.5% of their root mean square"
DIFFERENCE_ERRORS = (
    "0.5% of the change, 1% of its root mean square, 0.1% of the reading and twice the noise of "
    "redundant patterns"
)


def absolute_imaging_errors(values: Array) -> Array:
    """2% of each reading and 0.5% of their root mean square: what a model of a tank leaves."""
    return np.hypot(0.02 * values, 0.005 * _rms(values))


def difference_imaging_errors(values: Array, reference: Array, sources: Patterns) -> Array:
    """For the change ``values - reference``, both receivers by sources.

    Most of the model's error cancels in the change. What is left is added in squares: 0.5% of the
    change and 1% of its root mean square, for what a 2D model makes of real objects; 0.1% of the
    reading, for drift in the contacts; and twice the noise that redundant patterns reveal.
    """
    change = values - reference
    floor = max(2 * inconsistency(change, sources), 1e-4 * _rms(reference))
    parts = (0.005 * change, 0.01 * _rms(change), 0.001 * reference, floor)
    return np.sqrt(sum(np.square(part) for part in parts))


def inconsistency(table: Array, sources: Patterns) -> float:
    """The standard deviation of the part of the readings that no linear body could give.

    A source that is a sum of others must read the sum of their readings. Without such sources
    this is zero.
    """
    present = np.isfinite(table)
    square, freedom = 0.0, 0
    for mask in np.unique(present[present.any(axis=1)], axis=0):
        rows = table[(present == mask).all(axis=1)][:, mask].T
        patterns = sources.coefficients[:, mask].T
        fit, _, rank, _ = np.linalg.lstsq(patterns, rows, rcond=1e-8)
        square += np.sum((rows - patterns @ fit) ** 2)
        freedom += (len(rows) - int(rank)) * rows.shape[1]
    return float(np.sqrt(square / freedom)) if freedom else 0.0


def _rms(values: Array) -> float:
    return float(np.sqrt(np.nanmean(values**2)))
