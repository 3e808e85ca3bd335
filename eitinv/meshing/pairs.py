"""Tables of all pairs of electrodes, which for a long line do not fit in memory at once."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from eitinv._support.arrays import Array

_PAIRS_AT_ONCE = 1_000_000


def by_rows(count: int, reduced: Callable[[slice], Array]) -> Array:
    """What ``reduced`` makes of each run of the rows of a table, whose side is about ``count``."""
    step = max(1, _PAIRS_AT_ONCE // max(count, 1))
    return np.concatenate([reduced(slice(n, n + step)) for n in range(0, max(count, 1), step)])


def of_distances(points: Array, others: Array, reduced: Callable[[Array], Array]) -> Array:
    """The same for the distances from each of the ``points`` to the ``others``."""
    return by_rows(len(points), lambda rows: reduced(cdist(points[rows], others)))
