"""Electrodes that stand one above another: in a borehole, or down a cliff."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from eitinv._support.arrays import Array
from eitinv.meshing.pairs import by_rows

# Ground is seldom this steep.
_STEEP = np.tan(np.radians(75))
# A surface has one height at each place, so even a sheer face leans by this share of its height.
_LEAN = 0.01


@dataclass(frozen=True, eq=False)
class Stack:
    members: Array
    """From the top down."""
    facing: Array | None
    """The horizontal direction in which a cliff looks out. None for a borehole."""


def is_above(positions: Array) -> Array:
    """Whether the electrode of each column is steeply above that of each row."""
    plan, heights = positions[:, :-1], positions[:, -1]
    return by_rows(
        len(plan), lambda rows: heights - heights[rows, None] > _STEEP * cdist(plan[rows], plan)
    )


def find_stacks(positions: Array) -> list[Stack]:
    """Electrodes are stacked if one is steeply above the other, with no third between them."""
    links = is_above(positions)
    for lower in np.flatnonzero(links.any(axis=1)):
        upper, apart = np.flatnonzero(links[lower]), cdist(positions[[lower]], positions)[0]
        upper, links[lower] = upper[np.argsort(apart[upper])[:4]], False
        detours = np.maximum(apart, cdist(positions[upper], positions)).min(axis=1)
        links[lower, upper] = detours >= apart[upper]
    _, group = connected_components(sparse.csr_matrix(links))
    sizes, is_top = np.bincount(group), ~links.any(axis=1)
    stacks = []
    for number in np.flatnonzero(sizes > 1):
        members = np.flatnonzero(group == number)
        members = members[np.argsort(-positions[members, -1], kind="stable")]
        facing = _facing(positions[members], positions[sizes[group] == 1], positions[is_top])
        stacks.append(Stack(members, facing))
    return stacks


def is_sheer(stack: Array) -> bool:
    """Of the positions in a stack."""
    return bool(np.ptp(stack[:, :-1], axis=0).max() < 2 * _LEAN * np.ptp(stack[:, -1]))


def leaning(positions: Array, cliffs: list[Stack]) -> Array:
    """The electrodes of a section, with those on a sheer or overhanging face moved out a little."""
    positions = positions.copy()
    for cliff in cliffs:
        assert cliff.facing is not None
        face, sign = positions[cliff.members], cliff.facing[0]
        if is_above(face).diagonal(-1).all():
            lean = _LEAN * (face[0, 1] - face[:, 1])
            shortfall = np.maximum.accumulate(sign * face[:, 0] - lean) - (sign * face[:, 0] - lean)
            positions[cliff.members, 0] += sign * shortfall
    return positions


def _facing(stack: Array, unstacked: Array, tops: Array) -> Array | None:
    """A stack is a cliff if the ground goes on from its foot, under the open sky."""
    top, foot, height = stack[0], stack[-1], np.ptp(stack[:, -1])
    low = unstacked[unstacked[:, -1] < foot[-1] + min(0.3 * height, height / (len(stack) - 1))]
    if not len(low) or (len(stack) == 2 and is_sheer(stack)):
        return None
    step = low[np.linalg.norm(low - foot, axis=1).argmin()] - foot
    if not 0 < (length := np.linalg.norm(step[:-1])) < max(height, 2.2 * height / (len(stack) - 1)):
        return None
    facing, offsets = step[:-1] / length, tops[:, :-1] - foot[:-1]
    ranges = np.linalg.norm(offsets, axis=1)
    is_ahead = (offsets @ facing > 0.5 * ranges) & (ranges < 1.6 * length)
    is_high = (tops[:, -1] > top[-1] - height / 2) & np.any(tops != top, axis=1)
    return None if np.any(is_ahead & is_high) else facing
