"""Which readings and settings of a closed body can be used."""

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.limits import PATTERN_NUMBERS, READINGS
from eitinv.physics.body.readings import level_of
from eitinv.settings.layers import Problem
from eitinv.surveys.plausibility import check_errors, overloads
from eitinv.surveys.screen import Screen
from eitinv.surveys.survey import Survey


def refuse_ground_settings(problem: Problem, has_magnitudes: bool = False) -> None:
    because = "except on a field survey"
    problem.refuse("ground", None, because)
    if not has_magnitudes:
        problem.refuse("data", ["signs"], f"{because} or a measured tank")
    problem.refuse("electrodes", ["spacing", "lines"], "without survey.array")
    if problem.settings.survey is not None:
        problem.refuse("survey", ["levels"], "without survey.array")


def check_table(sources: int, receivers: int, electrodes: int, place: str) -> None:
    """Refuse a table of every source by every receiver that is too large."""
    remedy = "Use fewer sources or electrodes."
    READINGS.check(sources * receivers, place, remedy)
    PATTERN_NUMBERS.check(electrodes * max(sources, receivers), place, remedy)


def first_screen(survey: Survey, before: Survey | None, is_driven: Array, place: str) -> Screen:
    """``is_driven`` marks the readings at a terminal with current, which files often lack."""
    screen = Screen.of(survey.readings, place)
    screen.drop("missing", np.isnan(survey.values), is_usual=is_driven)
    is_idle = (survey.amplitude == 0) | (survey.currents.getnnz(axis=0) == 0)[survey.source]
    screen.drop("no_current", is_idle)
    screen.drop("no_voltage_channel", (survey.channels.getnnz(axis=0) == 0)[survey.receiver])
    if before is not None:
        screen.drop("missing_in_reference", np.isnan(before.values), is_usual=is_driven)
    return screen


def drop_overloads(screen: Screen, survey: Survey, is_driven: Array) -> None:
    sizes = np.where(screen.used, unit_sizes(survey), np.nan)
    screen.drop("overload", overloads(survey.values, sizes, screen.place, is_driven))


def check_stated_errors(problem: Problem, survey: Survey, screen: Screen) -> None:
    settings, rises = problem.settings.data, survey.values[screen.used] - level_of(problem)
    if settings.absolute_error is not None:
        check_errors(rises, np.array(settings.absolute_error), screen.place, False)
    elif survey.errors is not None and settings.relative_error is None:
        check_errors(rises, survey.errors[screen.used], screen.place, True)


def unit_sizes(survey: Survey) -> Array:
    """Of the readings for a unit of current, and NaN for zeros."""
    currents = abs(survey.currents).max(axis=0).toarray().ravel()[survey.source]
    with np.errstate(divide="ignore", invalid="ignore"):
        sizes = np.abs(survey.values / (survey.amplitude * currents))
    return np.where((sizes > 0) & (sizes < np.inf), sizes, np.nan)
