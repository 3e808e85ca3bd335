"""Small charts, as the numbers that the template writes into an SVG element.

matplotlib would take longer over them than a small inversion takes.
"""

from dataclasses import dataclass, field

import numpy as np

from eitinv._support.arrays import Array
from eitinv.results.pictures.scales import Ticks, log_ticks, round_ticks

# The frame's left and right, and its bottom and top, in the template's view box of 400 by 280.
_ACROSS, _UP = (68, 384), (236, 10)


@dataclass(frozen=True)
class Axis:
    """On a logarithmic axis, the limits and all that is drawn are common logarithms."""

    label: str
    low: float
    high: float
    ticks: Ticks

    @classmethod
    def around(cls, label: str, values: Array, is_log: bool = False) -> "Axis":
        """With some room beyond the finite ones among ``values``."""
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
        room = max(0.05 * (high - low), 1e-4 * abs(high), 0.02 * is_log) or 1.0
        low, high = low - room, high + room
        ticks = log_ticks(low, high) if is_log else round_ticks(low, high, 6)
        return cls(label, low, high, {at: _short(words) for at, words in ticks.items()})

    @classmethod
    def counting(cls, label: str, last: float) -> "Axis":
        """With whole numbers from 0."""
        last = max(last, 1)
        return cls(label, -0.04 * last, 1.04 * last, round_ticks(0, last, min(last, 7)))


@dataclass(frozen=True)
class Chart:
    title: str
    note: str
    """How to read it."""
    x: Axis
    y: Axis
    paths: list[tuple[str, str]] = field(default_factory=list)
    """Each with its class in the style sheet, and its outline."""

    @property
    def x_ticks(self) -> list[tuple[float, str]]:
        return _placed(self.x, _ACROSS)

    @property
    def y_ticks(self) -> list[tuple[float, str]]:
        return _placed(self.y, _UP)

    def line(self, style: str, x: Array, y: Array) -> None:
        if places := self._places(x, y):
            self.paths.append((style, "M" + "L".join(places)))

    def dots(self, style: str, x: Array, y: Array) -> None:
        """Strokes of no length, whose round ends are the dots."""
        places = dict.fromkeys(self._places(x, y))
        self.paths.append((style, "".join(f"M{place}h0" for place in places)))

    def bars(self, style: str, edges: Array, heights: Array) -> None:
        self.line(style, np.repeat(edges, 2), np.pad(np.repeat(heights, 2), 1))

    def _places(self, x: Array, y: Array) -> list[str]:
        """What is not finite is left out, and what is beyond the frame lands on it."""
        is_finite = np.isfinite(x) & np.isfinite(y)
        across = np.interp(x[is_finite], (self.x.low, self.x.high), _ACROSS).tolist()
        up = np.interp(y[is_finite], (self.y.low, self.y.high), _UP).tolist()
        return [f"{left:.1f} {top:.1f}" for left, top in zip(across, up, strict=True)]


def _placed(axis: Axis, ends: tuple[int, int]) -> list[tuple[float, str]]:
    return [
        (round(float(np.interp(value, (axis.low, axis.high), ends)), 1), words)
        for value, words in axis.ticks.items()
    ]


def _short(words: str) -> str:
    """A number with many zeros in exponent form, since the margin has room for seven letters."""
    if len(words) <= 6:
        return words
    lead, power = f"{float(words.replace('−', '-')):.5e}".split("e")
    return min(words, f"{float(lead):g}e{int(power)}".replace("-", "−"), key=len)
