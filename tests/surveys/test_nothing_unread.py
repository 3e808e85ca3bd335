"""Whatever a table holds is read, named or refused."""

import logging
from pathlib import Path

import pytest
from field_files import read
from numpy.testing import assert_allclose
from openpyxl import Workbook

from eitinv import InputError, read_survey
from eitinv.surveys.positions import read_surface


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("voltage mV,err%", "-500,4"),
        ("voltage in millivolts,error (percent)", "-500,4"),
        ("u,err", "-0.5,0.04"),
        ("u,error", "-0.5,4 %"),
        ("u,u_std (mV),phase_err", "-0.5,20,9"),
        ("r,R_err", "-0.5,0.02"),
        ("r,Std. Dev.", "-0.5,0.02"),
        ("r,rel_err %", "-0.5,4"),
        ("u,r,uncertainty", "-7,-0.5,0.02"),
    ],
)
def test_errors_and_units(names, cells):
    survey = read(f"a,b,m,n,{names}\n1,2,3,4,{cells}\n")
    assert_allclose([survey.values, survey.errors], [[-0.5], [0.02]])


def test_units_between_spaces():
    survey = read("a b m n rhoa [Ohm m] err %\n1 2 3 4 50 4\n")
    assert_allclose([survey.values, survey.errors], [[50], [2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,m,n,r,total error\n1,2,3,4,5,1\n", "'total error' looks as if it matters"),
        ("# voltages in mV\na,b,m,n,u\n1,2,3,4,5\n", "line 1: this line speaks of 'mv'"),
        ("a;b;m;n;r\n1;2;3;4;870\n2;3;4;5;1,120\n", "line 3: resistance is '1,120'.* thousands"),
        ("a\tb\tm\tn\tu\n1\t2\t3\t4\t-2.050\n2\t3\t4\t5\t-640\n", "line 2: .* thousands"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_three_decimals_beside_a_round_number_are_decimals():
    rows = "1;2;3;4;100\n2;3;4;5;98,125\n3;4;5;6;1,932\n"
    assert read(f"a;b;m;n;r\n{rows}").values.tolist() == [100, 98.125, 1.932]


@pytest.mark.parametrize(
    ("line", "value"),
    [("clockwise = true", True), ("Clockwise", True), ("anticlockwise: yes", False)],
)
def test_a_bare_direction_is_read(line, value):
    assert read(f"# {line}\na,b,m,n,u\n1,2,3,4,5\n").setup == {"electrodes.clockwise": value}


def test_what_is_not_used_is_named(caplog):
    caplog.set_level(logging.INFO)
    survey = read("# radius: 14 cm\n# current = 2 mA\n,a,b,m,n,u,operator\n0,1,2,3,4,5,Kim\n")
    assert (survey.setup, survey.amplitude) == ({}, [0.002])
    for words in ("'# mesh.radius = ...'", "'operator' is not used", "column 1 has no name"):
        assert words in caplog.text


def test_comments_may_head_frames():
    blocks = "".join(f"# frame {k}\n1,2,3,4,{k}\n2,3,4,1,{k}\n" for k in (1, 2))
    (second,) = read(f"a,b,m,n,u\n{blocks}").later
    assert (second.label, second.values.tolist()) == ("frame 2", [2, 2])


def spreadsheet(name, rows, percent=None):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    if percent:
        book.active[percent].number_format = "0.0%"
    book.create_sheet("Notes").append(["windy"])
    book.save(name)
    return Path(name)


def test_spreadsheets(caplog):
    rows = [["Meadow, west"], [], [*"abmn", "R (Ω)", "err (%)"], [1, 4, 2, 3, 2.5, 0.04]]
    points = spreadsheet("points.xlsx", [["x", "elev"], *([2 * i, 7.5] for i in range(4))])
    survey = read_survey(spreadsheet("line.xlsx", rows, percent="F4"), points)
    assert_allclose([survey.values, survey.errors], [[2.5], [0.1]])
    assert survey.positions[-1].tolist() == [6, 0, 7.5]
    assert read_surface(points)[-1].tolist() == [6, 7.5]
    assert "and not 'Notes'" in caplog.text
    with pytest.raises(InputError, match="damaged"):
        read(points.read_bytes()[:-40])
