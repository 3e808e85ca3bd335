"""An electrical survey, designed from the [survey] table."""

import numpy as np
from scipy import sparse

from eitinv._support.arrays import Array, Sparse
from eitinv._support.errors import InputError
from eitinv.meshing.electrodes import Body
from eitinv.physics.body.domain import complete_mesh
from eitinv.physics.body.screening import check_table
from eitinv.physics.tank.geometry import Build, build_body, on_sides, with_side_grids
from eitinv.settings.layers import Problem
from eitinv.settings.schema import SurveySettings
from eitinv.surveys.survey import Survey, balanced_currents, dipoles, referred_to_mean


def design_survey(problem: Problem) -> tuple[Build, SurveySettings, Survey]:
    """Every source read by every receiver, with zeros for the values."""
    given, electrodes = problem.settings.survey, problem.settings.electrodes
    design = (
        SurveySettings(drive="across", measure="mean") if electrodes.layout else SurveySettings()
    )
    design = design.model_copy(update=given.model_dump(exclude_unset=True) if given else {})
    # Before meshing, as far as the settings alone tell the number of electrodes.
    mesh = complete_mesh(problem, problem.settings.mesh)
    if count := electrodes.count or len(electrodes.positions or []):
        _check_design(problem, design, count, count, count)
    elif electrodes.layout and (dimension := len(mesh.size or [])) > 1:
        driving, sensing = on_sides(with_side_grids(problem, mesh, dimension), dimension)
        _check_design(problem, design, driving, sensing, driving + sensing)
    build = build_body(problem, electrodes, None)
    if build.body.mesh.dimension == 2:
        build = build._replace(mesh=build.mesh.filled(thickness=1.0))
    if build.body.patches and electrodes.contact_impedance is None:
        place = problem.where("electrodes.contact_impedance")
        raise InputError(place, "simulating finite electrodes needs it", "Give it in ohm m².")
    return build, design, _patterns(problem, design, build.body, build.electrodes.drive_grid)


def _check_design(
    problem: Problem, settings: SurveySettings, driving: int, sensing: int, electrodes: int
) -> None:
    if isinstance(settings.drive, list):
        sources = len(settings.drive)
    else:
        sources = {"across": (driving // 2) ** 2, "opposite": driving // 2}.get(
            settings.drive, driving
        )
    if settings.drive != "trigonometric":  # those are all made before any is left out
        sources = min(sources, settings.sources or sources)
    receivers = len(settings.measure) if isinstance(settings.measure, list) else sensing
    check_table(sources, receivers, electrodes, problem.where("survey"))


def _patterns(problem: Problem, settings: SurveySettings, body: Body, grid: int | None) -> Survey:
    electrodes = len(body.positions)
    driving = sensing = np.arange(electrodes)
    if grid is not None:
        driving, sensing = np.split(driving, [2 * grid ** (body.mesh.dimension - 1)])
    _check_design(problem, settings, len(driving), len(sensing), electrodes)
    if isinstance(settings.drive, list):
        place = problem.where("survey.drive")
        currents = balanced_currents(_listed(settings.drive, electrodes, place), place)
    elif settings.drive == "across":
        currents = _across(electrodes, driving, settings.sources)
    else:
        currents = _named(settings.drive, electrodes, driving)
    if settings.sources and settings.sources > currents.shape[1]:
        cause = f"there are only {currents.shape[1]} such patterns"
        raise InputError(problem.where("survey.sources"), cause, "Lower it, or leave it out.")
    currents = currents[:, : settings.sources]
    if isinstance(settings.measure, list):
        place = problem.where("survey.measure")
        channels = referred_to_mean(_listed(settings.measure, electrodes, place))
    else:
        channels = _named(settings.measure, electrodes, sensing)
    shape = (channels.shape[1], currents.shape[1])
    return Survey.of_table(settings.current * currents, channels, np.zeros(shape))


def _listed(rows: list[list[float]], electrodes: int, place: str) -> Array:
    for number, row in enumerate(rows, start=1):
        if len(row) != electrodes or not any(row):
            cause = f"pattern {number} has {len(row)} entries" if any(row) else "a pattern is zero"
            raise InputError(
                place, cause, f"Give a number for each of the {electrodes} electrodes."
            )
    return np.array(rows).T


def _named(name: str, electrodes: int, members: Array) -> Sparse:
    count = len(members)
    if name == "adjacent":
        return dipoles(electrodes, members, np.roll(members, -1))
    if name == "opposite":
        return dipoles(electrodes, members[: count // 2], members[count // 2 :][: count // 2])
    if name == "mean":
        patterns = np.eye(count) - 1 / count
    else:
        phases = 2 * np.pi * np.outer(np.arange(count), np.arange(1, count // 2 + 1)) / count
        patterns = np.dstack([np.cos(phases), np.sin(phases)]).reshape(count, -1)[:, : count - 1]
    return sparse.identity(electrodes, format="csc")[:, members] @ sparse.csc_matrix(patterns)


def _across(electrodes: int, members: Array, sources: int | None) -> Sparse:
    """From the first half of ``members`` to the second: every pair, or an even spread of them."""
    half = len(members) // 2
    # Each round uses every electrode once, with partners one further along than in the last.
    rounds, first = np.divmod(np.arange(min(sources or half**2, half**2)), half)
    shifts = np.concatenate([[0, 1], 2 + np.argsort(np.arange(half - 2) * 0.618034 % 1)])
    return dipoles(electrodes, members[first], members[half + (first + shifts[rounds]) % half])
