"""From the [mesh] table to a mesh. A built-in shape is meshed to suit its electrodes."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv._support.limits import CELLS, CORNERS, LENGTH, PLANE_CELLS, SCALES
from eitinv.meshing import layouts, shapes, thorax
from eitinv.meshing.files import read_mesh
from eitinv.meshing.generator import MeshingError
from eitinv.meshing.mesh import Mesh
from eitinv.physics.checks import check_refinements
from eitinv.settings.layers import Problem
from eitinv.settings.schema import ElectrodeSettings, MeshSettings

# For each shape: its usual number of cells, and the settings that give its extent, with defaults.
_SHAPES: dict[str, tuple[int, dict[str, Any]]] = {
    "rod": (256, {"size": [1.0]}),
    "rectangle": (64, {"size": [1.0, 1.0]}),
    "box": (16, {"size": [1.0, 1.0, 1.0]}),
    "disc": (32, {"radius": 1.0}),
    "cylinder": (12, {"radius": 1.0, "height": 1.0}),
    "thorax": (32, {"radius": 1.0}),
    "outline": (32, {"outline": None}),
    "fin": (64, {}),
}
_EXTENTS = ("outline", "height", "radius", "size")
# In metres. To gmsh, points of a curved solid that are a tenth of this apart are one.
_THINNEST = 1e-6


def complete_mesh(problem: Problem, mesh: MeshSettings) -> MeshSettings:
    """Fill in the shape and its defaults, and refuse what does not belong to it."""
    if mesh.file:
        problem.refuse("mesh", ["shape", "cells", "centre", *_EXTENTS], "on a mesh from a file")
        return mesh.filled(scale=1.0)
    block = ("rod", "rectangle", "box")[len(mesh.size or []) - 1]
    implied: dict[str, Any] = {
        "outline": "outline",
        "height": "cylinder",
        "radius": "disc",
        "size": block,
    }
    if (shape := mesh.shape or next((implied[key] for key in mesh.given(*_EXTENTS)), None)) is None:
        remedy = (
            "Give mesh.radius for a round tank, mesh.outline, mesh.size for a rectangle or a box, "
            "or mesh.file: in the file, or as in --set mesh.radius=0.14. For a field survey, give "
            "its positions with --electrodes."
        )
        raise InputError(problem.where("mesh"), "nothing says what shape the body has", remedy)
    cells, extents = _SHAPES[shape]
    problem.refuse(
        "mesh", ["scale", *(key for key in _EXTENTS if key not in extents)], f"on a {shape}"
    )
    if "radius" not in extents:
        problem.refuse("mesh", ["centre"], f"on a {shape}")
    if mesh.size and block != shape:
        cause = f"these are the sides of a {block}, not of a {shape}"
        raise InputError(problem.where("mesh.size"), cause, "Change it, or mesh.shape.")
    for key in mesh.given("centre", *_EXTENTS):
        longest = np.abs(getattr(mesh, key)).max(initial=0)
        LENGTH.check(longest, problem.where(f"mesh.{key}"), "Give it in metres.")
    CORNERS.check(len(mesh.outline or []), problem.where("mesh.outline"), "Simplify the outline.")
    if shape == "outline" and not layouts.is_simple_polygon(np.array(mesh.outline or [])):
        cause = "it is missing, crosses itself or has no area"
        raise InputError(
            problem.where("mesh.outline"), cause, "List the corners in order, once each."
        )
    mesh = mesh.filled(shape=shape, cells=cells, **extents)
    _check_size(problem, mesh, problem.settings.electrodes)
    return mesh


def _check_size(problem: Problem, mesh: MeshSettings, electrodes: ElectrodeSettings) -> None:
    """Of a built-in shape, by the regular grid that would fill its bounding box."""
    assert mesh.cells
    cells, remedy = min(mesh.cells, 10**18), "Lower it: it counts cells along one side."
    grid: list[float] = [*shapes.grid_of(mesh.size, cells)] if mesh.size else [cells, cells]
    if mesh.radius and mesh.height:
        grid.append(max(1.0, cells * mesh.height / (2 * mesh.radius)))
        remedy = "It counts cells across the cylinder. Lower it, or check mesh.height."
    count = math.prod(grid) * math.factorial(len(grid))
    (CELLS if len(grid) == 3 else PLANE_CELLS).check(count, problem.where("mesh.cells"), remedy)
    if mesh.radius and mesh.height and min(mesh.radius, mesh.height) < _THINNEST:
        cause = f"a cylinder's radius and height have a lower limit of {_THINNEST:g} m"
        raise InputError(problem.where("mesh"), cause, "Give them in metres.")
    if electrodes.width and electrodes.model != "point":
        place, remedy = problem.where("electrodes.width"), "Give it in metres, or leave it out."
        if mesh.outline:
            along = shapes.edge_cells(np.array(mesh.outline), cells, electrodes.width)
            PLANE_CELLS.check(along, place, remedy)
        elif mesh.radius:
            SCALES.check(8 * mesh.radius / electrodes.width, place, remedy)
    check_refinements(problem, count, len(grid))


def make_mesh(
    problem: Problem,
    settings: MeshSettings,
    electrodes: ElectrodeSettings,
    listed: Array | None = None,
) -> Mesh:
    """``listed`` are the electrodes' positions, if they are known without the mesh."""
    if settings.file:
        mesh = read_mesh(Path(settings.file), settings.scale or 1.0)
        check_refinements(problem, len(mesh.cells), mesh.dimension)
        return mesh
    if listed is not None:
        listed = listed - centre_of(settings, listed.shape[1])
    try:
        mesh = _built_in(problem, settings, electrodes, listed)
    except MeshingError as error:
        raise error.at(problem.where("mesh")) from error
    return replace(mesh, points=mesh.points + centre_of(settings, mesh.dimension))


def centre_of(settings: MeshSettings, dimension: int) -> Array:
    """The middle of a disc, or of a cylinder's floor."""
    return np.array([*(settings.centre or []), 0.0, 0.0, 0.0][:dimension])


def _built_in(
    problem: Problem, mesh: MeshSettings, electrodes: ElectrodeSettings, listed: Array | None
) -> Mesh:
    width = None if electrodes.model == "point" else electrodes.width
    assert mesh.cells
    if mesh.size:
        return shapes.block(mesh.size, mesh.cells)
    if mesh.outline:
        return shapes.polygon(np.array(mesh.outline), mesh.cells, width)
    if mesh.shape == "thorax":
        return shapes.polygon((mesh.radius or 1.0) * thorax.outline(), mesh.cells, width)
    if mesh.radius is None:
        return shapes.fin(mesh.cells)
    if mesh.height:
        centres = listed if listed is not None and listed.shape[1] == 3 else None
        return shapes.cylinder(mesh.radius, mesh.height, mesh.cells, centres, width)
    angles = ring_angles(electrodes) if electrodes.count else np.zeros(0)
    if listed is not None and listed.shape[1] > 1:
        angles = np.arctan2(listed[:, 1], listed[:, 0])
    if width:
        if width * len(angles) > 0.999 * 2 * np.pi * mesh.radius:
            cause = f"{len(angles)} electrodes this wide do not fit round the disc"
            remedy = "Give the width, and mesh.radius, in metres."
            raise InputError(problem.where("electrodes.width"), cause, remedy)
        angles = np.add.outer(angles, np.array([-0.5, 0.5]) * width / mesh.radius)
    return shapes.disc(mesh.radius, mesh.cells, angles.ravel().tolist())


def ring_angles(settings: ElectrodeSettings) -> Array:
    """Of the electrodes in one ring."""
    assert settings.count and settings.first_angle is not None
    count = settings.count // len(settings.rings or [0])
    return layouts.ring_angles(count, settings.first_angle, bool(settings.clockwise))
