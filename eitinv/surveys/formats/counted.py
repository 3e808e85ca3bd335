"""Telling apart the three formats that start with counts, all of which are called ``.dat``."""

from collections.abc import Callable
from pathlib import Path

from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.formats.lines import Lines, leading_numbers
from eitinv.surveys.formats.unified import names_coordinates, read_unified

_LONGEST_HEAD = 1000


def read_counted(path: Path, text: str) -> FieldSurvey | None:
    """The survey, or None if the text starts like none of these formats."""
    head = Lines(path, "\n".join(text.split("\n", _LONGEST_HEAD)[:_LONGEST_HEAD]))
    if (found := _recognize(head)) is None:
        return None
    lines = Lines(path, text)
    reader, lines.position = found
    return reader(lines)


def _recognize(head: Lines) -> tuple[Callable[[Lines], FieldSurvey], int] | None:
    """The reader and the row that it starts at, from what lies above the first row of numbers."""
    lone: list[int] = []
    for index, fields in enumerate(head.rows):
        size = leading_numbers(fields)
        follows_count = bool(lone) and lone[-1] == index - 1
        if follows_count:
            between = range(head.numbers[index - 1] + 1, head.numbers[index])
            texts = [head.comments.get(line, "") for line in between]
            if any(map(names_coordinates, texts)):
                return read_unified, index - 1
            if size in (2, 3) and len(lone) < 3:
                return read_unified, index - 1
        if size == 1:
            lone.append(index)
        elif size == len(fields) and index > 0:
            break
    return None
