"""Colour scales, and the round numbers that go along a scale or an axis."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from eitinv._support.arrays import Array

Ticks: TypeAlias = dict[float, str]

_MISSING = 0.72
# A uniform ground is to look uniform, so a logarithmic scale spans at least this factor.
_LEAST_RANGE = 1.5


@dataclass(frozen=True)
class Scale:
    """Linear from ``low`` to ``high``. A logarithmic one is for the values' common logarithms."""

    colour_map: str
    low: float
    high: float
    ticks: Ticks
    label: str
    is_exceeded: tuple[bool, bool] = (False, False)
    """Whether there are values under ``low``, and over ``high``."""

    def colours(self, values: Array) -> Array:
        """Red, green and blue. What is not finite is grey."""
        from matplotlib import colormaps  # the report takes its ticks from here, on every rank

        is_finite = np.isfinite(values)
        shares = (np.where(is_finite, values, 0.0) - self.low) / (self.high - self.low)
        return np.where(is_finite[:, None], colormaps[self.colour_map](shares)[:, :3], _MISSING)


def logarithm(values: Array) -> Array:
    """To base 10, and NaN for what has no finite one."""
    return np.log10(np.where((values > 0) & (values < np.inf), values, np.nan))


def log_limits(logs: Array, tail: float) -> tuple[float, float]:
    """The range without ``tail`` percent at each end."""
    logs = logs[np.isfinite(logs)]
    low, high = np.percentile(logs, [tail, 100 - tail]) if len(logs) else (0.0, 0.0)
    lack = max(0.0, np.log10(_LEAST_RANGE) - (high - low)) / 2
    return float(low - lack), float(high + lack)


def log_scale(logs: Array, low: float, high: float, label: str) -> Scale:
    return Scale("viridis", low, high, log_ticks(low, high), label, exceeded(logs, low, high))


def exceeded(values: Array, low: float, high: float) -> tuple[bool, bool]:
    return bool(np.any(values < low)), bool(np.any(values > high))


def round_ticks(low: float, high: float, most: float) -> Ticks:
    """Multiples of 1, 2 or 5 times a power of ten, written in full, in at most so many steps."""
    least = (high - low) / most
    power = int(np.floor(np.log10(least)))
    step = next(each * 10.0**power for each in (1, 2, 5, 10, 20) if each * 10.0**power >= least)
    multiples = range(int(np.ceil(low / step - 1e-9)), int(np.floor(high / step + 1e-9)) + 1)
    return {each * step: written(each * step) for each in multiples}


def log_ticks(low: float, high: float) -> Ticks:
    """At most six round numbers, by their logarithms."""
    if high - low < 0.5:
        values = list(round_ticks(10**low, 10**high, 6))
    else:
        powers = range(int(np.floor(low)), int(high) + 1)
        for leads in ((1, 1.5, 2, 3, 5, 7), (1, 2, 3, 5), (1, 2, 5), (1, 3), (1,)):
            values = [lead * 10.0**power for power in powers for lead in leads]
            values = [value for value in values if low <= np.log10(value) <= high]
            if len(values) <= 6:
                break
        values = values[:: 1 + (len(values) - 1) // 6]
    return {float(np.log10(value)): written(value) for value in values}


def written(value: float) -> str:
    """With enough digits for a UTM northing."""
    return f"{value:.11g}".replace("-", "−")
