"""A field survey, designed from the [survey] table."""

from pathlib import Path

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv._support.limits import FIELD_ELECTRODES, FIELD_READINGS
from eitinv.settings.layers import Problem
from eitinv.settings.relevance import check_idle
from eitinv.surveys.arrays import standard_array
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.quadrupoles import geometric_factors
from eitinv.surveys.reading import read_positions


def design_field_survey(problem: Problem) -> FieldSurvey:
    """An array along the electrodes, or along each row and column of a grid of them."""
    settings, electrodes = problem.settings.survey, problem.settings.electrodes
    if settings is None or settings.array is None:
        raise InputError(
            problem.where("survey.array"), "there are no readings", "Give it, or data."
        )
    of_tanks = [f"survey.{key}" for key in ("drive", "measure", "current", "sources")]
    of_tanks += [f"synthetic.{key}" for key in ("source_spread", "missing", "reference")]
    check_idle(problem, of_tanks, "on a field survey")
    if electrodes.count:
        rows, columns = electrodes.lines or 1, electrodes.count
        FIELD_ELECTRODES.check(rows * columns, problem.where("electrodes"), "Use fewer.")
        y, x = (electrodes.spacing or 1.0) * np.array(np.divmod(np.arange(rows * columns), columns))
        positions = np.column_stack([x, y, 0 * x])
        grid = np.arange(rows * columns).reshape(rows, columns)
        lines = [*grid, *grid.T]
    else:
        problem.refuse("electrodes", ["spacing", "lines"], "without electrodes.count")
        positions = _listed_positions(problem)
        FIELD_ELECTRODES.check(len(positions), problem.where("electrodes"), "Use fewer.")
        lines = [np.arange(len(positions))]
    quadrupoles = np.vstack(
        [standard_array(settings.array, line, settings.levels) for line in lines]
    )
    if not len(quadrupoles):
        cause = f"there are too few for a {settings.array} array"
        raise InputError(problem.where("electrodes"), cause, "Give at least four on a line.")
    FIELD_READINGS.check(len(quadrupoles), problem.where("survey.levels"), "Use fewer.")
    # Uniform ground stands in for the readings until they are simulated.
    values = 1 / geometric_factors(quadrupoles, positions)
    return FieldSurvey(
        format="synthetic", quadrupoles=quadrupoles, values=values, positions=positions
    )


def _listed_positions(problem: Problem) -> Array:
    electrodes = problem.settings.electrodes
    listed = (
        read_positions(Path(electrodes.file)).tolist() if electrodes.file else electrodes.positions
    )
    if not listed or {len(point) for point in listed} not in ({2}, {3}):
        remedy = "Give count and spacing, or positions that are all [x, z] or all [x, y, z]."
        raise InputError(problem.where("electrodes"), "they are not placed", remedy)
    positions = np.array(listed)
    return positions if positions.shape[1] == 3 else np.insert(positions, 1, 0.0, axis=1)
