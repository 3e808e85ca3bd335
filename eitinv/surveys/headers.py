"""Finding a table's header, and the columns and units that it names."""

import logging
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from itertools import islice

from eitinv._errors import InputError
from eitinv.surveys.cells import NO_ROW, split

logger = logging.getLogger(__name__)

ANY_UNIT = {"*": 1.0}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "km": 1e3, "ft": 0.3048}
VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6}
AMPERES = {"A": 1.0, "mA": 1e-3, "uA": 1e-6}

_DELIMITERS = (",", ";", "\t", "|", " ")
_LONGEST_TITLE = 1000
_NUMBERS_FIRST = re.compile(r'\s*[-+.\d"]+(\s*[,;|\s][-+.\s"]*\d)')
_NUMBER_CELL = re.compile(r'[,;|\t][ "]*-?\d')


@dataclass(frozen=True)
class Column:
    """Other names for a column, and the units that may follow its name, with their size in SI."""

    aliases: tuple[str, ...] = ()
    units: Mapping[str, float] = field(default_factory=dict)
    """The unit ``""`` stands for none, and ``"*"`` for any."""
    is_text: bool = False
    may_repeat: bool = False
    """Whether a second such column, as the time at a reading's end, is merely left unused."""


@dataclass(frozen=True)
class Heading:
    """Where a header has a column, and in which unit."""

    index: int
    unit: str
    size: float


def find_header(
    lines: list[str], columns: Mapping[str, Column], is_header: Callable[[Collection[str]], bool]
) -> tuple[int, str] | None:
    """The header's line number and delimiter.

    A title or a comment may name the columns too. Of such lines above the first row of numbers,
    the last is taken, and a comment only if there is no other.
    """
    names = _names(columns)

    def fits(line: str, delimiter: str) -> bool:
        return is_header([_label(cell, names)[0] for cell in header_cells(line[:2000], delimiter)])

    candidates: list[tuple[bool, int, str]] = []
    title_lines = 0
    for number, line in enumerate(lines, start=1):
        is_row = not NO_ROW.match(line)
        title_lines += is_row
        is_numbers = is_row and (_NUMBERS_FIRST.match(line) or len(_NUMBER_CELL.findall(line)) > 4)
        if (candidates and is_numbers) or title_lines > _LONGEST_TITLE:
            break
        if not is_numbers:
            fitting = (each for each in _DELIMITERS if fits(line, each))
            candidates += [(is_row, number, delimiter) for delimiter in islice(fitting, 1)]
    if not candidates:
        return None
    _, number, delimiter = max(candidates)
    header = lines[number - 1]
    return next(n for _, n, _ in candidates if lines[n - 1] == header), delimiter


def header_cells(line: str, delimiter: str) -> list[str]:
    # Closing the gap in "voltage (mV)" keeps it one cell of a table that spaces divide.
    return split(re.sub(r" +(?=[(\[])", "", line[:10_000].lstrip("# ")), delimiter)


def plain_unit(unit: str) -> str:
    """One spelling for ``Ω·m``, ``Ohm.m`` and ``ohm m``, and for ``µV`` and ``uV``."""
    unit = re.sub(r"[-\s.*·_]", "", unit.lower())
    return unit.replace("µ", "u").replace("μ", "u").replace("ω", "ohm").replace("ohms", "ohm")


def headings(
    header: list[str], columns: Mapping[str, Column], place: str, is_export: bool
) -> dict[str, Heading]:
    """The known columns. An instrument's export has many others, which are not worth a word."""
    names = _names(columns)
    wanted: dict[str, Heading] = {}
    doubtful: dict[str, str] = {}
    for index, cell in enumerate(header):
        name, unit = _label(cell, names)
        units = {"": 1.0, **columns[name].units} if name else {}
        size = next((size for key, size in units.items() if key.lower() in (unit, "*")), None)
        if size is None or (name in wanted and columns[name].may_repeat):
            doubtful[cell.strip()] = name
        elif name in wanted:
            raise InputError(place, f"two columns hold {name}", "Remove or rename one.")
        else:
            wanted[name] = Heading(index, unit, size)
    for cell, name in doubtful.items():
        if name and name not in wanted and not columns[name].may_repeat:
            spellings = [name, *(f"{name} ({known})" for known in columns[name].units if known)]
            remedy = f"Call it {' or '.join(spellings)}."
            raise InputError(place, f"the column {cell!r} has an unknown unit", remedy)
        if cell and not is_export:
            logger.info("%s: the column %r is not used", place, cell)
    return wanted


def _names(columns: Mapping[str, Column]) -> dict[str, str]:
    return {alias: name for name, column in columns.items() for alias in (name, *column.aliases)}


def _label(cell: str, names: Mapping[str, str]) -> tuple[str, str]:
    """The column and the unit in ``Voltage (mV)``, ``voltage/mV`` or ``voltage_mV``.

    A name may have two words, as ``apparent_resistivity`` does, and ``U/I`` is a resistance.
    """
    text = unicodedata.normalize("NFKC", cell).strip().rstrip(")]").lower()
    text = re.sub(r"^[uv]/i\b", "r", text)
    for words in (2, 1):
        parts = re.split(r"[(\[/_ ]+", text, maxsplit=words)
        if (alias := "".join(parts[:words])) in names:
            return names[alias], plain_unit("".join(parts[words:]))
    return "", ""
