"""Writing columns of numbers."""

from collections.abc import Mapping
from typing import TextIO

import numpy as np

from eitinv._support.arrays import Array

_ROWS_AT_ONCE = 20_000


def write_columns(columns: Mapping[str, Array], file: TextIO) -> None:
    """A header and the rows, divided by commas, with twelve significant digits."""
    file.write(",".join(columns) + "\n")
    table = np.column_stack(list(columns.values()))
    row = ",".join(["%.12g"] * len(columns)) + "\n"
    for first in range(0, len(table), _ROWS_AT_ONCE):
        rows = table[first : first + _ROWS_AT_ONCE]
        file.write(row * len(rows) % tuple(rows.ravel().tolist()))
