"""The unified data format of BERT and pyGIMLi."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TextIO

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv._values import format_value
from eitinv.surveys.delimited import Table
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.formats.columns import SETUP_GROUPS, survey_of_columns
from eitinv.surveys.formats.lines import Lines, leading_numbers
from eitinv.surveys.formats.stations import coordinates, draped
from eitinv.surveys.headers import AMPERES, METRES, VOLTS, plain_unit
from eitinv.surveys.preamble import preamble
from eitinv.surveys.quadrupoles import geometric_factors

Tokens = Mapping[str, Mapping[str, tuple[str, float]]]
"""By token and unit, the column's name and the unit's size in SI."""


def _tokens(name: str, aliases: str, **units: float) -> Tokens:
    sizes = {unit.lower(): (name, size) for unit, size in {"": 1.0, **units}.items()}
    return dict.fromkeys(aliases.split(), sizes)


_POSITIONS: Tokens = {
    **_tokens("x", "x", **METRES),
    **_tokens("y", "y", **METRES),
    **_tokens("z", "z", **METRES),
    **_tokens("h", "h", **METRES),
}
_ERRORS = {
    "": ("relative_error", 1.0),
    "1": ("relative_error", 1.0),
    "%": ("relative_error", 0.01),
    "ohm": ("resistance_error", 1.0),
    "ohmm": ("rhoa_error", 1.0),
}
_READINGS: Tokens = {
    **_tokens("a", "a c1"),
    **_tokens("b", "b c2"),
    **_tokens("m", "m p1"),
    **_tokens("n", "n p2"),
    **_tokens("resistance", "r rho z imp u/i", ohm=1.0),
    **_tokens("rhoa", "rhoa rho_a ra rs rhos", ohmm=1.0),
    **_tokens("voltage", "u v", **VOLTS),
    **_tokens("current", "i", **AMPERES),
    **dict.fromkeys(("err", "error", "std"), _ERRORS),
    **_tokens("ip", "ip phase phi"),
    **_tokens("k", "k", m=1.0),
    **_tokens("valid", "valid"),
}


def names_coordinates(comment: str) -> bool:
    """Whether this is a line such as ``# x z``."""
    return [token for token, _ in _words(comment)[:1]] in (["x"], ["y"], ["z"])


def read_unified(lines: Lines) -> FieldSurvey:
    """``lines`` is at the number of electrodes."""
    positions, axes, _ = _points(lines, "electrodes", "xz")
    count = lines.count("readings")
    table = _block(lines, count, "readings", _READINGS, ("a", "b", "m", "n", "rhoa", "err"))
    if "a" not in table.columns or "m" not in table.columns:
        remedy = "Name the columns in a line such as '# a b m n r' after the count."
        raise InputError(lines.place(table.lines[0]), "no columns are named a and m", remedy)
    setup = preamble(table, SETUP_GROUPS)[0]
    survey = survey_of_columns(
        table, len(positions), format="unified", positions=positions, axes=axes, setup=setup
    )
    lines.captions()
    if not lines.left or lines.fields[:2] == ["0"]:
        return survey
    place = lines.place()
    topography, given, is_along = _points(lines, "points of topography", axes)
    if given == "xy" and "z" in axes:  # a profile, with its heights in the second column
        topography = topography[:, [0, 2, 1]]
    if positions[:, 1:].any() or topography[:, 1].any() or not topography[:, 2].any():
        return replace(survey, topography=topography)
    # The electrodes of a level line have no heights of their own.
    if survey.factors is None and survey.quantity == "apparent_resistivity":
        survey = replace(survey, factors=geometric_factors(survey.quadrupoles, positions))
    positions, topography = draped(positions, topography[:, ::2], is_along, place)
    return replace(survey, positions=positions, axes="xz", topography=topography)


def _points(lines: Lines, things: str, axes: str) -> tuple[Array, str, bool]:
    """The points, their axes, and whether they are heights ``h`` along a tape on the ground."""
    count = lines.count(things)
    unnamed = "xyz" if lines.width(count) > 2 else axes if len(axes) == 2 else "xz"
    table = _block(lines, count, things, _POSITIONS, unnamed)
    if is_along := "h" in table.columns and "z" not in table.columns:
        table.columns["z"] = table.columns["h"]
    return (*coordinates(table), is_along)


def _block(lines: Lines, count: int, things: str, tokens: Tokens, unnamed: Sequence[str]) -> Table:
    """The rows after a count, with their columns named by the line between, if there is one."""
    counted = lines.numbers[lines.position - 1]
    candidates = list(lines.comments_above(lines.position).items())
    if lines.left and not leading_numbers(lines.fields):  # the # was lost in a spreadsheet
        candidates.append((lines.line, " ".join(lines.fields)))
        lines.position += 1
    width = lines.width(count)

    def known(text: str) -> int:
        return len({token for token, _ in _words(text)[:width] if token in tokens})

    candidates.append((counted, lines.comments.get(counted, "")))
    line, text = max(candidates, key=lambda candidate: known(candidate[1]))
    is_named = known(text) >= min(width, 1 if tokens is _POSITIONS else 2)
    words = (_words(text) if is_named else [(name, "") for name in unnamed])[:width]
    names, sizes = [""] * width, {}
    for index, (token, unit) in enumerate(words):
        if token not in tokens:
            continue
        units = tokens[token]
        unit = "" if units[""][0] == "ip" else unit  # only its presence matters
        if unit not in units:
            remedy = f"Call it {' or '.join(f'{token}/{each}'.rstrip('/') for each in units)}."
            raise InputError(lines.place(line), f"{token} has the unknown unit {unit!r}", remedy)
        name, size = units[unit]
        if name in sizes:
            raise InputError(lines.place(line), f"two columns hold {name}", "Rename one.")
        names[index], sizes[name] = name, size
    table = lines.table(count, things, names)
    lines.refuse_further_rows(count, things)
    return replace(table, columns={name: sizes[name] * x for name, x in table.columns.items()})


def _words(comment: str) -> list[tuple[str, str]]:
    """The tokens of ``# a b m n i/mA u (mV)``, each with its unit."""
    text = comment[:2000].lower()
    text = re.sub(r"\s*[(\[]([^)\]]*)[)\]]", lambda unit: "/" + unit[1].replace(" ", ""), text)
    matches = re.findall(r"(u/i\b|[^\s/]+)/?(\S*)", re.sub(r'[#,;|"]', " ", text))
    return [(token, plain_unit(unit)) for token, unit in matches]


def write_unified(survey: FieldSurvey, file: TextIO) -> None:
    """Write what ``read_unified`` reads back. The survey must have positions."""
    if survey.positions is None:
        raise ValueError("the unified format needs the electrodes' positions")
    file.writelines(f"# {key} = {format_value(value)}\n" for key, value in survey.setup.items())
    axes = {axis: "xyz".index(axis) for axis in survey.axes}
    _write_block({axis: survey.positions[:, index] for axis, index in axes.items()}, file)
    columns = dict(zip("abmn", survey.quadrupoles.T + 1, strict=True))
    columns["r" if survey.quantity == "resistance" else "rhoa"] = survey.values
    if survey.factors is not None:
        columns["k"] = survey.factors
    if survey.errors is not None:
        columns["err"] = survey.errors / np.where(survey.values != 0, np.abs(survey.values), np.inf)
    if survey.rejected is not None:
        columns["valid"] = 1 - survey.rejected.astype(int)
    _write_block(columns, file)
    if survey.topography is None:
        file.write("0\n")
    else:
        _write_block({axis: survey.topography[:, index] for axis, index in axes.items()}, file)


def _write_block(columns: Mapping[str, Array], file: TextIO) -> None:
    rows = list(zip(*(column.tolist() for column in columns.values()), strict=True))
    file.write(f"{len(rows)}\n# {' '.join(columns)}\n")
    file.writelines("\t".join(map(repr, row)) + "\n" for row in rows)
