"""Telling a data file's format from its content."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eitinv._support.errors import InputError
from eitinv._support.files import check_text, read_bytes
from eitinv.surveys.data import AnySurvey, check_size
from eitinv.surveys.electrodes import with_electrodes
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.formats.agi import read_agi
from eitinv.surveys.formats.archive import is_archive, read_archive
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


class Reader(NamedTuple):
    name: str
    read: Callable[[Path, Any], AnySurvey | None]
    """Gives None unless the text bears its format's mark, and refuses a faulty file that does."""
    knows: Callable[[bytes], bool] | None = None
    """Of a binary format: whether a file starts as one. Then ``read`` is given its bytes."""


READERS = [
    Reader("its own survey.npz", read_archive, is_archive),
    Reader("KIT4 and KTC2023 .mat files", read_matlab, is_matlab),
    Reader("AGI .stg", read_agi),
    Reader("Syscal text exports", read_syscal),
    Reader("the unified format of BERT and pyGIMLi, Res2DInv, R2 and R3t", read_counted),
    Reader("tables a,b,m,n,current,voltage", read_plain),
    Reader("tables a,b,m,n,resistance", read_field_table),
    Reader("tables x,y,temperature", read_temperatures),
]
_PROBLEM_TABLE = re.compile(r"^\[(mesh|data|truth)\]", re.MULTILINE)


def read_survey(
    path: str | os.PathLike[str], electrodes: str | os.PathLike[str] | None = None
) -> Survey | FieldSurvey:
    """Read measured data, whatever the file is called.

    ``electrodes`` is a table that supplies or replaces the positions of a field survey.
    """
    path = Path(path)
    content = read_bytes(path, check_start=lambda start: _check_start(start, path))
    survey = _read(path, content)
    check_size(survey, path)
    if electrodes is None or not isinstance(survey, FieldSurvey):
        return survey
    return with_electrodes(survey, Path(electrodes))


def _formats() -> str:
    return f"eitinv reads {'; '.join(reader.name for reader in READERS)} (see docs/formats.md)."


def _check_start(start: bytes, path: Path) -> None:
    if any(reader.knows and reader.knows(start) for reader in READERS):
        return
    refuse_foreign(start, path)
    try:
        if not is_spreadsheet(start):
            check_text(start, path)
    except InputError as error:
        raise InputError(path, error.cause, f"{error.remedy} {_formats()}") from None


def _read(path: Path, content: bytes) -> AnySurvey:
    binary = [reader for reader in READERS if reader.knows and reader.knows(content)]
    text = "" if binary else as_text(content, path)
    with np.errstate(all="ignore"):  # a zero current or an absurd number makes a missing reading
        for reader in binary or (each for each in READERS if not each.knows):
            if (survey := reader.read(path, content if binary else text)) is not None:
                return survey
    if _PROBLEM_TABLE.search(text[:100_000]):
        raise InputError(path, "this is a problem file, not data", "Give it to `eitinv run`.")
    cause = (
        "the format is not recognized: no count announces rows of numbers, and no line names "
        "the columns a, b, m and voltage, resistance or rhoa"
    )
    remedy = "Bare values do not tell their order: give each a row with its electrodes."
    raise InputError(path, cause, f"{remedy} {_formats()}")
