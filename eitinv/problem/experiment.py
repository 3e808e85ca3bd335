"""Reading and checking everything that a run needs, before any solve."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import sparse

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv.meshing.electrodes import Body
from eitinv.problem.covariance import correlation_factor
from eitinv.problem.design import design_survey
from eitinv.problem.geometry import build_body
from eitinv.problem.layers import Layer, Problem, merge
from eitinv.problem.settings import SurveySettings, SyntheticSettings
from eitinv.randomized.streams import stream
from eitinv.surveys.matching import match_reference
from eitinv.surveys.reading import read_survey
from eitinv.surveys.survey import Survey

logger = logging.getLogger(__name__)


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

    @property
    def is_synthetic(self) -> bool:
        return self.problem.settings.data.file is None


def prepare(name: str, layers: Sequence[Layer]) -> Experiment:
    data_file = merge(layers).get("data.file")
    if not isinstance(data_file, str):
        return _synthetic(Problem.of(name, layers))
    survey = read_survey(data_file)
    problem = Problem.of(name, [Layer.of(data_file, survey.setup, Path(data_file).parent), *layers])
    for table in problem.settings.given("survey", "synthetic"):
        raise InputError(problem.where(table), "this has no effect with data.file", "Remove it.")
    reference = None
    if reference_file := problem.settings.data.reference:
        reference = match_reference(survey, read_survey(reference_file), reference_file)
    later = problem.settings.data.frames or []
    frames = [match_reference(survey, read_survey(file), file) for file in later]
    problem, body = build_body(problem, survey.electrodes)
    radius = survey.setup.get("mesh.radius")
    if problem.settings.mesh.file and isinstance(radius, int | float):
        ratio = 2 * radius / body.mesh.diameter
        if abs(ratio - 1) > 0.05:
            logger.warning(
                "The data's tank is %.3g times the mesh's size: check mesh.scale.", ratio
            )
    placed = len(body.positions)
    # A table need not mention its last electrodes. A matrix of patterns has a row for each.
    if placed < survey.electrodes or (placed > survey.electrodes and survey.format != "plain"):
        cause = f"the data have {survey.electrodes} electrodes, and {placed} are placed"
        raise InputError(problem.where("electrodes"), cause, "Place one for each in the data.")
    padding = sparse.eye(placed, survey.electrodes, format="csc")
    survey = replace(survey, currents=padding @ survey.currents, channels=padding @ survey.channels)
    return _checked(problem, body, survey, reference, frames)


def _synthetic(problem: Problem) -> Experiment:
    settings = problem.settings
    if settings.truth is None:
        remedy = "Give data.file for measured data, or a [truth] table to simulate them."
        raise InputError(problem.where("data"), "there is nothing to invert", remedy)
    problem.refuse(
        "data", ["frames", "reference", "relative_error", "absolute_error"], "without data.file"
    )
    on_sides = settings.electrodes.layout is not None
    survey = SurveySettings(drive="across", measure="mean") if on_sides else SurveySettings()
    if settings.survey is not None:
        survey = survey.model_copy(update=settings.survey.model_dump(exclude_unset=True))
    synthetic = settings.synthetic or SyntheticSettings()
    problem = problem.with_values(survey=survey, synthetic=synthetic)
    problem, body = build_body(problem, None)
    if body.mesh.dimension == 2:
        problem = problem.with_defaults("mesh", thickness=1.0)
    if body.patches and settings.electrodes.contact_impedance is None:
        place = problem.where("electrodes.contact_impedance")
        raise InputError(place, "simulating finite electrodes needs it", "Give it in ohm m².")
    design = design_survey(problem, body)
    if synthetic.missing:
        design.values[
            stream(synthetic.seed, "missing").random(design.readings) < synthetic.missing
        ] = np.nan
    return _checked(problem, body, design, None)


def _checked(
    problem: Problem,
    body: Body,
    survey: Survey,
    reference: Survey | None,
    frames: Sequence[Survey] = (),
) -> Experiment:
    settings = problem.settings
    contact = settings.electrodes.contact_impedance
    if isinstance(contact, list) and len(contact) != survey.electrodes:
        cause = f"it lists {len(contact)} values for {survey.electrodes} electrodes"
        remedy = "Give one for each, or a single number for all."
        raise InputError(problem.where("electrodes.contact_impedance"), cause, remedy)
    for number, inclusion in enumerate(
        settings.truth.inclusions if settings.truth else [], start=1
    ):
        if len(inclusion.centre) != body.mesh.dimension:
            place = problem.where(f"truth.inclusions[{number}].centre")
            remedy = f"Give {body.mesh.dimension} coordinates."
            raise InputError(place, f"the mesh is {body.mesh.dimension}D", remedy)
    if settings.regularization.kind == "dynamical":
        problem.refuse("regularization", ["weight"], "with dynamical regularization")
    used, dropped = _screen(survey, reference, frames, has_points=body.patches is None)
    if not used.any():
        reasons = ", ".join(f"{count} {reason}" for reason, count in dropped.items())
        place = settings.data.file or problem.where("survey")
        raise InputError(place, f"no reading can be used ({reasons})", "Mend those readings.")
    correlation = correlation_factor(problem, survey.channels.shape[1])
    return Experiment(problem, body, survey, reference, used, dropped, correlation, frames)


def _screen(
    survey: Survey, reference: Survey | None, frames: Sequence[Survey], has_points: bool
) -> tuple[Array, dict[str, int]]:
    currents, channels = abs(survey.currents), abs(survey.channels)
    faults = {
        "missing": np.isnan(survey.values),
        "no_current": (survey.amplitude == 0) | (currents.getnnz(axis=0) == 0)[survey.source],
        "no_voltage_channel": (channels.getnnz(axis=0) == 0)[survey.receiver],
    }
    if reference is not None:
        faults["missing_in_reference"] = np.isnan(reference.values)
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
