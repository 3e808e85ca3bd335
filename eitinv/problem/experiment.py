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
from eitinv.surveys.matching import match_reference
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
    frames: Sequence[Survey] = ()
    """The later frames of a time series, with the same readings in the same order."""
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


def prepare_measured(problem: Problem, survey: Survey, others: dict[str, Survey]) -> Experiment:
    """``others`` are the reference and the later frames, under their files' names."""
    sources, receivers = survey.currents.shape[1], survey.channels.shape[1]
    electrodes = survey.electrodes if survey.positions is None else 0
    check_table(sources, receivers, electrodes, str(problem.settings.data.file))
    matched = {file: match_reference(survey, other, file) for file, other in others.items()}
    data = problem.settings.data
    reference = matched[data.reference] if data.reference else None
    frames = [matched[file] for file in data.frames or []]
    if survey.quantity == "temperature" or problem.settings.heat is not None:
        return checked(*build_heated_body(problem, survey), reference, frames)
    return checked(*build_measured_body(problem, survey), reference, frames)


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
    frames: Sequence[Survey] = (),
) -> Experiment:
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
    used, dropped = _screen(
        survey,
        reference,
        frames,
        excluded,
        has_points=body.patches is None and survey.positions is None,
    )
    if not used.any():
        reasons = ", ".join(f"{count} {reason}" for reason, count in dropped.items())
        place = settings.data.file or problem.where("survey")
        raise InputError(place, f"no reading can be used ({reasons})", "Mend those readings.")
    if settings.data.correlation is not None:
        place = problem.where("data.correlation")
        PATTERN_NUMBERS.check(survey.channels.shape[1] ** 2, place, "Remove it.")
    correlation = correlation_factor(problem, survey.channels.shape[1])
    return Experiment(problem, body, survey, reference, used, dropped, correlation, frames)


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
    reference: Survey | None,
    frames: Sequence[Survey],
    excluded: list[int],
    has_points: bool,
) -> tuple[Array, dict[str, int]]:
    currents, channels = abs(survey.currents), abs(survey.channels)
    faults = {
        "missing": np.isnan(survey.values),
        "no_current": (survey.amplitude == 0) | (currents.getnnz(axis=0) == 0)[survey.source],
        "no_voltage_channel": (channels.getnnz(axis=0) == 0)[survey.receiver],
    }
    if reference is not None:
        faults["missing_in_reference"] = np.isnan(reference.values)
    if excluded:
        drives, senses = (
            each[np.array(excluded) - 1].getnnz(axis=0) > 0 for each in (currents, channels)
        )
        faults["excluded_electrode"] = drives[survey.source] | senses[survey.receiver]
    if frames:
        faults["missing_in_a_frame"] = np.any([np.isnan(each.values) for each in frames], axis=0)
    if has_points:
        # The potential at a point source is infinite, so such a reading shows only the mesh.
        shared = (channels.T @ currents).toarray() > 0
        faults["on_a_driven_point_electrode"] = shared[survey.receiver, survey.source]
    used, dropped = np.ones(survey.readings, dtype=bool), {}
    for reason, is_faulty in faults.items():
        if count := int(np.count_nonzero(used & is_faulty)):
            dropped[reason] = count
        used &= ~is_faulty
    return used, dropped
