import logging
import pickle
import time

import numpy as np
import pytest
from eit_files import PATIENT, one_of_each, read

from eitinv import InputError

FILES = one_of_each()


def damaged(content, random):
    changed = bytearray(content)
    at = int(random.integers(min(len(content), random.choice([40, 400, 10**9]))))
    match random.integers(4):
        case 0:
            del changed[at:]
        case 1:
            del changed[at : at + random.integers(1, 60)]
        case 2:
            changed[at : at + 4] = random.bytes(4)
        case _:
            changed[at] = random.choice([*b"\n\0\xff 9,-e"])
    return bytes(changed)


@pytest.mark.parametrize("name", FILES)
def test_no_patient_is_named(name, caplog):
    caplog.set_level(logging.DEBUG, "eitinv")
    survey = read(FILES[name])
    assert survey.format == name.split()[0]
    assert PATIENT.split()[1] not in caplog.text + pickle.dumps(survey).decode("latin-1")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", FILES)
def test_damage_is_read_past_or_refused_quickly(name, caplog):
    caplog.set_level(logging.DEBUG, "eitinv")
    random = np.random.default_rng(14)
    for _ in range(40):
        start, said = time.process_time(), ""
        try:
            read(damaged(FILES[name], random))
        except InputError as error:
            said = str(error)
        assert time.process_time() - start < 3
        assert PATIENT.split()[1] not in said + caplog.text
