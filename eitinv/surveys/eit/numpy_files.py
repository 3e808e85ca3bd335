"""NumPy's arrays (.npy) and archives (.npz). Pickles are never loaded."""

import io
import math
import re
import zipfile
from pathlib import Path
from typing import IO

from numpy.lib import format as npy

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv._support.limits import MATLAB_NUMBERS
from eitinv.surveys.eit.decoding import BARE_REMEDY
from eitinv.surveys.eit.hints import Hints
from eitinv.surveys.eit.recording import Recording
from eitinv.surveys.eit.vectors import recording_of_array, recording_of_variables


def is_numpy(start: bytes) -> bool:
    if start.startswith(b"PK\3\4"):
        return start[30:][: int.from_bytes(start[26:28], "little")].endswith(b".npy")
    return start.startswith(b"\x93NUMPY")


def read_numpy(path: Path, content: bytes, given: Hints) -> Recording:
    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                arrays = {
                    re.sub(r"\.npy$", "", name): _array(archive.open(name), f"{path}, {name}")
                    if name.endswith(".npy")
                    else None
                    for name in archive.namelist()
                }
        else:
            arrays = {"": _array(io.BytesIO(content), str(path))}
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy each have exceptions of their own
        cause = f"the NumPy file is damaged or cut off ({type(error).__name__})"
        raise InputError(path, cause, "Save or copy it again.") from error
    if len(arrays) == 1 and (only := next(iter(arrays.values()))) is not None:
        return recording_of_array("numpy", only, given, path)
    if recording := recording_of_variables("numpy", arrays, given, path):
        return recording
    cause = f"none of its arrays ({', '.join(arrays)}) fits a pattern on a ring of electrodes"
    raise InputError(path, cause, BARE_REMEDY)


def _array(file: IO[bytes], place: str) -> Array | None:
    """None if it is not of numbers."""
    is_first = npy.read_magic(file) == (1, 0)
    shape, _, kind = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    if kind.hasobject:
        cause = "it holds Python objects, which eitinv does not load, since they can run code"
        raise InputError(place, cause, "Save the voltages alone, as an array of numbers.")
    if kind.kind not in "fiuc":
        return None
    MATLAB_NUMBERS.check(math.prod(shape), place, "Divide the recording.")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)
