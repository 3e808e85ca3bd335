"""Electrodes that count from 0, against 0 for infinity."""

import numpy as np
import pytest
from field_files import read
from numpy.testing import assert_array_equal

from eitinv import Survey
from eitinv.surveys.arrays import standard_array
from eitinv.surveys.conversion import as_field_survey

LINE = np.arange(12)
GRADIENT = np.array([[0, 11, m, m + 1] for m in range(1, 10)])


def electrodes(count, header="x,z", first=0):
    number = "{},{},0" if header.count(",") == 2 else "{1},0"
    return "\n".join([header, *(number.format(i + first, 3 * i) for i in range(count))])


def over_uniform_ground(quadrupoles, first):
    def potential(one, other):
        return 0 if min(one, other) < 0 else 40 / (2 * np.pi * 3 * abs(one - other))

    rows = ["a,b,m,n,r"]
    for a, b, m, n in quadrupoles:
        value = potential(a, m) - potential(a, n) - potential(b, m) + potential(b, n)
        numbers = ["" if each + first < 0 else each + first for each in (a, b, m, n)]
        rows.append(",".join(map(str, [*numbers, value])))
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize("spare", [0, 1])
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(
    "name", ["wenner", "schlumberger", "dipole-dipole", "pole-dipole", "pole-pole", "gradient"]
)
def test_every_array_is_read_from_either_number(name, first, spare):
    true = GRADIENT if name == "gradient" else standard_array(name, LINE, 4)
    survey = read(over_uniform_ground(true, first), electrodes(12 + spare))
    assert_array_equal(survey.quadrupoles, true)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [1, 0, 2, 3], [2, 3, 1, 0]])
def test_infinity_stays_among_ordinary_readings(order):
    arrays = [standard_array(name, LINE, 3) for name in ("dipole-dipole", "pole-dipole")]
    true = np.vstack(arrays)[:, order]
    assert_array_equal(read(over_uniform_ground(true, 1), electrodes(13)).quadrupoles, true)


@pytest.mark.parametrize("column", ["electrode", "label"])
@pytest.mark.parametrize(("data", "table"), [(0, 0), (0, 1), (1, 0)])
def test_the_table_of_electrodes_may_count_from_zero(column, data, table):
    true = standard_array("wenner", LINE, 2)
    survey = read(over_uniform_ground(true, data), electrodes(12, f"{column},x,z", table))
    assert_array_equal(survey.positions[survey.quadrupoles, 0], 3 * true)


@pytest.mark.parametrize("body", ["", "# mesh.radius = 0.2\n"])
def test_a_tank_from_zero(body, caplog):
    true = np.array([[a, a + 4, m, m + 1] for a in range(8) for m in range(8)]) % 8
    rows = "".join(",".join(map(str, [*row, 0.5])) + "\n" for row in true)
    survey = read(f"{body}a,b,m,n,voltage\n{rows}")
    assert isinstance(survey, Survey)
    assert_array_equal(as_field_survey(survey).quadrupoles, true)
    assert "count from 0" in caplog.text
