"""Dividing a file's readings into frames, by its columns of frames, times or frequencies.

A reader adds ``FRAME_COLUMNS`` to the columns that it knows, and returns ``in_frames``.
"""

import logging
import re
from dataclasses import replace
from datetime import datetime
from typing import TypeVar

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.surveys.delimited import Table
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.headers import ANY_UNIT, Column
from eitinv.surveys.survey import Survey

logger = logging.getLogger(__name__)

_Kind = TypeVar("_Kind", Survey, FieldSurvey)

# These may as well count the readings, or the parts of one survey.
_COUNTERS = ("step", "scan", "sweep", "cycle", "epoch", "survey", "run", "dataset")
_CLOCKS = {
    "date": ("datum", "day"),
    "time": ("timestamp", "datetime", "elapsed", "seconds", "minutes", "hours", "days", "zeit"),
    "t": (),
}
FRAME_COLUMNS = {
    name: Column(aliases, ANY_UNIT, is_text=True, may_repeat=True)
    for name, aliases in {
        "frame": ("frames", "frameno", "framenumber", "frameid", "frameindex", "timestep"),
        **dict.fromkeys(_COUNTERS, ()),
        **_CLOCKS,
        "frequency": ("freq", "frequenz", "hz", "khz"),
    }.items()
} | {"f": Column(units=dict.fromkeys(("Hz", "kHz", "MHz"), 1.0), is_text=True, may_repeat=True)}
_HEADLINE = re.compile(
    rf"[-#=\s]*(frame|frequency|time|date|{'|'.join(_COUNTERS)})[\s=:#,]+(\d.{{0,40}}?)[-=\s]*$",
    re.IGNORECASE,
)
_UNIT = re.compile(r"(?<![a-z])([kmu]?hz|[mu]?s|sec|min|h|d)\W*$", re.IGNORECASE)


def in_frames(survey: _Kind, table: Table) -> _Kind:
    """The first frame, with the others in ``later``. ``table`` has a row for each reading."""
    table = _with_headlines(table)
    if not FRAME_COLUMNS.keys() & table.columns.keys():
        return survey
    kinds = survey.kinds()
    frames: list[tuple[Array, list[str]]] = [(np.arange(survey.readings), [])]
    unused: list[str] = []
    for names in (["frequency"], ["f"], ["frame"], *([each] for each in _COUNTERS), _CLOCKS):
        if not (present := [name for name in names if name in table.columns]):
            continue
        marks = _marks(table, present)
        finer: list[tuple[Array, list[str]]] = []
        for rows, words in frames:
            parts = [rows[part] for part in _parts(present[0], marks[rows], kinds[rows])]
            for part in parts:
                word = [_label(table, present, marks[part[0]])] if len(parts) > 1 else []
                finer.append((part, words + word))
        unused += present if len(finer) == len(frames) else []
        frames = finer
    if unused:
        titles = ", ".join(repr(table.titles.get(name, name)) for name in unused)
        logger.info("%s: not used, since no frames differ by it: %s", table.path, titles)
    if len(frames) == 1:
        return survey
    taken = [
        replace(each, label=", ".join(words))
        for each, (_, words) in zip(survey.parts([rows for rows, _ in frames]), frames, strict=True)
    ]
    if empty := [str(each.label) for each in taken if np.isnan(each.values).all()]:
        if len(empty) == len(taken):
            raise InputError(table.path, "every reading is missing", "Check the export.")
        logger.warning("%s: left out, for lack of values: %s", table.path, "; ".join(empty))
    kept = [each for each in taken if each.label not in empty]
    message = "%s holds %d frames, from %s to %s"
    logger.info(message, table.path, len(taken), taken[0].label, taken[-1].label)
    return replace(kept[0], later=tuple(kept[1:]))


def _with_headlines(table: Table) -> Table:
    """With a column for comments such as ``# frame 2`` that head blocks of rows."""
    found = [(line, match) for line, text in table.remarks if (match := _HEADLINE.match(text))]
    columns = {}
    for name in {match[1].lower() for _, match in found}:
        lines, marks = zip(*((n, m[2]) for n, m in found if m[1].lower() == name), strict=True)
        if len(set(marks)) > 1:
            columns[name] = np.array(marks)[table.remark_above(list(lines))]
    return replace(table, columns=columns | table.columns)


def _marks(table: Table, names: list[str]) -> Array:
    """Each row's text in these columns. An empty cell repeats the one above."""
    texts = []
    for name in names:
        distinct, index = np.unique(table.columns[name].astype(str), return_inverse=True)
        spelled = [text if np.isnan(x := _number(text)) else f"{x:.15g}" for text in distinct]
        column = np.array(spelled)[index]
        is_given = ~np.isin(column, ("", "nan"))
        above = np.maximum.accumulate(np.where(is_given, np.arange(len(column)), is_given.argmax()))
        texts.append(column[above].tolist())
    return np.array([" ".join(row) for row in zip(*texts, strict=True)])


def _label(table: Table, names: list[str], mark: str) -> str:
    unit = _UNIT.search(table.titles.get(names[-1], ""))
    is_number = not np.isnan(_number(mark))
    if names[0] in ("frequency", "f"):
        return f"{mark} {unit[1] if unit else 'Hz'}" if is_number else str(mark)
    name = "time" if names[-1] == "t" else names[-1]
    return f"{name} {mark}" + (f" {unit[1]}" if unit and is_number else "")


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan


def _instant(text: str) -> float:
    """A number, or seconds if the text is a date whose order is beyond doubt; else NaN."""
    if not np.isnan(number := _number(text)):
        return number
    try:
        moment = datetime.fromisoformat(re.sub(r"^(\d{4})[/.](\d\d)[/.]", r"\1-\2-", text))
    except ValueError:
        return np.nan
    return (moment - datetime(1970, 1, 1, tzinfo=moment.tzinfo)).total_seconds()


def _parts(name: str, marks: Array, kinds: Array) -> list[Array]:
    """The rows of each frame. Rows of one kind have the same electrodes."""
    distinct, first, index = np.unique(marks, return_index=True, return_inverse=True)
    instants = np.array([_instant(text) for text in distinct])
    is_frequency = name in ("frequency", "f")
    keys = first if is_frequency or np.isnan(instants).any() else instants
    rank = np.argsort(np.argsort(keys))[index]
    order = np.argsort(rank, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(rank[order])) + 1)
    sizes, count = [len(np.unique(kinds[part])) for part in parts], len(np.unique(kinds))
    size = np.median(sizes)
    if len(parts) == 1 or (size > count / 2 and sum(sizes) >= 1.3 * count):
        return parts
    if is_frequency:  # a measured frequency wavers
        return [np.sort(order)] if np.ptp(instants) < 0.01 * instants.max() else parts
    if name == "frame" and size > 1:
        return parts
    for rows in (np.sort(order), order):
        if starts := _returns(kinds[rows]):
            return [np.sort(part) for part in np.split(rows, starts)]
    return [np.sort(order)]


def _returns(kinds: Array) -> list[int]:
    """Where the readings begin to come round again. A few that are repeated make no round."""
    half = max(len(np.unique(kinds)) // 2, 2)
    moves = np.flatnonzero(np.diff(kinds, prepend=-1))  # past readings repeated on the spot
    sequence = kinds[moves].tolist()
    starts: list[int] = []
    seen: set[int] = set()
    for place, kind in enumerate(sequence):
        if kind in seen and len(seen) >= half:
            ahead = sequence[place : place + half]
            is_round = len(ahead) == half or bool(starts)
            known = len(seen.intersection(ahead))
            if is_round and seen.issuperset(ahead[:3]) and known > 0.8 * len(set(ahead)):
                starts.append(int(moves[place]))
                seen = set()
        seen.add(kind)
    return starts
