"""Reading the data, and telling a field survey from an experiment on a closed body."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from eitinv._errors import InputError
from eitinv._limits import FIELD_ELECTRODES, FIELD_READINGS
from eitinv.problem.enclosure import on_closed_body
from eitinv.problem.experiment import Experiment, prepare_measured, prepare_synthetic
from eitinv.problem.field.experiment import FieldExperiment, prepare_field
from eitinv.problem.field.synthetic import design_field_survey
from eitinv.problem.field.topography import with_topography
from eitinv.problem.layers import Layer, Problem, merge
from eitinv.problem.relevance import check_idle, check_method
from eitinv.problem.settings import GroundSettings
from eitinv.surveys.conversion import as_field_survey, as_tank_survey
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.reading import read_positions, read_survey, with_electrodes
from eitinv.surveys.screen import Source
from eitinv.surveys.survey import Survey

logger = logging.getLogger(__name__)

_Step = tuple[Source, Survey | FieldSurvey]


def prepare(name: str, layers: Sequence[Layer]) -> Experiment | FieldExperiment:
    experiment = _prepare(name, layers)
    if experiment.problem.settings.method.name != "auto":
        check_method(experiment.problem)
    return experiment


def _prepare(name: str, layers: Sequence[Layer]) -> Experiment | FieldExperiment:
    data_file = merge(layers).get("data.file")
    if not isinstance(data_file, str):
        return _synthetic(Problem.of(name, layers))
    survey = read_survey(data_file)
    logger.info(
        "Read %s as %s: %d readings of %s",
        *(Path(data_file).name, survey.format, survey.readings, survey.quantity.replace("_", " ")),
    )
    problem = Problem.of(name, [Layer.of(data_file, survey.setup, Path(data_file).parent), *layers])
    for table in problem.settings.given("survey", "synthetic"):
        raise InputError(problem.where(table), "this has no effect with data.file", "Remove it.")
    problem.refuse("electrodes", ["spacing", "lines"], "with data.file")
    steps, reference = _steps(problem, survey)
    if (body := on_closed_body(problem, survey)) is None:
        fielded = [(source, _in_field(problem, each, str(source))) for source, each in steps]
        before = reference and (reference[0], _in_field(problem, reference[1], str(reference[0])))
        return prepare_field(problem, fielded, before)
    _refuse_field_settings(body)
    tanks = [(source, _in_tank(each, str(source))) for source, each in steps]
    water = reference and (reference[0], _in_tank(reference[1], str(reference[0])))
    return prepare_measured(body, tanks, water)


def _steps(problem: Problem, survey: Survey | FieldSurvey) -> tuple[list[_Step], _Step | None]:
    """Every frame of every data file, and the reference."""
    data = problem.settings.data
    assert data.file is not None

    def frames(file: str, first: Any) -> list[_Step]:
        return [
            (Source(file, each.label), each) for each in (replace(first, later=()), *first.later)
        ]

    steps = frames(data.file, survey)
    for file in data.frames or []:
        steps += frames(file, read_survey(file))
    if data.reference is None:
        return steps, None
    reference, *rest = frames(data.reference, read_survey(data.reference))
    if rest:
        message = "%s: of its %d frames, the first is the reference."
        logger.warning(message, data.reference, 1 + len(rest))
    return steps, reference


def _synthetic(problem: Problem) -> Experiment | FieldExperiment:
    settings = problem.settings
    if settings.truth is None:
        remedy = "Give data.file for measured data, or a [truth] table to simulate them."
        raise InputError(problem.where("data"), "there is nothing to invert", remedy)
    of_files = ["frames", "reference", "relative_error", "absolute_error"]
    problem.refuse("data", of_files, "without data.file")
    if settings.survey is not None and settings.survey.array is not None:
        return prepare_field(
            problem, [(Source(problem.where("survey")), _designed_field(problem))], None
        )
    _refuse_field_settings(problem)
    problem.refuse("electrodes", ["spacing", "lines"], "without survey.array")
    return prepare_synthetic(problem)


def _designed_field(problem: Problem) -> FieldSurvey:
    electrodes, remedy = problem.settings.electrodes, "Use fewer."
    listed = read_positions(Path(electrodes.file)) if electrodes.file else electrodes.positions
    count = (electrodes.count or 0) * (electrodes.lines or 1) if listed is None else len(listed)
    FIELD_ELECTRODES.check(count, problem.where("electrodes"), remedy)
    survey = design_field_survey(problem)
    FIELD_READINGS.check(survey.readings, problem.where("survey.levels"), remedy)
    of_tanks = [f"survey.{key}" for key in ("drive", "measure", "current", "sources")]
    of_tanks += [f"synthetic.{key}" for key in ("source_spread", "missing", "reference")]
    check_idle(problem, of_tanks, "on a field survey")
    return with_topography(survey, problem)


def _in_field(problem: Problem, survey: Survey | FieldSurvey, file: str) -> FieldSurvey:
    found = survey if isinstance(survey, FieldSurvey) else as_field_survey(survey)
    if found is None:
        cause = "these are not four-electrode readings, as those of the data are"
        raise InputError(file, cause, "Use files from the same survey.")
    problem.refuse("electrodes", ["positions"], "on a field survey: use --electrodes")
    table = problem.settings.electrodes.file
    return with_topography(with_electrodes(found, Path(table)) if table else found, problem)


def _in_tank(survey: Survey | FieldSurvey, file: str) -> Survey:
    if isinstance(survey, Survey):
        return survey
    if survey.quantity != "resistance" or (survey.quadrupoles < 0).any():
        cause = "a closed body needs resistances or voltages, and no electrode at infinity"
        raise InputError(file, cause, "For open ground, leave out the shape in [mesh].")
    return as_tank_survey(survey, survey.values, survey.errors)


def _refuse_field_settings(problem: Problem) -> None:
    because = "except on a field survey"
    problem.refuse("ground", list(GroundSettings.model_fields), because)
    problem.refuse("data", ["robust"], because)
    data = problem.settings.data
    if not (data.signs == "geometry" and data.file and problem.settings.heat is None):
        problem.refuse("data", ["signs"], f'{because}, or as "geometry" on a measured tank')
    if problem.settings.survey is not None:
        problem.refuse("survey", ["levels"], "without survey.array")
