"""The value of a ``key = value`` line, as typed after ``--set`` or above a table of readings."""

import json
import re
import tomllib
from typing import Any

_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')


def parse_value(text: str) -> Any:
    """A TOML value. A word needs no quotes, and a lone number may have a decimal comma."""
    text = text.strip()
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"[-+]?(\d+,\d+|\d*\.\d+|\d+\.)([eE][-+]?\d+)?", text):
        return float(text.replace(",", "."))
    try:
        value = tomllib.loads(f"value = {text}")["value"]
        json.dumps(value)  # refuses dates, which no setting takes and which may be a file's name
    except (ValueError, TypeError, RecursionError):
        return text
    return value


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
