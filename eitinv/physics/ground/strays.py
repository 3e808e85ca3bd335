"""Electrodes whose coordinates are so far out of line that one is probably mistyped."""

import numpy as np
from scipy.spatial import cKDTree

from eitinv._support.arrays import Array

# In spacings of its neighbours: how far a stray is from both, or else from every electrode.
_DETOUR, _ALONE = 2.5, 4.5


def find_strays(positions: Array, uses: Array) -> dict[int, Array]:
    """Each stray, and about where its neighbours by number would put it.

    ``uses`` counts each electrode's readings. A remote one is in far more than the others.
    """
    count = len(positions)
    if count < 6:
        return {}
    steps = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    gaps = cKDTree(positions).query(positions, 2)[0][:, 1]
    strays = {}
    for number in np.flatnonzero(uses <= 2 * np.median(uses)).tolist():
        here = positions[number]
        sides = [side for side in (number - 1, number + 1) if 0 <= side < count]
        further = [step for step in (number - 2, number + 1) if 0 <= step < count - 1]
        across = np.linalg.norm(positions[sides[0]] - positions[sides[-1]]) / 2
        reach = np.linalg.norm(positions[sides] - here, axis=1).min()
        is_between = len(sides) == 2 and across <= 1.5 * steps[further].min()
        if is_between and reach > _DETOUR * max(across, steps[further].min()):
            strays[number] = positions[sides].mean(axis=0)
        elif gaps[number] > _ALONE * gaps[sides].max() > 0:
            # At an end of a row, which the two before it or after it point to.
            rows = [(side, 2 * side - number) for side in sides if 0 <= 2 * side - number < count]
            ends = [2 * positions[side] - positions[other] for side, other in rows]
            if ends and not any(_is_plumb(positions[[number, *row]]) for row in rows):
                strays[number] = min(ends, key=lambda end: np.median(np.abs(end - here)))
    # One coordinate is mistyped at a time. And where many stray, that is the layout.
    strays = {n: place for n, place in strays.items() if _is_one_off(positions[n] - place)}
    return strays if len(strays) <= max(2, count // 20) else {}


def _is_plumb(points: Array) -> bool:
    """As are the head of a borehole and the string of electrodes far down it."""
    return bool(np.ptp(points[1:, :2], axis=0).max() < 0.3 * np.ptp(points[1:, 2]))


def _is_one_off(offset: Array) -> bool:
    _, second, first = np.sort(np.abs(offset))
    return bool(second < 0.4 * first)
