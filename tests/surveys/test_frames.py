"""Files that hold several frames, times or frequencies."""

import numpy as np
import pytest

from eitinv.surveys.conversion import as_field_survey, as_tank_survey
from eitinv.surveys.reading import read_survey

READINGS = [f"{a},{a + 1},{m},{m + 1}" for a in range(1, 5) for m in range(a + 2, 8)]
COUNT = len(READINGS)


def read(tmp_path, title, mark, rounds=3, quantity="voltage", electrodes=None):
    """``mark`` gives the cell of a round and a reading. A value is its round, from 1."""
    rows = [f"{mark(k, i)},{row},{k + 1}" for k in range(rounds) for i, row in enumerate(READINGS)]
    (tmp_path / "data.csv").write_text("\n".join([f"{title},a,b,m,n,{quantity}", *rows, ""]))
    return read_survey(tmp_path / "data.csv", electrodes)


@pytest.mark.parametrize("quantity", ["voltage", "resistance"])
@pytest.mark.parametrize(
    ("title", "mark", "second"),
    [
        ("Frame", lambda k, i: k + 9, "frame 10"),
        ("frame_no", lambda k, i: "" if i else k, "frame 1"),
        ("time (s)", lambda k, i: k / 2, "time 0.5 s"),
        ("t/ms", lambda k, i: 100 * k + i, "time 100 ms"),
        ("Date", lambda k, i: f"{28 + k}.02.2021", "date 29.02.2021"),
        ("date,time", lambda k, i: f"2021-03-0{k + 1},10:00:{i:02}", "time 2021-03-02 10:00:00"),
        ("f (kHz)", lambda k, i: 10**k, "10 kHz"),
        ("frequency", lambda k, i: 10 ** (4 - k), "1000 Hz"),
    ],
)
def test_frames_are_not_pooled(tmp_path, quantity, title, mark, second):
    survey = read(tmp_path, title, mark, quantity=quantity)
    assert [list(each.values) for each in (survey, *survey.later)] == [
        [value] * COUNT for value in (1, 2, 3)
    ]
    assert survey.later[0].label == second
    assert (survey.describe()["frames"], survey.describe()["readings"]) == (3, 3 * COUNT)


@pytest.mark.parametrize(
    ("title", "mark"),
    [
        ("time", lambda k, i: f"10:00:{i:02}"),
        ("time", lambda k, i: i // 4),
        ("date", lambda k, i: f"2021-03-0{1 + (i > 9)}"),
        ("frame", lambda k, i: i),
        ("frequency", lambda k, i: 1000 + i / 100),
    ],
)
def test_a_clock_or_a_counter_makes_no_frames(tmp_path, title, mark):
    survey = read(tmp_path, title, mark, rounds=1)
    assert (survey.readings, survey.later, survey.label) == (COUNT, (), None)


def test_readings_repeated_on_the_spot_make_no_frames(tmp_path):
    rows = [f"{time},{row},1" for time, row in enumerate([*np.repeat(READINGS, 3), *READINGS[:2]])]
    (tmp_path / "data.csv").write_text("\n".join(["time,a,b,m,n,r", *rows, ""]))
    assert read_survey(tmp_path / "data.csv").readings == 3 * COUNT + 2


def test_frames_keep_through_conversions_and_a_table_of_electrodes(tmp_path):
    tank = read(tmp_path, "frame", lambda k, i: k)
    assert [each.currents.shape for each in (tank, *tank.later)] == [(8, 4)] * 3
    field = as_field_survey(tank)
    last = as_tank_survey(field, field.values, None).later[1]
    assert (last.label, set(last.values)) == ("frame 2", {3})
    table = tmp_path / "electrodes.csv"
    table.write_text("x,z\n" + "".join(f"{2 * i},0\n" for i in range(8)))
    placed = read(tmp_path, "frame", lambda k, i: k, quantity="r", electrodes=table)
    assert placed.later[1].positions[-1, 0] == 14
