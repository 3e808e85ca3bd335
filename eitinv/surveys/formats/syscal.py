"""The text exports of Prosys II and III, from Syscal instruments."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from eitinv._errors import InputError
from eitinv.surveys.delimited import read_table
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.formats.columns import has_values
from eitinv.surveys.formats.lines import finite
from eitinv.surveys.formats.stations import marks_infinity, number_by_position, points_of_rows
from eitinv.surveys.headers import AMPERES, ANY_UNIT, METRES, VOLTS, Column
from eitinv.surveys.quadrupoles import geometric_factors

_POSITIONS = [axis + electrode for axis in "xyz" for electrode in "abmn"]
_COLUMNS = {
    **{name: Column((f"spa.{n}",), METRES) for n, name in enumerate(_POSITIONS, start=1)},
    "vmn": Column(("vp",), VOLTS | {"": 1e-3}),
    "iab": Column(("in",), AMPERES | {"": 1e-3}),
    "rho": Column(units=ANY_UNIT),
    "dev.": Column(("dev", "dev.rho"), {"": 0.01, "%": 0.01}),
    "dev.m": Column(units=ANY_UNIT, is_text=True),  # named so as not to pass for the one above
    "m": Column(units=ANY_UNIT),
}
_MARK = re.compile(r"\b(spa\.1|x[_ ]?a)(\b|_)", re.IGNORECASE)


def _is_header(names: Collection[str]) -> bool:
    return all(name in names for name in _POSITIONS[:4])


def read_syscal(path: Path, text: str) -> FieldSurvey | None:
    """The survey, or None if the text has no header of this format."""
    if not _MARK.search(text[:20_000]):
        return None
    if (table := read_table(path, text, _COLUMNS, _is_header, is_export=True)) is None:
        return None
    columns = table.columns
    points = points_of_rows(table)
    is_remote = marks_infinity(points)
    table.require("xa", np.full(len(points), not is_remote.all()), "the electrodes' positions")
    positions, quadrupoles = number_by_position(points, is_remote)
    # Rho is only a last resort: it is rounded, and some exports have its sign wrong.
    is_resistance = "vmn" in columns and "iab" in columns
    if not is_resistance and "rho" not in columns:
        cause = "the header names no voltage and current"
        remedy = "Export the columns Vp and In, or VMN and IAB."
        raise InputError(f"{path}, line {table.lines[0] - 1}", cause, remedy)
    return FieldSurvey(
        format="syscal",
        quadrupoles=quadrupoles,
        values=finite(columns["vmn"] / finite(columns["iab"]) if is_resistance else columns["rho"]),
        quantity="resistance" if is_resistance else "apparent_resistivity",
        factors=None if is_resistance else geometric_factors(quadrupoles, positions),
        positions=positions,
        axes="xyz" if "ya" in columns else "xz",
        repeatability=finite(np.abs(columns["dev."])) if "dev." in columns else None,
        has_ip=has_values(columns.get("m")),
    )
