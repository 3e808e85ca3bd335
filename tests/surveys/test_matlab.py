from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.io import loadmat, savemat

from eitinv._support.errors import InputError
from eitinv.surveys.reading import read_survey

ADJACENT = np.eye(16) - np.roll(np.eye(16), 1, axis=0)
KIT4 = {
    "CurrentPattern": 2 * ADJACENT[:, :3],
    "MeasPattern": sparse.csc_matrix(ADJACENT),
    "Uel": np.arange(48.0).reshape(3, 16).T,
}


def save(variables, version="5"):
    path = Path("tank.mat")
    if version != "7.3":
        savemat(path, variables, format=min(version, "5"), do_compression=version == "7")
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if sparse.issparse(value):
                group = file.create_group(name)
                group.attrs["MATLAB_sparse"] = value.shape[0]
                group.update(data=value.data, ir=value.indices, jc=value.indptr)
            else:
                file[name] = value.T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


@pytest.mark.parametrize("version", ["4", "5", "7", "7.3"])
def test_every_version(version):
    survey = read_survey(save(KIT4, version))
    assert (survey.format, survey.setup["mesh.radius"]) == ("kit4", 0.14)
    assert_allclose(survey.currents.toarray(), 2e-3 * ADJACENT[:, :3])
    assert_allclose(survey.channels.toarray(), ADJACENT)
    assert_allclose(survey.values, 16 * survey.source + survey.receiver)


@pytest.mark.parametrize("version", ["4", "5", "7", "7.3"])
def test_a_file_that_is_cut_off_is_refused(version):
    path = save(KIT4, version)
    content = path.read_bytes()
    for length in range(0, len(content) - 8, len(content) // 40):
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match=r"tank\.mat"):
            read_survey(path)


def test_a_changed_byte_of_a_compressed_file_is_never_misread():
    path = save(KIT4, "7")
    content = path.read_bytes()
    for index in range(0, len(content), 5):
        path.write_bytes(content[:index] + b"?" + content[index + 1 :])
        with suppress(InputError):
            assert_allclose(read_survey(path).values, np.arange(48))


def test_a_vector_of_voltages_from_another_tank():
    currents = np.array([[1.0, 0], [-1, 1], [0, -1]])
    survey = read_survey(save({"Inj": currents, "Mpat": currents, "Uel": [1, 2, np.nan, 4]}))
    assert_allclose(survey.values, [1, 2, np.nan, 4])
    assert survey.receiver.tolist() == [0, 1, 0, 1]
    assert survey.setup == {"electrodes.count": 3}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Uel": KIT4["Uel"].T}, "Uel: it is 3 by 16"),
        ({"Uel": 1j * KIT4["Uel"]}, "Uel: it is not a matrix of real numbers"),
        ({"Uel": "none"}, "Uel: it is not a matrix of real numbers"),
        ({"Uel": np.nan * KIT4["Uel"]}, "every reading is missing"),
        ({"MeasPattern": ADJACENT[1:]}, "MeasPattern: it is 15 by 16"),
        ({"CurrentPattern": abs(ADJACENT[:, :3])}, "pattern 1 sum to 2"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        read_survey(save(KIT4 | change))


def test_other_variables_are_listed():
    with pytest.raises(InputError, match=r"holds the variables \(truth\)"):
        read_survey(save({"truth": np.eye(2)}))


@pytest.mark.parametrize(
    ("name", "voltages", "electrodes", "readings", "clockwise"),
    [
        ("kit4/datamat_1_0.mat", "Uel", 16, 1264, True),
        ("ktc2023/data1.mat", "Uel", 32, 2356, False),
        ("ktc2023/ref.mat", "Uelref", 32, 2356, False),
    ],
)
def test_archives(data_folder, name, voltages, electrodes, readings, clockwise):
    survey = read_survey(data_folder / name)
    assert (survey.electrodes, survey.readings) == (electrodes, readings)
    assert survey.setup["electrodes.clockwise"] is clockwise
    assert_allclose(survey.values, loadmat(data_folder / name)[voltages].ravel(order="F"))
