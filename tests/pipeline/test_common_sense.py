"""Values that are checked before any solve, and series whose steps differ in their readings."""

import logging
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import eitinv
from eitinv._support.values import parse_value
from eitinv.config.request import Request

PLACES = 3.0 * np.arange(13)
DIPOLES = np.array([[a, a + 1, a + 1 + n, a + 2 + n] for n in range(1, 5) for a in range(11 - n)])
RING = np.exp(2j * np.pi * np.arange(8) / 8)
ADJACENT = np.array([[a, (a + 1) % 8, m, (m + 1) % 8] for a, m in product(range(8), repeat=2)])
DRIVEN = np.array([len(set(row)) < 4 for row in ADJACENT])


def half_space(quadrupoles=DIPOLES, resistivity=40.0):
    a, b, m, n = PLACES[quadrupoles.T]
    terms = 1 / abs(a - m) - 1 / abs(a - n) - 1 / abs(b - m) + 1 / abs(b - n)
    return resistivity * terms / (2 * np.pi)


def scattered(values):
    return values * (1 + 0.01 * np.random.default_rng(1).standard_normal(len(values)))


def line(values, quadrupoles=DIPOLES, name="line.dat", **columns):
    rows = np.column_stack([quadrupoles + 1, values, *columns.values()])
    lines = [len(PLACES), "# x z", *(f"{x} 0" for x in PLACES), len(rows)]
    lines += [f"# a b m n r {' '.join(columns)}", *(" ".join(f"{x:.9g}" for x in r) for r in rows)]
    Path(name).write_text("\n".join(map(str, lines)))
    return name


def disc(conductivity=2.0):
    """The readings of a uniform disc, with zeros on the driven pairs."""
    a, b, m, n = RING[ADJACENT.T]
    with np.errstate(all="ignore"):
        values = np.log(abs((a - n) * (b - m) / ((a - m) * (b - n)))) / (np.pi * conductivity)
    return np.where(DRIVEN, 0.0, values)


def tank(values, name="tank.csv", rows=slice(None), frames=None):
    head = "# mesh.radius = 0.2\n# mesh.cells = 12\n# electrodes.width = 0.01\na,b,m,n,voltage"
    table = np.column_stack([ADJACENT + 1, values])[rows]
    if frames:
        head += ",frame"
        table = np.vstack(
            [np.c_[table * [1, 1, 1, 1, f], 0 * table[:, 0] + k] for k, f in enumerate(frames, 1)]
        )
    np.savetxt(name, table, "%.9g", ",", header=head, comments="")
    return name


def prepared(data, reference=None, **settings):
    request = Request.for_data(data, reference, None, None)
    return request.overridden("settings", settings).prepare()


def warnings(caplog):
    return " ".join(each.getMessage() for each in caplog.records if each.levelno >= logging.WARNING)


def test_plain_data_raise_no_doubt(caplog):
    assert not prepared(line(half_space())).frames[0].dropped
    assert prepared(tank(disc())).frames[0].dropped == {"zero": 24}
    assert not warnings(caplog)


@pytest.mark.parametrize(("mark", "count"), [(9999, 1), (-999.9, 2), (9.9e37, 1), (2500, 4)])
def test_an_overload_mark_is_no_reading(mark, count, caplog):
    values, voltages = scattered(half_space()), scattered(disc())
    values[5 : 5 + count] = voltages[2 : 2 + count] = mark
    assert prepared(line(values)).frames[0].dropped == {"overload": count}
    assert prepared(tank(voltages)).frames[0].dropped == {"zero": 24, "overload": count}
    assert "overload" in warnings(caplog)


def test_nines_among_their_like_are_readings():
    values = -np.linspace(9.9, 9.999, len(DIPOLES))
    assert not prepared(line(values)).frames[0].dropped


def test_a_change_of_unit_within_a_file_is_named(caplog):
    values = half_space() * np.where(np.arange(len(DIPOLES)) < 20, 1, 1000)
    prepared(line(values))
    assert "jump 1,000-fold from reading 20 to 21" in warnings(caplog)


def test_a_reference_in_another_unit_is_refused():
    with pytest.raises(eitinv.InputError, match=r"mv.csv: its readings are typically 1e\+03 times"):
        prepared(tank(disc()), tank(1000 * disc(), "mv.csv"))
    with pytest.raises(eitinv.InputError, match=r"mv\.dat: its readings are typically"):
        prepared([line(half_space()), line(1000 * half_space(), name="mv.dat")])


def test_errors_larger_than_the_readings_are_refused_unless_replaced(caplog):
    file = line(half_space(), **{"err/ohm": 4 * abs(half_space())})
    with pytest.raises(eitinv.InputError, match="errors are typically 400% of the readings"):
        prepared(file)
    prepared(file, **{"data.relative_error": 0.04})
    assert not warnings(caplog)
    prepared(tank(disc()), **{"data.absolute_error": 5.0})
    assert "any model fits" in warnings(caplog)


def test_a_filter_that_takes_a_third_says_so(caplog):
    values = half_space() * np.where(np.arange(len(DIPOLES)) % 5 < 2, -1, 1)
    assert prepared(line(values)).frames[0].dropped == {"sign_conflict": 14}
    assert "14 of the 34 readings" in warnings(caplog) and "data.signs" in warnings(caplog)


def test_magnitudes_with_a_few_negative_ones_are_still_magnitudes():
    quadrupoles = np.where(np.arange(len(DIPOLES))[:, None] % 2, DIPOLES, DIPOLES[:, [1, 0, 2, 3]])
    signed = half_space(quadrupoles)
    values = abs(signed) * np.where(np.isin(np.arange(len(signed)), [2, 3]), -1, 1)
    experiment = prepared(line(values, quadrupoles))
    assert experiment.frames[0].dropped == {"sign_conflict": 1}
    np.testing.assert_allclose(experiment.frames[0].values, signed[experiment.frames[0].used])


@pytest.mark.parametrize(
    "given", [{"start": 40.0}, {"lower": 5.0, "upper": 500.0}, {"lower": 10.0}], ids=str
)
def test_a_resistivity_given_as_a_conductivity_is_refused(given):
    with pytest.raises(eitinv.InputError, match="looks like a resistivity"):
        eitinv.invert(line(half_space()), settings={"conductivity": given})
    with pytest.raises(eitinv.InputError, match="looks like a resistivity"):
        eitinv.invert(tank(disc(0.025)), settings={"conductivity": given})


def test_apparent_resistivities_that_no_ground_has_are_doubted(caplog):
    prepared(line(half_space(resistivity=0.004)))
    assert "may be conductivities" in warnings(caplog)


@pytest.mark.parametrize("text", ["3,4", "3, 4", "3 4", "3-4", "3;4", "(3,4)", "[3,4]"])
def test_a_list_needs_no_brackets(text):
    experiment = prepared(tank(disc()), **{"electrodes.exclude": parse_value(text)})
    assert experiment.problem.settings.electrodes.exclude == [3, 4]


def test_a_decimal_comma_stays_one():
    experiment = prepared(tank(disc()), **{"mesh.radius": parse_value("0,25")})
    assert "radius = 0.25\n" in experiment.problem.to_toml(experiment.chosen)


def test_each_step_of_a_survey_keeps_its_own_readings(no_pictures):
    """The first step lacks the last electrode, and the ground then turns wetter."""
    kept = [DIPOLES.max(axis=1) < 12, np.arange(34) % 3 > 0, np.ones(34, bool)]
    files = [
        line(half_space(DIPOLES[rows], resistivity), DIPOLES[rows], f"{resistivity}.dat")
        for rows, resistivity in zip(kept, (40, 41, 30), strict=True)
    ]
    result = eitinv.invert(files)
    assert [frame["readings"] for frame in result.summary["frames"]] == [30, 22, 34]
    assert result.converged and not result.summary["readings"]["dropped"]
    assert np.median(last_frame(result)["resistivity"]) == pytest.approx(30, rel=0.1)


def last_frame(result):
    import meshio

    grid = meshio.read(sorted(result.folder.glob("frames/*.vtu"))[-1])
    return {name: blocks[0] for name, blocks in grid.cell_data.items()}


@pytest.mark.parametrize("method", ["full", "linear"])
def test_each_frame_of_a_tank_keeps_its_own_readings(method, no_pictures):
    rows = [np.flatnonzero(~DRIVEN)[part] for part in (slice(7, None), slice(None), slice(30))]
    files = [tank(disc(), f"{number}.csv", each) for number, each in enumerate(rows)]
    result = eitinv.invert(files, method=method, settings={"data.relative_error": 0.02})
    assert [frame["readings"] for frame in result.summary["frames"]] == [33, 40, 30]
    assert result.converged
    assert np.median(last_frame(result)["conductivity"]) == pytest.approx(2, rel=0.03)


def test_the_frames_of_one_file_are_a_series(no_pictures):
    file = tank(disc(), frames=[1.0, 0.9, 0.8])
    result = eitinv.invert(file, settings={"data.relative_error": 0.01})
    labels = [frame["label"] for frame in result.summary["frames"]]
    assert labels == ["frame 1", "frame 2", "frame 3"] and result.converged
    assert np.median(result.frame(0)["conductivity"]) == pytest.approx(2, rel=0.03)
    assert np.median(last_frame(result)["conductivity"]) == pytest.approx(2.5, rel=0.05)
