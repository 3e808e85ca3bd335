"""Pairing each reading of a field survey with the same reading at another time."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv.surveys.field import INFINITY, FieldSurvey
from eitinv.surveys.matching import pair_off
from eitinv.surveys.quadrupoles import canonical


def match_readings(survey: FieldSurvey, other: FieldSurvey, place: str) -> FieldSurvey:
    """``other`` with the rows of ``survey``, and NaN where it lacks one.

    Electrodes are matched by position. A reversed or reciprocal reading serves if there is no
    identical one.
    """
    ours, theirs = _by_place(survey, survey), _by_place(other, survey)
    (our_forms, our_signs), (their_forms, their_signs) = canonical(ours), canonical(theirs)
    row = _rows(ours, theirs)
    row = np.where(row >= 0, row, _rows(our_forms, their_forms))
    if np.mean(row >= 0) < 0.5:
        cause = f"it has only {np.sum(row >= 0)} of the data's {len(row)} readings"
        raise InputError(place, cause, "Use files taken with the same electrodes and sequence.")
    is_absent = (row < 0) | (False if other.rejected is None else other.rejected[row])
    signs = our_signs * their_signs[row]
    values = np.where(is_absent, np.nan, other.values[row])
    return replace(
        survey,
        quantity=other.quantity,
        values=values * signs if other.quantity == "resistance" else values,
        factors=None if other.factors is None else signs * other.factors[row],
        errors=None if other.errors is None else other.errors[row],
        repeatability=None if other.repeatability is None else other.repeatability[row],
    )


def _by_place(survey: FieldSurvey, like: FieldSurvey) -> Array:
    """The quadrupoles by the electrodes of ``like``. One that it lacks gets a number of its own."""
    if survey.positions is None or like.positions is None:
        return survey.quadrupoles
    tree = cKDTree(like.positions)
    gaps = tree.query(like.positions, 2)[0][:, 1]
    numbers = tree.query(survey.positions, distance_upper_bound=0.2 * np.median(gaps) + 1e-9)[1]
    return np.append(numbers, INFINITY)[survey.quadrupoles]


def _rows(ours: Array, theirs: Array) -> Array:
    keys = np.unique(np.vstack([ours, theirs]), axis=0, return_inverse=True)[1].ravel()
    return pair_off(keys[: len(ours)], keys[len(ours) :])
