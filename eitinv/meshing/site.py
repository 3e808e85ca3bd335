"""Telling the layout of a field survey from its electrodes' coordinates."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv._limits import CORNERS
from eitinv.meshing.layouts import is_simple_polygon
from eitinv.meshing.terrain import Terrain, find_terrain

Layout = Literal["line", "volume", "ring"]

# Straightening a line may stretch no distance between its electrodes by more than this share.
_STRETCH = 0.08
# A flat loop of electrodes is taken to go round a body up to this size in metres, not over ground.
_LARGEST_RING = 5.0


@dataclass(frozen=True, eq=False)
class Site:
    """The electrodes in the model's coordinates. Those of a line are distance and elevation."""

    layout: Layout
    positions: Array
    depths: Array
    """Under the surface."""
    is_remote: Array
    """Which are too far from the rest for the model to reach out to them."""
    terrain: Terrain | None
    """None for a closed body."""

    @property
    def extent(self) -> float:
        return _extent(self.positions[~self.is_remote])


def tell_layout(positions: Array, is_plan: bool) -> Layout:
    """From x, y and z. ``is_plan`` says that there was no z, as for a slice through a body."""
    near = positions[~remote_electrodes(positions)]
    varying = _varying(near)
    is_small = is_plan or _extent(near) <= _LARGEST_RING
    if varying.sum() == 2 and is_small and _is_loop(near[:, varying]):
        return "ring"
    plan = near[:, :2]
    straight = _along(plan, plan)
    true, stretched = cdist(near, near), cdist(*[np.column_stack([straight, near[:, 2]])] * 2)
    slack = _STRETCH * true + 0.3 * np.median(_gaps(near))
    return "line" if np.all(np.abs(stretched - true) <= slack) else "volume"


def is_height_in_y(positions: Array, is_plan: bool) -> bool:
    """Whether these are the x and the height of a section, as pyGIMLi saves one."""
    x, y, z = positions.T
    if z.any() or not np.ptp(y) or np.abs(y).max() > 9000 or _is_loop(positions[:, :2]):
        return False
    steps = np.diff(x)
    return bool(np.all(steps > 0) or np.all(steps < 0) or (is_plan and y.max() <= 0))


def make_site(
    layout: Layout,
    positions: Array,
    buried: Array | None,
    topography: Array,
    level: float | None,
    place: str,
) -> Site:
    """``topography`` are further points of the surface, or ``level`` its one elevation."""
    if layout == "ring":
        flat = np.delete(positions, np.ptp(positions, axis=0).argmin(), axis=1)
        if _varying(positions).sum() != 2:
            cause = "a ring's electrodes have to lie in a plane of constant x, y or z"
            raise InputError(place, cause, "Give the body's shape, as with --mesh.")
        return Site(layout, flat, np.zeros(len(flat)), np.zeros(len(flat), dtype=bool), None)
    is_remote = remote_electrodes(positions)
    if layout == "line":
        plan = positions[~is_remote, :2]
        positions, topography = (
            np.column_stack([_along(plan, points[:, :2]), points[:, 2]])
            for points in (positions, topography)
        )
    terrain, depths = find_terrain(positions, buried, topography, level, place)
    return Site(layout, positions, depths, is_remote, terrain)


def remote_electrodes(positions: Array) -> Array:
    """Up to four that stand alone, well outside the rest."""
    distances = cdist(positions, positions)
    _, group = connected_components(distances <= 8 * np.median(_gaps(positions)))
    is_alone = np.bincount(group)[group] <= 2
    if is_alone.sum() > min(4, len(positions) - 4):
        return np.zeros(len(positions), dtype=bool)
    rest = positions[~is_alone]
    is_outside = np.any((positions < rest.min(axis=0)) | (positions > rest.max(axis=0)), axis=1)
    return is_outside & (distances[:, ~is_alone].min(axis=1) > 0.3 * _extent(rest))


def ring_order(points: Array) -> Array:
    """Electrodes in their order round the body: as numbered if they are so, else by angle."""
    if _is_loop(points):
        return np.arange(len(points))
    offsets = points - points.mean(axis=0)
    return np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))


def _is_loop(points: Array) -> bool:
    steps = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1)
    x, y = (points - points.mean(axis=0)).T
    area = abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    # A circle's area is 0.08 of its perimeter squared. A line that winds over a grid has far less.
    is_round = area > 0.035 * steps.sum() ** 2 and steps.max() <= 3 * np.median(steps)
    return bool(6 <= len(points) <= CORNERS.most and is_round and is_simple_polygon(points))


def _along(line: Array, points: Array) -> Array:
    """The distance of map points along a line of electrodes: x itself, if the line follows x.

    Beyond an end, a point keeps its distance from that end, wherever it lies.
    """
    stations = np.unique(line, axis=0)
    is_varying = _varying(stations)
    if is_varying.sum() == 2:
        direction = np.linalg.svd(stations - stations.mean(axis=0), full_matrices=False)[2][0]
        direction *= np.sign(direction @ (line[-1] - line[0])) or 1.0
        stations = stations[np.argsort(stations @ direction, kind="stable")]
        steps = np.linalg.norm(np.diff(stations, axis=0), axis=1)
        distance = np.concatenate([[0.0], np.cumsum(steps)])
    else:
        direction = np.eye(2)[is_varying.argmax()]
        stations = stations[np.argsort(stations @ direction, kind="stable")]
        distance = stations @ direction
    projected, ends = points @ direction, stations[[0, -1]] @ direction
    before, after = (np.linalg.norm(points - stations[end], axis=1) for end in (0, -1))
    along = np.interp(projected, stations @ direction, distance)
    along = np.where(projected < ends[0], distance[0] - before, along)
    along = np.where(projected > ends[1], distance[-1] + after, along)
    # Beside the line rather than on it, and far away: as far from its middle, beyond its end.
    gaps = cdist(points, stations)
    is_aside = (gaps.min(axis=1) > np.ptp(distance) / 2) & (ends[0] <= projected)
    is_aside &= projected <= ends[1]
    along = np.where(is_aside, distance.mean() + gaps.mean(axis=1), along)
    return np.where(gaps.min(axis=1) == 0, distance[gaps.argmin(axis=1)], along)


def _varying(points: Array) -> Array:
    return np.ptp(points, axis=0) > 1e-6 * _extent(points)


def _gaps(points: Array) -> Array:
    """From each point to the nearest one elsewhere."""
    distances = cdist(points, points)
    return np.where(distances > 0, distances, np.inf).min(axis=1)


def _extent(points: Array) -> float:
    return float(cdist(points, points).max())
