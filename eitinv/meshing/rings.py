"""Electrodes that go round something: loops, circles and stacks of rings."""

from dataclasses import dataclass

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.limits import CORNERS
from eitinv.meshing.layouts import is_simple_polygon

# Points are on a circle if none is further off it than this share of its radius.
_ROUND = 0.06
# The widest column in metres, with four or five electrodes in a ring, and with more. Boreholes
# also stand in squares and circles, but not so close together.
_WIDEST_COLUMN = (0.5, 2.5)


@dataclass(frozen=True, eq=False)
class Circle:
    centre: Array
    radius: float


def circle_through(points: Array) -> Circle | None:
    """The circle that four or more points of the plane go round, if there is one."""
    if len(np.unique(points, axis=0)) < 4:
        return None
    middle = points.mean(axis=0)
    system = np.column_stack([2 * (points - middle), np.ones(len(points))])
    centre = middle + np.linalg.lstsq(system, ((points - middle) ** 2).sum(axis=1), None)[0][:2]
    radii, angles = np.hypot(*(points - centre).T), np.sort(np.arctan2(*(points - centre).T))
    is_round = np.abs(radii / radii.mean() - 1).max() <= _ROUND
    is_closed = np.diff(angles, append=angles[0] + 2 * np.pi).max() < 0.75 * np.pi
    return Circle(centre, float(radii.mean())) if is_round and is_closed else None


def is_loop(points: Array) -> bool:
    """Whether points of the plane go round an area: in their order, or in any order on a circle."""
    return _is_loop_in_order(points) or (
        6 <= len(np.unique(points, axis=0)) == len(points) <= CORNERS.most
        and circle_through(points) is not None
    )


def ring_order(points: Array) -> Array:
    """Electrodes in their order round the body: as numbered if they are so, else by angle."""
    if _is_loop_in_order(points):
        return np.arange(len(points))
    offsets = points - points.mean(axis=0)
    return np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))


def column_axis(positions: Array) -> int | None:
    """The axis along which rings of electrodes follow each other round a narrow body, if any."""
    for axis in (2, 0, 1):
        plan, levels = np.delete(positions, axis, axis=1), positions[:, axis]
        width = np.ptp(plan, axis=0).max()
        if not 0 < width <= _WIDEST_COLUMN[1] or np.ptp(levels) <= 0.1 * width:
            continue
        if _is_flat(positions):
            continue
        apart = np.linalg.norm(plan[:, None] - plan, axis=2)
        places = np.sum(~np.tril(apart < 0.05 * width, -1).any(axis=1))
        first = plan[levels <= levels.min() + 0.05 * min(width, np.ptp(levels))]
        is_round = circle_through(plan) is not None
        if is_round and width <= _WIDEST_COLUMN[int(places >= 6)] and len(first) >= 3:
            return axis
        if axis == 2 and 8 <= len(first) <= len(plan) / 2 and _is_loop_in_order(first):
            return axis
    return None


def _is_flat(positions: Array) -> bool:
    spreads = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)
    return bool(spreads[-1] < 0.05 * spreads[1])


def _is_loop_in_order(points: Array) -> bool:
    steps = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1)
    x, y = (points - points.mean(axis=0)).T
    area = abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    # A circle's area is 0.08 of its perimeter squared. A line that winds over a grid has far less.
    is_round = area > 0.035 * steps.sum() ** 2 and steps.max() <= 3 * np.median(steps)
    return bool(6 <= len(points) <= CORNERS.most and is_round and is_simple_polygon(points))
