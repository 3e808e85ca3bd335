"""The outline of a generic chest: two radii wide, seen from the feet with the front at the top."""

import numpy as np

from eitinv._support.arrays import Array

# It is this share as deep as wide, squarer than an ellipse, and wider towards the back.
_DEPTH, _SQUARENESS, _TAPER = 0.72, 2.4, 0.06
# How deep and how wide the hollows at the sternum and at the spine are.
_STERNUM, _SPINE = (0.03, 0.25), (0.07, 0.2)


def outline(corners: int = 96) -> Array:
    """Anticlockwise from the sternum, at equal distances."""
    return round_the_chest(np.pi / 2 + 2 * np.pi * np.arange(corners) / corners)


def round_the_chest(angles: Array) -> Array:
    """Places on a belt: an angle counts the way along it, with the sternum at a right angle."""
    turn = np.linspace(np.pi / 2, 5 * np.pi / 2, 2001)
    x, y = np.cos(turn), np.sin(turn)
    x, y = (x, y) / (np.abs(x) ** _SQUARENESS + np.abs(y) ** _SQUARENESS) ** (1 / _SQUARENESS)
    depth, width = np.where(y > 0, np.array(_STERNUM)[:, None], np.array(_SPINE)[:, None])
    x, y = x * (1 - _TAPER * y), _DEPTH * y * (1 - depth * np.exp(-((x / width) ** 2)))
    along = np.append(0, np.hypot(np.diff(x), np.diff(y)).cumsum())
    wanted = (angles - np.pi / 2) / (2 * np.pi) % 1 * along[-1]
    return np.column_stack([np.interp(wanted, along, each) for each in (x, y)]) / x.max()
