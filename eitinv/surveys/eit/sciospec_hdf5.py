"""A whole Sciospec recording in HDF5 (.h5)."""

import io
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv._support.limits import MATLAB_NUMBERS
from eitinv.surveys.eit.recording import Recording
from eitinv.surveys.eit.sciospec import drives_among, in_frequencies

logger = logging.getLogger(__name__)

_DATA = "data/DS1"
_AGAIN = "Copy or export it again."


def is_hdf5(start: bytes) -> bool:
    return start.startswith(b"\x89HDF\r\n")


def read_sciospec_hdf5(path: Path, content: bytes) -> Recording | None:
    import h5py

    try:
        with h5py.File(io.BytesIO(content)) as file:
            return _recording(file, path) if f"{_DATA}/Meas.V.Real" in file else None
    except InputError:
        raise
    except Exception as error:  # h5py lets through whatever its library raises
        cause = f"the HDF5 file is damaged or cut off ({type(error).__name__})"
        raise InputError(path, cause, _AGAIN) from error


def _recording(file: Any, path: Path) -> Recording:
    def numbers(name: str) -> Array:
        if name not in file:
            raise InputError(path, f"this Sciospec recording lacks {name}", _AGAIN)
        MATLAB_NUMBERS.check(file[name].size, f"{path}, {name}", "Divide the recording.")
        return np.asarray(file[name][()], dtype=float)

    def by_channel(stem: str) -> Array:
        """Columns by channels."""
        found = (re.fullmatch(rf"{stem}\.(\d{{1,3}})\(\w\)", x) for x in file[f"{_DATA}/protocol"])
        listed = {int(x[1]): numbers(f"{_DATA}/protocol/{x[0]}").ravel() for x in found if x}
        absent = np.zeros(volts.shape[1])
        return np.column_stack([listed.get(i + 1, absent) for i in range(max(listed))])

    volts = np.atleast_2d(numbers(f"{_DATA}/Meas.V.Real"))
    if f"{_DATA}/Meas.V.Imag" in file:
        volts = volts + 1j * numbers(f"{_DATA}/Meas.V.Imag")
    currents, weights = by_channel(r"Stim\.I"), by_channel(r"Meas\.V")
    if np.any(np.count_nonzero(weights, axis=1) != 1):
        cause = "this is a Sciospec recording of differences, which eitinv does not read"
        raise InputError(path, cause, "Record single-ended, which is measure mode 1.")
    if np.any(np.count_nonzero(currents, axis=1) != 2):
        raise InputError(path, "a drive is not between two channels", _AGAIN)
    pairs = np.column_stack([currents.argmax(axis=1), currents.argmin(axis=1)]) + 1
    channels = np.unique(pairs)
    if (order := "instrument/setup/channelOrder") in file and file[order].size:
        channels = numbers(order).ravel().astype(int)
    hertz = np.zeros(len(pairs))
    if (name := f"{_DATA}/protocol/Meas.V.freq(Hz)") in file:
        hertz = numbers(name).ravel()
    frequencies, frequency = np.unique(hertz, return_inverse=True)
    distinct, drive = _in_order_of_use(pairs)
    drives = drives_among(channels, distinct, weights.shape[1], path)
    shape = len(frequencies), len(drives), weights.shape[1]
    MATLAB_NUMBERS.check(len(volts) * np.prod(shape, dtype=float), path, "Divide the recording.")
    table = np.full((len(volts), *shape), np.nan, dtype=volts.dtype)
    slot = np.ravel_multi_index((frequency, drive, np.abs(weights).argmax(axis=1)), shape)
    table.reshape(len(volts), -1)[:, slot] = volts / weights.sum(axis=1)
    if repeats := len(slot) - len(np.unique(slot)):
        logger.warning("%s: %d columns are repeated, and the last of each is used", path, repeats)
    if spare := shape[2] - len(channels):
        logger.info("%s: %d channels have no electrode, and are not used", path, spare)
    if len(file["data"]) > 1:
        logger.warning("%s: of its %d data sets, only DS1 is read", path, len(file["data"]))
    times = numbers(name).ravel() / 1000 if (name := f"{_DATA}/Time.Frame") in file else None
    return in_frequencies(
        "sciospec-hdf5",
        table[..., channels - 1].swapaxes(0, 1),
        drives,
        float(np.median(currents.max(axis=1))),
        frequencies,
        range(1, len(volts) + 1),
        times if times is not None and len(times) == len(volts) else None,
    )


def _in_order_of_use(pairs: Array) -> tuple[Array, Array]:
    """The distinct pairs, and which of them each is."""
    seen: dict[tuple[int, ...], int] = {}
    index = [seen.setdefault(tuple(pair), len(seen)) for pair in pairs.tolist()]
    return np.array([*seen]), np.array(index)
