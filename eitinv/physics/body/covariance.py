"""Noise that is correlated between receivers: equation (8) of the stochastic method's paper."""

from pathlib import Path

import numpy as np
from scipy.linalg import toeplitz

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv._support.files import read_text
from eitinv._support.limits import PATTERN_NUMBERS
from eitinv.settings.layers import Problem


def correlation_factor(problem: Problem, receivers: int) -> Array | None:
    """C, where ``C Cᵀ`` is the correlation of the noise between the receivers of one source."""
    setting = problem.settings.data.correlation
    if setting is None:
        return None
    PATTERN_NUMBERS.check(receivers**2, problem.where("data.correlation"), "Remove it.")
    if not isinstance(setting, str):
        return np.linalg.cholesky(toeplitz(setting ** np.arange(receivers)))
    remedy = f"Give a symmetric, positive definite table of {receivers} by {receivers} numbers."
    try:
        rows = [_numbers(line) for line in read_text(Path(setting)).split("\n")]
        matrix = np.array([row for row in rows if row])
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(setting, "this is not a full table of numbers", remedy) from None
    if matrix.shape != (receivers, receivers):
        raise InputError(setting, f"its shape is {matrix.shape}", remedy)
    scale = np.sqrt(np.abs(np.diag(matrix)))
    if not (np.isfinite(matrix).all() and scale.all()):
        raise InputError(setting, "it holds NaN, or a zero on its diagonal", remedy)
    matrix = matrix / np.outer(scale, scale)
    if not np.allclose(matrix, matrix.T, atol=1e-6) or np.linalg.eigvalsh(matrix)[0] < 1e-10:
        raise InputError(setting, "it is not symmetric, or not positive definite", remedy)
    return np.linalg.cholesky(matrix)


def _numbers(line: str) -> list[float]:
    line = line.partition("#")[0].replace('"', " ")
    has_decimal_commas = "." not in line and (";" in line or "\t" in line)
    line = line.replace(",", "." if has_decimal_commas else " ")
    return [float(word) for word in line.replace(";", " ").split()]
