"""The value of a ``key = value`` line, as typed after ``--set`` or above a table of readings."""

import json
import re
import tomllib
from typing import Any

_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')


class _CommaNumber(float):
    """``7,8``: a number with a decimal comma, unless the setting takes only a list."""

    text: str


def parse_value(text: str) -> Any:
    """A TOML value. A word needs no quotes, and a lone number may have a decimal comma."""
    text = text.strip()
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"[-+]?(\d+,\d+|\d*\.\d+|\d+\.)([eE][-+]?\d+)?", text):
        if "," not in text:
            return float(text)
        number = _CommaNumber(text.replace(",", "."))
        number.text = text
        return number
    try:
        value = tomllib.loads(f"value = {text}")["value"]
        json.dumps(value)  # refuses dates, which no setting takes and which may be a file's name
    except (ValueError, TypeError, RecursionError):
        return text
    return value


def as_list(value: Any, kind: type) -> Any:
    """A list of ``kind``, if the value is one without its brackets: ``7,8``, ``7 8`` or ``7-9``.

    A lone fraction stays as it is, since ``mesh.size = 0.4`` may as well mean a square as a rod.
    """
    if kind is int and type(value) is int:
        return [value]
    text = value.text if isinstance(value, _CommaNumber) else value
    if not isinstance(text, str):
        return value
    text = text.strip("() ")
    words = re.split(r"\s*[,;]\s*|\s+" if ";" not in text else r"\s*;\s*", text.rstrip(",;"))
    items: list[Any] = []
    for word in words:
        span = re.fullmatch(r"(\d{1,5})-(\d{1,5})", word) if kind is int else None
        is_span = span is not None and int(span[1]) <= int(span[2])
        items += range(int(span[1]), int(span[2]) + 1) if span and is_span else [parse_value(word)]
    is_list = all(isinstance(item, int | float) for item in items) and (kind is int or words[1:])
    return items if is_list else value


def format_value(value: Any) -> str:
    """One line that ``parse_value`` reads back. A plain word gets no quotes."""
    if isinstance(value, str) and value.isalpha() and parse_value(value) == value:
        return value
    return _STRING.sub(_quoted, json.dumps(value, ensure_ascii=False))


def _quoted(string: re.Match[str]) -> str:
    """With escapes for what would end a line, or in a spreadsheet end a cell or start a formula."""
    text = json.loads(string[0])
    letters = (
        letter
        if letter.isprintable() and letter not in ',;|"\\' + ("" if index else "=+-@ ")
        else _escape(letter)
        for index, letter in enumerate(text)
    )
    return f'"{"".join(letters)}"'


def _escape(letter: str) -> str:
    return f"\\u{ord(letter):04x}" if ord(letter) < 0x10000 else f"\\U{ord(letter):08x}"
