"""Which frame of a recording to compare the others with, and which to show."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from eitinv._support.arrays import Array
from eitinv.physics.experiment import Overview
from eitinv.surveys.data import Step

# A breath rises from under the first share of the recording's swing to over the second.
_OUT, _IN = 0.35, 0.65
# Breathing is one pattern that comes and goes. It holds this share of all the variance: the second
# is enough if it does so three times.
_ONE_PATTERN, _RECURRING = 0.6, 0.25


def overview(steps: Sequence[Step], reference: Step | None) -> Overview:
    first = steps[0].survey
    marked = first.reference_frame
    index, reason = marked or 0, "it is the first" if marked is None else "the file marks it so"
    surveys = [step.survey for step in steps] + ([reference.survey] if reference else [])
    if any(each.readings != first.readings for each in surveys):
        return Overview(index, reason, lead=0 if reference else len(steps) - 1)
    values = np.array([each.values for each in surveys])
    usual = np.median(np.nan_to_num(values), axis=0)
    is_clear = np.abs(usual) > 0.3 * np.median(np.abs(usual[usual != 0]))
    shares = np.nan_to_num(values[:, is_clear] / usual[is_clear] - 1).clip(-1, 3)
    blends = {}
    if len(breaths := _breaths(shares[: len(steps)])):
        tidal = np.bincount(breaths[:, 1], minlength=len(steps)) - np.bincount(
            breaths[:, 0], minlength=len(steps)
        )
        blends = {"tidal_change": tidal / len(breaths)}
        depths = np.diff(shares.mean(axis=1)[breaths]).ravel()
        out, into = breaths[np.argsort(depths)[len(depths) // 2]].tolist()
        if reference is None and marked is None:
            return Overview(
                out, f"it is the end of a typical one of {len(breaths)} breaths out", into, blends
            )
    distances = np.abs(shares[: len(steps)] - shares[-1 if reference else index]).mean(axis=1)
    return Overview(index, reason, int(distances.argmax()), blends)


def _breaths(shares: Array) -> Array:
    """For each, the frame before it and that at its top. Air raises the readings."""
    shares = shares - shares.mean(axis=0)
    level = shares.mean(axis=1)
    share = np.sum((level @ shares) ** 2) / ((level @ level) * np.sum(shares**2) or 1.0)
    if len(level) < 12 or share < _RECURRING:
        return np.zeros((0, 2), dtype=int)
    low, high = np.quantile(level, [0.03, 0.97])
    sides = np.select(
        [level < low + _OUT * (high - low), level > low + _IN * (high - low)], [-1, 1]
    )
    known = np.flatnonzero(sides)
    runs = np.split(known, np.flatnonzero(np.diff(sides[known])) + 1)
    breaths = [
        (before[level[before].argmin()], top[level[top].argmax()])
        for before, top in pairwise(runs)
        if sides[top[0]] > 0 and top[-1] < len(level) - 1
    ]
    is_slow = 5 * len(breaths) <= len(level)  # or it is noise
    is_clear = is_slow and (share > _ONE_PATTERN or len(breaths) >= 3)
    return np.array(breaths if is_clear else [], dtype=int).reshape(-1, 2)
