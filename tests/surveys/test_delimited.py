from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eitinv._support.errors import InputError
from eitinv.surveys import delimited
from eitinv.surveys.delimited import read_table
from eitinv.surveys.headers import Column

CLEAN = "x,y\n0.5,-1.25\n1200,0.002\n"


def read(text):
    columns = {"x": Column(units={"m": 1.0, "mm": 1e-3}), "y": Column(("height",))}
    return read_table(Path("t.csv"), text, columns, lambda names: {"x", "y"} <= set(names))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.upper(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace("\n", ",,\n,,,\n \n"),
        CLEAN.replace("-", "−").replace("0.5", "０．５"),
        "# " + CLEAN,
        f"```\n{CLEAN}```\n",
        f"The x and y of the rods\n2024-05-01\n\n{CLEAN}",
        f"# x, y, and no more\n{CLEAN}",
        "x,y\n# x and y in metres\n0.5,-1.25\n# 7,7\nx,y\n1200,0.002\n",
        '"x","y"\n"0,5","-1,25"\n"1200","0,002"\n',
        'note,Height,x_error,X (mm)\n"a, b",-1.25,1,500\n,2e-3,1,1.2E+06\n',
    ],
)
def test_reads_like_the_clean_table(text):
    table = read(text)
    assert_allclose(table.columns["x"], [0.5, 1200])
    assert_allclose(table.columns["y"], [-1.25, 0.002])


@pytest.mark.parametrize("cell", ["", "-", "NaN", "n/a", "#N/A"])
def test_a_row_with_a_missing_value_is_kept(cell):
    table = read(f"x,y\n1,2\n\n{cell},4\n")
    assert_allclose(table.columns["x"], [1, np.nan])
    assert table.lines.tolist() == [2, 4]


@pytest.mark.parametrize(("text", "x"), [("x;y\n1,234;5\n", 1.234), ("x;y\n1.234;5\n", 1.234)])
def test_three_decimals_between_semicolons(text, x):
    assert read(text).columns["x"] == [x]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n", "line 1: no row follows"),
        ("x,y\n1,2\n3", "line 3: the row has 1 fields"),
        ("x,y\n0,5,1,5\n", "line 2: the row has 4 fields"),
        ("x,y\nmm,mm\n1,2\n", "line 2: the row has no numbers"),
        ("x,y\n1,2\n#DIV/0!,4\n", "line 3: x is '#DIV/0!'"),
        ("x,y\n1,2\n####,4\n", "line 3: x is '####'"),
        ('x,y\n987,1\n"1,234",2\n', "line 3: x is '1,234'"),
        ("x;y\n987;0,5\n1.234;2\n", "line 3: x is '1.234'"),
        ("x;y\n0,5;1\n1.234,5;2\n", "line 3: x is '1.234,5'"),
        ("x (ft),y\n1,2\n", "line 1: the column .* unknown unit"),
        ("x,y,height\n1,2,3\n", "line 1: two columns hold y"),
    ],
)
def test_refusals_name_the_line(text, message):
    with pytest.raises(InputError, match=f"t.csv, {message}"):
        read(text)


def test_the_decimal_mark_holds_across_batches(monkeypatch):
    monkeypatch.setattr(delimited, "_ROWS_AT_ONCE", 1)
    assert read("x\ty\n1\t2\n0,5\t3\n1,234\t4\n").columns["x"].tolist() == [1, 0.5, 1.234]


def test_a_last_number_that_looks_cut_off_is_reported(caplog):
    read(CLEAN.rstrip())
    assert not caplog.text
    read(CLEAN[:-3])
    assert "line 3: the file may be cut off" in caplog.text
