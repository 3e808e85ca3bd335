"""Reading and checking everything that a field survey's run needs, before any solve."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv.meshing.ground import Ground
from eitinv.meshing.site import Site
from eitinv.problem.domain import check_refinements
from eitinv.problem.experiment import check_against_mesh
from eitinv.problem.field.locating import locate_site, refuse_degrees, upright
from eitinv.problem.field.meshes import make_ground
from eitinv.problem.field.screening import Screen, coincide, first_screen, with_true_signs
from eitinv.problem.layers import Problem
from eitinv.problem.relevance import check_idle
from eitinv.problem.settings import SyntheticSettings
from eitinv.surveys.field import INFINITY, FieldSurvey
from eitinv.surveys.field_errors import estimate_errors
from eitinv.surveys.field_matching import match_readings
from eitinv.surveys.quadrupoles import disc_factors, geometric_factors

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Frame:
    """The readings in use of one file, as resistances in Ω."""

    values: Array
    errors: Array


@dataclass(frozen=True, eq=False)
class FieldExperiment:
    problem: Problem
    survey: FieldSurvey
    site: Site
    ground: Ground
    numbers: Array
    """Of the site's electrodes in the file, from 0."""
    quadrupoles: Array
    """The readings in use, by the site's electrodes."""
    factors: Array
    """Their half-space k, at the electrodes' true places. That of a ring gives only the sign."""
    corrections: Array
    """What a reading has to be multiplied by, since the site has straightened a crooked line."""
    shortest: float
    """The least distance from a current electrode to one that reads its field."""
    used: Array
    dropped: dict[str, int]
    frames: Sequence[Frame]
    """The data, and the later frames of a time series."""
    reference: Frame | None
    error_model: str

    @property
    def is_synthetic(self) -> bool:
        return self.problem.settings.data.file is None


def prepare_field(
    problem: Problem, survey: FieldSurvey, others: dict[str, FieldSurvey]
) -> FieldExperiment:
    """``others`` are the reference and the later frames, under their files' names."""
    _refuse_unsuited_method(problem)
    problem = _complete(problem)
    settings = problem.settings
    place = settings.data.file or problem.where("survey")
    if survey.positions is None:
        remedy = "Give them with --electrodes: a table with the columns x, y and z."
        raise InputError(place, "the file does not say where the electrodes are", remedy)
    if survey.has_ip:
        logger.info("The file has induced-polarization columns. They are not inverted")
    others = {file: match_readings(survey, other, file) for file, other in others.items()}
    refuse_degrees(survey.positions, settings.electrodes.file or place)
    survey, screen = upright(survey, problem), first_screen(survey, place)
    problem, site, numbers = locate_site(problem, survey, survey.quadrupoles[screen.used])
    check_against_mesh(problem, site.positions.shape[1])
    quadrupoles = _renumbered(survey, numbers)
    factors, corrections = _factors(survey, site, numbers, quadrupoles)
    _screen_by_place(screen, problem, survey, coincide(quadrupoles, site.positions))
    if survey.quantity != "resistance":
        origin = "a half-space's k" if survey.factors is None else "the k that they were found with"
        logger.info("Resistances: the apparent resistivities over %s", origin)
    stated = {"": survey} | others
    resistances, paired = {}, screen.used
    for file, each in stated.items():
        values = each.values / _scale(each, factors)
        unusable = ~np.isfinite(values) | (values == 0)
        kind = "reference" if file == settings.data.reference else "a_frame"
        screen.drop(f"missing_in_{kind}" if file else "no_geometric_factor", unusable)
        rule = settings.data.signs or "check"
        resistances[file] = with_true_signs(values, factors, site, rule, screen)
    used, frames, error_model = screen.used, {}, ""
    for file, each in stated.items():
        errors, origin = estimate_errors(
            each,
            resistances[file],
            paired & np.isfinite(resistances[file]),
            used,
            settings.data.relative_error,
            settings.data.absolute_error,
        )
        frames[file], error_model = Frame(resistances[file][used], errors), error_model or origin
    problem, ground, shortest = make_ground(problem, site, quadrupoles[used])
    check_refinements(problem, len(ground.forward.cells), ground.forward.dimension)
    return FieldExperiment(
        problem=problem,
        survey=survey,
        site=site,
        ground=ground,
        numbers=numbers,
        quadrupoles=quadrupoles[used],
        factors=factors[used],
        corrections=corrections[used],
        shortest=shortest,
        used=used,
        dropped=screen.dropped,
        frames=[frames[file] for file in ["", *(settings.data.frames or [])]],
        reference=frames[settings.data.reference] if settings.data.reference else None,
        error_model=error_model,
    )


def _refuse_unsuited_method(problem: Problem) -> None:
    name, place = problem.settings.method.name, problem.where("method.name")
    if name == "deflated":
        cause = "deflated needs every source read by the same receivers, unlike a field survey"
        raise InputError(place, cause, "Use full or stochastic.")
    if problem.settings.data.robust and name not in ("auto", "full", "stochastic"):
        raise InputError(place, f"{name} has no robust misfit", "Use full or stochastic.")


def _complete(problem: Problem) -> Problem:
    """Refuse the settings of tanks and of heat, and fill in what differs from theirs."""
    settings, because = problem.settings, "on a field survey"
    for table in settings.given("heat", "sensors"):
        raise InputError(problem.where(table), f"this has no effect {because}", "Remove it.")
    problem.refuse("mesh", ["shape", "size", "radius", "height", "outline", "thickness"], because)
    of_tanks = [
        "first_angle",
        "clockwise",
        "rings",
        "names",
        "layout",
        "width",
        "contact_impedance",
    ]
    problem.refuse("electrodes", of_tanks, because)
    problem.refuse("data", ["correlation"], because)
    idle = ["drive_grid", "sense_grid", "margin"]
    idle += ["model"] * (settings.electrodes.model == "complete")
    idle += ["count"] * (settings.data.file is not None)
    check_idle(problem, [f"electrodes.{key}" for key in idle], because)
    if not settings.mesh.file:
        problem.refuse("ground", ["closed"], "without mesh.file")
        problem.refuse("mesh", ["scale"], "without mesh.file")
    if settings.data.file is None:
        problem = problem.with_values(synthetic=settings.synthetic or SyntheticSettings())
    if "length" not in settings.regularization.model_fields_set:
        # Unlike a tank's water, the ground has no background to be pulled to.
        regularization = settings.regularization.model_copy(update={"length": 2.0})
        problem = problem.with_values(regularization=regularization)
    return problem.with_defaults("data", signs="check", robust=False)


def _renumbered(survey: FieldSurvey, numbers: Array) -> Array:
    new = np.full(survey.electrodes + 1, INFINITY)
    new[numbers] = np.arange(len(numbers))
    return new[survey.quadrupoles]


def _factors(
    survey: FieldSurvey, site: Site, numbers: Array, quadrupoles: Array
) -> tuple[Array, Array]:
    if site.layout == "ring":
        return disc_factors(quadrupoles, site.positions), np.ones(survey.readings)
    assert survey.positions is not None
    depths = np.zeros(survey.electrodes)
    depths[numbers] = site.depths
    true = geometric_factors(survey.quadrupoles, survey.positions, depths)
    with np.errstate(invalid="ignore"):
        ratios = true / geometric_factors(quadrupoles, site.positions, site.depths)
    return true, np.where((ratios > 0) & (ratios < np.inf), ratios, 1.0)


def _scale(survey: FieldSurvey, factors: Array) -> Array:
    """From a resistance to the file's quantity."""
    if survey.quantity == "resistance":
        return np.ones(survey.readings)
    stated = np.full(survey.readings, np.nan) if survey.factors is None else survey.factors
    return np.where(np.isfinite(stated) & (stated != 0), stated, factors)


def _screen_by_place(screen: Screen, problem: Problem, survey: FieldSurvey, merged: Array) -> None:
    excluded = np.array(problem.settings.electrodes.exclude or [], dtype=int) - 1
    if excluded.max(initial=0) >= survey.electrodes:
        cause = f"there are only {survey.electrodes} electrodes"
        raise InputError(problem.where("electrodes.exclude"), cause, "Count them from 1.")
    screen.drop("excluded_electrode", np.isin(survey.quadrupoles, excluded).any(axis=1))
    screen.drop("across_the_line", merged)
    is_ring = problem.settings.ground.layout == "ring"
    if is_ring and survey.quantity != "resistance" and survey.factors is None:
        cause = "a closed body has no formula for k, so its apparent resistivities mean nothing"
        raise InputError(screen.place, cause, "Give the resistances, or a column k.")
