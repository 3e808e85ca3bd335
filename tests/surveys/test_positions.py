"""Tables of electrodes and of the surface, as surveyors write them."""

from pathlib import Path

import pytest
from field_files import read
from numpy.testing import assert_allclose

from eitinv import InputError
from eitinv.surveys.positions import read_positions, read_surface

DATA = "a,b,m,n,r\n1,4,2,3,1\n"


def table(header, row):
    return "\n".join([header, *(row.format(i=i + 1, x=5 * i, z=30 + i) for i in range(4))]) + "\n"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("x,y,Elev.", "{x},0,{z}"),
        ("Distance (m),Altitude (m a.s.l.)", "{x},{z}"),
        ("X_coord;Y_coord;Höhe [meters]", "{x},0;0;{z},0"),
        ("x m\ty m\tRL", "{x}\t0\t{z}"),
        ("x cm h cm", "{x}00 {z}00"),
        ("n,x,z,distance,elev", "{i},{x},{z},7,7"),
        ("", "{x} 0 {z}"),
        ("", "{x},{z}"),
        ("4", "{x},0;{z},0"),
        ("# levelled on a Monday in May", "{i}\t{x}\t0\t{z}"),
    ],
)
def test_heights_are_found(header, row):
    expected = [[5 * i, 0, 30 + i] for i in range(4)]
    assert_allclose(read(DATA, table(header, row)).positions, expected)


@pytest.mark.parametrize(
    ("text", "heights"),
    [
        ("x,h,d\n0,9,1\n0,9,2\n5,8,0\n5,8,2\n", [8, 7, 8, 6]),
        ("x,depth\n0,-1\n0,-2\n5,0\n5,-2\n", [-1, -2, 0, -2]),
        ("x,z,depth\n0,8,1\n0,7,2\n5,8,0\n5,6,2\n", [8, 7, 8, 6]),
    ],
)
def test_depths(text, heights):
    survey = read(DATA, text)
    assert survey.positions[:, 2].tolist() == heights
    assert survey.buried.tolist() == [True, True, False, True]


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("x,y,gps_height", "{x},0,{z}", "'gps_height' looks as if it matters"),
        ("x,y,elev (fathoms)", "{x},0,{z}", "unknown unit"),
        ("x,z,depth", "{x},{z},1", "z may be the height of each electrode"),
        ("# units: feet\nx,z", "{x},{z}", "line 1: this line speaks of 'ft'"),
        ("lat,lon,alt", "{x},0,{z}", "does not name the coordinates"),
        ("", "{i} {x} {z}", "Add the header"),
    ],
)
def test_what_is_in_doubt_is_refused(header, row, message):
    with pytest.raises(InputError, match=message):
        read(DATA, table(header, row))


def test_the_height_of_a_tanks_electrodes_is_no_coordinate():
    Path("tank.csv").write_text("x,y,height\n1,0,0.07\n0,1,0.07\n")
    assert read_positions(Path("tank.csv")).tolist() == [[1, 0], [0, 1]]


def test_a_surface_may_have_more_points_than_a_survey_has_electrodes():
    Path("ground.txt").write_text("".join(f"{i} 4.5\n" for i in range(100_001)))
    assert read_surface(Path("ground.txt"))[-1].tolist() == [100_000, 4.5]


@pytest.mark.parametrize(
    ("nominal", "listed", "expected"),
    [
        ("0,20,5,15", [0, 5, 10, 15, 20], [0, 20, 5, 15]),
        ("1,5,2,4", [700, 703, 706, 709, 712], [700, 712, 703, 709]),
        ("5,20,10,15", [0, 5, 10, 15, 20], [5, 20, 10, 15]),
        ("0,15,5,10", [700, 705, 710, 715, 720], [700, 715, 705, 710]),
    ],
)
def test_a_dead_electrode_may_be_listed(nominal, listed, expected):
    text = "x,z\n" + "".join(f"{x},3\n" for x in listed)
    survey = read(f"xA,xB,xM,xN,Vp,In\n{nominal},5,10\n", text)
    assert survey.positions[survey.quadrupoles[0], 0].tolist() == expected
