"""Reading and checking everything that a run needs, before any solve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv._limits import PATTERN_NUMBERS
from eitinv.meshing.electrodes import Body
from eitinv.operators.network import Network
from eitinv.problem.covariance import correlation_factor
from eitinv.problem.design import build_measured_body, check_table, design_survey
from eitinv.problem.heat import build_heated_body
from eitinv.problem.layers import Problem
from eitinv.problem.settings import SyntheticSettings
from eitinv.randomized.streams import stream
from eitinv.surveys.matching import match_reference, on_same_terminals
from eitinv.surveys.plausibility import check_errors, check_same_unit, empty_cells, overloads
from eitinv.surveys.screen import Screen, Source
from eitinv.surveys.survey import Survey


@dataclass(frozen=True, eq=False)
class Experiment:
    """A body, and the readings taken on it or still to be simulated."""

    problem: Problem
    body: Body
    survey: Survey
    reference: Survey | None
    """The same readings, in the same order, of the body without its objects."""
    used: Array
    """Which readings count."""
    dropped: dict[str, int]
    """How many do not, for each reason."""
    correlation: Array | None
    """C, if the noise of one source's readings has the correlation C Cᵀ."""
    source: Source
    frames: Sequence["Experiment"] = ()
    """The later frames of a time series, each with its own readings."""
    network: Network | None = None
    """A user's own physics."""

    @property
    def is_synthetic(self) -> bool:
        return self.problem.settings.data.file is None and self.network is None

    @property
    def has_few_readings(self) -> bool:
        """Whether matrices of readings by readings are cheap."""
        survey = self.survey
        table = survey.currents.shape[1] * survey.channels.shape[1]
        return bool(survey.electrodes <= 64 and self.used.sum() <= 6000 and table <= 20_000)

    @property
    def is_small_survey(self) -> bool:
        """Whether it is electrical, and has few readings."""
        return self.survey.positions is None and self.has_few_readings

    @property
    def is_measured_tank(self) -> bool:
        return self.is_small_survey and not self.is_synthetic

    @property
    def needs_calibration(self) -> bool:
        """Whether it is a tank whose errors nobody has stated."""
        stated = self.problem.settings.data.given("relative_error", "absolute_error", "correlation")
        return self.is_measured_tank and self.survey.errors is None and not stated

    @property
    def conductivity_unit(self) -> str:
        """Without its thickness, a 2D body gives only conductivity times thickness."""
        if self.survey.positions is not None:
            return "W/(m K)" if self.network is None else ""
        is_known = self.body.mesh.dimension == 3 or self.problem.settings.mesh.thickness
        return "S/m" if is_known else "S"

    @property
    def ambient(self) -> float:
        """The level from which the readings rise."""
        heat = self.problem.settings.heat
        return heat.ambient if heat else 0.0


def prepare_measured(
    problem: Problem,
    steps: Sequence[tuple[Source, Survey]],
    reference: tuple[Source, Survey] | None,
) -> Experiment:
    """``steps`` are the data and the later frames. Each keeps its own readings."""
    first = steps[0][1]
    for source, survey in steps:
        electrodes = survey.electrodes if survey.positions is None else 0
        check_table(survey.currents.shape[1], survey.channels.shape[1], electrodes, str(source))
    is_heat = first.quantity == "temperature" or problem.settings.heat is not None
    problem, body, first = (build_heated_body if is_heat else build_measured_body)(problem, first)

    def on_body(source: Source, survey: Survey) -> Survey:
        survey = on_same_terminals(first, survey, str(source))
        if not is_heat and survey.values is not first.values:
            check_same_unit(_sizes(survey), _sizes(first), str(source))
        return survey

    before = None
    if reference is not None:
        before = on_body(*reference)
        screen = _screen(before, str(reference[0]), is_measured=True, has_points=False)
        before = replace(before, values=np.where(screen.used, before.values, np.nan))
    frames = []
    for source, survey in steps:
        own = on_body(source, survey)
        matched = reference and before and match_reference(own, before, str(reference[0]))
        frames.append(checked(problem, body, own, matched, source))
    return replace(frames[0], frames=frames[1:])


def prepare_synthetic(problem: Problem) -> Experiment:
    settings = problem.settings
    synthetic = settings.synthetic or SyntheticSettings()
    problem = problem.with_values(synthetic=synthetic)
    is_heat = bool(settings.given("heat", "sensors"))
    problem, body, design = build_heated_body(problem, None) if is_heat else design_survey(problem)
    is_missing = stream(synthetic.seed, "missing").random(design.readings) < synthetic.missing
    return checked(problem, body, replace(design, values=np.where(is_missing, np.nan, 0.0)))


def checked(
    problem: Problem,
    body: Body,
    survey: Survey,
    reference: Survey | None = None,
    source: Source | None = None,
) -> Experiment:
    """``source`` is that of measured data."""
    settings = problem.settings
    contact = settings.electrodes.contact_impedance
    if isinstance(contact, list) and len(contact) != survey.electrodes:
        cause = f"it lists {len(contact)} values for {survey.electrodes} electrodes"
        remedy = "Give one for each, or a single number for all."
        raise InputError(problem.where("electrodes.contact_impedance"), cause, remedy)
    check_against_mesh(problem, body.mesh.dimension)
    excluded = settings.electrodes.exclude or []
    if max(excluded, default=0) > survey.electrodes:
        cause = f"there are only {survey.electrodes} electrodes"
        raise InputError(problem.where("electrodes.exclude"), cause, "Count them from 1.")
    is_measured, source = source is not None, source or Source(problem.where("survey"))
    has_points = body.patches is None and survey.positions is None
    screen = _screen(survey, str(source), is_measured, has_points, reference, excluded)
    if is_measured:
        screen.warn_of_losses()
        rises = survey.values[screen.used] - (settings.heat.ambient if settings.heat else 0.0)
        if settings.data.absolute_error is not None:
            check_errors(rises, np.array(settings.data.absolute_error), str(source), False)
        elif survey.errors is not None and settings.data.relative_error is None:
            check_errors(rises, survey.errors[screen.used], str(source), True)
    if settings.data.correlation is not None:
        place = problem.where("data.correlation")
        PATTERN_NUMBERS.check(survey.channels.shape[1] ** 2, place, "Remove it.")
    correlation = correlation_factor(problem, survey.channels.shape[1])
    used, dropped = screen.used, screen.dropped
    return Experiment(problem, body, survey, reference, used, dropped, correlation, source)


def check_against_mesh(problem: Problem, dimension: int) -> None:
    settings = problem.settings
    inclusions = settings.truth.inclusions if settings.truth else []
    for number, inclusion in enumerate(inclusions, start=1):
        if len(inclusion.centre) != dimension:
            place = problem.where(f"truth.inclusions[{number}].centre")
            raise InputError(place, f"the mesh is {dimension}D", f"Give {dimension} coordinates.")
    if settings.regularization.kind == "dynamical":
        problem.refuse("regularization", ["weight"], "with dynamical regularization")


def _screen(
    survey: Survey,
    place: str,
    is_measured: bool,
    has_points: bool,
    reference: Survey | None = None,
    excluded: Sequence[int] = (),
) -> Screen:
    currents, channels = abs(survey.currents), abs(survey.channels)
    screen, is_electrical = Screen.of(survey.readings, place), survey.positions is None
    is_driven = np.zeros(survey.readings, dtype=bool)
    if is_electrical:
        is_driven = ((channels.T @ currents).toarray() > 0)[survey.receiver, survey.source]
    screen.drop("missing", np.isnan(survey.values), is_usual=is_driven)
    is_idle = (survey.amplitude == 0) | (currents.getnnz(axis=0) == 0)[survey.source]
    screen.drop("no_current", is_idle)
    screen.drop("no_voltage_channel", (channels.getnnz(axis=0) == 0)[survey.receiver])
    if reference is not None:
        screen.drop("missing_in_reference", np.isnan(reference.values), is_usual=is_driven)
    if excluded:
        drives, senses = (
            each[np.array(excluded) - 1].getnnz(axis=0) > 0 for each in (currents, channels)
        )
        screen.drop("excluded_electrode", drives[survey.source] | senses[survey.receiver])
    if has_points:
        # The potential at a point source is infinite, so such a reading shows only the mesh.
        screen.drop("on_a_driven_point_electrode", is_driven)
    if is_measured and is_electrical:
        values = np.where(screen.used, survey.values, np.nan)
        screen.drop("zero", empty_cells(values, is_driven), is_usual=is_driven)
    if is_measured:
        sizes = np.where(screen.used, _sizes(survey), np.nan)
        screen.drop("overload", overloads(survey.values, sizes, place, is_driven))
    return screen


def _sizes(survey: Survey) -> Array:
    """Of the readings for a unit of current, and NaN for zeros."""
    currents = abs(survey.currents).max(axis=0).toarray().ravel()[survey.source]
    with np.errstate(divide="ignore", invalid="ignore"):
        sizes = np.abs(survey.values / (survey.amplitude * currents))
    return np.where((sizes > 0) & (sizes < np.inf), sizes, np.nan)
