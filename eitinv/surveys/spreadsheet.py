"""The first sheet of an .xlsx file, as the text of a table."""

import csv
import io
import logging
import warnings
import zipfile
from pathlib import Path
from typing import Any

from eitinv._support.errors import InputError
from eitinv._support.files import check_text, decode, read_bytes
from eitinv._support.limits import FILE_BYTES, Limit

logger = logging.getLogger(__name__)


def is_spreadsheet(start: bytes) -> bool:
    parts = (b"xl/", b"[Content_Types].xml", b"_rels/", b"docProps/")
    return start.startswith(b"PK\3\4") and start[30:].startswith(parts)


def read_sheet_or_text(path: Path, limit: Limit) -> str:
    def check_start(start: bytes) -> None:
        if not is_spreadsheet(start):
            check_text(start, path)

    return as_text(read_bytes(path, limit, check_start), path, limit)


def as_text(content: bytes, path: Path, limit: Limit = FILE_BYTES) -> str:
    """A text file's text, or a line for each row of a spreadsheet."""
    if not is_spreadsheet(content[:100]):
        return decode(content, path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
        limit.check(unpacked, path, "Save the sheet as CSV.")
        names, rows = _first_sheet(content)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever zipfile and its XML parser raise
        cause = f"this is not an .xlsx spreadsheet, or it is damaged ({error})"
        raise InputError(path, cause, "Save it again, as .xlsx or CSV.") from error
    if not any(map(any, rows)):
        raise InputError(path, f"its first sheet, {names[0]!r}, is empty", "Put the table first.")
    if names[1:]:
        others = ", ".join(map(repr, names[1:]))
        logger.warning("%s: only the first sheet, %r, is read, and not %s", path, names[0], others)
    width = max(map(len, rows))
    if width == 1:  # lines of text that were pasted in
        return "".join(f"{''.join(row)}\n" for row in rows)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


def _first_sheet(content: bytes) -> tuple[list[str], list[list[str]]]:
    """The names of all sheets, and the cells of the first. A formula gives its saved value."""
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it would lose
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheet = book.worksheets[0]
        sheet.reset_dimensions()  # some programs state them wrongly
        rows = [[_cell_text(cell) for cell in row] for row in sheet.iter_rows()]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    return [each.title for each in book.worksheets], rows


def _cell_text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if type(cell.value) in (int, float) and cell.number_format.endswith("0%"):
        return f"{100 * cell.value:.15g}%"
    return " ".join(str(cell.value).splitlines())
