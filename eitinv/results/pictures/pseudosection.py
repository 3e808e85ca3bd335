"""Where the readings of a line of surface electrodes go in a pseudosection."""

import numpy as np

from eitinv._support.arrays import Array

# The pairs AM, AN, BM and BN, and the sign of each in a reading.
_SOURCES, _RECEIVERS, _SIGNS = [0, 0, 1, 1], [2, 3, 2, 3], np.array([1, -1, -1, 1])
# Levels nearer to each other than this share of the deepest would be too thin to see.
_THINNEST = 1 / 36


def median_depths(places: Array) -> Array:
    """The depth above which a uniform ground gives half of each reading (Edwards, 1977).

    ``places`` are readings by the distances of A, B, M and N along the line, NaN at infinity.
    With r the distance within each pair, it is the z with ``Σ ± 1/√(r² + 4z²) = ½ Σ ± 1/r``.
    """
    distances = _distances(places)
    whole = (1 / distances) @ _SIGNS
    low = np.zeros(len(places))
    step = np.where(distances < np.inf, distances, 0).max(axis=1)
    for _ in range(20):
        step = step / 2
        below = (distances**2 + 4 * (low + step)[:, None] ** 2) ** -0.5 @ _SIGNS
        low += step * (below * np.sign(whole) > np.abs(whole) / 2)
    return low


def midpoints(places: Array) -> Array:
    """The mean of the pairs' middles, each weighted by its potential.

    That is the centre of a symmetric array, and lies near the receivers of a gradient array.
    """
    weights = 1 / _distances(places)
    middles = np.nan_to_num(places[:, _SOURCES] + places[:, _RECEIVERS]) / 2
    return (weights * middles).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)


def tiles(x: Array, depths: Array, spacing: float) -> Array:
    """A rectangle for each reading, as its four corners. None overlaps another.

    Readings of about one depth form a row, and those at about one place in it share a tile.
    """
    # The usual arrays' levels are a quarter of a spacing apart or more; less is uneven ground.
    thinnest = max(_THINNEST * depths.max(), 0.18 * spacing)
    order, rows = np.argsort(depths), []
    while len(order):
        count = np.searchsorted(depths[order], depths[order[0]] + thinnest, "right")
        rows.append(order[:count])
        order = order[count:]
    levels = np.array([np.median(depths[row]) for row in rows])
    tops, bottoms = _edges(levels, max(0.3 * spacing, 0.08 * levels[-1]))
    corners = np.empty((len(x), 4, 2))
    for row, top, bottom in zip(rows, tops, bottoms, strict=True):
        row = row[np.argsort(x[row], kind="stable")]
        is_first = np.diff(x[row], prepend=-np.inf) > 0.1 * spacing
        place = np.cumsum(is_first) - 1
        counts = np.bincount(place)
        centres = np.bincount(place, x[row]) / counts
        usual = np.median(np.diff(centres)) if len(centres) > 2 else spacing
        lefts, rights = _edges(centres, 0.55 * np.clip(usual, spacing, 4 * spacing))
        width = ((rights - lefts) / counts)[place]
        left = lefts[place] + width * (np.arange(len(row)) - np.flatnonzero(is_first)[place])
        corners[row, :, 0] = left[:, None] + width[:, None] * [0, 1, 1, 0]
        corners[row, :, 1] = [top, top, bottom, bottom]
    return corners


def _edges(centres: Array, reach: float) -> tuple[Array, Array]:
    """Halfway to each neighbour, but no further than ``reach``, so that gaps show."""
    halves = np.minimum(np.diff(centres) / 2, reach)
    first, last = halves[[0, -1]] if len(halves) else (reach, reach)
    return centres - np.append(first, halves), centres + np.append(halves, last)


def _distances(places: Array) -> Array:
    distances = np.abs(places[:, _SOURCES] - places[:, _RECEIVERS])
    return np.where(distances > 0, distances, np.inf)
