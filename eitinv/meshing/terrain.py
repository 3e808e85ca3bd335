"""The surface of the ground, and which electrodes are under it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.meshing.steep import Stack, find_stacks, is_above, is_sheer

# So many points of a surface are cheap to mesh and to interpolate all at once.
_FEW = 3000
# Among more, a height is interpolated from this many of the nearest.
_NEIGHBOURS = 64
# Thinned points are this share of the electrodes' spacing apart, plus this of their distance.
_THINNED = (0.2, 0.25)


@dataclass(frozen=True, eq=False)
class Terrain:
    """A surface through ``points``, whose last coordinate is the elevation. Far off it is flat."""

    points: Array

    @classmethod
    def through(cls, points: Array) -> "Terrain":
        """Of several points at one place, the first counts."""
        return cls(points[np.unique(points[:, :-1], axis=0, return_index=True)[1]])

    def height(self, places: Array) -> Array:
        """At points given by their horizontal coordinates."""
        known, heights = self.points[:, :-1], self.points[:, -1]
        if not np.ptp(heights):
            return np.full(len(places), heights[0])
        if known.shape[1] == 1:
            return np.interp(places[:, 0], known[:, 0], heights)
        return self._interpolant(places)

    @cached_property
    def _interpolant(self) -> Callable[[Array], Array]:
        from scipy.interpolate import RBFInterpolator  # slow to load, and seldom needed

        known, heights = self.points[:, :-1], self.points[:, -1]
        neighbours = _NEIGHBOURS if len(heights) > _FEW else None
        return RBFInterpolator(known, heights, neighbours, kernel="linear", degree=0)


def thinned(points: Array, electrodes: Array) -> Array:
    """The points of a surface that a mesh can follow: fewer, the further from the electrodes.

    Both are by x, y and z. Of the points in each box of a graded grid, the most central stays.
    """
    if len(points) <= _FEW:
        return points
    tree = cKDTree(np.unique(electrodes[:, :2], axis=0))
    gaps = tree.query(tree.data, 2)[0][:, 1] if tree.n > 1 else np.ptp(electrodes[:, 2])
    finest = _THINNED[0] * (np.median(gaps) or 1.0)
    levels = np.floor(np.log2(1 + _THINNED[1] * tree.query(points[:, :2])[0] / finest))
    # The boxes have a height too, so that a cliff keeps both its edge and its foot.
    boxes, within = np.divmod((points - electrodes[0]) / (finest * 2**levels)[:, None], 1)
    keys = np.column_stack([boxes, levels])
    order = np.lexsort([np.hypot(*(within[:, :2] - 0.5).T), *keys.T])
    return points[np.sort(order[np.diff(keys[order], axis=0, prepend=np.nan).any(axis=1)])]


def find_cliffs(positions: Array, buried: Array | None) -> list[Stack]:
    """The stacks of electrodes that are on the surface. ``buried`` is what the user said."""
    numbers = np.arange(len(positions)) if buried is None else np.flatnonzero(~buried)
    stacks = find_stacks(positions[numbers]) if len(numbers) else []
    others = np.delete(numbers, [member for stack in stacks for member in stack.members])
    cliffs = []
    for stack in stacks:
        members, facing = numbers[stack.members], stack.facing
        if facing is None and buried is not None and len(others) and positions.shape[1] == 2:
            # The line ends at the cliff's foot, which only the user can tell from a borehole.
            sides = np.sign(positions[members[-1], 0] - positions[others, 0])
            facing = sides[:1] if abs(sides.sum()) == len(sides) else None
        if facing is not None:
            cliffs.append(Stack(members, facing))
    return cliffs


def find_terrain(
    positions: Array, is_under: Array, topography: Array, level: float | None, place: str
) -> tuple[Terrain, Array]:
    """The surface, and each electrode's depth under it.

    Unless ``level`` says that it is flat, it goes through the ``topography`` and the electrodes
    that are not ``is_under``, or that are over it and under no other.
    """
    plan, heights = positions[:, :-1], positions[:, -1]
    if level is not None:
        for number in np.flatnonzero(heights > level)[:1]:
            cause = f"an electrode is above it, at {heights[number]:g} m"
            raise InputError(place, cause, "Raise the surface, or leave it to the electrodes.")
        return Terrain(np.append(plan[0], level)[None]), level - heights
    is_covered = is_under & is_above(positions).any(axis=1)
    known = np.vstack([positions[~is_under], topography])
    if not len(known):
        # Depths count from zero. Elevations say nothing, so the boreholes' tops stand in.
        known = np.append(plan[0], 0.0)[None] if heights.max() <= 0 else positions[~is_covered]
    if is_under.any():
        is_under = is_covered | (is_under & (heights < Terrain.through(known).height(plan)))
    # The electrodes come first, so where a topography point disagrees with one, they count.
    terrain = Terrain.through(np.vstack([positions[~is_under], known]))
    return terrain, np.where(is_under, np.maximum(terrain.height(plan) - heights, 0.0), 0.0)


def in_boreholes(positions: Array, cliffs: list[Stack], is_remote: Array) -> Array:
    """A guess: those steeply under another with no cliff between, and the boreholes' tops."""
    pairs = is_above(positions) & (is_remote[:, None] | ~is_remote)
    is_stacked = np.zeros(len(positions), dtype=bool)
    for stack in find_stacks(positions):
        is_stacked[stack.members] = stack.facing is None
    for cliff in cliffs:
        out = positions[:, :-1] @ cliff.facing
        face = out[cliff.members]
        is_across = (out >= face.min())[:, None] & (out <= face.max())
        pairs &= ~is_across | (is_stacked[:, None] & is_stacked)
    is_under = pairs.any(axis=1)
    for top in np.flatnonzero(is_stacked & pairs.any(axis=0) & ~is_under):
        # Far over a deep string, an electrode belongs with its neighbours on the ground.
        distances = np.linalg.norm(positions - positions[top], axis=1)
        beside = distances[~is_stacked].min(initial=np.inf)
        is_under[top] = distances[pairs[:, top]].min() <= 3 * beside
    return is_under


def as_marked(positions: Array, cliffs: list[Stack], buried: Array) -> Array:
    """Those that the user marked, and those in a plumb hole, through which no surface can go."""
    is_under, numbers = buried.copy(), np.flatnonzero(~buried)
    for stack in find_stacks(positions[numbers]) if len(numbers) else []:
        members = numbers[stack.members]
        if is_sheer(positions[members]) and all(members[0] not in c.members for c in cliffs):
            is_under[members] = True
    return is_under
