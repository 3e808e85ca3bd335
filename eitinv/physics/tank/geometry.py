"""From the [electrodes] table to a body with electrodes on its mesh."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv._support.limits import ELECTRODES, RING_ELECTRODES
from eitinv.meshing import electrodes as placing
from eitinv.meshing import layouts, thorax
from eitinv.meshing.electrodes import Body
from eitinv.meshing.mesh import Mesh
from eitinv.physics.body.domain import centre_of, complete_mesh, make_mesh, ring_angles
from eitinv.physics.tank.round_body import around_electrodes
from eitinv.settings.layers import Problem
from eitinv.settings.relevance import check_idle
from eitinv.settings.schema import LAYOUT_KEYS, ElectrodeSettings, MeshSettings
from eitinv.surveys.reading import read_positions
from eitinv.surveys.survey import Survey, as_dipoles

logger = logging.getLogger(__name__)

# Unless told, the sides get an electrode on every boundary vertex, up to this many along an axis.
_GRID = {2: 63, 3: 7}


class Build(NamedTuple):
    """A body, and its settings with every choice filled in."""

    body: Body
    mesh: MeshSettings
    electrodes: ElectrodeSettings


def build_body(problem: Problem, electrodes: ElectrodeSettings, survey: Survey | None) -> Build:
    given = _given_positions(problem, electrodes)
    mesh = around_electrodes(problem, given)
    has_shape = mesh.given("shape", "file", "radius", "height", "size", "outline")
    if survey and given is None and not has_shape and _goes_round(survey):
        mesh = mesh.filled(shape="disc")
    mesh = complete_mesh(problem, mesh)
    if mesh.shape == "thorax" and not electrodes.given("positions", "file"):
        electrodes = electrodes.filled(clockwise=True)
    electrodes = _complete_layout(problem, electrodes, survey.electrodes if survey else None)
    build = _build(problem, mesh, electrodes, given)
    if problem.has_data or mesh.file:
        logger.info("%s", _roles(*build))
    return build


def _goes_round(survey: Survey) -> bool:
    """Whether the last electrode is paired with the first as others are with their neighbours."""
    for pairs in filter(None, map(as_dipoles, (survey.currents, survey.channels))):
        apart = np.abs(pairs[0] - pairs[1])
        steps = np.minimum(apart, survey.electrodes - apart)
        if np.ptp(steps) == 0 and np.ptp(apart) > 0:
            return True
    return False


def _roles(body: Body, mesh: MeshSettings, electrodes: ElectrodeSettings) -> str:
    """What a file or a default has decided, which the user has to be able to check."""
    shape = Path(mesh.file).name if mesh.file else f"the {mesh.shape}"
    first, second = (placing.shown_point(each) for each in body.positions[:2])
    ring = ": see electrodes.first_angle and electrodes.clockwise" if electrodes.count else ""
    return (
        f"Body: {shape}, {body.mesh.diameter:.3g} m across, all of it inverted and insulated but "
        f"for {len(body.positions)} {'point' if electrodes.model == 'point' else 'finite'} "
        f"electrodes, with number 1 at {first} and 2 at {second}{ring}"
    )


def _build(
    problem: Problem, shape: MeshSettings, settings: ElectrodeSettings, given: Array | None
) -> Build:
    in_rings = _in_rings(problem, shape, settings)
    listed = in_rings if given is None else given
    mesh = make_mesh(problem, shape, settings, listed)
    if mesh.dimension == 1:
        raise InputError(problem.where("mesh"), "electrodes need a 2D or 3D body", "Give one.")
    if mesh.dimension == 3:
        problem.refuse("mesh", ["thickness"], "on a 3D mesh")
    names = _group_names(problem, settings, mesh)
    on_facets = any(name in mesh.groups and mesh.groups[name].shape[1] > 1 for name in names)
    model = settings.model or ("complete" if settings.width or on_facets else "point")
    if model == "point":
        problem.refuse("electrodes", ["contact_impedance"], "with point electrodes")
        check_idle(problem, ["electrodes.width"], "with point electrodes")
    # Finite electrodes make the field singular at their edges, where linear elements do poorly.
    degree = 2 if model == "complete" and mesh.dimension == 2 else 1
    shape, settings = shape.filled(degree=degree), settings.filled(model=model)
    place = settings.file or problem.where(f"electrodes.{settings.given(*LAYOUT_KEYS)[0]}")
    if names:
        unused = [f"electrodes.{key}" for key in ("width", "first_angle", "clockwise")]
        check_idle(problem, unused, "when the electrodes are groups of the mesh")
        return Build(placing.on_groups(mesh, names, model == "complete", place), shape, settings)
    if settings.layout:
        settings = with_side_grids(problem, shape, mesh.dimension).filled(model=model)
        listed = _sides(settings, mesh)
    elif listed is None:
        if mesh.dimension == 3:
            remedy = "Give electrodes.positions, electrodes.file or electrodes.names."
            raise InputError(
                place, "rings of electrodes need a 2D mesh or a built-in cylinder", remedy
            )
        angles = ring_angles(settings)
        if shape.shape == "thorax":
            listed = (shape.radius or 1.0) * thorax.round_the_chest(angles) + centre_of(shape, 2)
            listed = placing.onto_wall(mesh, listed, place)
        else:
            listed = layouts.on_outline(mesh, angles)
    assert listed is not None
    if given is not None and problem.has_data:
        listed = placing.onto_wall(mesh, listed, place)
    if model == "point":
        return Build(placing.at_points(mesh, listed, place), shape, settings)
    if settings.width is None:
        raise InputError(problem.where("electrodes.width"), "finite electrodes need it", "Add it.")
    return Build(placing.around_points(mesh, listed, settings.width, place), shape, settings)


def _complete_layout(
    problem: Problem, settings: ElectrodeSettings, in_data: int | None
) -> ElectrodeSettings:
    if not settings.given(*LAYOUT_KEYS):
        if in_data is None:
            remedy = f"Give one of {', '.join(f'electrodes.{key}' for key in LAYOUT_KEYS)}."
            raise InputError(problem.where("electrodes"), "nothing places the electrodes", remedy)
        settings = settings.filled(count=in_data)
    if not settings.layout:
        problem.refuse(
            "electrodes", ["drive_grid", "sense_grid", "margin"], 'without layout = "sides"'
        )
    if settings.count:
        if not problem.settings.mesh.file:
            remedy = "Check it, and the electrodes' numbers in the data."
            RING_ELECTRODES.check(settings.count, problem.where("electrodes.count"), remedy)
        return settings.filled(first_angle=90.0, clockwise=False)
    problem.refuse("electrodes", ["first_angle", "clockwise"], "without electrodes.count")
    return settings


def _in_rings(problem: Problem, mesh: MeshSettings, settings: ElectrodeSettings) -> Array | None:
    if mesh.radius and mesh.height and settings.count:
        rings = settings.rings or [mesh.height / 2]
        if settings.count % len(rings):
            cause = f"{settings.count} electrodes do not make {len(rings)} equal rings"
            raise InputError(problem.where("electrodes.rings"), cause, "Check electrodes.count.")
        angles = ring_angles(settings)
        circle = mesh.radius * np.column_stack([np.cos(angles), np.sin(angles)])
        stacked = [np.pad(circle, [(0, 0), (0, 1)], constant_values=z) for z in rings]
        return np.vstack(stacked) + centre_of(mesh, 3)
    problem.refuse("electrodes", ["rings"], "without mesh.height and electrodes.count")
    return None


def _given_positions(problem: Problem, settings: ElectrodeSettings) -> Array | None:
    if settings.file:
        return read_positions(Path(settings.file))
    if settings.positions and len({len(point) for point in settings.positions}) > 1:
        cause = "some electrodes have two coordinates and some three"
        raise InputError(problem.where("electrodes.positions"), cause, "Give the same for all.")
    return np.array(settings.positions) if settings.positions else None


def _group_names(problem: Problem, settings: ElectrodeSettings, mesh: Mesh) -> list[str]:
    """The mesh's groups that are electrodes; none if the electrodes go by position."""
    families = layouts.numbered_groups(mesh)
    if isinstance(settings.names, list):
        return settings.names
    if settings.names is not None:
        if (names := families.get(settings.names.rstrip(" _-"))) is None:
            cause = f"no group of the mesh is called {settings.names!r} followed by a number"
            remedy = f"Its groups are: {', '.join(mesh.groups) or 'none'}."
            raise InputError(problem.where("electrodes.names"), cause, remedy)
        return names
    fitting = [names for stem, names in families.items() if stem and len(names) == settings.count]
    if len(fitting) != 1:
        return []
    logger.info("The electrodes are the mesh's groups %s to %s", fitting[0][0], fitting[0][-1])
    return fitting[0]


def with_side_grids(problem: Problem, mesh: MeshSettings, dimension: int) -> ElectrodeSettings:
    """Fill in how many electrodes stand along each axis of a side."""
    grid = min(_GRID[dimension], (mesh.cells or 1000) - 1)
    settings = problem.settings.electrodes.filled(drive_grid=grid, sense_grid=grid)
    remedy = "Lower drive_grid and sense_grid: they count electrodes along one axis."
    ELECTRODES.check(sum(on_sides(settings, dimension)), problem.where("electrodes"), remedy)
    return settings


def on_sides(settings: ElectrodeSettings, dimension: int) -> tuple[int, int]:
    """How many electrodes carry current, and how many read the potential."""
    assert settings.drive_grid and settings.sense_grid
    return 2 * settings.drive_grid ** (dimension - 1), 2 * settings.sense_grid ** (dimension - 1)


def _sides(settings: ElectrodeSettings, mesh: Mesh) -> Array:
    """Current electrodes on the left and right, then potential ones on the bottom and top."""
    assert settings.drive_grid and settings.sense_grid
    driving = layouts.on_opposite_sides(mesh, 0, settings.drive_grid, settings.margin)
    sensing = layouts.on_opposite_sides(
        mesh, mesh.dimension - 1, settings.sense_grid, settings.margin
    )
    return np.vstack([driving, sensing])
