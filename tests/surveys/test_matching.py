from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eitinv._support.errors import InputError
from eitinv.surveys.matching import match_reference
from eitinv.surveys.plain import read_plain
from eitinv.surveys.reading import read_survey


def table(rows, above=""):
    text = f"{above}\na,b,m,n,current,voltage,error\n"
    return read_plain(Path("t.csv"), text + "".join(f"{row},0.5\n" for row in rows.split()))


DATA = "1,2,3,4,1,0 1,2,4,5,1,0 2,3,4,5,1,0"


@pytest.mark.parametrize(
    ("reference", "expected"),
    [
        ("2,3,4,5,1,30 1,2,4,5,1,20 1,2,3,4,1,10 1,3,4,5,1,99", [10, 20, 30]),
        ("2,1,3,4,1,-10 2,1,4,5,1,-20 3,2,4,5,1,-30", [10, 20, 30]),
        ("2,1,3,4,1,-10 1,2,5,4,1,-20 2,3,4,5,-1,-30", [10, 20, 30]),
        ("2,1,3,4,1,-11 1,2,3,4,1,10 1,2,4,5,1,20 3,2,5,4,1,30", [10, 20, 30]),
        ("1,2,3,4,1,10 1,2,4,5,1,20", [10, 20, np.nan]),
        ("1,2,3,4,0,10 1,2,4,5,1,20 2,3,4,5,1,30", [np.nan, 20, 30]),
    ],
    ids=["order", "reversed", "some reversed", "same sign first", "absent", "no current"],
)
def test_pairing(reference, expected):
    assert_allclose(match_reference(table(DATA), table(reference), "r").values, expected)


def test_values_and_errors_are_scaled_to_the_current():
    matched = match_reference(table("1,2,3,4,1,0"), table("2,1,3,4,4,-8"), "r")
    assert (matched.values, matched.errors) == ([2], [0.125])


def test_repeats_pair_off_in_turn():
    matched = match_reference(table("1,2,3,4,1,0 " * 3), table("1,2,3,4,1,7 1,2,3,4,1,8"), "r")
    assert matched.values.tolist() == [7, 8, 7]


@pytest.mark.parametrize(
    ("rows", "above", "message"),
    [
        (DATA, "# electrodes.count = 8", "8 electrodes, the data 5"),
        (DATA, "# mesh.radius = 0.115", "mesh.radius = 0.115, the data 0.14"),
        (DATA, "# electrodes.clockwise = false", "clockwise = False, the data True"),
        ("1,2,3,4,1,1 1,3,2,5,1,1", "", "only 1 of the data's 3 readings"),
    ],
)
def test_another_tank_is_refused(rows, above, message):
    data = table(DATA, "# mesh.radius = 0.14\n# electrodes.clockwise = true")
    with pytest.raises(InputError, match=f"r.csv: .*{message}"):
        match_reference(data, table(rows, above), "r.csv")


@pytest.mark.parametrize(
    "names", [("kit4/datamat_4_4", "kit4/datamat_1_0"), ("ktc2023/data1", "ktc2023/ref")]
)
def test_archives_pair_row_by_row(data_folder, names):
    data, reference = (read_survey(data_folder / f"{name}.mat") for name in names)
    assert_allclose(match_reference(data, reference, "r").values, reference.values)
    other = replace(reference, channels=-2 * reference.channels, values=-2 * reference.values)
    assert_allclose(match_reference(data, other, "r").values, reference.values)
