"""Tables of numbers under a header, as people and spreadsheets save them."""

import logging
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv.surveys.cells import decimal_mark, numbers, rejoin, split

logger = logging.getLogger(__name__)

_DELIMITERS = (",", ";", "\t", "|", " ")
# A spreadsheet's #N/A or #DIV/0! at the start of a row does not make it a comment.
_NO_ROW = re.compile(r'[\s",;|]*($|```|#(?!N/A|[A-Z/0]+[!?]|##+["\s]*[,;\t]\s*"?\d))')
_LONGEST_TITLE = 1000
_ROWS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Column:
    """Other names for a column, and the units that may follow its name, with their size in SI."""

    aliases: tuple[str, ...] = ()
    units: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    columns: dict[str, Array]
    """In SI units; NaN where a cell is empty."""
    lines: Array
    """The line of the file that each row is on."""
    remarks: list[tuple[int, str]]
    """The lines above the header and the comments below it, with their numbers."""

    def require(self, name: str, is_valid: Array, expected: str) -> None:
        """Refuse the first row where ``is_valid`` is false."""
        for row in np.flatnonzero(~is_valid)[:1]:
            value = self.columns[name][row]
            cause = f"{name} is {'empty' if np.isnan(value) else format(value, 'g')}"
            raise InputError(f"{self.path}, line {self.lines[row]}", cause, f"Give {expected}.")


def read_table(
    path: Path,
    text: str,
    columns: Mapping[str, Column],
    is_header: Callable[[Collection[str]], bool],
) -> Table | None:
    """The table under a line whose known columns satisfy ``is_header``, if there is one."""
    lines = text.split("\n")
    names = {alias: name for name, column in columns.items() for alias in (name, *column.aliases)}
    found = _find_header(lines, lambda row: is_header([names.get(_label(c)[0], "") for c in row]))
    if found is None:
        return None
    number, delimiter = found
    header = _header(lines[number - 1], delimiter)
    wanted = _wanted(header, names, columns, f"{path}, line {number}")
    parts: dict[str, list[Array]] = {name: [] for name in wanted}
    row_lines: list[int] = []
    mark = ""
    rows = _rows(path, lines, number, delimiter, header)
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        batch_lines = [line for line, _ in batch]
        row_lines += batch_lines
        texts = {name: [row[index] for _, row in batch] for name, (index, _) in wanted.items()}
        mark = mark or decimal_mark([cell for each in texts.values() for cell in each], delimiter)
        for name, (_, unit) in wanted.items():
            parts[name].append(unit * numbers(texts[name], mark, name, path, batch_lines))
        *others, last = (len(row[-1]) for _, row in batch)
        if row_lines[-1] == len(lines) and last < min(others, default=0):
            logger.warning("%s, line %d: the file may be cut off in this number", path, len(lines))
    if not row_lines:
        raise InputError(f"{path}, line {number}", "no row follows the header", "Save it again.")
    remarks = [
        (i, rejoin(line, delimiter))
        for i, line in enumerate(lines, start=1)
        if i < number or ("#" in line and _NO_ROW.match(line))
    ]
    values = {name: np.concatenate(pieces) for name, pieces in parts.items()}
    return Table(path, values, np.array(row_lines), remarks)


def _find_header(
    lines: list[str], is_header: Callable[[list[str]], bool]
) -> tuple[int, str] | None:
    """The header's line number and delimiter.

    A title or a comment may name the columns too. Of such lines above the first row of numbers,
    the last is taken, and a comment only if there is no other.
    """
    candidates: list[tuple[bool, int, str]] = []
    title_lines = 0
    for number, line in enumerate(lines, start=1):
        is_row = not _NO_ROW.match(line)
        title_lines += is_row
        is_numbers = is_row and re.match(r'[-+.\d"]+(\s*[,;|\s][-+.\s"]*\d)', line.strip())
        if (candidates and is_numbers) or title_lines > _LONGEST_TITLE:
            break
        fitting = (each for each in _DELIMITERS if is_header(_header(line, each)))
        candidates += [(is_row, number, delimiter) for delimiter in islice(fitting, 1)]
    if not candidates:
        return None
    _, number, delimiter = max(candidates)
    header = lines[number - 1]
    return next(n for _, n, _ in candidates if lines[n - 1] == header), delimiter


def _header(line: str, delimiter: str) -> list[str]:
    # Closing the gap in "voltage (mV)" keeps it one cell of a table that spaces divide.
    return split(re.sub(r" +(?=[(\[])", "", line[:2000].lstrip("# ")), delimiter)


def _label(cell: str) -> tuple[str, str]:
    """The name and the unit in ``Voltage (mV)``, ``voltage/mV`` or ``voltage_mV``."""
    name, *unit = re.split(r"[(\[/_ ]+", cell.strip().rstrip(")]").lower(), maxsplit=1)
    return name, "".join(unit).strip().replace("µ", "u").replace("μ", "u")


def _wanted(
    header: list[str], names: dict[str, str], columns: Mapping[str, Column], place: str
) -> dict[str, tuple[int, float]]:
    """For each known column, its position and the size of its unit."""
    wanted: dict[str, tuple[int, float]] = {}
    doubtful: dict[str, str] = {}
    for index, cell in enumerate(header):
        alias, unit = _label(cell)
        name = names.get(alias, "")
        units = {"": 1.0, **columns[name].units} if name else {}
        size = next((size for key, size in units.items() if key.lower() == unit), None)
        if size is None:
            doubtful[cell.strip()] = name
        elif name in wanted:
            raise InputError(place, f"two columns hold {name}", "Remove or rename one.")
        else:
            wanted[name] = index, size
    for cell, name in doubtful.items():
        if name and name not in wanted:
            spellings = [name, *(f"{name} ({known})" for known in columns[name].units)]
            remedy = f"Call it {' or '.join(spellings)}."
            raise InputError(place, f"the column {cell!r} has an unknown unit", remedy)
        if cell:
            logger.info("%s: the column %r is not used", place, cell)
    return wanted


def _rows(
    path: Path, lines: list[str], header_line: int, delimiter: str, header: list[str]
) -> Iterator[tuple[int, list[str]]]:
    width = max(index for index, cell in enumerate(header) if cell.strip()) + 1
    for number, line in enumerate(islice(lines, header_line, None), start=header_line + 1):
        if _NO_ROW.match(line) or line == lines[header_line - 1]:  # joined files repeat it
            continue
        cells = split(line, delimiter)
        if len(cells) != width and (len(cells) < width or "".join(cells[width:]).strip()):
            cause = f"the row has {len(cells)} fields and the header {width}"
            remedy = "Complete or remove it. With decimal commas, divide the fields by semicolons."
            raise InputError(f"{path}, line {number}", cause, remedy)
        if number == header_line + 1 and not re.search(r"\d", line):
            remedy = "Remove it. Units go in the header, as in voltage (mV) or x (cm)."
            raise InputError(f"{path}, line {number}", "the row has no numbers", remedy)
        yield number, cells[:width]
