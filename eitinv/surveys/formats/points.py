"""The electrodes that the unified format lists: how high, how deep, and by what number."""

import logging
from dataclasses import replace

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.surveys.delimited import Table
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.formats.columns import has_values
from eitinv.surveys.formats.stations import coordinates, require_coordinates
from eitinv.surveys.quadrupoles import geometric_factors

logger = logging.getLogger(__name__)


def on_the_ground(table: Table) -> tuple[Array, str, Array]:
    """The points of the surface, their axes, and the depth of each row's point under its own."""
    columns, place = table.columns, f"{table.path}, line {table.lines[0]}"
    given: list[str] = [name for name in ("z", "elevation", "h") if name in columns]
    require_coordinates(table, *given, *(columns.keys() & {"d"}))
    zeros = np.zeros(len(table.lines))
    own, *others = [name for name in given if has_values(columns[name])] or [""]
    heights, depths = columns.get(own, zeros), columns.get("d", zeros)
    table.require("d", depths >= 0, "the depth under the surface as a positive number")
    for name in (name for name in others if not np.allclose(columns[name], heights, 0, 1e-6)):
        # The higher of two heights is that of the ground.
        below = columns[name] - heights
        if below.min() < 0 or (depths.any() and not np.allclose(below, depths, 0, 1e-3)):
            raise InputError(place, f"both {own} and {name} hold heights", "Call one 'unused'.")
        logger.warning("%s: %s is taken as the height of the ground above %s", place, name, own)
        heights, depths, own = columns[name], below, "h"
    points, axes = coordinates(
        replace(table, columns=columns | {"z": heights}) if given or "d" in columns else table
    )
    if depths.any() and own not in ("", "h") and _is_of_the_electrode(points, depths, place):
        points[:, 2] += depths
    return points, axes, depths


def _is_of_the_electrode(points: Array, depths: Array, place: str) -> bool:
    """Whether a height beside a depth is the electrode's. Down a borehole, the ground's is one."""
    _, first, hole = np.unique(points[:, :2], axis=0, return_index=True, return_inverse=True)
    z, top = points[:, 2], first[hole.ravel()]
    is_own, is_ground = (np.allclose(each, each[top], 0, 1e-3) for each in (z + depths, z))
    if is_own == is_ground and not np.allclose(z, -depths):
        cause = "the height beside the depth d may be the electrode's or the ground's"
        raise InputError(place, cause, "Call the ground's height h, or give z alone.")
    return is_own


def by_listed_numbers(readings: Table, electrodes: Table) -> Table:
    """With the electrodes counted by their rows, where the list gives them other numbers."""
    numbers, names = electrodes.columns["number"], readings.columns.keys() & set("abmn")
    rows = {0.0: 0} | {number: row for row, number in enumerate(numbers.tolist(), start=1)}
    used = {each for name in names for each in np.nan_to_num(readings.columns[name]).tolist()}
    if len(set(numbers.tolist())) < len(numbers) or not used <= rows.keys():
        message = "%s: the electrodes' numbers are not the readings', so their rows count instead"
        logger.warning(message, electrodes.path)
        return readings
    renumbered = {
        name: np.array([rows.get(each, 0) for each in readings.columns[name].tolist()], float)
        for name in names
    }
    return replace(readings, columns=readings.columns | renumbered)


def with_zero_settled(survey: FieldSurvey, depths: Array, place: object) -> FieldSurvey:
    """0 is infinity, unless the last electrode is idle and the readings show it to be the first."""
    assert survey.positions is not None
    numbers = survey.quadrupoles + 1
    has_zero = (numbers == 0).any(axis=1)
    has_two = (numbers == 0).sum(axis=1) > 1
    if not has_zero.any() or numbers.max() == survey.electrodes or has_two.mean() > 0.5:
        return survey
    # The arrays of a survey recur, moved along the line or round the ring.
    shapes = [*map(bytes, (numbers - numbers[:, :1]) % survey.electrodes)]
    others = {shape for shape, is_zero in zip(shapes, has_zero, strict=True) if not is_zero}
    recurs = np.mean([shapes[row] in others for row in np.flatnonzero(has_zero)]) > 0.5
    as_remote, as_first = (
        _scatter(survey, geometric_factors(each, survey.positions, depths), has_zero)
        for each in (survey.quadrupoles, numbers)
    )
    if as_remote > 2 * as_first + 0.1 or (recurs and not as_first > 2 * as_remote + 0.1):
        message = "%s: the electrodes are taken to count from 0, which fits better than infinity"
        logger.warning(message, place)
        return replace(survey, quadrupoles=numbers)
    if not as_first > 2 * as_remote + 0.1:
        message = "%s: no reading uses the last electrode. If they count from 0, add 1 to each: %s"
        logger.warning(message, place, "0 is taken as infinity")
    return survey


def _scatter(survey: FieldSurvey, factors: Array, rows: Array) -> float:
    """How far these factors put some rows' resistivities from the usual one, as a logarithm."""
    if survey.quantity == "resistance":
        logs = np.log(np.abs(factors * survey.values))
    elif survey.factors is not None:
        logs = np.log(np.abs(factors / survey.factors))
    else:
        return np.nan
    is_finite = np.isfinite(logs)
    if (is_finite & rows).sum() < 3:
        return np.nan
    return float(np.median(np.abs(logs[is_finite & rows] - np.median(logs[is_finite]))))
