"""Writing a problem's synthetic data to a file that ``invert`` reads back."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from eitinv._errors import InputError
from eitinv._output import check_writable, writing
from eitinv.operators.ranks import Ranks
from eitinv.problem.experiment import Experiment
from eitinv.problem.field.experiment import FieldExperiment
from eitinv.problem.field.synthetic import with_simulated_readings
from eitinv.problem.inputs import files_read
from eitinv.problem.layers import Layer
from eitinv.problem.synthetic import with_simulated_data
from eitinv.surveys.conversion import as_field_survey
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.formats.unified import write_unified
from eitinv.surveys.plain import write_plain
from eitinv.surveys.survey import Survey

logger = logging.getLogger(__name__)


def write_simulation(
    experiment: Experiment | FieldExperiment,
    out: Path,
    file_format: str | None,
    force: bool,
    problem_file: Path | None,
    ranks: Ranks,
) -> Survey | FieldSurvey:
    """The survey that was written: a ``FieldSurvey`` if that was in the unified format."""
    if not experiment.is_synthetic:
        place = experiment.problem.where("data.file")
        raise InputError(place, "this problem has measured data", "Give it a [truth] instead.")
    is_unified = _is_unified(experiment, out, file_format)
    named = [problem_file] if problem_file else []
    ranks.on_root(lambda: check_writable(out, force, [*named, *files_read(experiment.problem)]))
    survey = _simulated(experiment, out, is_unified, ranks)

    synthetic = experiment.problem.settings.synthetic
    if synthetic and synthetic.reference and isinstance(experiment, Experiment):
        logger.info("The reference is not in this file: simulate it from a [truth] without objects")

    def write() -> None:
        with writing(out) as path, path.open("w", encoding="utf-8") as file:
            if isinstance(survey, FieldSurvey):
                write_unified(survey, file)
            else:
                write_plain(survey, file)

    ranks.on_root(write)
    return survey


def _is_unified(experiment: Experiment | FieldExperiment, out: Path, wanted: str | None) -> bool:
    if wanted not in (None, "plain", "unified"):
        raise InputError("--format", f"{wanted!r} is unknown", "Give plain or unified.")
    if isinstance(experiment, FieldExperiment):
        if wanted == "plain":
            cause = "a plain table has no place for a field survey's electrodes"
            raise InputError("--format", cause, "Use unified.")
        return True
    has_dipoles = as_field_survey(experiment.survey) is not None
    if wanted == "unified" and not has_dipoles:
        cause = "the unified format holds only readings with four electrodes"
        raise InputError("--format", cause, 'Use plain, or set survey.measure = "adjacent".')
    return wanted == "unified" or (wanted is None and has_dipoles and out.suffix.lower() == ".ohm")


def _simulated(
    experiment: Experiment | FieldExperiment, out: Path, is_unified: bool, ranks: Ranks
) -> Survey | FieldSurvey:
    settings = experiment.problem.settings
    if isinstance(experiment, FieldExperiment):
        setup = settings.model_dump(include={"ground": {"layout", "surface"}})
        simulated = with_simulated_readings(experiment, ranks).survey
        return replace(simulated, setup=Layer.of(out, setup).values)
    described = {"mesh": True, "electrodes": True, "heat": True, "data": {"correlation"}}
    setup = settings.model_dump(include=described)  # type: ignore[arg-type]
    survey = with_simulated_data(experiment, ranks).survey
    survey = replace(survey, setup=Layer.of(out, setup).values)
    if not is_unified or (listed := as_field_survey(survey)) is None:
        return survey
    positions = experiment.body.positions
    padded = np.pad(positions, [(0, 0), (0, 3 - positions.shape[1])])
    return replace(listed, positions=padded, axes="xyz"[: positions.shape[1]])
