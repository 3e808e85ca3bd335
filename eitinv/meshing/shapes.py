"""The built-in shapes, meshed by gmsh from the sources in ``meshes/``."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eitinv._support.arrays import Array
from eitinv.meshing.generator import generate
from eitinv.meshing.mesh import Mesh


def block(size: Sequence[float], cells: int) -> Mesh:
    """A rod, a rectangle or a box on a regular grid, with ``cells`` along its longest side."""
    parameters: dict[str, Any] = {}
    for axis, length, count in zip("xyz", size, grid_of(size, cells), strict=False):
        parameters |= {f"l{axis}": float(length), f"n{axis}": count}
    return generate([("rod", "rectangle", "box")[len(size) - 1]], len(size), parameters)


def grid_of(size: Sequence[float], cells: int) -> list[int]:
    """How many cells ``block`` puts along each side."""
    return [max(1, round(cells * length / max(size))) for length in size]


def disc(radius: float, cells: int, angles: Sequence[float] = ()) -> Mesh:
    """A disc, ``cells`` across, with a vertex and finer cells at each of ``angles`` (radians)."""
    turn = 2 * np.pi
    marks = np.unique(np.round(np.asarray(angles if len(angles) else [0.0]) / turn, 10) % 1) * turn
    # gmsh draws no arc of half a turn or more.
    gaps = np.diff(marks, append=marks[0] + turn)
    filled = [
        float(mark + gap * part)
        for mark, gap in zip(marks, gaps, strict=True)
        for part in np.linspace(0, 1, int(gap / (turn / 3)) + 1, endpoint=False)
    ]
    return generate(["disc"], 2, {"radius": float(radius), "cells": cells, "angles": filled})


def polygon(corners: Array, cells: int, width: float | None = None) -> Mesh:
    """An outline, ``cells`` across, whose edge is fine enough for electrodes of that ``width``."""
    size = float(np.ptp(corners, axis=0).max()) / cells
    xs, ys = corners.T.tolist()
    edge = _edge(size, width)
    return generate(["outline"], 2, {"xs": xs, "ys": ys, "size": size, "edge": edge})


def edge_cells(corners: Array, cells: int, width: float | None = None) -> float:
    """About how many triangles ``polygon`` puts along the edge."""
    perimeter = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).sum()
    return 4 * float(perimeter) / _edge(float(np.ptp(corners, axis=0).max()) / cells, width)


def _edge(size: float, width: float | None) -> float:
    return min(size / 2, (width or np.inf) / 10)


def cylinder(
    radius: float,
    height: float,
    cells: int,
    centres: Array | None = None,
    width: float | None = None,
) -> Mesh:
    """An upright cylinder, ``cells`` across, and finer at electrodes of that ``width``."""
    width = width or 2 * radius / cells
    parameters: dict[str, Any] = {"radius": radius, "height": height, "cells": cells}
    if centres is not None:
        parameters |= dict(zip(("xs", "ys", "zs"), centres.T.tolist(), strict=True))
    return generate(["cylinder"], 3, parameters | {"fine": width / 4, "reach": width / 2})


def fin(cells: int) -> Mesh:
    """A thermal fin 6 m wide, with cells of which so many would span it."""
    return generate(["fin"], 2, {"cells": cells})
