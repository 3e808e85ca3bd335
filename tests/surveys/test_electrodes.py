import numpy as np
import pytest
from field_files import read
from numpy.testing import assert_allclose

from eitinv import InputError

R2 = "1\n1 2 3 1 4 0.5\n"
R3T = "1\n1 1 2 2 1 1 1 2 2 0.5\n"
SYSCAL = "xA,xB,xM,xN,Vp,In\n0,3,1,2,5,10\n"
FOUR = "x,z\n10,1\n12,2\n14,3\n16,4\n"


def placed(survey):
    """x of A, B, M and N of the first reading."""
    return np.append(survey.positions[:, 0], np.inf)[survey.quadrupoles[0]].tolist()


@pytest.mark.parametrize(
    ("text", "table"),
    [
        (R2, FOUR),
        (R2, FOUR + "18,5\n"),
        (R2, "no,Easting,Elevation\n4,16,0\n1,10,0\n2,12,0\n3,14,0\n"),
        (R2, "label,x,z\n4,16,0\n1,10,0\n2,12,0\n3,14,0\n"),
        (R2, "label,x,z\nE1,10,0\nE2,12,0\nE3,14,0\nE4,16,0\n"),
        (R3T, ",label,x,y\n0,2 2,16,0\n1,2 1,14,0\n2,3 1,99,0\n3,1 2,12,0\n4,1 1,10,0\n"),
        (R3T, FOUR),
        ("1\n1 1 2 2 3 1 1 2 5 0.5\n", "x,z\n10,1\n12,2\n14,3\n15,3\n16,4\n"),
        (SYSCAL, FOUR),
        ("4\n0 0\n1 0\n2 0\n3 0\n1\n1 4 2 3 50\n", FOUR),
        ("a,b,m,n,r\n1,4,2,3,1\n", FOUR),
    ],
)
def test_rows_are_matched_to_electrodes(text, table):
    assert placed(read(text, table)) == [10, 16, 12, 14]


@pytest.mark.parametrize("remote", [",,,0,True", "99999,0,0,0,False"])
def test_remote_and_buried(remote):
    table = f"x,y,z,buried,remote\n{remote}\n1,0,-2,1.0,\n2,0,0,FALSE,0\n3,0,0,0,0\n"
    survey = read(R2, table)
    assert placed(survey) == [np.inf, 3, 1, 2]
    assert (survey.electrodes, survey.buried.tolist()) == (3, [True, False, False])


@pytest.mark.parametrize("x", [-500, 9999999])
def test_a_remote_row_is_for_the_outermost_position(x):
    survey = read(SYSCAL.replace("0,3", f"0,{x}"), "x,z\n10,0\n12,0\n14,0\n99999,0\n")
    assert placed(survey) == [10, np.inf, 12, 14]


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [0, 2, 1, 3]])
def test_a_grid_may_ascend_in_x_or_in_y_first(order):
    corners = np.array(["100,0", "100,1", "105,0", "105,1"])
    text = "xA,xB,xM,xN,yA,yB,yM,yN,Vp,In\n0,0,5,5,0,1,0,1,5,10\n"
    assert placed(read(text, "\n".join(["x,y", *corners[order]]))) == [100, 100, 105, 105]


def test_boreholes_may_be_listed_from_the_top():
    text = "xA,xB,xM,xN,zA,zB,zM,zN,Vp,In\n0,0,5,5,-1,-2,-1,-2,5,10\n"
    survey = read(text, "x,z\n0,29\n0,28\n5,29\n5,28\n")
    assert survey.positions[survey.quadrupoles[0], 2].tolist() == [29, 28, 29, 28]


def test_missing_heights_on_a_line_are_interpolated():
    assert_allclose(read(R2, "x,z\n0,1\n1,\n3,\n4,5\n").positions[:, 2], [1, 2, 4, 5])


def test_factors_stay_those_of_the_files_own_positions():
    survey = read("4\n0 0\n1 0\n2 0\n3 0\n1\n1 4 2 3 50\n", FOUR)
    assert_allclose(survey.factors, 2 * np.pi)


@pytest.mark.parametrize(
    ("text", "table", "message"),
    [
        (R2, "x,z\n0,0\n1,0\n", "table.csv: it lists 2 electrodes, and the data have 4"),
        (SYSCAL, FOUR + "18,5\n", "it lists 5 electrodes, and the data have 4"),
        ("2\n0 0\n1 0\n1\n1 0 2 0 50\n", FOUR, "it lists 4 electrodes, and the data have 2"),
        (R3T, FOUR + "18,5\n", "Add a column label"),
        (R3T, "label,x,z\n1 1,0,0\n", "electrode 2 of string 1"),
        (R3T, "label,x,z\n1 1,0,0\n1 1,1,0\n", "line 3: label is '1 1'"),
        (R2, "x,z,buried\n0,0,2\n1,0,0\n2,0,0\n3,0,0\n", "line 2: buried is '2'"),
    ],
)
def test_refusals(text, table, message):
    with pytest.raises(InputError, match=message):
        read(text, table)
