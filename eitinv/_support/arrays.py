"""Names for the array types that every layer passes around."""

from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from eitinv._support.errors import InputError

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # a SciPy sparse matrix


def real_array(given: Any, name: str, dtype: type | None = float) -> Array:
    """A copy of the argument ``name``. Masked entries become NaN."""
    with suppress(TypeError, ValueError):
        if not np.iscomplexobj(given):
            is_masked = np.ma.is_masked(given)
            return np.array(given.astype(float).filled(np.nan) if is_masked else given, dtype=dtype)
    cause = "this is not a table of real numbers"
    raise InputError(name, cause, "Give an array, or lists of equal length.")


def coordinates_of(given: Any, name: str) -> Array:
    """Points by coordinates. A flat list is of points on a line."""
    points = real_array(given, name)
    if points.ndim not in (1, 2) or not points.size or not np.isfinite(points).all():
        cause = "they are not a table of finite numbers"
        raise InputError(name, cause, "Give one row of coordinates for each.")
    return points.reshape(len(points), -1)


def rounded(values: Array) -> Array:
    """Without the last digits, which differ from one machine to another."""
    scale = np.abs(values).max(initial=0.0) or 1.0
    # The offset keeps a regular grid's values off the ties.
    return np.append(np.floor(values.ravel() / scale * 1e6 + 0.318), np.float32(scale))
