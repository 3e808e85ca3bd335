import json
from pathlib import Path

import eit_files as files
import numpy as np
import pytest
from eit_files import rows_of, slots, volts

from eitinv import InputError
from eitinv.cli.info import info
from eitinv.config.request import Request

NOISE = np.random.default_rng(0).uniform(1, 2, (30, 208))


def first_of(data, **settings):
    request = Request.for_data(data, None, None, None).overridden("--set", {"data": settings})
    return request._data(request.layers).first


def test_info_counts_one_frame_and_takes_overrides(capsys, caplog):
    caplog.set_level("INFO", "eitinv")  # restores the level, which --json raises
    np.save("noise.npy", NOISE)
    info(Path("noise.npy"), order="fixed", skip="0,0", count=16, as_json=True)
    facts = json.loads(capsys.readouterr().out)
    assert (facts["readings"], facts["frames"], len(facts["labels"])) == (208, 30, 20)
    with pytest.raises(InputError, match="skip: it is 'x'"):
        info(Path("noise.npy"), skip="x")


def test_settings_reach_the_reader():
    np.save("noise.npy", NOISE[0])
    for data in ("noise.npy", NOISE[0]):
        survey = first_of(data, order="rotating", skip=2)
        np.testing.assert_array_equal(rows_of(survey), slots(16, 2, rotating=True))
    assert first_of(volts(slots())[0], polarity="reversed").values.min() > 0


def test_a_folder_is_data():
    Path("run").mkdir()
    Path("run/one.eit").write_text(files.sciospec())
    assert first_of("run").format == "sciospec"
