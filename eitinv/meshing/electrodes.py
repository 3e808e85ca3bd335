"""Putting electrodes on a mesh, and refusing those that do not belong there."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.meshing.locate import locate, on_boundary
from eitinv.meshing.mesh import Mesh
from eitinv.meshing.refine import refine

logger = logging.getLogger(__name__)

# A point on a curved wall lies a little outside the straight facets. This is how far, in cells.
_SNAP = 0.2
# Positions that were read off a ruler are good to this many metres.
_RULER = 1.5e-3
# A wall may be as thick as this share of the body, if that is under this of the electrodes' gaps.
_WALL = (0.03, 0.4)
# A finite electrode that whole facets move by more than this share of its width gets a mention.
_SHIFT = 0.05


@dataclass(frozen=True, eq=False)
class Body:
    """A mesh with its electrodes or sensors."""

    mesh: Mesh
    positions: Array
    """Electrodes by coordinates: the point, or the middle of the patch."""
    patches: list[Array] | None = None
    """The boundary facets under each finite electrode. None for point electrodes."""

    def refined(self) -> "Body":
        if self.patches is None:
            return Body(refine(self.mesh), self.positions)
        groups = {str(number): facets for number, facets in enumerate(self.patches)}
        mesh = refine(replace(self.mesh, groups=groups))
        return Body(mesh, self.positions, list(mesh.groups.values()))


def at_points(mesh: Mesh, positions: Array, place: str, noun: str = "electrode") -> Body:
    """Point electrodes or sensors, anywhere in the body or on its surface."""
    if not np.ptp(positions[:, mesh.dimension :], axis=0).any():
        positions = positions[:, : mesh.dimension]
    if positions.shape[1] != mesh.dimension:
        cause = f"the {noun}s have {positions.shape[1]} coordinates in a {mesh.dimension}D mesh"
        raise InputError(place, cause, f"Give {', '.join('xyz'[: mesh.dimension])} for each.")
    found = locate(mesh, positions)
    sizes = np.ptp(mesh.points[mesh.cells[found.cells]], axis=1).max(axis=1)
    wall = max(_RULER, _WALL[0] * np.ptp(positions, axis=0).max())
    off = np.flatnonzero(found.distances > np.maximum(_SNAP * sizes, _within_gaps(positions, wall)))
    if off.size:
        listed = [
            f"{noun} {i + 1} at {shown_point(positions[i])} is {distance:.3g} m off the mesh"
            for i, distance in zip(off[:5], found.distances[off], strict=False)
        ]
        more = f"; so are {off.size - 5} more" if off.size > 5 else ""
        span = f"{shown_point(mesh.points.min(axis=0))} to {shown_point(mesh.points.max(axis=0))}"
        remedy = f"The mesh spans {span}: correct the positions, or the mesh's size or scale."
        raise InputError(place, "; ".join(listed) + more, remedy)
    moved = found.distances > 1e-6 * mesh.diameter
    if moved.any():
        farthest = found.distances.max()
        is_slight = np.all(found.distances <= np.maximum(_SNAP * sizes, _RULER))
        logger.log(
            logging.INFO if is_slight else logging.WARNING,
            "Moved %d %ss onto the mesh, by at most %.2g m%s",
            *(moved.sum(), noun, farthest, "" if is_slight else ". Check the body's size."),
        )
    return Body(mesh, found.positions)


def onto_wall(mesh: Mesh, positions: Array, place: str) -> Array:
    """Measured positions, with those on the wall that are within a ruler's error inside it."""
    positions = at_points(mesh, positions, place).positions
    wall = on_boundary(mesh, positions)
    sizes = np.ptp(mesh.points[mesh.boundary[wall.cells]], axis=1).max(axis=1)
    is_near = wall.distances <= np.maximum(_within_gaps(positions, _RULER), 0.01 * sizes)
    if (is_moved := is_near & (wall.distances > 1e-6 * mesh.diameter)).any():
        message = "Moved %d electrodes out to the wall, by at most %.2g m"
        logger.info(message, is_moved.sum(), wall.distances[is_moved].max())
    if not is_near.all():
        logger.warning(
            "%s: up to %.2g m of the body lies between its wall and %s. If that is not meant, "
            "correct the positions, or the body's size, such as mesh.radius.",
            *(place, wall.distances.max(), shown_numbers(np.flatnonzero(~is_near))),
        )
    return np.where(is_moved[:, None], wall.positions, positions)


def _within_gaps(positions: Array, slack: float) -> float:
    """No slack may blur which electrode is which."""
    distinct = np.unique(positions, axis=0)
    gaps = cKDTree(distinct).query(distinct, 2)[0][:, 1] if len(distinct) > 1 else 0.0
    return min(slack, _WALL[1] * float(np.median(gaps)))


def around_points(mesh: Mesh, positions: Array, width: float, place: str) -> Body:
    """Finite electrodes: the boundary facets centred within ``width / 2`` of each position."""
    middles = mesh.points[mesh.boundary].mean(axis=1)
    centres, patches = at_points(mesh, positions, place).positions, []
    for number, position in enumerate(centres, start=1):
        covered = np.linalg.norm(middles - position, axis=1) <= width / 2
        if not covered.any():
            cause = f"electrode {number} at {shown_point(position)} covers no facet of the boundary"
            remedy = "Put it on the surface, and make the mesh finer than electrodes.width."
            raise InputError(place, cause, remedy)
        patches.append(mesh.boundary[covered])
    wanted = width if mesh.dimension == 2 else np.pi * width**2 / 4
    gap = max(abs(mesh.measures(patch).sum() / wanted - 1) for patch in patches)
    if gap > 0.1:
        logger.warning(
            "The mesh follows the electrodes' size only to %.0f%%: refine it.", 100 * gap
        )
    body = _with_patches(mesh, patches, place)
    shifts = np.linalg.norm(body.positions - centres, axis=1)
    if shifts.max() > _SHIFT * width:
        message = "On this mesh, the middle of electrode %d is %.2g m from where it was placed"
        logger.info(message, shifts.argmax() + 1, shifts.max())
    return body


def on_groups(mesh: Mesh, names: Sequence[str], finite: bool, place: str) -> Body:
    """Electrodes on named groups: their facets if ``finite``, or else a point in the middle."""
    if finite:
        return _with_patches(mesh, [boundary_group(mesh, name, place) for name in names], place)
    return Body(mesh, _middles(mesh, [_group(mesh, name, place) for name in names]))


def boundary_group(mesh: Mesh, name: str, place: str) -> Array:
    facets = _group(mesh, name, place)
    if not set(map(tuple, mesh.boundary.tolist())).issuperset(map(tuple, np.sort(facets).tolist())):
        remedy = "Name a patch of the body's surface."
        raise InputError(place, f"the group {name!r} is not part of the boundary", remedy)
    return facets


def _group(mesh: Mesh, name: str, place: str) -> Array:
    if name not in mesh.groups:
        remedy = f"Its groups are: {', '.join(mesh.groups) or 'none'}."
        raise InputError(place, f"the mesh has no group {name!r}", remedy)
    return mesh.groups[name]


def _with_patches(mesh: Mesh, patches: list[Array], place: str) -> Body:
    owner = np.zeros(len(mesh.points), dtype=int)
    for number, patch in enumerate(patches, start=1):
        if other := owner[patch].max():
            remedy = "Make them narrower or the mesh finer, so that a facet lies between them."
            raise InputError(place, f"electrodes {other} and {number} touch", remedy)
        owner[patch] = number
    return Body(mesh, _middles(mesh, patches), patches)


def _middles(mesh: Mesh, parts: list[Array]) -> Array:
    centroids = [
        np.average(mesh.points[part].mean(axis=1), axis=0, weights=mesh.measures(part))
        for part in parts
    ]
    return locate(mesh, np.array(centroids)).positions


def shown_point(position: Array) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in np.round(position, 9) + 0.0) + ")"


def shown_numbers(numbers: Array) -> str:
    """Ascending electrodes that count from 0, as a user counts them: "electrodes 1-4, 9"."""
    runs = np.split(numbers + 1, np.flatnonzero(np.diff(numbers) != 1) + 1)
    shown = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    more = f" and {sum(map(len, runs[6:]))} more" if len(runs) > 6 else ""
    return f"electrode{'s' * (len(numbers) > 1)} {', '.join(shown[:6])}{more}"
