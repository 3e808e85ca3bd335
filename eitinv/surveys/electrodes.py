"""The table of electrodes, and which of its rows is which electrode of a survey."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv._files import read_text
from eitinv._limits import ELECTRODES, SMALL_FILE_BYTES
from eitinv.surveys.delimited import Table, read_table
from eitinv.surveys.field import INFINITY, FieldSurvey
from eitinv.surveys.formats.stations import coordinates, marks_infinity
from eitinv.surveys.headers import METRES, Column
from eitinv.surveys.quadrupoles import geometric_factors

logger = logging.getLogger(__name__)

_NUMBER = ("number", "id", "no", "nr")
_COLUMNS = {
    **dict.fromkeys("xyz", Column(units=METRES)),
    "electrode": Column(_NUMBER, dict.fromkeys(_NUMBER, 1.0)),
}
_FIELD_COLUMNS = _COLUMNS | {
    "x": Column(("easting",), METRES),
    "y": Column(("northing",), METRES),
    "z": Column(("elevation", "height", "altitude"), METRES),
    **dict.fromkeys(("label", "buried", "remote"), Column(is_text=True)),
}
_NUMBERED_BY_POSITION = ("res2dinv", "syscal", "agi_stg")


def read_positions(path: Path) -> Array:
    """Electrodes by coordinates in metres, from a table with the columns x, y and perhaps z.

    The rows are in the electrodes' order, unless a column ``electrode`` numbers them.
    """
    positions, axes = coordinates(_read(path, _COLUMNS))
    return positions[:, ["xyz".index(axis) for axis in axes]]


def read_surface(path: Path) -> Array:
    """Points of the ground in metres: by x and height, or by x, y and height."""
    points, axes = coordinates(_read(path, {axis: _FIELD_COLUMNS[axis] for axis in "xyz"}))
    return points[:, ["xyz".index(axis) for axis in axes]]


def with_electrodes(survey: FieldSurvey, table: Path) -> FieldSurvey:
    """The survey with the table's electrodes. Remote ones go to infinity and lose their numbers."""
    listed = _read(table, _FIELD_COLUMNS)
    is_remote = listed.flags("remote", False)
    positions, axes = coordinates(_completed(listed, is_remote))
    is_remote |= marks_infinity(positions)
    if survey.format in _NUMBERED_BY_POSITION and survey.positions is not None:
        rows = _rows_by_position(survey.positions, positions, is_remote, table)
    else:
        rows = _rows_by_number(survey, listed, is_remote)
    numbers = np.where(is_remote, INFINITY, np.cumsum(~is_remote) - 1)
    numbers = np.append(numbers[rows], INFINITY)
    buried = listed.flags("buried", False)[~is_remote] if "buried" in listed.columns else None
    positions = positions[~is_remote]

    def placed(frame: FieldSurvey) -> FieldSurvey:
        quadrupoles = numbers[frame.quadrupoles]
        if quadrupoles.max() == INFINITY:
            raise InputError(table, "every electrode in use is remote", "Check the column remote.")
        factors = frame.factors
        if factors is None and frame.quantity != "resistance" and frame.positions is not None:
            # The file's apparent resistivities were found with the file's own positions.
            factors = geometric_factors(frame.quadrupoles, frame.positions)
        return replace(
            frame,
            quadrupoles=quadrupoles,
            positions=positions,
            axes=axes,
            factors=factors,
            buried=buried,
            labels=None,
            topography=None,
            later=tuple(map(placed, frame.later)),
        )

    return placed(survey)


def _read(path: Path, columns: dict[str, Column]) -> Table:
    """With its rows in the electrodes' order."""
    table = read_table(
        path,
        read_text(path, SMALL_FILE_BYTES),
        columns,
        lambda names: "x" in names and ("y" in names or "z" in names),
    )
    if table is None:
        raise InputError(path, "no line names the columns", "Add the header x,y or x,y,z.")
    ELECTRODES.check(len(table.lines), path, "Check that it is the right file.")
    if "electrode" not in table.columns:
        return table
    order = np.argsort(table.columns["electrode"], kind="stable")
    is_valid = table.columns["electrode"] == np.argsort(order) + 1
    table.require("electrode", is_valid, f"each number from 1 to {len(order)} once")
    ordered = {name: column[order] for name, column in table.columns.items()}
    return replace(table, columns=ordered, lines=table.lines[order])


def _completed(table: Table, is_remote: Array) -> Table:
    """A remote electrode needs no position, and a line needs heights only here and there."""
    columns = {name: column for name, column in table.columns.items() if name in ("x", "y", "z")}
    x = columns["x"][~is_remote]
    if "z" in columns and (np.all(np.diff(x) > 0) or np.all(np.diff(x) < 0)):
        is_known = np.isfinite(columns["z"]) & ~is_remote
        if 1 < is_known.sum() < len(x):
            logger.info("%s: the missing heights are interpolated along x", table.path)
            order = np.flatnonzero(is_known)[np.argsort(columns["x"][is_known])]
            columns["z"] = np.interp(columns["x"], columns["x"][order], columns["z"][order])
    placed = {name: np.where(is_remote, 0.0, column) for name, column in columns.items()}
    return replace(table, columns=placed)


def _quadrupoles(survey: FieldSurvey) -> Array:
    return np.vstack([frame.quadrupoles for frame in (survey, *survey.later)])


def _mismatch(path: Path, listed: int, used: int) -> InputError:
    cause = f"it lists {listed} electrodes, and the data have {used}"
    remedy = "Give a row for each, and check that it is this survey's table."
    if listed < used:
        remedy += " Heights at other points go in ground.topography."
    return InputError(path, cause, remedy)


def _rows_by_number(survey: FieldSurvey, table: Table, is_remote: Array) -> Array:
    """The row of each of the survey's electrodes."""
    listed, used = len(table.lines), survey.electrodes
    labels = survey.labels
    if labels is None:
        labels = np.column_stack([np.ones(used, dtype=int), np.arange(1, used + 1)])
    if "label" in table.columns and survey.positions is None:
        is_used = np.isin(np.arange(used), _quadrupoles(survey))
        if (rows := _rows_by_label(labels, is_used, table)) is not None:
            return rows
    if np.ptp(labels[:, 0]) == 0:
        rows = labels[:, 1] - 1
        has_spares = survey.positions is not None and listed - is_remote[used:].sum() > used
        if rows.max() >= listed or has_spares:
            raise _mismatch(table.path, listed, rows.max() + 1)
        return rows
    if labels[:, 1].max() == listed and len(np.unique(labels[:, 1])) == used:
        return labels[:, 1] - 1  # the numbers run on from string to string
    if listed != used:
        cause = f"it lists {listed} electrodes without labels, and the data use {used} on strings"
        raise InputError(table.path, cause, "Add a column label, with entries such as '3 25'.")
    return np.arange(used)


def _rows_by_label(labels: Array, is_used: Array, table: Table) -> Array | None:
    """None if the table's labels are names, and not numbers."""
    found = [
        re.fullmatch(r"(?:(\d+)\s+)?(\d+)(?:[.,]0*)?", text) for text in table.columns["label"]
    ]
    if not any(found):
        return None
    table.require("label", np.array(list(map(bool, found))), "a number, or a string and a number")
    keys = [(int(match[1] or labels[0, 0]), int(match[2])) for match in found if match]
    rows = {key: row for row, key in reversed(list(enumerate(keys)))}
    is_first = np.array([rows[key] == row for row, key in enumerate(keys)])
    table.require("label", is_first, "each label once")
    wanted = [(string, number) for string, number in labels.tolist()]
    for string, number in (wanted[i] for i in np.flatnonzero(is_used) if wanted[i] not in rows):
        cause = f"the data use electrode {number} of string {string}, and no row has that label"
        raise InputError(table.path, cause, f"Add a row with the label '{string} {number}'.")
    return np.array([rows.get(key, 0) for key in wanted])


def _rows_by_position(nominal: Array, true: Array, is_remote: Array, path: Path) -> Array:
    """The row of each of the survey's electrodes, which are in ascending order of position.

    On a grid or in boreholes, the table may ascend in y first or run downward: the order that
    gives it the most similar shape is taken. Remote rows are for the outermost positions.
    """
    near = np.flatnonzero(~is_remote)
    if not 0 < len(near) <= len(nominal) <= len(true):
        raise _mismatch(path, len(true), len(nominal))
    distances = np.linalg.norm(nominal - np.median(nominal, axis=0), axis=1)
    inner = np.sort(np.argsort(distances, kind="stable")[: len(near)])
    x, y, z = nominal[inner].round(5).T
    orders = [inner[np.lexsort(keys)] for keys in ((z, y, x), (z, x, y), (-z, y, x), (-z, x, y))]
    shape = _shape(true[near])
    order = min(orders, key=lambda each: np.abs(_shape(nominal[each]) - shape).sum())
    rows = np.full(len(nominal), is_remote.argmax())
    rows[order] = near
    return rows


def _shape(points: Array) -> Array:
    """The steps from each point to the next, whatever the bearing and the scale."""
    steps = np.diff(points, axis=0)
    shape = np.append(np.hypot(steps[:, 0], steps[:, 1]), steps[:, 2])
    return shape / max(np.abs(shape).sum(), 1e-30)
