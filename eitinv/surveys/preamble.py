"""The ``key = value`` lines with which a data file describes its body and its patterns."""

import logging
import re
from collections.abc import Collection
from typing import Any

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv._support.values import parse_value
from eitinv.surveys.delimited import Table
from eitinv.surveys.headers import AMPERES, plain_unit

logger = logging.getLogger(__name__)

# A spreadsheet may hold the key and its value in two cells, which arrive divided by a comma.
_SETTING = re.compile(r"[#\s]*([a-zA-Z]+)\.(\w{1,40})\s*([=:,][=,\s]*)(.*)")
_CLOCKWISE = re.compile(
    r"[#\s]*(?:electrodes?[._ ])?(anti-?|counter-?)?clockwise[=:,\s]*(true|false|yes|no|1|0)?\s*",
    re.IGNORECASE,
)
_CURRENT = re.compile(
    r"[#\s]*(?:(?:drive|injected|injection)[ _])?(?:current|i)\s*[=:,][=,\s]*"
    r"(\d*[.,]?\d+(?:e[-+]?\d+)?)[\s,]*([muµμ]?A)\b",
    re.IGNORECASE,
)
# Words in a remark, and the setting that the writer may have meant.
_HINTS = {
    r"clockwise|\bc?cw\b": "electrodes.clockwise",
    r"radius|diameter": "mesh.radius",
    r"thickness|water.(depth|level|height)": "mesh.thickness",
    r"^\W*height\W+\d": "mesh.height",
    r"^\W*(count|electrodes)\W+\d": "electrodes.count",
    r"width": "electrodes.width",
    r"first.angle": "electrodes.first_angle",
    r"^\W*rings\b": "electrodes.rings",
    r"^\W*shape\b": "mesh.shape",
    r"^\W*layout\b": "ground.layout",
    r"^\W*closed\b": "ground.closed",
    r"^\W*surface\W+\d": "ground.surface",
    r"\bbiot\b": "heat.biot",
    r"\bambient\b": "heat.ambient",
    r"^\W*flux\b": "heat.flux",
}


def preamble(
    table: Table, groups: Collection[str]
) -> tuple[dict[str, Any], dict[str, dict[int, list[float]]]]:
    """The settings outside the rows, and the sources and receivers that are listed there."""
    setup: dict[str, Any] = {}
    listed: dict[str, dict[int, list[float]]] = {"source": {}, "receiver": {}}
    others = []
    for number, line in table.remarks:
        if "electrodes" in groups and (flag := _CLOCKWISE.fullmatch(line)):
            is_set = (flag[2] or "true").lower() in ("true", "yes", "1")
            line = f"electrodes.clockwise = {is_set != bool(flag[1])}"
            if "electrodes.clockwise" not in flag[0]:
                logger.info("%s, line %d is taken as %s", table.path, number, line.lower())
        if not (match := _SETTING.fullmatch(line)):
            others.append((number, line))
            continue
        group, key, value = match[1].lower(), match[2].lower(), parse_value(match[4])
        place = f"{table.path}, line {number}"
        if group in listed:
            is_list = isinstance(value, list) and all(type(x) in (int, float) for x in value)
            if not (key.isdecimal() and is_list and all(abs(x) < 1e100 for x in value)):
                remedy = f"Write it as {group}.1 = [1, -1, 0], with a number for each electrode."
                raise InputError(place, f"{group}.{key} is not a pattern", remedy)
            earlier = listed[group].setdefault(int(key), value)
        elif group in groups or (group, key) == ("data", "correlation"):
            if key in ("shape", "model", "layout") and isinstance(value, str):
                value = value.lower()
            earlier = setup.setdefault(f"{group}.{key}", value)
        else:
            if "=" in match[3]:
                logger.warning("%s: a data file cannot set %s.%s; it is ignored", place, group, key)
            others.append((number, line))
            continue
        if earlier is not value and earlier != value:
            raise InputError(place, f"{group}.{key} has another value above", "Keep one of them.")
    for number, line in others:
        for words, key in _HINTS.items():
            if key.split(".")[0] in groups and key not in setup and re.search(words, line.lower()):
                message = "%s, line %d: %r sets nothing. For that, write '# %s = ...'"
                logger.warning(message, table.path, number, line[:60], key)
    return setup, listed


def name_remarks(table: Table, has_settings: bool = False) -> None:
    """Say in one line which titles and comments are not used."""
    read = (_SETTING, _CLOCKWISE, _CURRENT) if has_settings else ()
    unused = [
        (number, line)
        for number, line in table.remarks
        if re.search(r"\w", line) and not any(pattern.match(line) for pattern in read)
    ]
    for number, line in unused[:1]:
        more = f", and {len(unused) - 1} more such lines" if unused[1:] else ""
        logger.info("%s, line %d: taken as a comment: %r%s", table.path, number, line[:60], more)


def stated_currents(table: Table) -> Array:
    """In A, for a table without that column: from remarks such as ``current = 2 mA``, or 1."""
    stated = [(number, match) for number, line in table.remarks if (match := _CURRENT.match(line))]
    if not stated:
        logger.info("%s has no column 'current', so every current is taken as 1 A", table.path)
        return np.ones(len(table.lines))
    logger.info("%s: the current is taken from line %d", table.path, stated[0][0])
    sizes = {unit.lower(): size for unit, size in AMPERES.items()}
    currents = [float(each[1].replace(",", ".")) * sizes[plain_unit(each[2])] for _, each in stated]
    return np.array(currents)[table.remark_above([number for number, _ in stated])]
