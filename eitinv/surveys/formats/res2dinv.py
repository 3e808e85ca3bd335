"""Res2DInv's data files."""

import logging
import re
from dataclasses import dataclass

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv.surveys.delimited import Table
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.formats import arrays
from eitinv.surveys.formats.columns import has_values
from eitinv.surveys.formats.lines import Lines, finite, leading_numbers
from eitinv.surveys.formats.stations import (
    coordinates,
    draped,
    number_by_position,
    points_of_rows,
)
from eitinv.surveys.quadrupoles import geometric_factors

logger = logging.getLogger(__name__)

_GENERAL = 11
_ALONG_THE_GROUND = 2
_ELECTRODES_IN_ROW = {4.0: "abmn", 3.0: "amn", 2.0: "am"}


@dataclass(frozen=True, eq=False)
class _Header:
    spacing: float
    code: int
    is_resistance: bool
    remotes: dict[int, Array]
    """The positions of B (1) and N (3), if they went into the geometric factors."""
    readings: int
    x_flag: int
    values: list[str]
    """The columns that follow those for the electrodes."""


def read_res2dinv(lines: Lines) -> FieldSurvey:
    """``lines`` is at the unit spacing, under the title."""
    header = _header(lines)
    table, points, is_remote = (_general_rows if header.code == _GENERAL else _array_rows)(
        lines, header
    )
    lines.refuse_further_rows(header.readings, "readings")
    on_line = points[~is_remote]
    for column, position in header.remotes.items():
        points[is_remote[:, column], column] = position
        is_remote[:, column] = False
    positions, quadrupoles = number_by_position(points, is_remote)
    place = lines.place()
    topography = _topography(lines, on_line[:, 0])
    nominal: Array | None = positions
    surface = None
    if on_line[:, 2].any():
        is_along = header.x_flag == _ALONG_THE_GROUND
        positions, nominal = _with_own_heights(positions, is_along, str(lines.path))
        surface = None if topography is None else draped(on_line, *topography, place)[1]
    elif topography is not None:
        stated = positions[:, 2]
        positions, surface = draped(positions, *topography, place)
        positions[:, 2] = np.where(stated != 0, stated, positions[:, 2])
    errors = table.columns.get("error")
    factors = None
    if nominal is not None and not header.is_resistance:
        factors = geometric_factors(quadrupoles, nominal)
    return FieldSurvey(
        format="res2dinv",
        quadrupoles=quadrupoles,
        values=finite(table.columns["value"]),
        quantity="resistance" if header.is_resistance else "apparent_resistivity",
        positions=positions,
        axes="xyz" if positions[:, 1].any() else "xz",
        factors=factors,
        errors=finite(np.abs(table.columns["error"])) if has_values(errors) else None,
        topography=surface,
        has_ip=has_values(table.columns.get("ip")),
    )


def _header(lines: Lines) -> _Header:
    spacing = lines.number("the unit electrode spacing")
    place = lines.place()
    code = lines.integer("the array's code", range(1000))
    if code != _GENERAL and code not in arrays.COLUMNS:
        remedy = "Codes 1, 2, 3, 6, 7 and 11 are: export it as a general array (11)."
        raise InputError(place, f"Res2DInv's array code {code} is not read", remedy)
    is_resistance = False
    if code == _GENERAL:
        lines.integer("the sub-array's code", range(1000))
        lines.captions()
        is_resistance = bool(lines.integer("0 for resistivities or 1 for resistances", range(2)))
    remotes = {}
    while "remote" in (caption := lines.captions()) and leading_numbers(lines.fields) > 1:
        column = 3 if re.search(r"\bp2\b", caption) else 1
        remotes[column] = coordinates(lines.table(1, "remote electrode", "xyz"))[0][0]
    if "exact" not in caption or re.search(r"\b(not?|approx\w*)\b", caption):
        remotes = {}
    readings = lines.count("readings")
    x_flag = lines.integer("the flag for x, 0, 1 or 2,", range(3))
    values = ["value", "ip"] if lines.integer("the flag for IP, 0 or 1,", range(100)) else ["value"]
    caption = lines.captions()
    if "ip" in values and "error" not in caption:
        lines.take(1, "lines of IP timing")
        caption = lines.captions()
    if "error" in caption:
        lines.integer("0, for errors in the unit of the data,", range(1))
        values.append("error")
    return _Header(spacing, code, is_resistance, remotes, readings, x_flag, values)


def _table(lines: Lines, rows: list[list[str]], numbers: list[int], names: list[str]) -> Table:
    """With IP there may be further columns, for its error or its windows."""
    further = max(len(rows[0]) - len(names), 0) if "ip" in names else 0
    return lines.tabulate(rows, numbers, "readings", names + [""] * further)


def _array_rows(lines: Lines, header: _Header) -> tuple[Table, Array, Array]:
    """The rows, their electrodes' positions, and which of those are remote."""
    names = [*arrays.COLUMNS[header.code], *header.values]
    table = _table(lines, *lines.take(header.readings, "readings"), names)
    x = arrays.electrode_distances(table, header.code, header.x_flag == 1, header.spacing)
    return table, np.stack([x, np.zeros_like(x), np.zeros_like(x)], axis=2), np.isnan(x)


def _general_rows(lines: Lines, header: _Header) -> tuple[Table, Array, Array]:
    rows, numbers = lines.take(header.readings, "readings")
    filled, is_remote = [], []
    for row, number in zip(rows, numbers, strict=True):
        present = _ELECTRODES_IN_ROW.get(float(row[0]) if leading_numbers(row[:1]) else 0, "")
        if not present or len(row) < 1 + 2 * len(present) + len(header.values):
            cause = (
                "a reading was expected: 4, 3 or 2, then x and z of so many electrodes, "
                f"then {', '.join(header.values)}"
            )
            remedy = f"Correct the row, or the count of {header.readings} readings above it."
            raise InputError(lines.place(number), cause, remedy)
        fields = iter(row[1:])
        pairs = [next(fields) if name in present else "0" for name in "aabbmmnn"]
        filled.append([row[0], *pairs, *fields])
        is_remote.append([name not in present for name in "abmn"])
    names = ["electrodes", *(axis + name for name in "abmn" for axis in "xz"), *header.values]
    table = _table(lines, filled, numbers, names)
    return table, points_of_rows(table), np.array(is_remote)


def _with_own_heights(positions: Array, is_along: bool, place: str) -> tuple[Array, Array | None]:
    """The true positions, and those on a level line that the geometric factors are for."""
    x, _, z = positions.T
    if np.any(np.diff(x) < 1e-5):  # boreholes, for which nothing says how k was found
        return positions, None
    if is_along:
        return draped(positions, positions[:, ::2], True, place)[0], positions * [1, 1, 0]
    logger.info("%s: the distances are taken as horizontal", place)
    along = np.append(0.0, np.cumsum(np.hypot(np.diff(x), np.diff(z))))
    return positions, np.outer(along, [1, 0, 0])


def _topography(lines: Lines, electrodes: Array) -> tuple[Array, bool] | None:
    """The list of distances and heights, and whether the distances are along the ground."""
    lines.captions()
    flag = lines.integer("the flag for topography, 0, 1 or 2,", range(3)) if lines.left else 0
    profile = None
    if flag:
        count = lines.count("points of topography")
        profile = coordinates(lines.table(count, "points of topography", "xz"))[0][:, ::2]
        lines.refuse_further_rows(count, "points of topography")
        expected = "the number of the point at the first electrode"
        first = lines.integer(expected, range(count + 1)) if leading_numbers(lines.fields) else 0
        profile[:, 0] += _shift(profile[:, 0], first, electrodes, lines.place())
    if any(re.match(r"[0.]*[1-9]", row[0]) for row in lines.rows[lines.position :]):
        message = "%s: what follows, such as fixed regions or a water layer, is not used"
        logger.warning(message, lines.place())
    return None if profile is None else (profile, flag == _ALONG_THE_GROUND)


def _shift(distances: Array, first: int, electrodes: Array, place: str) -> float:
    """How far the list has to move for its point ``first`` to be at the first electrode.

    Programs write 1 whatever the list starts with, so that only counts if it covers more.
    """
    start, end = electrodes.min(), electrodes.max()
    shift = float(start - distances[first - 1]) if first else 0.0
    before, after = (
        max(distances.min() + each - start, 0) + max(end - distances.max() - each, 0)
        for each in (0.0, shift)
    )
    if shift == 0 or after > before or (first == 1 and after > before - 1e-6):
        return 0.0
    logger.info("%s: the topography is moved by %g m to start at its point %d", place, shift, first)
    return shift
