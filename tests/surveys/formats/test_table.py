import numpy as np
import pytest
from field_files import read
from numpy.testing import assert_allclose, assert_array_equal

from eitinv import InputError, Survey
from eitinv.surveys.conversion import as_field_survey, as_tank_survey


@pytest.mark.parametrize(
    ("names", "cells", "quantity", "error"),
    [
        ("R,err", "-4,0.05", "resistance", 0.2),
        ("Resistance (Ω),error", "-4,0.2", "resistance", 0.2),
        ("U/I,error (%)", "-4,5", "resistance", 0.2),
        ("rho (kOhm),err_ohm", "-0.004,0.2", "resistance", 0.2),
        ("r,k,error (Ohm m)", "-4,-10,2", "resistance", 0.2),
        ("Apparent Resistivity [Ohm.m],std", "-4,0.2", "apparent_resistivity", 0.2),
        ("rho_a,k,err/Ohm", "-4,-10,0.02", "apparent_resistivity", 0.2),
        ("rho (Ω·m),err", "-4,0.05", "apparent_resistivity", 0.2),
    ],
)
def test_quantities_and_errors(names, cells, quantity, error):
    survey = read(f"A,B,M,N,{names}\n1,2,3,4,{cells}\n")
    assert (survey.format, survey.quantity, survey.positions) == ("plain", quantity, None)
    assert_allclose([survey.values, survey.errors], [[-4], [error]])


def test_remote_electrodes_flags_and_settings():
    rows = "1,,2,0,5,TRUE,0,1\n1,0,2,3,,no,0,1\n"
    survey = read(f"# ground.layout = line\nc1,c2,p1,p2,r,valid,ip,ip_err\n{rows}")
    assert survey.quadrupoles.tolist() == [[0, -1, 1, -1], [0, -1, 1, 2]]
    assert_array_equal(survey.values, [5, np.nan])
    assert (survey.rejected.tolist(), survey.has_ip) == ([False, True], False)
    assert survey.setup == {"ground.layout": "line"}


def test_voltages_are_a_tanks_unless_an_electrode_is_remote():
    header = "a,b,m,n,current (mA),voltage (mV),error (mV)\n"
    assert isinstance(read(f"{header}1,4,2,3,2,8,1\n"), Survey)
    survey = read(f"{header}1,0,2,3,2,8,1\n")
    assert_allclose([survey.values, survey.errors], [[4], [0.5]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,m,n,rho\n1,2,3,4,5\n", "line 1: the column rho may be"),
        ("a,b,m,n,r\n1,2.5,3,4,5\n", "line 2: b is 2.5"),
        ("a,b,m,n,r,valid\n1,2,3,4,5,maybe\n", "line 2: valid is 'maybe'"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_tanks_dipoles_as_a_field_survey_and_back():
    rows = "2,1,3,4,0.5,1,0.1\n1,4,3,2,-2,1,0.1\n2,1,3,4,0.5,3,0.1\n"
    survey = as_field_survey(read(f"a,b,m,n,current,voltage,error\n{rows}"))
    assert survey.quadrupoles.tolist() == [[1, 0, 2, 3], [0, 3, 2, 1], [1, 0, 2, 3]]
    assert_allclose([survey.values, survey.errors], [[2, -0.5, 6], [0.2, 0.05, 0.2]])
    tank = as_tank_survey(survey, survey.values, survey.errors)
    assert tank.source[0] != tank.source[2]
    again = as_field_survey(tank)
    assert_array_equal(again.quadrupoles, survey.quadrupoles)
    assert_array_equal(again.values, survey.values)


def test_what_cannot_be_converted():
    assert as_field_survey(read("a,b,m,voltage\n1,2,3,1\n1,2,4,1\n1,2,5,1\n")) is None
    survey = read("a,b,m,n,r\n1,0,2,3,1\n")
    with pytest.raises(InputError, match=r"reading 1: .* infinity"):
        as_tank_survey(survey, survey.values, None)
