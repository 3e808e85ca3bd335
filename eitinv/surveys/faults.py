"""Faults in a tank's readings that a uniform body shows up, whatever objects are in it."""

from collections.abc import Iterator

import numpy as np

from eitinv._support.arrays import Array

# Objects and misplaced electrodes leave a reading well within this share of the uniform body's.
_FAR_OFF = 0.6


def find_faults(values: Array, uniform: Array, sensed: Array, driven: Array) -> Iterator[str]:
    """Warnings on a table of readings, beside that of a uniform body of any conductivity.

    ``sensed`` and ``driven`` are electrodes by receivers and by sources.
    """
    expected = uniform[np.isfinite(values)]
    negative = np.mean(expected < -0.2 * np.median(np.abs(expected)))
    if negative > 0.1 and (found := np.sum(values < 0)) <= 0.2 * min(negative, 1 - negative) * len(
        expected
    ):
        yield (
            f"{'Hardly any' if found else 'No'} reading is negative, and {negative:.0%} of a "
            "uniform body's are. If they are "
            "magnitudes, add --set data.signs=geometry"
            + (". Otherwise swap m and n." if negative > 0.9 else ".")
        )
        return
    if np.nanmedian(_gaps(values, uniform)) > _FAR_OFF:
        yield f"A uniform body cannot explain the readings. {_likely_order(values, uniform)}"
        return
    # An electrode is in a reading if it has a leading weight, and not just a share of the mean.
    senses, drives = (np.abs(each) > 0.9 * np.abs(each).max(axis=0) for each in (sensed, driven))
    gaps = _gaps(values, uniform)
    if np.nanmedian(gaps) > _FAR_OFF / 3:
        # A chest is far from uniform all round, so only a reading of another order is a fault.
        shares = np.abs(values) / (np.abs(uniform) + 1e-300)
        gaps = np.abs(np.log10(shares / np.nanmedian(shares) + 1e-300)) * _FAR_OFF
    while True:
        is_off, is_left = gaps > _FAR_OFF, np.isfinite(gaps)
        counts = np.zeros(len(senses))
        for roles, axis in ((senses, 1), (drives, 0)):
            off, left = roles @ is_off.sum(axis), roles @ is_left.sum(axis)
            # Its neighbours share some of its bad readings, so the one with the most is to blame.
            counts += np.where(off > 0.7 * left, off, 0)
        if not counts.any():
            return
        number = int(counts.argmax()) + 1
        yield (
            f"A uniform body cannot explain the readings of electrode {number}. If it is dead or "
            f"miswired, leave it out with --set 'electrodes.exclude=[{number}]'."
        )
        gaps = np.where(np.logical_or.outer(senses[number - 1], drives[number - 1]), np.nan, gaps)


def _gaps(values: Array, uniform: Array) -> Array:
    """Each reading's relative distance from the uniform body's, at the best positive scale."""
    present = np.isfinite(values)
    scale = np.median(np.abs(values[present])) / np.median(np.abs(uniform[present]))
    expected = scale * uniform
    return np.abs(values - expected) / (
        np.abs(expected) + 0.2 * np.median(np.abs(expected)) + 1e-300
    )


def _likely_order(values: Array, uniform: Array) -> str:
    rotated = values.copy()
    for column, expected in zip(rotated.T, uniform.T, strict=True):
        present = np.isfinite(column)
        turns = [np.roll(column[present], shift) for shift in range(present.sum())]
        column[present] = max(turns, key=lambda turn: turn @ expected[present])
    candidates = {
        "They fit with the opposite sign: swap m and n.": -values,
        "They fit if the source runs fastest in the list, not the channel.": values.ravel(
            "F"
        ).reshape(values.shape),
        "They fit with the channels in reverse order.": values[::-1],
        "They fit with the channels counted the other way round.": -values[::-1],
        "They fit if each source's channels are rotated: the file's measurement order seems to "
        "start at the driven electrodes, not at electrode 1.": rotated,
    }
    for explanation, table in candidates.items():
        if np.nanmedian(_gaps(table, uniform)) < _FAR_OFF / 2:
            return explanation
    return "Check the measurement order, and the numbering of the electrodes."
