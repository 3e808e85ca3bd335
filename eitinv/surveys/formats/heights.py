"""The two ways in which a Res2DInv file gives heights: in its rows, or in a list after them."""

import logging
import re

import numpy as np

from eitinv._arrays import Array
from eitinv.surveys.formats.lines import Lines, leading_numbers
from eitinv.surveys.formats.stations import coordinates, draped

logger = logging.getLogger(__name__)

ALONG_THE_GROUND = 2


def with_own_heights(positions: Array, is_along: bool, place: str) -> tuple[Array, Array | None]:
    """The true positions, and those on a level line that the geometric factors are for."""
    x, _, z = positions.T
    if np.any(np.diff(x) < 1e-5):  # boreholes, for which nothing says how k was found
        logger.info("%s: some x have several heights, so x is taken as horizontal", place)
        return positions, None
    if is_along:
        return draped(positions, positions[:, ::2], True, place)[0], positions * [1, 1, 0]
    logger.info("%s: the distances are taken as horizontal", place)
    along = np.append(0.0, np.cumsum(np.hypot(np.diff(x), np.diff(z))))
    return positions, np.outer(along, [1, 0, 0])


def read_profile(lines: Lines, electrodes: Array) -> tuple[Array, bool] | None:
    """The list of distances and heights, and whether the distances are along the ground."""
    lines.captions()
    flag = lines.integer("the flag for topography, 0, 1 or 2,", range(3)) if lines.left else 0
    profile = None
    if flag:
        count = lines.count("points of topography")
        profile = coordinates(lines.table(count, "points of topography", "xz"))[0][:, ::2]
        lines.refuse_further_rows(count, "points of topography")
        expected = "the number of the point at the first electrode"
        first = lines.integer(expected, range(count + 1)) if leading_numbers(lines.fields) else 0
        profile[:, 0] += _shift(profile[:, 0], first, electrodes, lines.place())
    if any(re.match(r"[0.]*[1-9]", row[0]) for row in lines.rows[lines.position :]):
        message = "%s: what follows, such as fixed regions or a water layer, is not used"
        logger.warning(message, lines.place())
    return None if profile is None else (profile, flag == ALONG_THE_GROUND)


def _shift(distances: Array, first: int, electrodes: Array, place: str) -> float:
    """How far the list has to move for its point ``first`` to be at the first electrode.

    Programs write 1 whatever the list starts with, so that only counts if it covers more.
    """
    start, end = electrodes.min(), electrodes.max()
    shift = float(start - distances[first - 1]) if first else 0.0
    before, after = (
        max(distances.min() + each - start, 0) + max(end - distances.max() - each, 0)
        for each in (0.0, shift)
    )
    if shift == 0 or after > before or (first == 1 and after > before - 1e-6):
        return 0.0
    logger.info("%s: the topography is moved by %g m to start at its point %d", place, shift, first)
    return shift
