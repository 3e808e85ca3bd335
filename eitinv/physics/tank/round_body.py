"""What the positions of measured electrodes say of a round tank that the settings leave open."""

import logging

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.meshing.electrodes import shown_point
from eitinv.meshing.rings import circle_through, column_axis
from eitinv.settings.layers import Problem
from eitinv.settings.schema import MeshSettings

logger = logging.getLogger(__name__)

# A circle whose centre is within this share of its radius from the origin is about the origin.
_CENTRED = 0.02


def around_electrodes(problem: Problem, positions: Array | None) -> MeshSettings:
    """Fill in the radius and the centre of a disc or a cylinder whose electrodes circle it."""
    mesh = problem.settings.mesh
    is_round = mesh.shape in ("disc", "cylinder") or mesh.given("radius", "height")
    if not (is_round and problem.has_data) or mesh.file or mesh.shape == "thorax":
        return mesh
    is_solid = mesh.shape == "cylinder" or mesh.height is not None
    if is_solid and mesh.height is None:
        logger.warning("The cylinder is taken as 1 m high. Otherwise set mesh.height.")
    if positions is None or positions.shape[1] < 2:
        return mesh
    if not is_solid and positions.shape[1] == 3 and column_axis(positions) == 2:
        cause = "it makes a flat disc, and the electrodes are in rings at several heights"
        raise InputError(problem.where("mesh"), cause, "Give mesh.height too, for a cylinder.")
    if (circle := circle_through(positions[:, :2])) is None:
        return mesh
    if mesh.radius is None:
        radius = float(f"{circle.radius:.4g}")
        logger.info("The radius is taken as the electrodes', %g m: see mesh.radius", radius)
        mesh = mesh.filled(radius=radius)
    is_on_wall = abs(circle.radius / (mesh.radius or circle.radius) - 1) < 0.05
    if mesh.centre is None and is_on_wall and np.hypot(*circle.centre) > _CENTRED * circle.radius:
        shown = shown_point(circle.centre)
        logger.info("The centre is taken as the electrodes', %s: see mesh.centre", shown)
        mesh = mesh.filled(centre=circle.centre.round(9).tolist())
    return mesh
