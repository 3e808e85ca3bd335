import numpy as np
import pytest
from field_files import read, written
from numpy.testing import assert_allclose, assert_array_equal

from eitinv import InputError

STG = written("agi_stg", [((0, 3, 1, 2), 0.5), ((0, 1, 2, 3), -0.25), ((3, 2, 1, 0), -0.75)])


def test_prosys_iii_in_boreholes():
    header = (
        "El-array,xA (m),xB (m),xM (m),xN (m),Global xA (m),Rho (Ohm.m),Dev. M,Dev. Rho (%),"
        "M (mV/V),VMN (mV),IAB (mA),zA (m),zB (m),zM (m),zN (m),N° electrode A,M1 (mV/V),Date"
    )
    survey = read(
        f"{header}\nMixed / non,0,4,0,4,7,1,9,2,3.5,-30,60,-1,-1,-2,-2,0,1,9/10/16 12:18\n"
    )
    assert survey.positions.tolist() == [[0, 0, -2], [0, 0, -1], [4, 0, -2], [4, 0, -1]]
    assert survey.quadrupoles.tolist() == [[1, 3, 0, 2]]
    assert_allclose([survey.values, survey.repeatability], [[-0.5], [0.02]])
    assert survey.has_ip and survey.errors is None


def test_syscal_infinity_zero_current_and_short_rows():
    rows = "0,9999999.00,1,2,-9,0,4,2\n0,3,1,-99999,9,0,4,0\n"
    survey = read(f"Spa.1,Spa.2,Spa.3,Spa.4,Rho,M,Vp,In,Cole Tau\n{rows}")
    assert survey.quadrupoles.tolist() == [[0, -1, 1, 2], [0, 3, 1, -1]]
    assert_array_equal(survey.values, [2, np.nan])
    assert not survey.has_ip


def test_syscal_with_only_resistivities():
    survey = read("Rho,xN(m),xM(m),xB(m),xA(m)\n80,2,1,3,0\n")
    assert (survey.quantity, survey.values.tolist()) == ("apparent_resistivity", [80])
    assert_allclose(survey.factors, 2 * np.pi)


def test_a_row_of_totals_is_no_reading():
    with pytest.raises(InputError, match="line 3: the row sums up"):
        read("El-array,xA,xB,xM,xN,Vp,In\nWenner,0,3,1,2,5,5\nTotal,0,3,1,2,5,5\n")


def test_agi_in_feet():
    survey = read(STG.replace("meter", "feet"))
    assert_allclose(survey.positions[:, 0], 0.762 * np.arange(4))
    assert survey.values.tolist() == [0.5, -0.25, -0.75]
    assert_allclose(survey.repeatability, 0.005)


@pytest.mark.parametrize(("slot", "has_ip"), [("0.00000E+00", False), ("1.20000E-03", True)])
def test_agi_ip(slot, has_ip):
    assert read(STG.replace("Cmd", "IP:,260,2000," + f"{slot}," * 7 + "Cmd")).has_ip == has_ip


def test_agi_with_a_row_deleted(caplog):
    lines = STG.splitlines(keepends=True)
    assert read("".join(lines[:4] + lines[5:])).values.tolist() == [0.5, -0.75]
    assert "says 3 records, and there are 2" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STG.replace("meter", "yard"), "line 3: the unit of length"),
        (STG.replace("2.5", "2,5"), "line 4: the row does not end"),
        (STG[: STG.index("1,USER")], "no row follows"),
        ("1\n1 1 2 3 4\n", "no resistance"),
        ("1\n1 1 1 1 2 1 3 1 4\n", "no resistance"),
        ("1\n1 1 2 3 4 0.5\n1\n1 1 2 3 4 0.6\n", "line 3: a second survey follows"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("further", ["", " 0.01", " 0.01 -3.5 100.0"])
def test_r2_has_the_potential_pair_first(further):
    survey = read(f"1 readings, 2% noise\n1 2 3 1 6 -0.5{further}\n")
    assert (survey.quadrupoles.tolist(), survey.values.tolist()) == ([[0, 5, 1, 2]], [-0.5])
    assert (survey.positions, survey.errors, survey.electrodes) == (None, None, 6)


def test_r3t_counts_electrodes_by_string_and_number():
    survey = read("1\n1 2 1 2 7 1 7 1 1 0.5 0.01\n")
    assert survey.labels.tolist() == [[1, 1], [1, 7], [2, 1], [2, 7]]
    assert survey.quadrupoles.tolist() == [[1, 0, 2, 3]]
