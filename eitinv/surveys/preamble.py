"""The ``key = value`` lines with which a data file describes its body and its patterns."""

import logging
import re
from collections.abc import Collection
from typing import Any

from eitinv._errors import InputError
from eitinv._values import parse_value
from eitinv.surveys.delimited import Table

logger = logging.getLogger(__name__)

# A spreadsheet may hold the key and its value in two cells, which arrive divided by a comma.
_SETTING = re.compile(r"[#\s]*([a-zA-Z]+)\.(\w{1,40})\s*([=:,][=,\s]*)(.*)")


def preamble(
    table: Table, groups: Collection[str]
) -> tuple[dict[str, Any], dict[str, dict[int, list[float]]]]:
    """The settings outside the rows, and the sources and receivers that are listed there."""
    setup: dict[str, Any] = {}
    listed: dict[str, dict[int, list[float]]] = {"source": {}, "receiver": {}}
    for number, line in table.remarks:
        if not (match := _SETTING.fullmatch(line)):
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
            continue
        if earlier is not value and earlier != value:
            raise InputError(place, f"{group}.{key} has another value above", "Keep one of them.")
    return setup, listed
