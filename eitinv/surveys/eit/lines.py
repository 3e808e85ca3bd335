"""Rows of numbers in an instrument's text, also once a spreadsheet or an editor has saved it."""

import re
from pathlib import Path

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError

Line = tuple[int, str]
"""With its number in the file."""

_PADDING = ' \t,;"'


def filled_lines(text: str) -> list[Line]:
    lines = (line.strip(_PADDING) for line in text.split("\n"))
    return [(number, line) for number, line in enumerate(lines, start=1) if line]


def numbers_in(line: Line, path: Path) -> Array:
    """A refusal does not quote the line, which may be of a header that names a patient."""
    number, text = line
    text = text.replace('"', " ").replace("−", "-")
    if "," in text:
        is_decimal = "." not in text and (
            text.count(",") == 1 or re.search(r"\d[\s;]+[-+\d]", text)
        )
        text = text.replace(",", "." if is_decimal else " ")
    try:
        return np.array(text.replace(";", " ").split(), dtype=float)
    except ValueError:
        cause = "this line should hold only numbers"
        raise InputError(f"{path}, line {number}", cause, "Export the file again.") from None
