"""Pairing each reading with the same reading in a reference."""

from dataclasses import replace

import numpy as np

from eitinv._arrays import Array, Sparse
from eitinv._errors import InputError
from eitinv.surveys.survey import Survey

_REMEDY = "Use a reference taken with the same electrodes and patterns."


def match_reference(survey: Survey, reference: Survey, place: str) -> Survey:
    """``survey`` with the reference's values and errors, scaled to the survey's currents.

    The order of the rows does not matter. A reading that the reference lacks becomes NaN.
    """
    if reference.electrodes != survey.electrodes:
        cause = f"the reference has {reference.electrodes} electrodes, the data {survey.electrodes}"
        raise InputError(place, cause, _REMEDY)
    source, source_scale = _counterparts(survey.currents, reference.currents)
    receiver, receiver_scale = _counterparts(survey.channels, reference.channels)
    rows = np.full((reference.channels.shape[1] + 1, reference.currents.shape[1] + 1), -1)
    rows[reference.receiver, reference.source] = np.arange(reference.readings)
    row = rows[receiver[survey.receiver], source[survey.source]]
    if np.mean(row >= 0) < 0.5:
        cause = f"the reference has only {np.sum(row >= 0)} of the data's {len(row)} readings"
        raise InputError(place, cause, _REMEDY)
    amplitude = np.where(
        (row >= 0) & (reference.amplitude[row] != 0), reference.amplitude[row], np.nan
    )
    scale = (
        source_scale[survey.source] * receiver_scale[survey.receiver] * survey.amplitude / amplitude
    )
    errors = None if reference.errors is None else np.abs(scale) * reference.errors[row]
    return replace(survey, values=scale * reference.values[row], errors=errors)


def _counterparts(ours: Sparse, theirs: Sparse) -> tuple[Array, Array]:
    """For each of our patterns, which of theirs it is a multiple of (or -1), and the factor."""
    products = (ours.T @ theirs).toarray()
    our_squares, their_squares = (
        np.asarray(p.power(2).sum(axis=0)).ravel() for p in (ours, theirs)
    )
    is_parallel = products**2 > (1 - 1e-6) * np.outer(our_squares, their_squares)
    index, scale = np.full(ours.shape[1], -1), np.zeros(ours.shape[1])
    taken = np.zeros(theirs.shape[1], dtype=int)
    for pattern in np.flatnonzero(is_parallel.any(axis=1)):
        # Repeats pair off in order. A reversed pattern serves if there is none of the same sign.
        options = np.flatnonzero(is_parallel[pattern])
        best = options[np.lexsort([taken[options], products[pattern, options] < 0])[0]]
        index[pattern], scale[pattern] = best, products[pattern, best] / their_squares[best]
        taken[best] += 1
    return index, scale
