"""The surface of the ground, and which electrodes are under it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from eitinv._arrays import Array
from eitinv._errors import InputError

# Ground is not this steep, so an electrode with another so nearly above it is in a borehole.
_STEEPEST = np.tan(np.radians(75))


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
        from scipy.interpolate import RBFInterpolator  # slow to load, and seldom needed

        return RBFInterpolator(known, heights, kernel="linear", degree=0)(places)


def find_terrain(
    positions: Array, buried: Array | None, topography: Array, level: float | None, place: str
) -> tuple[Terrain, Array]:
    """The surface, and each electrode's depth under it.

    Unless ``level`` says that it is flat, it goes through the ``topography`` and the electrodes
    that are neither marked as ``buried`` nor in a borehole.
    """
    plan, heights = positions[:, :-1], positions[:, -1]
    if level is not None:
        for number in np.flatnonzero(heights > level)[:1]:
            cause = f"an electrode is above it, at {heights[number]:g} m"
            raise InputError(place, cause, "Raise the surface, or leave it to the electrodes.")
        return Terrain(np.append(plan[0], level)[None]), level - heights
    is_above = heights - heights[:, None] > _STEEPEST * cdist(plan, plan)
    is_covered, is_cover = is_above.any(axis=1), is_above.any(axis=0)
    is_under = is_covered | is_cover
    if buried is not None and buried.any():
        is_under = is_covered | buried
    known = np.vstack([positions[~is_under], topography])
    if not len(known):
        # Depths count from zero. Elevations say nothing, so the boreholes' tops stand in.
        known = np.append(plan[0], 0.0)[None] if heights.max() <= 0 else positions[~is_covered]
    is_under &= is_covered | (heights < Terrain.through(known).height(plan))
    # The electrodes come first, so where a topography point disagrees with one, they count.
    terrain = Terrain.through(np.vstack([positions[~is_under], known]))
    return terrain, np.where(is_under, np.maximum(terrain.height(plan) - heights, 0.0), 0.0)
