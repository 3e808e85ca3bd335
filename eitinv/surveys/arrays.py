"""The standard arrays of four electrodes along a line."""

from typing import Literal

import numpy as np

from eitinv._support.arrays import Array
from eitinv.surveys.field import INFINITY

ArrayName = Literal["wenner", "schlumberger", "dipole-dipole", "pole-dipole", "pole-pole"]


def standard_array(name: ArrayName, line: Array, levels: int | None) -> Array:
    """A, B, M and N of each reading that fits on the ``line`` of electrodes, level by level."""
    readings = [np.zeros((0, 4), dtype=int)]
    usual = 8 if name.endswith("dipole") else len(line)
    for n in range(1, min(levels or usual, len(line)) + 1):
        offsets = np.array(
            {
                "wenner": [0, 3 * n, n, 2 * n],
                "schlumberger": [0, 2 * n + 1, n, n + 1],
                "dipole-dipole": [1, 0, n + 1, n + 2],
                "pole-dipole": [0, INFINITY, n, n + 1],
                "pole-pole": [0, INFINITY, n, INFINITY],
            }[name]
        )
        places = np.arange(len(line) - offsets.max())[:, None] + offsets
        readings.append(np.where(offsets == INFINITY, INFINITY, line[places]))
    return np.vstack(readings)
