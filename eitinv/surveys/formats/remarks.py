"""Saying what a file holds besides its readings, and refusing a remark that changes them."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from eitinv._support.errors import InputError

logger = logging.getLogger(__name__)

# By what a column holds: the words for it, and the units other than the one that is assumed.
_UNITS = {
    "lengths": (
        r"coordinates|positions?|distances?|lengths|heights?|elevations?|depths?|spacings?|"
        r"topography|units?|[xyz]",
        r"feet|foot|ft|[cmk]m|inch(es)?|yards?|(centi|milli|kilo)met(er|re)s?",
    ),
    "errors": (r"errors?|err|std", r"%|per ?cent"),
    "currents": (r"currents?|i", r"[muµ]a|(milli|micro)amp\w*"),
    "voltages": (r"voltages?|potentials?|[uv]", r"[muµ]v|(milli|micro)volts?"),
    "resistances": (r"resistances?|r", r"([km]|kilo|milli)-?(ohms?|ω)"),
}
_ONLY_UNITS = re.compile(
    rf"(?>all\b|in\b|(?:{'|'.join(units for _, units in _UNITS.values())}|[mva]|ohm.?m?)\b|\W)+"
)
_CONVERTED = re.compile(r"\b(convert|original|were\b|was\b)")
_FRAME = re.compile(r"\W*(frame|time ?step|freq(uency)?)\W*\d|.*\d ?k?hz\b|\W*(time|t) *= *\d")
_SETTING = re.compile(r"[#\s]*[a-z]+\.\w+\s*=")


def listed(names: Sequence[object], most: int = 6) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + rest


def name_columns(place: object, names: Sequence[str], most: int = 12) -> None:
    if names:
        logger.info("%s: the columns that are not used: %s", place, listed(names, most))


def name_remarks(
    path: Path, remarks: Mapping[int, str], assumed: Collection[str], rows: range
) -> None:
    """``remarks`` are by line, and ``rows`` are the lines inside the block of readings.

    ``assumed`` are the quantities that were read without a unit.
    """
    texts = {line: text.strip("#; \t")[:300] for line, text in sorted(remarks.items())}
    texts = {n: text for n, text in texts.items() if re.search(r"\w", text)}
    texts = {n: text for n, text in texts.items() if not _SETTING.match(text.lower())}
    for line, text in texts.items():
        place, lower = f"{path}, line {line}", text.lower()
        if line in rows and _FRAME.match(lower):
            cause = f"the comment {text[:60]!r} seems to start another frame or frequency"
            raise InputError(place, cause, "Give each a file of its own, or remove the comment.")
        for quantity in () if _CONVERTED.search(lower) else assumed:
            words, units = _UNITS[quantity]
            link = r"(\s+(are|is|given|measured))*(\s+in\s|\s*[:=(\[])\s*"
            is_stated = re.search(rf"\b({words}){link}({units})(?![\w/])", lower)
            if is_stated or (
                _ONLY_UNITS.fullmatch(lower) and re.search(rf"(?<!\w)({units})", lower)
            ):
                cause = f"the remark {text[:60]!r} gives a unit, and the {quantity} have none"
                remedy = "Convert them, or name the unit as in '# x/ft z/ft' or 'err/%' where the "
                raise InputError(place, cause, f"{remedy}format allows. Then remove the remark.")
    if texts:
        line, text = next(iter(texts.items()))
        others = f", and those on lines {listed(list(texts)[1:])}" if len(texts) > 1 else ""
        logger.info("%s, line %d: not used: the remark %r%s", path, line, text[:40], others)
