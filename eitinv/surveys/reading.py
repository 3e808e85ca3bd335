"""Telling a data file's format from its content."""

import os
import re
from pathlib import Path

import numpy as np

from eitinv._errors import InputError
from eitinv._files import check_text, read_bytes
from eitinv._limits import ELECTRODES, FIELD_READINGS
from eitinv.surveys.electrodes import with_electrodes
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.formats.agi import read_agi
from eitinv.surveys.formats.counted import read_counted
from eitinv.surveys.formats.foreign import refuse_foreign
from eitinv.surveys.formats.syscal import read_syscal
from eitinv.surveys.formats.table import read_field_table
from eitinv.surveys.matlab import is_matlab, read_matlab
from eitinv.surveys.plain import read_plain
from eitinv.surveys.positions import read_positions
from eitinv.surveys.spreadsheet import as_text, is_spreadsheet
from eitinv.surveys.survey import Survey
from eitinv.surveys.temperatures import read_temperatures

__all__ = ["read_positions", "read_survey", "with_electrodes"]

# Each gives None unless the text bears its format's mark, and refuses a faulty file that does.
_READERS = (read_agi, read_syscal, read_counted, read_plain, read_field_table, read_temperatures)
_PROBLEM_TABLE = re.compile(r"^\[(mesh|data|truth)\]", re.MULTILINE)
_FORMATS = (
    "eitinv reads the unified format of BERT and pyGIMLi, Res2DInv, Syscal text exports, AGI .stg, "
    "R2 and R3t protocols, KIT4 and KTC2023 .mat files, and tables with a header such as "
    "a,b,m,n,resistance or a,b,m,n,current,voltage or x,y,temperature (see docs/formats.md)."
)


def read_survey(
    path: str | os.PathLike[str], electrodes: str | os.PathLike[str] | None = None
) -> Survey | FieldSurvey:
    """Read measured data, whatever the file is called.

    ``electrodes`` is a table that supplies or replaces the positions of a field survey.
    """
    path = Path(path)
    content = read_bytes(path, check_start=lambda start: _check_start(start, path))
    survey = read_matlab(path, content) if is_matlab(content) else _read_text(path, content)
    if np.isnan(survey.values).all():
        raise InputError(path, "every reading is missing", "Check the export.")
    if survey.quantity != "temperature":
        ELECTRODES.check(survey.electrodes, path, "Divide the survey.")
    if not isinstance(survey, FieldSurvey):
        return survey
    FIELD_READINGS.check(survey.readings, path, "Divide the survey.")
    return survey if electrodes is None else with_electrodes(survey, Path(electrodes))


def _check_start(start: bytes, path: Path) -> None:
    if not is_matlab(start):
        refuse_foreign(start, path)
    try:
        if not (is_matlab(start) or is_spreadsheet(start)):
            check_text(start, path)
    except InputError as error:
        raise InputError(path, error.cause, f"{error.remedy} {_FORMATS}") from None


def _read_text(path: Path, content: bytes) -> Survey | FieldSurvey:
    text = as_text(content, path)
    with np.errstate(all="ignore"):  # a zero current or an absurd number makes a missing reading
        for reader in _READERS:
            if (survey := reader(path, text)) is not None:
                return survey
    if _PROBLEM_TABLE.search(text[:100_000]):
        raise InputError(path, "this is a problem file, not data", "Give it to `eitinv run`.")
    cause = (
        "the format is not recognized: no count announces rows of numbers, and no line names "
        "the columns a, b, m and voltage, resistance or rhoa"
    )
    remedy = "Bare values do not tell their order: give each a row with its electrodes."
    raise InputError(path, cause, f"{remedy} {_FORMATS}")
