import json
import logging

import eit_files as files
import numpy as np
import pytest
from eit_files import assert_holds, labels_of, read, slots, table, volts

from eitinv import InputError

FRAMES = volts(slots(), 3)
TITLES = ",".join(f"v{index}" for index in range(208))


@pytest.mark.parametrize("write", [files.matlab, files.matlab_73, files.npz])
def test_variables_are_frames_in_their_order(write, caplog):
    caplog.set_level(logging.INFO, "eitinv")
    full = volts(slots(gap=None), 4).T * (1 + 0.1j)
    unused = {"about": "x" * 256, "amps": np.ones((16, 1)), "clock": np.arange(256.0)}
    survey = read(write(v_inhom=full[:, :1], moving=full[:, 1:3], v_hom=full[:, 3:], **unused))
    assert_holds(survey, slots(), 4)
    assert labels_of(survey) == ["v_inhom", "moving, column 1", "moving, column 2", "v_hom"]
    assert survey.reference_frame == 3
    assert all(name in caplog.text for name in unused)


@pytest.mark.parametrize("write", [files.matlab, files.matlab_73])
def test_the_data_structures_of_eidors(write):
    vi, vh = ({"name": files.PATIENT, "meas": frame[:, None], "time": 0.0} for frame in FRAMES[::2])
    survey = read(write(vi=vi, vh=vh, model={"nodes": np.ones((9, 2))}))
    assert_holds(survey, slots(), 2)
    assert (labels_of(survey), survey.reference_frame) == (["vi.meas", "vh.meas"], 1)


def test_a_variable_in_another_order_is_not_mixed_in(caplog):
    survey = read(files.matlab(a=FRAMES, b=volts(slots(rotating=True))))
    assert len(survey.later) in (0, 2)
    assert "do not fit the pattern" in caplog.text


def test_variables_of_opposite_polarities_are_matched(caplog):
    assert_holds(read(files.npz(a=-FRAMES[0], b=FRAMES[1:])), slots(), 3)
    assert "opposite polarity" in caplog.text


@pytest.mark.parametrize("write", [files.npy, lambda array: files.npz(v=FRAMES, more=array)])
def test_python_objects_are_refused(write):
    with pytest.raises(InputError, match="Python objects"):
        read(write(np.array([{"a": 1}])))


@pytest.mark.parametrize("frames", [1, 2, 5])
def test_pyeidors(frames):
    survey = read(files.pyeidors(frames), "2026-01-01_1_10.00_50uA_1000Hz.csv")
    assert_holds(survey, slots(rotating=True), frames)
    assert (survey.format, survey.amplitude[0]) == ("pyeidors", 5e-5)
    assert survey.reference_frame == (0 if frames > 1 else None)


@pytest.mark.parametrize("cell", ["", "inf", "NA"])
def test_a_missing_value_does_not_hide_the_pairs(cell):
    first, rest = files.pyeidors().split("\n", 1)
    survey = read(f"{first.rpartition(',')[0]},{cell}\n{rest}")
    assert (survey.format, survey.describe()["missing"]) == ("pyeidors", 1)


def test_a_real_part_without_its_partner_is_refused():
    with pytest.raises(InputError, match="no partner"):
        read("\n".join(line.rpartition(",")[0] for line in files.pyeidors().split()))


def test_four_real_frames_are_not_two_complex_ones():
    assert_holds(read(table(volts(slots(), 4).T)), slots(), 4)


TEXTS = {
    "rows": table(FRAMES),
    "columns": table(FRAMES.T, " "),
    "decimal commas": table(FRAMES.T, ";").replace(".", ","),
    "titles": f"Tank 3\n{TITLES}\n{table(FRAMES)}",
    "a column of times": table(np.column_stack([[0.1, 0.2, 0.35], FRAMES])),
    "a column of clocks": "".join(f"12:00:01,{line}\n" for line in table(FRAMES).split()),
    "a prefix": "".join(f"magnitudes: {line},\n" for line in table(FRAMES, ", ").splitlines()),
    "pandas": f",0,1,2\n{table(np.column_stack([range(208), FRAMES.T]))}",
    "pandas by rows": f",{table([range(208)])}{table(np.column_stack([range(3), FRAMES]))}",
    "a column of remarks": table(FRAMES.T).replace("\n", ",ok\n"),
    "JSON": json.dumps(FRAMES.tolist(), indent=1),
    "printed": str(FRAMES.round(12).tolist()),
    "complex": table(FRAMES.T * (1 + 0.1j), fmt=["%.9g%+.9gi"] * 3),
    "a last row cut off": table(FRAMES) + table(FRAMES[:1, :99]),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_however_it_is_laid_out(name):
    assert_holds(read(TEXTS[name]), slots(), 3)


@pytest.mark.parametrize("shape", [(208, 1), (1, 208), (16, 13)])
@pytest.mark.parametrize("scale", [2e3, 1e5])
def test_a_vector_of_counts(shape, scale):
    counts = np.round(-scale * FRAMES[0])
    np.testing.assert_array_equal(read(table(counts.reshape(shape), fmt="%d")).values, -counts)


def test_a_row_of_another_length_is_named():
    with pytest.raises(InputError, match=r"line 2: .* has 207"):
        read(table(FRAMES[:1]) + table(FRAMES[:1, 1:]) + table(FRAMES))


def test_overrides_do_not_apply_to_a_table(caplog):
    read("a,b,m,n,current,voltage\n1,2,3,4,1,-0.5\n", order="fixed")
    assert "no order, skip or polarity is applied" in caplog.text
