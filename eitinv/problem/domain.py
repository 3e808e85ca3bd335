"""From the [mesh] table to a mesh. A built-in shape is meshed to suit its electrodes."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv.meshing import layouts, shapes
from eitinv.meshing.files import read_mesh
from eitinv.meshing.mesh import Mesh
from eitinv.problem.layers import Problem
from eitinv.problem.settings import ElectrodeSettings

# For each shape: its usual number of cells, and the settings that give its extent, with defaults.
_SHAPES: dict[str, tuple[int, dict[str, Any]]] = {
    "rod": (256, {"size": [1.0]}),
    "rectangle": (64, {"size": [1.0, 1.0]}),
    "box": (16, {"size": [1.0, 1.0, 1.0]}),
    "disc": (32, {"radius": 1.0}),
    "cylinder": (12, {"radius": 1.0, "height": 1.0}),
    "outline": (32, {"outline": None}),
    "fin": (64, {}),
}
_EXTENTS = ("outline", "height", "radius", "size")
_MOST_CELLS = 20_000_000


def complete_mesh(problem: Problem) -> Problem:
    """Fill in the shape and its defaults, and refuse what does not belong to it."""
    mesh = problem.settings.mesh
    if mesh.file:
        problem.refuse("mesh", ["shape", "cells", *_EXTENTS], "on a mesh from a file")
        return problem.with_defaults("mesh", scale=1.0)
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
            "or mesh.file: in the file, or as in --set mesh.radius=0.14."
        )
        raise InputError(problem.where("mesh"), "nothing says what shape the body has", remedy)
    cells, extents = _SHAPES[shape]
    problem.refuse(
        "mesh", ["scale", *(key for key in _EXTENTS if key not in extents)], f"on a {shape}"
    )
    if mesh.size and block != shape:
        cause = f"these are the sides of a {block}, not of a {shape}"
        raise InputError(problem.where("mesh.size"), cause, "Change it, or mesh.shape.")
    if shape == "outline" and not layouts.is_simple_polygon(np.array(mesh.outline or [])):
        cause = "it is missing, crosses itself or has no area"
        raise InputError(
            problem.where("mesh.outline"), cause, "List the corners in order, once each."
        )
    size = mesh.size or extents.get("size") or [1.0] * (3 if shape == "cylinder" else 2)
    simplices = np.prod(shapes.grid_of(size, mesh.cells or cells), dtype=float) * math.factorial(
        len(size)
    )
    if simplices > _MOST_CELLS:
        cause = f"that makes {simplices:.2g} cells, and the limit is {_MOST_CELLS:,}"
        raise InputError(problem.where("mesh.cells"), cause, "It counts cells along one side.")
    return problem.with_defaults("mesh", shape=shape, cells=cells, **extents)


def make_mesh(problem: Problem, listed: Array | None = None) -> Mesh:
    """``listed`` are the electrodes' positions, if they are known without the mesh."""
    mesh, electrodes = problem.settings.mesh, problem.settings.electrodes
    width = None if electrodes.model == "point" else electrodes.width
    if mesh.file:
        return read_mesh(Path(mesh.file), mesh.scale or 1.0)
    assert mesh.cells
    if mesh.size:
        return shapes.block(mesh.size, mesh.cells)
    if mesh.outline:
        return shapes.polygon(np.array(mesh.outline), mesh.cells, width)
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
