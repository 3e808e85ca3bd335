from dataclasses import replace

import numpy as np
import pytest

from eitinv import FieldSurvey, InputError
from eitinv.surveys.arrays import standard_array
from eitinv.surveys.field_errors import estimate_errors
from eitinv.surveys.field_matching import on_same_electrodes, partners
from eitinv.surveys.quadrupoles import geometric_factors

LINE = np.column_stack([2.0 * np.arange(60), np.zeros((60, 2))])
DIPOLES = standard_array("dipole-dipole", np.arange(60), 10)
CLEAN = 100 / geometric_factors(DIPOLES, LINE)
SURVEY = FieldSurvey(format="plain", quadrupoles=DIPOLES, values=CLEAN, positions=LINE)


def errors_of(survey, relative=None, absolute=None):
    every = np.ones(survey.readings, dtype=bool)
    return estimate_errors(survey, survey.values, every, every, relative, absolute)


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("wenner", 2 * 3),
        ("schlumberger", 3 * 4),
        ("dipole-dipole", 3 * 4 * 5),
        ("pole-dipole", 2 * 3 * 4),
        ("pole-pole", 2 * 3),
    ],
)
def test_the_third_level_of_each_array_has_its_textbook_factor(name, factor):
    last = standard_array(name, np.arange(60), 3)[-1:]
    assert geometric_factors(last, LINE) == pytest.approx(2 * np.pi * factor)


def test_settings_come_before_the_file_and_the_file_before_the_default():
    stated = np.where(np.arange(len(CLEAN)) == 0, 0.0, 0.07 * CLEAN)
    errors, origin = errors_of(replace(SURVEY, errors=stated))
    np.testing.assert_allclose(errors / CLEAN, [0.03] + [0.07] * (len(CLEAN) - 1), rtol=1e-3)
    assert "from the file" in origin and "for 1 that it lacks" in origin
    errors, _ = errors_of(replace(SURVEY, errors=stated), 0.01, 0.002)
    np.testing.assert_allclose(errors, np.hypot(0.01 * CLEAN, 0.002))


def test_reciprocals_give_back_the_noise_that_was_added():
    both, clean = np.vstack([DIPOLES, DIPOLES[:, [2, 3, 1, 0]]]), np.append(CLEAN, -CLEAN)
    noise = np.hypot(0.05 * clean, 0.002) * np.random.default_rng(0).standard_normal(len(clean))
    noise[0] = 3 * clean[0]
    errors, origin = errors_of(replace(SURVEY, quadrupoles=both, values=clean + noise))
    ratios = errors / np.hypot(np.hypot(0.05, 0.02) * clean, 0.002)
    assert np.quantile(ratios, [0.2, 0.8]) == pytest.approx([1, 1], abs=0.2)
    assert errors[[0, len(CLEAN)]] == pytest.approx(3 * CLEAN[0] / np.sqrt(2), rel=0.1)
    assert f"{len(CLEAN)} reciprocal pairs" in origin


def test_a_later_file_may_have_another_numbering_order_and_polarity():
    other = FieldSurvey(
        format="plain",
        quadrupoles=59 - DIPOLES[:0:-1, [3, 2, 0, 1]],
        values=-2 * CLEAN[:0:-1],
        positions=LINE[::-1],
    )
    _, moved = on_same_electrodes([SURVEY, other], "ab")
    assert partners(DIPOLES, moved.quadrupoles).tolist() == [-1, *range(len(CLEAN) - 2, -1, -1)]
    with pytest.raises(InputError, match="b: 60 of its 60 electrodes are not where"):
        on_same_electrodes([SURVEY, replace(other, positions=LINE + 1)], "ab")
