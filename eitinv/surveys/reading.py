"""Telling a data file's format from its content."""

import os
from pathlib import Path

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv._files import decode, read_bytes, read_text
from eitinv.surveys.delimited import Column, read_table
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.formats.counted import read_counted
from eitinv.surveys.matlab import is_matlab, read_matlab
from eitinv.surveys.plain import read_plain
from eitinv.surveys.survey import Survey
from eitinv.surveys.temperatures import read_temperatures

_FORMATS = (
    "eitinv reads KIT4 and KTC2023 .mat files, and tables with a header such as "
    "a,b,m,n,current,voltage or x,y,temperature (see docs/formats.md)."
)


def read_survey(
    path: str | os.PathLike[str], electrodes: str | os.PathLike[str] | None = None
) -> Survey | FieldSurvey:
    """Read measured data, whatever the file is called."""
    survey: Survey | FieldSurvey
    path = Path(path)
    content = read_bytes(path)
    if is_matlab(content):
        survey = read_matlab(path, content)
    else:
        try:
            text = decode(content, path)
        except InputError as error:
            raise InputError(path, error.cause, f"{error.remedy} {_FORMATS}") from None
        table = read_counted(path, text) or read_plain(path, text) or read_temperatures(path, text)
        if table is None:
            cause = "the format is not recognized: no line names the columns a, b, m and voltage"
            raise InputError(path, cause, _FORMATS)
        survey = table
    if np.isnan(survey.values).all():
        raise InputError(path, "every reading is missing", "Check the export.")
    return survey


def read_positions(path: Path) -> Array:
    """Electrodes by coordinates in metres, from a table with the columns x, y and perhaps z.

    The rows are in the electrodes' order, unless a column ``electrode`` numbers them.
    """
    metres = Column(units={"m": 1.0, "cm": 1e-2, "mm": 1e-3})
    number = Column(("number", "id", "no", "nr"), dict.fromkeys(("number", "id", "no", "nr"), 1.0))
    columns = {"x": metres, "y": metres, "z": metres, "electrode": number}
    table = read_table(
        path,
        read_text(path),
        columns,
        lambda names: "x" in names and ("y" in names or "z" in names),
    )
    if table is None:
        raise InputError(path, "no line names the columns", "Add the header x,y or x,y,z.")
    axes = [axis for axis in "xyz" if axis in table.columns]
    for axis in axes:
        table.require(axis, np.isfinite(table.columns[axis]), "a coordinate in metres")
    positions = np.column_stack([table.columns[axis] for axis in axes])
    if "electrode" not in table.columns:
        return positions
    order = np.argsort(table.columns["electrode"], kind="stable")
    is_valid = table.columns["electrode"] == np.argsort(order) + 1
    table.require("electrode", is_valid, f"each number from 1 to {len(order)} once")
    return positions[order]
