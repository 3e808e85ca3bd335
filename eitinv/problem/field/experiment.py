"""Reading and checking everything that a field survey's run needs, before any solve."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv.meshing.ground import Ground
from eitinv.meshing.site import Site
from eitinv.problem.domain import check_refinements
from eitinv.problem.experiment import check_against_mesh
from eitinv.problem.field.locating import locate_site, refuse_degrees, upright
from eitinv.problem.field.meshes import make_ground
from eitinv.problem.field.screening import coincide, first_screen, with_true_signs
from eitinv.problem.layers import Problem
from eitinv.problem.relevance import check_idle
from eitinv.problem.settings import SyntheticSettings
from eitinv.surveys.field import INFINITY, FieldSurvey
from eitinv.surveys.field_errors import estimate_errors
from eitinv.surveys.field_matching import on_same_electrodes, partners
from eitinv.surveys.plausibility import (
    check_errors,
    check_jumps,
    check_resistivity,
    check_same_unit,
    overloads,
)
from eitinv.surveys.quadrupoles import disc_factors, geometric_factors
from eitinv.surveys.screen import Screen, Source

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Frame:
    """The readings in use of one step in time, as resistances in Ω."""

    source: Source
    survey: FieldSurvey
    used: Array
    dropped: dict[str, int]
    quadrupoles: Array
    """By the site's electrodes."""
    factors: Array
    """Their half-space k, at the electrodes' true places. That of a ring gives only the sign."""
    corrections: Array
    """What a reading has to be multiplied by, since the site has straightened a crooked line."""
    values: Array
    errors: Array
    error_model: str


@dataclass(frozen=True, eq=False)
class FieldExperiment:
    problem: Problem
    site: Site
    ground: Ground
    numbers: Array
    """Of the site's electrodes in the file, from 0."""
    shortest: float
    """The least distance from a current electrode to one that reads its field."""
    frames: Sequence[Frame]
    """The data, and the later frames of a time series."""
    reference: Frame | None

    @property
    def is_synthetic(self) -> bool:
        return self.problem.settings.data.file is None

    @property
    def survey(self) -> FieldSurvey:
        return self.frames[0].survey

    @property
    def quadrupoles(self) -> Array:
        return self.frames[0].quadrupoles

    @property
    def used(self) -> Array:
        return self.frames[0].used

    @property
    def dropped(self) -> dict[str, int]:
        return self.frames[0].dropped

    @property
    def poles(self) -> Array:
        """The site's electrodes that any frame uses."""
        frames = [*self.frames, *filter(None, [self.reference])]
        return np.setdiff1d(np.vstack([frame.quadrupoles for frame in frames]), INFINITY)


def prepare_field(
    problem: Problem,
    steps: Sequence[tuple[Source, FieldSurvey]],
    reference: tuple[Source, FieldSurvey] | None,
) -> FieldExperiment:
    """``steps`` are the data and the later frames. Each keeps its own readings."""
    _refuse_unsuited_method(problem)
    problem = _complete(problem)
    sources, read = zip(*steps, *filter(None, [reference]), strict=True)
    places, survey = [str(source) for source in sources], read[0]
    if survey.positions is None:
        remedy = "Give them with --electrodes: a table with the columns x, y and z."
        raise InputError(places[0], "the file does not say where the electrodes are", remedy)
    if survey.has_ip:
        logger.info("The file has induced-polarization columns. They are not inverted")
    refuse_degrees(survey.positions, problem.settings.electrodes.file or places[0])
    surveys = on_same_electrodes(read, places)
    survey = upright(surveys[0], problem)
    surveys = [survey, *(replace(each, positions=survey.positions) for each in surveys[1:])]
    screens = [first_screen(each, place) for each, place in zip(surveys, places, strict=True)]
    readable = [
        each.quadrupoles[screen.used] for each, screen in zip(surveys, screens, strict=True)
    ]
    problem, site, numbers = locate_site(problem, survey, np.vstack(readable))
    check_against_mesh(problem, site.positions.shape[1])
    if survey.quantity != "resistance":
        origin = "a half-space's k" if survey.factors is None else "the k that they were found with"
        logger.info("Resistances: the apparent resistivities over %s", origin)
    parts = list(zip(sources, surveys, screens, strict=True))
    before = _frame(problem, site, numbers, *parts.pop(), None) if reference else None
    frames = [_frame(problem, site, numbers, *part, before) for part in parts]
    every = [*frames, *filter(None, [before])]
    for other in every[1:]:
        ours = frames[0].factors * frames[0].values
        check_same_unit(np.abs(other.factors * other.values), np.abs(ours), str(other.source))
    problem, ground, shortest = make_ground(
        problem, site, np.unique(np.vstack([each.quadrupoles for each in every]), axis=0)
    )
    check_refinements(problem, len(ground.forward.cells), ground.forward.dimension)
    return FieldExperiment(problem, site, ground, numbers, shortest, frames, before)


def _frame(
    problem: Problem,
    site: Site,
    numbers: Array,
    source: Source,
    survey: FieldSurvey,
    screen: Screen,
    reference: Frame | None,
) -> Frame:
    settings, quadrupoles = problem.settings.data, _renumbered(survey, numbers)
    factors, corrections = _factors(survey, site, numbers, quadrupoles)
    _screen_by_place(screen, problem, survey, coincide(quadrupoles, site.positions))
    values = survey.values / _scale(survey, factors)
    screen.drop("no_geometric_factor", ~np.isfinite(values) | (values == 0))
    with np.errstate(invalid="ignore"):
        apparent = np.where(np.isfinite(factors), np.abs(factors * values), np.nan)
    sizes = np.where(screen.used, apparent, np.nan)
    screen.drop("overload", overloads(survey.values, sizes, screen.place))
    paired = screen.used
    values = with_true_signs(values, factors, site, settings.signs or "check", screen)
    if reference is not None:
        screen.drop("missing_in_reference", partners(quadrupoles, reference.quadrupoles) < 0)
    used, stated = screen.used, (settings.relative_error, settings.absolute_error)
    errors, origin = estimate_errors(survey, values, paired, used, *stated)
    if settings.file is not None:
        screen.warn_of_losses()
        check_errors(values[used], errors, screen.place, origin.startswith("from the file"))
        check_jumps(np.where(used, sizes, np.nan), screen.place)
        if site.layout != "ring":
            check_resistivity(sizes[used], screen.place)
    return Frame(
        source=source,
        survey=survey,
        used=used,
        dropped=screen.dropped,
        quadrupoles=quadrupoles[used],
        factors=factors[used],
        corrections=corrections[used],
        values=values[used],
        errors=errors,
        error_model=origin,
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
