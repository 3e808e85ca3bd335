import json
import logging
from pathlib import Path

import eit_files as files
import numpy as np
import pytest
from eit_files import assert_holds, frames_of, labels_of, read, slots, volts

from eitinv import InputError, read_survey
from eitinv._support.files import content_digest

ROTATING = slots(rotating=True)


@pytest.fixture(autouse=True)
def _all_logs(caplog):
    caplog.set_level(logging.INFO, "eitinv")


@pytest.mark.parametrize("header", [9, *range(11, 19)])
def test_sciospec_with_any_header(header):
    survey = read(files.sciospec(header=header))
    assert_holds(survey, slots())
    assert set(survey.amplitude) == {0.002}


@pytest.mark.parametrize(("count", "skip"), [(8, 0), (16, 2), (16, 7), (32, 4)])
def test_sciospec_measures_with_the_skip_of_its_drives(count, skip):
    assert_holds(read(files.sciospec(count, skip)), slots(count, skip))
    assert_holds(read(files.sciospec(count, skip), skip=[skip, 0]), slots(count, skip, 0))
    assert_holds(read(files.sciospec_hdf5(count, skip)), slots(count, skip), 3)


def test_sciospec_frequencies_are_frames():
    survey = read(files.sciospec(frequencies=3))
    assert labels_of(survey) == ["1000 Hz", "10000 Hz", "100000 Hz"]
    np.testing.assert_allclose(frames_of(survey), volts(slots()) * [[1], [2], [3]], rtol=1e-5)
    survey = read(files.sciospec_hdf5(frames=2, frequencies=2))
    assert labels_of(survey)[1:3] == ["1000 Hz, frame 2", "10000 Hz, frame 1"]
    np.testing.assert_allclose(frames_of(survey)[2:], 2 * volts(slots(), 2))
    assert survey.later[0].time == pytest.approx(0.05, abs=1e-5)


def test_sciospec_modes_are_refused_by_number():
    with pytest.raises(InputError, match="measure mode 2"):
        read(files.sciospec(mode=2))


def write_folder(numbers):
    (folder := Path("run")).mkdir()
    for index, (name, number) in enumerate(zip("cab", numbers, strict=True)):
        frame = files.sciospec(number=number, second=index, contrast=0.1 + 0.45 * index)
        (folder / f"{name}.eit").write_text(frame)
    return folder


@pytest.mark.parametrize(("numbers", "last"), [((9, 10, 100), 100), ((1, 1, 1), 3)])
def test_a_folder_is_sorted_by_number_or_time(numbers, last, caplog):
    folder = write_folder(numbers)
    (folder / "run.setUp").write_text("Version: 2\n")
    (folder / "d.eit").write_text(files.sciospec(number=101)[:3000])
    survey = read_survey(folder)
    assert_holds(survey, slots(), 3)
    assert (survey.later[-1].label, survey.later[-1].time) == (f"frame {last}", 2)
    assert "not used: run.setUp" in caplog.text
    assert "left out: d.eit" in caplog.text


def test_a_folder_holds_one_recording():
    folder = write_folder((1, 2, 3))
    digest = content_digest(folder)
    (folder / "a.eit").write_text(files.sciospec(skip=2))
    assert content_digest(folder) not in (digest, "")
    with pytest.raises(InputError, match="differ from those of the other frames"):
        read_survey(folder)


@pytest.mark.parametrize("has_header", [False, True])
def test_goe(has_header):
    Path("data.prl").write_text("Number of frames = 3\nFramerate = 25 per second\n")
    survey = read(files.goe(has_header=has_header))
    assert_holds(survey, ROTATING, 3)
    assert (survey.amplitude[0], survey.later[-1].time) == pytest.approx((0.00256, 0.08))


def test_goe_without_reciprocals():
    assert_holds(
        read(files.goe(has_reciprocals=False)), ROTATING[ROTATING[:, 2] > ROTATING[:, 0]], 3
    )


def test_images_of_positive_numbers_are_no_goe_recording():
    with pytest.raises(InputError, match="Draeger's of images"):
        read(np.random.default_rng(0).uniform(size=1100).astype("<f4").tobytes(), "lung.bin")


@pytest.mark.parametrize(("version", "size"), [(51, 5495), (31, 4112), (32, 5200), (32, 3200)])
def test_draeger(version, size, caplog):
    survey = read(files.draeger(13, version, size))
    assert_holds(survey, ROTATING, 13)
    assert (survey.amplitude[0], survey.later[1].time) == pytest.approx((0.009, 0.1))
    assert ("description alone" in caplog.text) == (version != 51)


@pytest.mark.parametrize(
    ("version", "count", "skip"), [(4, 32, 4), (4, 16, 0), (5, 32, 4), (5, 32, 0)]
)
def test_sentec(version, count, skip, caplog):
    survey = read(files.sentec(3, version, count, skip))
    assert_holds(survey, slots(count, skip), 3, scale=1e8, rtol=1e-3)
    assert survey.later[1].time == 0.04
    assert "description alone" in caplog.text


@pytest.mark.parametrize("write", [files.goe, files.draeger, files.sentec])
def test_a_last_frame_that_is_cut_off_is_left_out(write, caplog):
    assert len(frames_of(read(write()[:-500]))) == 2
    assert "cut off" in caplog.text


@pytest.mark.parametrize("count", [8, 16])
def test_lct_has_the_mean_current(count):
    survey = read(files.lct(count))
    assert_holds(survey, slots(count))
    np.testing.assert_allclose(survey.amplitude, 0.002)


@pytest.mark.parametrize("write", [files.lct, files.sciospec])
@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_decimal_commas_and_windows(write, delimiter):
    lines = [
        line if line[0] in "#M" or ":" in line else delimiter.join(line.replace(".", ",").split())
        for line in write().splitlines()
    ]
    assert_holds(read("\r\n".join(lines).encode("utf-16")), slots())


def test_the_samples(data_folder, caplog):
    if not (listing := data_folder / "eit" / "expected.json").exists():
        pytest.skip("EITINV_DATA has no EIT recordings")
    for name, expected in json.loads(listing.read_text()).items():
        if name != "note":
            survey = read_survey(listing.parent / name)
            for key in ("electrodes", "frames", "readings"):
                assert survey.describe()[key] == expected[key], name
            assert np.median(survey.values) < 0
            if survey.reference_frame is not None:
                assert expected["reference"] in (survey.reference_frame + 1, survey.label)
    assert not [record for record in caplog.records if record.levelno > logging.INFO]
