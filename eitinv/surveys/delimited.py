"""Tables of numbers under a header, as people and spreadsheets save them."""

import csv
import logging
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice, product
from pathlib import Path

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError

logger = logging.getLogger(__name__)

_DELIMITERS = (",", ";", "\t", "|", " ")
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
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
    preamble: list[tuple[int, str]]
    """The lines above the header, with their numbers."""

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
    """The table under the first line whose known columns satisfy ``is_header``, if there is one."""
    lines = text.split("\n")
    names = {alias: name for name, column in columns.items() for alias in (name, *column.aliases)}
    for (number, line), delimiter in product(enumerate(lines[:5000], start=1), _DELIMITERS):
        header = _header(line, delimiter)
        if is_header([names.get(_label(cell)[0], "") for cell in header]):
            wanted = _wanted(header, names, columns, f"{path}, line {number}")
            break
    else:
        return None
    parts: dict[str, list[Array]] = {name: [] for name in wanted}
    row_lines: list[int] = []
    rows = _rows(path, lines, number, delimiter, header)
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        numbers = [line for line, _ in batch]
        row_lines += numbers
        for name, (index, unit) in wanted.items():
            texts = [row[index] for _, row in batch]
            parts[name].append(unit * _numbers(texts, numbers, name, path))
    if not row_lines:
        raise InputError(f"{path}, line {number}", "no row follows the header", "Save it again.")
    preamble = [
        (i, _rejoin(line, delimiter)) for i, line in enumerate(lines[: number - 1], start=1)
    ]
    values = {name: np.concatenate(pieces) for name, pieces in parts.items()}
    return Table(path, values, np.array(row_lines), preamble)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.replace('"', " ").split()
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _header(line: str, delimiter: str) -> list[str]:
    # Closing the gap in "voltage (mV)" keeps it one cell of a table that spaces divide.
    return _split(re.sub(r" +(?=[(\[])", "", line[:2000].lstrip("# ")), delimiter)


def _label(cell: str) -> tuple[str, str]:
    """The name and the unit in ``Voltage (mV)``, ``voltage/mV`` or ``voltage_mV``."""
    name, *unit = re.split(r"[(\[/_ ]+", cell.strip().rstrip(")]").lower(), maxsplit=1)
    return name, "".join(unit).strip().replace("µ", "u").replace("μ", "u")


def _wanted(
    header: list[str], names: dict[str, str], columns: Mapping[str, Column], place: str
) -> dict[str, tuple[int, float]]:
    """For each known column, its position and the size of its unit."""
    wanted: dict[str, tuple[int, float]] = {}
    for index, cell in enumerate(header):
        alias, unit = _label(cell)
        if (name := names.get(alias)) is None:
            if alias:
                logger.info("%s: the column %r is not used", place, cell.strip())
            continue
        units = {"": 1.0} | {key.lower(): size for key, size in columns[name].units.items()}
        if unit not in units:
            spellings = [name, *(f"{name} ({known})" for known in columns[name].units)]
            remedy = f"Call it {' or '.join(spellings)}."
            raise InputError(place, f"the column {cell.strip()!r} has an unknown unit", remedy)
        if name in wanted:
            raise InputError(place, f"two columns hold {name}", "Remove or rename one.")
        wanted[name] = index, units[unit]
    return wanted


def _rows(
    path: Path, lines: list[str], header_line: int, delimiter: str, header: list[str]
) -> Iterator[tuple[int, list[str]]]:
    width = max(index for index, cell in enumerate(header) if cell.strip()) + 1
    for number, line in enumerate(islice(lines, header_line, None), start=header_line + 1):
        start = line.lstrip(' \t\xa0",;|')
        if not start or start[0] == "#":
            continue
        cells = _split(line, delimiter)
        if len(cells) != width and (len(cells) < width or "".join(cells[width:]).strip()):
            cause = f"the row has {len(cells)} fields and the header {width}"
            remedy = "Complete or remove it. With decimal commas, divide the fields by semicolons."
            raise InputError(f"{path}, line {number}", cause, remedy)
        if cells != header:  # joined files repeat it
            yield number, cells


def _numbers(texts: list[str], lines: list[int], name: str, path: Path) -> Array:
    try:
        return np.array(texts, dtype=float)
    except ValueError:
        pass
    values = np.full(len(texts), np.nan)
    has_points = any("." in text for text in texts)
    for row, text in enumerate(texts):
        clean = text.strip().lstrip("'").replace("−", "-")
        if clean.lower() in _MISSING:
            continue
        try:
            # Among decimal points, a comma could as well divide thousands.
            values[row] = float(clean if has_points else clean.replace(",", "."))
        except ValueError:
            remedy = "Give a number, with one kind of decimal mark and nothing between thousands."
            raise InputError(f"{path}, line {lines[row]}", f"{name} is {text!r}", remedy) from None
    return values


def _rejoin(line: str, delimiter: str) -> str:
    """A line of text that a spreadsheet has split into cells, quoted and padded."""
    line = line.strip()
    if delimiter != " " and (line.startswith('"') or f'{delimiter}"' in line or '"' not in line):
        line = ",".join(_split(line, delimiter))
    return line.rstrip(",;\t| ")
