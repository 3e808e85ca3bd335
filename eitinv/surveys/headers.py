"""Finding a table's header, and the columns and units that it names."""

import logging
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from itertools import islice

from eitinv._support.errors import InputError
from eitinv.surveys.cells import NO_ROW, split

logger = logging.getLogger(__name__)

ANY_UNIT = {"*": 1.0}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "km": 1e3, "ft": 0.3048}
VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6}
AMPERES = {"A": 1.0, "mA": 1e-3, "uA": 1e-6}

_SPELLINGS = {
    r"^in(?=..|m|v|a|%)": "",
    r"met(er|re)s?": "m",
    r"(?<=m)(asl|amsl|msl|aod|nn)$|(?<=ft)(asl|amsl|msl)$": "",
    r"f(ee|oo)t": "ft",
    r"volts?": "v",
    r"amp(ere)?s?$": "a",
    r"percent|pct": "%",
    "milli": "m",
    "centi": "c",
    "micro": "u",
    "kilo": "k",
}
# Between spaces these are units, and no column's name.
_LOOSE_UNIT = re.compile(r" +(?:in +)?([muµμ][VA]|[cmk]m|ft|%|k?Hz|k?(?i:ohm|Ω)[.*·-]?m?)(?= |$)")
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
    fallbacks: tuple[str, ...] = ()
    """Names that stand for this column only if none has its own name or an alias."""
    resembles: str = ""
    """A pattern of headings that are refused while this column is absent: they may hold it."""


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
    line = re.sub(r" +(?=[(\[])", "", line[:10_000].lstrip("# "))
    if delimiter == " ":
        line = re.sub(r"[(\[][^()\[\]]*[)\]]", lambda unit: unit[0].replace(" ", ""), line)
        line = _LOOSE_UNIT.sub(r"(\1)", line.replace(" / ", "/"))
    return split(line, delimiter)


def plain_unit(unit: str) -> str:
    """One spelling for ``Ω·m``, ``Ohm.m`` and ``ohm m``, and for ``µV`` and ``uV``."""
    unit = re.sub(r"[-\s.*·_]", "", unit.lower())
    for spelled, short in _SPELLINGS.items():
        unit = re.sub(spelled, short, unit)
    return unit.replace("µ", "u").replace("μ", "u").replace("ω", "ohm").replace("ohms", "ohm")


def headings(
    header: list[str], columns: Mapping[str, Column], place: str, is_export: bool
) -> dict[str, Heading]:
    """The known columns. An instrument's export has many others, which are not worth a word."""
    own = _names(columns, with_fallbacks=False)
    wanted: dict[str, Heading] = {}
    doubtful: dict[str, str] = {}
    names = _names(columns)
    labels = [(_label(cell, names), index, cell) for index, cell in enumerate(header)]
    is_own = [_label(cell, own) == label for label, _, cell in labels]
    for (name, unit), index, cell in sorted(labels, key=lambda each: not is_own[each[1]]):
        units = {"": 1.0, **columns[name].units} if name else {}
        size = next((size for key, size in units.items() if key.lower() in (unit, "*")), None)
        if size is None:
            # A short fallback, such as the d of d_min, is too common to mean the column.
            doubtful[cell.strip()] = name if is_own[index] or re.search(r"[(\[/]", cell) else ""
        elif name not in wanted:
            wanted[name] = Heading(index, unit, size)
        elif is_own[index] and not columns[name].may_repeat:
            raise InputError(place, f"two columns hold {name}", "Remove or rename one.")
        else:
            doubtful[cell.strip()] = name
    for cell, name in doubtful.items():
        if name and name not in wanted and not columns[name].may_repeat:
            spellings = [name, *(f"{name} ({known})" for known in columns[name].units if known)]
            remedy = f"Call it {' or '.join(spellings)}."
            raise InputError(place, f"the column {cell!r} has an unknown unit", remedy)
        words = re.sub(r"[\W_]+", " ", cell.lower())
        for needed, column in columns.items():
            # Columns with one pattern stand in for each other.
            is_held = any(columns[each].resembles == column.resembles for each in wanted)
            if column.resembles and not is_held and re.search(column.resembles, words):
                cause = f"the column {cell!r} looks as if it matters, and is not understood"
                remedy = f"Call it {needed}, with its unit in brackets, or remove it."
                raise InputError(place, cause, remedy if needed else "Remove or rename it.")
    if (unused := [repr(cell) for cell in doubtful if cell]) and not is_export:
        subject = "the column %s is" if len(unused) == 1 else "the columns %s are"
        logger.info(f"%s: {subject} not used", place, ", ".join(unused))
    return wanted


def _names(columns: Mapping[str, Column], with_fallbacks: bool = True) -> dict[str, str]:
    return {
        alias: name
        for name, column in columns.items()
        for alias in (name, *column.aliases, *(column.fallbacks if with_fallbacks else ()))
        if alias
    }


def _label(cell: str, names: Mapping[str, str]) -> tuple[str, str]:
    """The column and the unit in ``Voltage (mV)``, ``voltage/mV`` or ``voltage_mV``.

    A name may have two words, as ``apparent_resistivity`` does, and ``U/I`` is a resistance.
    """
    text = unicodedata.normalize("NFKC", cell).strip().rstrip(")]").lower()
    text = re.sub(r"^[uv]/i\b", "r", text)
    text = re.sub(r"(?<=\w)\.?(?=%)|(?<=[a-z])-(?=[a-z]{3})", " ", text)
    for words in (2, 1):
        parts = re.split(r"[(\[/_ ]+", text, maxsplit=words)
        alias = "".join(parts[:words])
        if name := names.get(alias) or names.get(alias.replace(".", "")):
            return name, plain_unit("".join(parts[words:]))
    return "", ""
