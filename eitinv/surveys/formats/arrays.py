"""Res2DInv's standard arrays, whose rows give a place x, a spacing a and perhaps a factor n."""

import logging

import numpy as np

from eitinv._support.arrays import Array
from eitinv.surveys.delimited import Table
from eitinv.surveys.formats.stations import FARTHEST, require_coordinates

logger = logging.getLogger(__name__)

WENNER, POLE_POLE, DIPOLE_DIPOLE, POLE_DIPOLE, SCHLUMBERGER = 1, 2, 3, 6, 7
COLUMNS = {
    WENNER: ("x", "a"),
    POLE_POLE: ("x", "a"),
    DIPOLE_DIPOLE: ("x", "a", "n"),
    POLE_DIPOLE: ("x", "a", "n"),
    SCHLUMBERGER: ("x", "a", "n"),
}
_ROUNDING = 0.03
"""How far from its peg, in unit spacings, a rounded x or n can put an electrode."""


def electrode_distances(table: Table, code: int, is_midpoint: bool, spacing: float) -> Array:
    """Readings by the distances of A, B, M and N along the line; NaN for a remote electrode."""
    require_coordinates(table, "x")
    x, a = table.columns["x"][:, None], table.columns["a"]
    n = table.columns.get("n", np.ones(len(a)))
    table.require("a", (a > 0) & (a < FARTHEST), "a positive spacing")
    size = np.abs(n) if code == POLE_DIPOLE else n
    table.require("n", (size > 0) & (size < 1e6), "a positive factor")
    offsets = a[:, None] * _offsets(code, n)
    if not is_midpoint:
        return _on_pegs(x + offsets, spacing)
    midpoints = {"the middle of the array": np.nanmax(offsets, axis=1) / 2}
    if code != POLE_DIPOLE:
        return _on_pegs(x + offsets - midpoints["the middle of the array"][:, None], spacing)
    # Programs disagree on this array's midpoint. A wrong one scatters the electrodes.
    midpoints["halfway between A and M"] = (offsets[:, 0] + offsets[:, 2]) / 2
    midpoints["halfway between A and the dipole"] = (2 * offsets[:, 0] + offsets[:, 2:].sum(1)) / 4
    midpoints["the place of M"] = offsets[:, 2]
    layouts = {key: _on_pegs(x + offsets - at[:, None], spacing) for key, at in midpoints.items()}
    best = min(layouts, key=lambda key: _scatter(layouts[key], spacing))
    logger.warning("%s: x is taken as %s, which fits the unit spacing best", table.path, best)
    return layouts[best]


def _scatter(distances: Array, spacing: float) -> tuple[int, int]:
    """How many electrodes a layout needs, and how many lie between multiples of the spacing."""
    steps = np.unique(distances[np.isfinite(distances)].round(5)) / spacing
    return len(steps), int(np.sum(np.abs(steps - steps.round()) > _ROUNDING))


def _offsets(code: int, n: Array) -> Array:
    """Of A, B, M and N from the leftmost electrode, in units of a."""
    zero, remote = np.zeros(len(n)), np.full(len(n), np.nan)
    if code == POLE_POLE:
        return np.column_stack([zero, remote, zero + 1, remote])
    if code == DIPOLE_DIPOLE:
        return np.column_stack([zero + 1, zero, n + 1, n + 2])
    if code == POLE_DIPOLE:
        forward = np.column_stack([zero, remote, n, n + 1])
        return np.where(n[:, None] > 0, forward, np.column_stack([1 - n, remote, zero + 1, zero]))
    return np.column_stack([zero, 2 * n + 1, n, n + 1])


def _on_pegs(distances: Array, spacing: float) -> Array:
    """Without the rounding that would make two electrodes of one, as when n is 1.333."""
    if not 1e-6 < spacing < FARTHEST:
        return distances
    start = np.nanmin(distances)
    steps = (distances - start) / spacing
    start = round(start + spacing * np.nanmedian(steps - steps.round()), 6)
    pegs = start + spacing * steps.round()
    return np.where(np.abs(distances - pegs) < _ROUNDING * spacing, pegs, distances)
