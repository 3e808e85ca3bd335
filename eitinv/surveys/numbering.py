"""Whether a 0 among electrodes' numbers is the first electrode, or one at infinity."""

import logging
from dataclasses import replace

import numpy as np

from eitinv._support.arrays import Array
from eitinv.surveys.delimited import Table
from eitinv.surveys.field import INFINITY
from eitinv.surveys.quadrupoles import geometric_factors

logger = logging.getLogger(__name__)


def counted_from_one(table: Table, most: int, is_closed: bool = False) -> Table:
    """The table, with its columns a, b, m and n raised by one if they count from 0.

    There are up to ``most`` electrodes. A closed body has none at infinity.
    """
    names = [name for name in "abmn" if name in table.columns]
    if not any((table.columns[name] == 0).any() for name in names):
        return table
    absent = np.full(len(table.lines), np.nan)
    numbers = np.column_stack([table.columns.get(name, absent) for name in "abmn"])
    given = numbers[~np.isnan(numbers)]
    if given.min() < 0 or not 0 < given.max() < most or (given != given.round()).any():
        return table
    rows = np.unique(np.nan_to_num(numbers, nan=INFINITY).astype(np.int64), axis=0)
    is_ground = (rows == 0).all(axis=0).any()
    if not ((is_closed and not is_ground) or _zero_is_like_the_rest(rows)):
        return table
    message = "%s: 0 is used like any other electrode, so they are taken to count from 0. %s"
    logger.warning(message, table.path, "Messages and settings count them from 1.")
    return replace(table, columns=table.columns | {name: table.columns[name] + 1 for name in names})


def _zero_is_like_the_rest(rows: Array) -> bool:
    """From the distinct readings alone. A remote electrode is in many, and moves with none."""
    is_zero, is_blank = rows == 0, rows == INFINITY
    has_zero = is_zero.any(axis=1)
    if (is_zero | is_blank).reshape(-1, 2, 2).all(axis=2)[is_blank.any(axis=1) & has_zero].any():
        return True  # a pair cannot be at infinity altogether
    count = rows.max() + 1
    steps = np.where(is_blank, count, (rows - rows[:, :1]) % count)
    shapes = np.unique(steps, axis=0, return_inverse=True)[1].ravel()
    if np.isin(shapes[has_zero], shapes[~has_zero]).mean() > 0.6:
        return True  # moved along the line or round the ring, its readings are among the others
    uses = np.bincount(rows[~is_blank])
    is_leading = is_zero[:, [0, 2]].any() and is_zero.sum(axis=1).max() == 1
    return bool(is_leading and has_zero.mean() < 0.4 and uses[0] <= 1.5 * np.median(uses[uses > 0]))


def values_count_from_zero(quadrupoles: Array, resistances: Array, positions: Array) -> bool:
    """Whether the ground is far more even if infinity is the first electrode, and 1 the second."""
    spreads = []
    for numbers in (quadrupoles + 1, quadrupoles):
        with np.errstate(all="ignore"):
            logs = np.log(np.abs(geometric_factors(numbers, positions) * resistances))
        logs = logs[np.isfinite(resistances) & (resistances != 0)]
        if len(logs) < 4 or np.isfinite(logs).mean() < 0.9:
            return False
        logs = logs[np.isfinite(logs)]
        spreads.append(np.abs(logs - np.median(logs)).mean())
    return bool(spreads[0] + 0.01 < 0.5 * spreads[1])
