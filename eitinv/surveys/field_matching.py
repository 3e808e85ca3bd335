"""The electrodes and the readings that surveys of one ground at different times have in common."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.surveys.field import INFINITY, FieldSurvey
from eitinv.surveys.matching import pair_off
from eitinv.surveys.quadrupoles import canonical


def on_same_electrodes(surveys: Sequence[FieldSurvey], places: Sequence[str]) -> list[FieldSurvey]:
    """The surveys with one list of electrodes: the first's, and after them any that it lacks.

    Electrodes are matched by position. A survey without positions has the first's numbers.
    """
    first, *others = surveys
    assert first.positions is not None
    positions, buried, quadrupoles = first.positions, first.buried, [first.quadrupoles]
    near = 0.2 * np.median(cKDTree(positions).query(positions, 2)[0][:, 1]) + 1e-9
    remedy = "Use files taken with the same electrodes, in the same coordinates."
    for other, place in zip(others, places[1:], strict=True):
        if other.positions is None and other.electrodes > first.electrodes:
            raise InputError(place, f"it has no position for electrode {other.electrodes}", remedy)
        if other.positions is None or np.array_equal(other.positions, first.positions):
            quadrupoles.append(other.quadrupoles)
            continue
        numbers = cKDTree(positions).query(other.positions, distance_upper_bound=near)[1]
        in_use = np.unique(other.quadrupoles[other.quadrupoles != INFINITY])
        new = in_use[numbers[in_use] == len(positions)]
        if 2 * len(new) > len(in_use):
            cause = f"{len(new)} of its {len(in_use)} electrodes are not where the data's are"
            raise InputError(place, cause, remedy)
        numbers[new] = len(positions) + np.arange(len(new))
        positions = np.vstack([positions, other.positions[new]])
        if buried is not None:
            theirs = np.zeros(len(new), bool) if other.buried is None else other.buried[new]
            buried = np.append(buried, theirs)
        quadrupoles.append(np.append(numbers, INFINITY)[other.quadrupoles])
    return [
        replace(survey, quadrupoles=own, positions=positions, buried=buried)
        for survey, own in zip(surveys, quadrupoles, strict=True)
    ]


def partners(ours: Array, theirs: Array) -> Array:
    """For each of our quadrupoles, its row among theirs, or -1.

    A reversed or reciprocal reading serves if there is no identical one.
    """
    row = _rows(ours, theirs)
    return np.where(row >= 0, row, _rows(canonical(ours)[0], canonical(theirs)[0]))


def _rows(ours: Array, theirs: Array) -> Array:
    keys = np.unique(np.vstack([ours, theirs]), axis=0, return_inverse=True)[1].ravel()
    return pair_off(keys[: len(ours)], keys[len(ours) :])
