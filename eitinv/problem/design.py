"""An electrical survey and its body: designed from the [survey] table, or fitted to a file's."""

import logging

import numpy as np
from scipy import sparse

from eitinv._arrays import Array, Sparse
from eitinv._errors import InputError
from eitinv._limits import PATTERN_NUMBERS, READINGS
from eitinv.meshing.electrodes import Body
from eitinv.problem.domain import complete_mesh
from eitinv.problem.geometry import build_body, on_sides, with_side_grids
from eitinv.problem.layers import Problem
from eitinv.problem.settings import SurveySettings
from eitinv.surveys.survey import Survey, balanced_currents, dipoles, referred_to_mean

logger = logging.getLogger(__name__)


def build_measured_body(problem: Problem, survey: Survey) -> tuple[Problem, Body, Survey]:
    problem, body = build_body(problem, survey.electrodes)
    radius = survey.setup.get("mesh.radius")
    if problem.settings.mesh.file and isinstance(radius, int | float):
        ratio = 2 * radius / body.mesh.diameter
        if abs(ratio - 1) > 0.05:
            logger.warning("The data's tank is %.3g times the mesh: check mesh.scale.", ratio)
    placed = len(body.positions)
    # A table need not mention its last electrodes. A matrix of patterns has a row for each.
    if placed < survey.electrodes or (placed > survey.electrodes and survey.format != "plain"):
        cause = f"the data have {survey.electrodes} electrodes, and {placed} are placed"
        raise InputError(problem.where("electrodes"), cause, "Place one for each in the data.")
    return problem, body, survey.with_terminals(placed)


def design_survey(problem: Problem) -> tuple[Problem, Body, Survey]:
    """Every source read by every receiver, with zeros for the values."""
    settings = problem.settings
    has_sides = settings.electrodes.layout is not None
    survey = SurveySettings(drive="across", measure="mean") if has_sides else SurveySettings()
    if settings.survey is not None:
        survey = survey.model_copy(update=settings.survey.model_dump(exclude_unset=True))
    problem = problem.with_values(survey=survey)
    _check_before_meshing(complete_mesh(problem))
    problem, body = build_body(problem, None)
    if body.mesh.dimension == 2:
        problem = problem.with_defaults("mesh", thickness=1.0)
    if body.patches and settings.electrodes.contact_impedance is None:
        place = problem.where("electrodes.contact_impedance")
        raise InputError(place, "simulating finite electrodes needs it", "Give it in ohm m².")
    return problem, body, _patterns(problem, body)


def check_table(sources: int, receivers: int, electrodes: int, place: str) -> None:
    """Refuse a table of every source by every receiver that is too large."""
    remedy = "Use fewer sources or electrodes."
    READINGS.check(sources * receivers, place, remedy)
    PATTERN_NUMBERS.check(electrodes * max(sources, receivers), place, remedy)


def _check_before_meshing(problem: Problem) -> None:
    """As far as the settings alone tell the number of electrodes."""
    mesh, electrodes = problem.settings.mesh, problem.settings.electrodes
    if count := electrodes.count or len(electrodes.positions or []):
        _check_design(problem, count, count, count)
    elif electrodes.layout and len(mesh.size or []) > 1:
        dimension = len(mesh.size or [])
        driving, sensing = on_sides(with_side_grids(problem, dimension), dimension)
        _check_design(problem, driving, sensing, driving + sensing)


def _check_design(problem: Problem, driving: int, sensing: int, electrodes: int) -> None:
    settings = problem.settings.survey
    assert settings is not None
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


def _patterns(problem: Problem, body: Body) -> Survey:
    settings, grid = problem.settings.survey, problem.settings.electrodes.drive_grid
    assert settings is not None
    electrodes = len(body.positions)
    driving = sensing = np.arange(electrodes)
    if grid is not None:
        driving, sensing = np.split(driving, [2 * grid ** (body.mesh.dimension - 1)])
    _check_design(problem, len(driving), len(sensing), electrodes)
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
