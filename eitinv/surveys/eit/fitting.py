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
    """The correlation of the logarithms of the sizes, less a share for wrong signs."""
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
        found.setdefault(quadrupoles.tobytes(), Fit(ring, alike, cost))
    return sorted(found.values(), key=lambda fit: fit.cost)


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
    if len(readings) < 8:
        return 0.0
    ours, theirs = _levels(readings), _levels(uniform)
    spread = math.sqrt((ours @ ours) * (theirs @ theirs))
    if not 1e-9 < spread < math.inf:
        return 0.0
    agreeing = share_of_like_signs(readings, uniform)
    wrong = min(agreeing, 1 - agreeing)
    # Magnitudes have no signs to go by, but few devices take them of a pattern that has both.
    return float(ours @ theirs / spread) - (min(wrong, 0.02) if has_one_sign(readings) else wrong)


def _levels(readings: Array) -> Array:
    sizes = np.abs(readings)
    levels = np.log(sizes + 0.2 * np.median(sizes) + 1e-300)
    return levels - levels.mean()


def has_one_sign(readings: Array) -> bool:
    return not ((readings > 0).any() and (readings < 0).any())


def share_of_like_signs(readings: Array, uniform: Array) -> float:
    is_like = (readings * np.sign(uniform) > 0)[has_sure_sign(uniform)]
    return float(is_like.mean()) if is_like.size else 1.0
