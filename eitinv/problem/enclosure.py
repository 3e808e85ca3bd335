"""Telling an experiment on a closed body from a survey on open ground."""

from eitinv.problem.layers import Layer, Problem
from eitinv.surveys.conversion import as_field_survey
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.survey import Survey

_SHAPE = ("shape", "size", "radius", "height", "centre", "outline")


def on_closed_body(problem: Problem, survey: Survey | FieldSurvey) -> Problem | None:
    """The problem with what the survey says of the body, or None if the ground is open."""
    if _is_field(problem, survey):
        return None
    if isinstance(survey, FieldSurvey) and survey.positions is not None:
        return _with_positions(problem, survey)
    return problem


def _is_field(problem: Problem, survey: Survey | FieldSurvey) -> bool:
    """A body's shape makes it a tank. Voltages with electrodes and no body are a field survey."""
    settings = problem.settings
    if settings.mesh.given(*_SHAPE):
        return False
    if isinstance(survey, FieldSurvey):
        return True
    is_open = bool(settings.ground.given("layout")) or not settings.mesh.file
    is_placed = bool(settings.electrodes.file) and survey.quantity == "voltage"
    return is_open and is_placed and as_field_survey(survey) is not None


def _with_positions(problem: Problem, survey: FieldSurvey) -> Problem:
    """The file's own positions, unless the settings place the electrodes."""
    assert survey.positions is not None
    columns = ["xyz".index(axis) for axis in survey.axes]
    own = Layer.of(problem.layers[0].origin, {"electrodes.positions": survey.positions[:, columns]})
    return Problem.of(problem.name, [own, *problem.layers])
