"""Where the data have a say in the model. This needs no matplotlib."""

import numpy as np
from scipy.spatial import cKDTree

from eitinv._arrays import Array
from eitinv.results.result import Result

# Shares of the coverage at the electrodes: a cell is opaque above one, and clear below the other.
_GOOD, _POOR = 1 / 20, 1 / 200


def opacity(result: Result) -> Array:
    """For each cell, from 1 where coverage is good to 0 where it is poor, linear in its logarithm.

    The measure is the median coverage of the cells at the electrodes, so neither the survey's size
    nor the level of its errors matters. Without a coverage, every cell is opaque.
    """
    coverage = result.fields.get("coverage")
    if coverage is None:
        return np.ones(len(result.cells))
    centres = result.points[result.cells].mean(axis=1)
    nearest = cKDTree(centres).query(electrode_positions(result)[~is_remote(result)])[1]
    share = coverage / max(np.median(coverage[nearest]), 1e-300)
    return np.log(np.clip(share, _POOR, _GOOD) / _POOR) / np.log(_GOOD / _POOR)


def electrode_positions(result: Result) -> Array:
    """Electrodes by the model's coordinates."""
    return np.column_stack([result.electrodes[name] for name in "xyz"[: result.points.shape[1]]])


def is_remote(result: Result) -> Array:
    return result.electrodes["remote"].astype(bool)
