"""Meshing the ground under a line or an area of electrodes, or the body inside a ring of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.meshing.generator import generate
from eitinv.meshing.ground import Ground
from eitinv.meshing.mesh import Mesh
from eitinv.meshing.rings import ring_order
from eitinv.meshing.site import Site
from eitinv.meshing.terrain import Terrain

# By dimension: how much the cells grow with the distance from the electrodes, in the model and
# outside it, and how many times the survey's size the far boundary is away.
_GROWTH = {2: 0.16, 3: 0.45}
_OUTER_GROWTH = {2: 0.55, 3: 0.8}
_FAR = {2: 20.0, 3: 40.0}


@dataclass(frozen=True, eq=False)
class Resolution:
    sizes: Array
    """Of the cells at each electrode."""
    margin: float
    """How far the model reaches beyond the electrodes."""
    depth: float
    """And under the surface."""


def mesh_site(site: Site, resolution: Resolution, place: str) -> Ground:
    if site.terrain is None:
        return _ring(site, resolution)
    if site.layout == "line":
        return _section(site, site.terrain, resolution)
    return _volume(site, site.terrain, resolution, place)


def _ring(site: Site, resolution: Resolution) -> Ground:
    corners = site.positions[ring_order(site.positions)]
    corners = corners[_spaced(corners, 0.1 * resolution.sizes.min())]
    # The four-point rule puts a corner between each two, on a smooth curve through them all.
    before, following, after = (np.roll(corners, shift, axis=0) for shift in (1, -1, -2))
    between = (9 * (corners + following) - before - after) / 16
    origin = corners.mean(axis=0)
    outline = np.stack([corners, between], axis=1).reshape(-1, 2) - origin
    box = outline.min(axis=0), outline.max(axis=0)
    grading = _grading(site, site.positions - origin, resolution, *box)
    xs, ys = outline.T.tolist()
    mesh = generate(["ring", "grading"], 2, {"xs": xs, "ys": ys, **grading})
    mesh = Mesh(mesh.points + origin, mesh.cells)
    return Ground(mesh, mesh, np.arange(len(mesh.cells)), site.positions, is_closed=True)


def _section(site: Site, terrain: Terrain, resolution: Resolution) -> Ground:
    origin = site.positions[~site.is_remote].mean(axis=0)
    points, terrain = site.positions - origin, Terrain(terrain.points - origin)
    near, finest = points[~site.is_remote, 0], resolution.sizes.min()
    left, right = near.min() - resolution.margin, near.max() + resolution.margin
    floor_xs = np.linspace(left, right, int(np.clip((right - left) / resolution.depth, 2, 200)) + 1)
    # The floor runs straight between its corners, and must stay under every valley on the way.
    xs = np.append(terrain.points[:, 0], floor_xs)
    heights = terrain.height(xs[:, None])
    reach = 1.001 * (floor_xs[1] - floor_xs[0])
    lowest = [heights[np.abs(xs - x) <= reach].min() for x in floor_xs]
    floor_zs = np.minimum(
        terrain.height(floor_xs[:, None]) - resolution.depth,
        np.array(lowest) - max(0.6 * resolution.depth, site.depths.max() + finest),
    )
    grading = _grading(site, points, resolution, [left, floor_zs.min()], [right, heights.max()])
    far = grading["far"]
    outline = terrain.points[np.abs(terrain.points[:, 0]) < far / 2, 0]
    xs = np.concatenate([[-far, far, left, right], points[site.depths == 0, 0], outline])
    gaps = np.repeat([0.05, 0.5], [len(xs) - len(outline), len(outline)]) * finest
    xs = np.sort(xs[_spaced(np.column_stack([xs, terrain.height(xs[:, None])]), gaps)])
    shape = {
        "xs": xs.tolist(),
        "zs": terrain.height(xs[:, None]).tolist(),
        "first": int(np.searchsorted(xs, left)) + 1,
        "last": int(np.searchsorted(xs, right)) + 1,
        "bottom": float(floor_zs.min() - far),
        "floor_xs": floor_xs.tolist(),
        "floor_zs": floor_zs.tolist(),
    }
    buried = points[(site.depths > 0.05 * finest) & ~site.is_remote]
    if len(buried):
        shape["buried"] = buried[_spaced(buried, 0.05 * finest)].ravel().tolist()
    mesh = generate(["section", "grading"], 2, shape | grading)
    x, z = mesh.centres.T
    clamped = np.column_stack([x.clip(left, right), z.clip(np.interp(x, floor_xs, floor_zs))])
    return _with_model(mesh, clamped, mesh.points + origin, site.positions)


def _volume(site: Site, terrain: Terrain, resolution: Resolution, place: str) -> Ground:
    """Meshed flat and square to its own axes, and then turned back and draped."""
    origin = site.positions[~site.is_remote, :2].mean(axis=0)
    axes = tightest_axes(site.positions[~site.is_remote, :2] - origin)
    finest = resolution.sizes.min()
    depths = np.where(site.depths > 0.05 * finest, site.depths, 0.0)
    points = np.column_stack([(site.positions[:, :2] - origin) @ axes, -depths]).round(8)
    near, sizes = points[~site.is_remote], resolution.sizes[~site.is_remote]
    low = np.append(near[:, :2].min(axis=0) - resolution.margin, -resolution.depth)
    high = np.append(near[:, :2].max(axis=0) + resolution.margin, 0.0)
    is_kept = _spaced(near, 0.1 * sizes)
    heights = site.positions[~site.is_remote, 2]
    if np.any(np.abs(heights - heights[is_kept][cKDTree(near[is_kept]).query(near)[1]]) > sizes):
        remedy = "Invert its lines one by one, or give your own mesh with --mesh."
        raise InputError(place, "the ground has a cliff that is too sheer for a 3D mesh", remedy)
    electrodes = near[is_kept].ravel().tolist()
    grading = _grading(site, points, resolution, low, high)
    flat = generate(["volume", "grading"], 3, {"electrodes": electrodes, **grading})
    plan = flat.points[:, :2] @ axes.T + origin
    draped = np.column_stack([plan, flat.points[:, 2] + terrain.height(plan)])
    if np.any(_orientations(flat.points, flat.cells) != _orientations(draped, flat.cells)):
        remedy = "Check the elevations, raise mesh.cells, or give your own mesh with --mesh."
        raise InputError(place, "the ground is too rough for its mesh", remedy)
    return _with_model(flat, flat.centres.clip(low, high), draped, site.positions)


def _grading(
    site: Site, points: Array, resolution: Resolution, low: Any, high: Any
) -> dict[str, Any]:
    """The parameters of grading.geo. Electrodes whose sizes differ by under 20% form a group."""
    dimension, sizes = points.shape[1], resolution.sizes
    steps = np.round(np.log(sizes / np.median(sizes)) / np.log(1.2)) + 1000 * site.is_remote
    _, group, counts = np.unique(steps, return_inverse=True, return_counts=True)
    near = len(np.unique(group[~site.is_remote]))
    padding = (0, 3 - dimension)
    return {
        "seeds": np.pad(points[np.argsort(group, kind="stable")], [(0, 0), padding])
        .ravel()
        .tolist(),
        "starts": [0, *np.cumsum(counts).tolist()],
        "sizes": (np.bincount(group, sizes) / counts).tolist(),
        "growths": [_GROWTH[dimension]] * near + [_OUTER_GROWTH[dimension]] * (len(counts) - near),
        "near": near,
        "outer_growth": _OUTER_GROWTH[dimension],
        "low": np.pad(low, padding).tolist(),
        "high": np.pad(high, padding).tolist(),
        "far": float(_FAR[dimension] * max(np.ptp(points, axis=0).max(), resolution.depth)),
    }


def _with_model(mesh: Mesh, clamped: Array, points: Array, positions: Array) -> Ground:
    """``clamped`` is the place in the model nearest to each cell, and ``points`` the vertices."""
    is_inside = np.all(clamped == mesh.centres, axis=1)
    owners = np.cumsum(is_inside) - 1
    owners[~is_inside] = cKDTree(clamped[is_inside]).query(clamped[~is_inside])[1]
    used, cells = np.unique(mesh.cells[is_inside], return_inverse=True)
    model = Mesh(points[used], cells.reshape(-1, mesh.dimension + 1))
    return Ground(model, Mesh(points, mesh.cells), owners, positions, is_closed=False)


def _spaced(points: Array, gaps: Any) -> Array:
    """Which points are not within their gap of an earlier one that is kept."""
    kept = np.zeros(len(points), dtype=bool)
    for number, neighbours in enumerate(cKDTree(points).query_ball_point(points, gaps)):
        kept[number] = not kept[neighbours].any()
    return kept


def tightest_axes(plan: Array) -> Array:
    """The rotation, to the nearest degree, under which the points' bounding box is smallest."""
    cosine, sine = np.cos(np.radians(np.arange(90))), np.sin(np.radians(np.arange(90)))
    rotations = np.array([[cosine, -sine], [sine, cosine]]).transpose(2, 0, 1)
    return rotations[np.ptp(plan @ rotations, axis=1).sum(axis=1).argmin()]


def _orientations(points: Array, cells: Array) -> Array:
    return np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) > 0
