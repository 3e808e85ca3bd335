"""The ``protocol.dat`` of R2 and R3t, whose electrodes are in a table of their own."""

import logging

import numpy as np

from eitinv._errors import InputError
from eitinv._limits import ELECTRODES
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.formats.columns import numbered_quadrupoles
from eitinv.surveys.formats.lines import Lines, finite
from eitinv.surveys.formats.stations import number_by_position

logger = logging.getLogger(__name__)


def read_protocol(lines: Lines) -> FieldSurvey:
    """``lines`` is at the number of readings."""
    count = lines.count("readings")
    width, place = lines.width(count), lines.place()
    rows, numbers = lines.take(count, "readings")
    # Nine fields are either four electrodes on strings, or a reading with further columns.
    if width < 6 or (width == 9 and all("".join(row[:8]).isdigit() for row in rows)):
        remedy = "It is a schedule for modelling. Give the file with the measurements."
        raise InputError(place, "the rows name electrodes but have no resistance", remedy)
    has_strings = width > 9
    names = ["index"]
    for name in "mnab":
        names += [f"string of {name}", name] if has_strings else [name]
    names.append("resistance")
    table = lines.tabulate(rows, numbers, "readings", names + [""] * (width - len(names)))
    lines.refuse_further_rows(count, "readings")
    lines.captions()
    if lines.left > 1:
        raise lines.unexpected("the end of the file", "Give each survey a file of its own.")
    if width > len(names):
        logger.info("%s: the columns after the resistance have no names, and are not used", place)
    quadrupoles, labels = numbered_quadrupoles(table, ELECTRODES.most), None
    if has_strings:
        for name in names[1:9:2]:
            string = table.columns[name]
            is_valid = string == np.clip(string.round(), 0, ELECTRODES.most)
            table.require(name, is_valid, "the number of a string of electrodes")
        strings = np.column_stack([table.columns[f"string of {name}"] for name in "abmn"])
        pairs = np.stack([strings, quadrupoles + 1], axis=2)
        labels, quadrupoles = number_by_position(pairs, quadrupoles < 0)
        labels = labels.astype(np.int64)
    values = finite(table.columns["resistance"])
    return FieldSurvey(format="protocol", quadrupoles=quadrupoles, values=values, labels=labels)
