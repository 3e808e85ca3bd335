"""The plain table of a field survey: four electrodes and a resistance or the like in each row."""

import logging
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from eitinv._errors import InputError
from eitinv._limits import ELECTRODES
from eitinv.surveys.delimited import Table, read_table
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.formats.columns import SETUP_GROUPS, survey_of_columns
from eitinv.surveys.frames import FRAME_COLUMNS, in_frames
from eitinv.surveys.headers import AMPERES, ANY_UNIT, VOLTS, Column
from eitinv.surveys.preamble import preamble

logger = logging.getLogger(__name__)

_OHMS = {"Ohm": 1.0, "kOhm": 1e3}
_OHM_METRES = {"Ohmm": 1.0, "Ohmmeter": 1.0}
_ERROR_UNITS = {"%": 0.01, **_OHMS, **_OHM_METRES, **VOLTS}
_COLUMNS = {
    **FRAME_COLUMNS,
    "a": Column(("c1",)),
    "b": Column(("c2",)),
    "m": Column(("p1",)),
    "n": Column(("p2",)),
    "resistance": Column(("r", "resist", "transferresistance"), _OHMS),
    "rhoa": Column(("apparentresistivity", "resistivity", "rhoapp", "ra"), _OHM_METRES),
    "rho": Column(units=_OHMS | _OHM_METRES),
    "voltage": Column(("u", "v", "vmn"), VOLTS),
    "current": Column(("i", "iab"), AMPERES),
    "err": Column(("relativeerror",), _ERROR_UNITS),
    "error": Column(("std",), _ERROR_UNITS),
    "k": Column(("geometricfactor",), {"m": 1.0}),
    "ip": Column(("phase", "phi", "chargeability"), ANY_UNIT),
    "iperr": Column(("iperror",), ANY_UNIT, is_text=True),  # named so as not to pass for ip
    "valid": Column(is_text=True),
}


def _is_header(names: Collection[str]) -> bool:
    has_values = any(name in names for name in ("resistance", "rhoa", "rho", "voltage"))
    return has_values and "a" in names and "m" in names


def read_field_table(path: Path, text: str) -> FieldSurvey | None:
    """The survey, or None if the text has no header of this format."""
    if (table := read_table(path, text, _COLUMNS, _is_header)) is None:
        return None
    columns = {name: table.columns[name] for name in table.columns if name != "iperr"}
    if "valid" in columns:
        columns["valid"] = table.flags("valid", True).astype(float)
    if "rho" in columns and "resistance" not in columns and "rhoa" not in columns:
        if table.units["rho"]:
            columns["rhoa" if "ohmm" in table.units["rho"] else "resistance"] = columns["rho"]
        elif "voltage" not in columns or "current" not in columns:
            cause = "the column rho may be a resistance or an apparent resistivity"
            raise InputError(f"{path}, line {table.lines[0] - 1}", cause, "Call it r or rhoa.")
    is_voltage = "resistance" not in columns and "rhoa" not in columns
    if is_voltage and "current" not in columns:
        logger.info("%s has no column 'current', so every current is taken as 1 A", path)
        columns["current"] = np.ones(len(table.lines))
    errors = {name: columns.pop(name) for name in ("error", "err") if name in columns}
    columns |= {_kind_of_error(table, name, is_voltage): each for name, each in errors.items()}
    setup = preamble(table, SETUP_GROUPS)[0]
    table = replace(table, columns=columns)
    return in_frames(survey_of_columns(table, ELECTRODES.most, format="plain", setup=setup), table)


def _kind_of_error(table: Table, name: str, is_voltage: bool) -> str:
    """Without a unit, ``err`` is as in the unified format and ``error`` as in a tank's table."""
    unit = table.units[name]
    if not unit:
        meaning = "a fraction of each reading" if name == "err" else "in the unit of the readings"
        logger.info("%s: the column %s has no unit, and is taken as %s", table.path, name, meaning)
    if unit == "%" or (not unit and name == "err"):
        return "relative_error"
    if unit.endswith("v") or (not unit and is_voltage):
        return "voltage_error"
    return "rhoa_error" if "ohmm" in unit else "resistance_error" if unit else "error"
