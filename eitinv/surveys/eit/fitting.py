"""Telling a pattern from its readings, by their likeness to those of a uniform disc."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from eitinv._support.arrays import Array
from eitinv.surveys.eit.hints import Hints
from eitinv.surveys.eit.rings import (
    MOST,
    Ring,
    has_sure_sign,
    is_undriven,
    on_uniform_disc,
    rings_with,
)

CLEAR, POSSIBLE = 0.75, 0.5
"""Of a likeness. Tanks and chests have 0.8 or more in the right order, and 0.2 in the wrong one."""
CLOSE = 0.25
"""Two costs that differ by less do not tell their patterns apart."""
_FRAMES = 64


class Fit(NamedTuple):
    ring: Ring
    likeness: float
    """A correlation with the uniform disc's readings, on a logarithmic scale."""
    cost: float
    """Lower for a greater likeness, and for a more usual pattern."""

    @property
    def is_possible(self) -> bool:
        """Among few readings, some pattern is alike by chance."""
        return self.likeness > max(POSSIBLE, min(4.5 / math.sqrt(self.ring.slots), 0.9))


def fits(values: Array, given: Hints) -> list[Fit]:
    """Of each pattern that frames by slots may have, the best first."""
    if (given.electrodes or 0) > MOST:
        return []
    rings = [*filter(given.allow, rings_with(values.shape[1], given.electrodes, given.skip))]
    if not rings:
        return []
    typical, found = typical_frame(values), dict[bytes, Fit]()
    for ring in rings:
        quadrupoles = ring.quadrupoles()
        used = is_undriven(quadrupoles) & np.isfinite(typical)
        alike = likeness(typical[used], on_uniform_disc(quadrupoles[used], ring.electrodes))
        cost = math.log(1.03 - alike) + _rarity(ring)
        cost -= ring.gap is None and _driven_stand_out(typical, quadrupoles, ring.electrodes)
        found.setdefault(quadrupoles.tobytes(), Fit(ring, alike, cost))
    return sorted(found.values(), key=lambda fit: fit.cost)


def _driven_stand_out(frame: Array, quadrupoles: Array, count: int) -> bool:
    """Whether just the values on driven electrodes are missing, or are the largest.

    In a full frame, this tells neighbouring skips apart when a large object blurs their likeness.
    """
    by_drive = np.argsort((quadrupoles[:, 2] - quadrupoles[:, 0]) % count, kind="stable")
    table = np.sort(np.abs(frame[by_drive]).reshape(count, count), axis=1)  # NaN comes last
    sizes = table[np.arange(count), np.isfinite(table).sum(axis=1) // 2]
    sizes = np.where(np.isnan(sizes), np.inf, sizes)
    is_driven = ~is_undriven(quadrupoles[by_drive[::count]])
    return bool(sizes[is_driven].min() > 1.2 * sizes[~is_driven].max(initial=0))


def _rarity(ring: Ring) -> float:
    is_unequal = ring.drive != ring.measure
    return (
        0.3 * (ring.drive > 0 or ring.measure > 0)
        + 0.3 * (is_unequal + (is_unequal and ring.measure > 0))
        + 0.3 * bool(ring.gap)
        + 0.3 * (ring.electrodes % 8 > 0)
    )


def typical_frame(values: Array) -> Array:
    """Real, with NaN for a slot that is never measured."""
    some = values[:: max(len(values) // _FRAMES, 1)]
    some = np.where(np.isfinite(some) & (some != 0), some, np.nan)
    if np.iscomplexobj(some):
        some = (some * np.exp(-1j * common_phase(some, 0.7))).real
    with warnings.catch_warnings(action="ignore"):  # of slots that are all NaN
        return np.nanmedian(some.astype(float), axis=0)


def common_phase(values: Array, sound: float = 0.97) -> float:
    """In radians, within a quarter turn of zero: a reading's sign is no part of it.

    Readings count by their power, up to the ``sound`` quantile: larger ones may be clipped.
    """
    values = values[np.isfinite(values) & (values != 0)]
    if not values.size:
        return 0.0
    sizes = np.abs(values)
    weights = np.minimum(sizes / np.quantile(sizes, sound), 1.0) ** 2
    return float(np.angle(np.sum(weights * np.exp(2j * np.angle(values)))) / 2)


def likeness(readings: Array, uniform: Array) -> float:
    """Up to 1, whatever the unit and the polarity."""
    if len(readings) < 8:
        return 0.0
    ours, theirs = (each / (np.median(np.abs(each)) + 1e-300) for each in (readings, uniform))
    of_sizes = _correlation(np.log(np.abs(ours) + 0.2), np.log(np.abs(theirs) + 0.2))
    agreeing = np.mean((ours * theirs > 0)[has_sure_sign(uniform)]) if theirs.any() else 0.5
    wrong = float(min(agreeing, 1 - agreeing))
    if has_one_sign(readings):
        # They may be magnitudes, but few devices take those of a pattern that has both signs.
        return of_sizes - min(wrong, 0.04)
    if has_one_sign(uniform):
        return of_sizes - wrong
    # Signs survive clipping, gains and a body's shape better than sizes do.
    of_signs = abs(_correlation(np.arcsinh(2 * ours), np.arcsinh(2 * theirs)))
    if np.ptp(np.abs(theirs)) < 1e-6:  # as with opposite drive on 8 electrodes
        return of_signs
    return 0.25 * (of_sizes - wrong) + 0.75 * of_signs


def _correlation(first: Array, second: Array) -> float:
    first, second = first - first.mean(), second - second.mean()
    spread = math.sqrt((first @ first) * (second @ second))
    return float(first @ second / spread) if 1e-9 < spread < math.inf else 0.0


def has_one_sign(readings: Array) -> bool:
    return not ((readings > 0).any() and (readings < 0).any())
