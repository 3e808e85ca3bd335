"""What the positions of measured electrodes say of a round tank that the settings leave open."""

import logging

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv.meshing.electrodes import shown_point
from eitinv.meshing.rings import circle_through, column_axis
from eitinv.problem.layers import Problem

logger = logging.getLogger(__name__)

# A circle whose centre is within this share of its radius from the origin is about the origin.
_CENTRED = 0.02


def around_electrodes(problem: Problem, positions: Array | None) -> Problem:
    """Fill in the radius and the centre of a disc or a cylinder whose electrodes circle it."""
    mesh = problem.settings.mesh
    is_round = mesh.shape in ("disc", "cylinder") or mesh.given("radius", "height")
    if not (is_round and problem.settings.data.file) or mesh.file:
        return problem
    is_solid = mesh.shape == "cylinder" or mesh.height is not None
    if is_solid and mesh.height is None:
        logger.warning("The cylinder is taken as 1 m high. Otherwise set mesh.height.")
    if positions is None or positions.shape[1] < 2:
        return problem
    if not is_solid and positions.shape[1] == 3 and column_axis(positions) == 2:
        cause = "it makes a flat disc, and the electrodes are in rings at several heights"
        raise InputError(problem.where("mesh"), cause, "Give mesh.height too, for a cylinder.")
    if (circle := circle_through(positions[:, :2])) is None:
        return problem
    if mesh.radius is None:
        radius = float(f"{circle.radius:.4g}")
        logger.info("The radius is taken as the electrodes', %g m: see mesh.radius", radius)
        problem = problem.with_defaults("mesh", radius=radius)
    is_on_wall = abs(circle.radius / (mesh.radius or circle.radius) - 1) < 0.05
    if mesh.centre is None and is_on_wall and np.hypot(*circle.centre) > _CENTRED * circle.radius:
        shown = shown_point(circle.centre)
        logger.info("The centre is taken as the electrodes', %s: see mesh.centre", shown)
        problem = problem.with_defaults("mesh", centre=circle.centre.round(9).tolist())
    return problem


def column_refusal(positions: Array, axis: int, place: str) -> InputError:
    """Its ends shape the readings, and the electrodes do not say where they are."""
    plan, levels = np.delete(positions, axis, axis=1), positions[:, axis]
    circle, width = circle_through(plan), np.ptp(plan, axis=0).max()
    cause = (
        f"the electrodes are in rings {width:.3g} m across, at {'xyz'[axis]} from "
        f"{levels.min():.6g} to {levels.max():.6g} m, as round a closed column of unknown length"
    )
    remedy = "Give a mesh of it with --mesh."
    if circle is not None and axis == 2:
        remedy = f"For a cylinder, add --set mesh.radius={circle.radius:.4g} and --set mesh.height="
        if 0 <= levels.min() <= np.ptp(levels) + width:
            remedy += f"{levels.min() + levels.max():.4g}, or its true height over z = 0."
        else:
            remedy += "H, and the middle of its floor as --set mesh.centre=[X,Y,Z]."
    return InputError(place, cause, remedy + ' For boreholes, set ground.layout = "volume".')
