"""A page that grows as panels are put on it, measured in pixels from its top left corner, y up.

The panels are not matplotlib's Axes, whose making and whose ticks would take most of the time.
"""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox, TransformedBbox

from eitinv._arrays import Array
from eitinv.results.pictures.caption import caption
from eitinv.results.pictures.scales import Scale, Ticks, round_ticks

WIDTH = 1100
"""Of a row of panels, without the labels to its left and the colour bar to its right."""
LABELS, BAR = 80, 105
"""The room for each of those."""
_DPI, _CAPTION, _TITLE, _TICK, _LETTER = 110, 62, 32, 4, 9


class Sheet:
    def __init__(self) -> None:
        self.figure = Figure(dpi=_DPI)
        self.page = Affine2D()
        self.panels: list[Panel] = []
        self.right, self.bottom = 0.0, -float(_CAPTION)
        self._left, self._top = 0.0, self.bottom
        self._rules: list[Any] = []

    def new_row(self) -> None:
        self._left, self._top = 0.0, self.bottom

    def skip(self, width: float) -> None:
        self._left += width
        self.right = max(self.right, self._left)

    def panel(self, title: str, size: Any, low: Any, high: Any, margin: float = LABELS) -> "Panel":
        """The next in the row, showing from the corner ``low`` to ``high``."""
        box = Bbox.from_bounds(self._left + margin, self._top - _TITLE - size[1], *size)
        self.skip(margin + size[0])
        self.bottom = min(self.bottom, box.y0 - 8)
        self.rule(box.corners()[[0, 1, 3, 2, 0]])
        self.text(box.x0, box.y1 + 8, title, size=10.5, va="baseline")
        self.panels.append(Panel(self, title, box, np.asarray(low), np.asarray(high)))
        return self.panels[-1]

    def bar(self, scale: Scale, first: "Panel", last: "Panel | None" = None) -> None:
        """To the right of a panel, or of those from ``first`` down to ``last``."""
        span = first.box.y1 - (last or first).box.y0
        length = float(np.clip(span, 110, 320))
        left, top = first.box.x1 + 14, first.box.y1 - max(0, span - length) / 2
        right, bottom = left + 15, top - length
        self.skip(BAR)
        self.bottom = min(self.bottom, bottom - 8)
        under, over = (9 * is_exceeded for is_exceeded in scale.is_exceeded)
        edges = np.linspace(bottom + under, top - over, 65)
        tips = [[(left + right) / 2, bottom], [(left + right) / 2, top]]
        lefts, rights = (np.column_stack([np.full(65, x), edges]) for x in (left, right))
        lefts, rights = (np.vstack([tips[0], side, tips[1]]) for side in (lefts, rights))
        steps = np.stack([lefts[:-1], rights[:-1], rights[1:], lefts[1:]], axis=1)
        self.fill(steps, scale.colours(np.linspace(scale.low, scale.high, len(steps))))
        self.rule(np.vstack([lefts[[0, 1, -2, -1]], rights[[-2, 1, 0]]]))
        for value, label in scale.ticks.items():
            y = float(np.interp(value, (scale.low, scale.high), edges[[0, -1]]))
            self.rule([(right, y), (right + _TICK, y)])
            self.text(right + 7, y, label, va="center_baseline")
        x = right + 14 + _LETTER * max(map(len, scale.ticks.values()), default=0)
        self.text(x, (top + bottom) / 2, scale.label, rotation=90, va="center")
        self.right = max(self.right, x + 20)

    def text(self, x: float, y: float, words: str, size: float = 9, **style: Any) -> None:
        self.add(Text(x, y, words, size=size, parse_math=False, usetex=False, **style))

    def rule(self, points: Any) -> None:
        self._rules.append(points)

    def fill(self, corners: Any, colours: Array) -> Any:
        # Smoothed edges would let the page shine through between neighbours.
        return self.add(
            PolyCollection(corners, facecolors=colours, linewidths=0, antialiased=False)
        )

    def add(self, artist: Any) -> Any:
        artist.set_transform(self.page)
        return self.figure.add_artist(artist)

    def save(self, summary: dict[str, Any], path: Path) -> None:
        width, height = int(max(self.right, 640)) + 6, int(-self.bottom) + 8
        heading, facts = caption(summary, width // 12)
        self.text(width / 2, -30, heading, size=13, ha="center")
        self.text(width / 2, -54, facts, size=10, ha="center", color="0.3")
        self.add(LineCollection(self._rules, colors="0.3", linewidths=0.65, zorder=1.5))
        self.page.translate(0, height)
        self.figure.set_size_inches(width / _DPI, height / _DPI)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
            self.figure.savefig(path, format="png", dpi=_DPI, pil_kwargs={"compress_level": 1})


@dataclass(frozen=True, eq=False)
class Panel:
    """A frame on the sheet. Its methods take the coordinates of what is shown."""

    sheet: Sheet
    title: str
    box: Bbox
    low: Array
    high: Array

    def pixels(self, points: Any) -> Array:
        return (
            self.box.p0 + (np.asarray(points) - self.low) / (self.high - self.low) * self.box.size
        )

    def fill(self, corners: Array, colours: Array) -> None:
        self._clip(self.sheet.fill(self.pixels(corners), colours))

    def lines(self, lines: Any, colour: str = "black", width: float = 0.8) -> None:
        paths: Any = self.pixels(lines)
        self._clip(self.sheet.add(LineCollection(paths, colors=colour, linewidths=width)))

    def dots(self, points: Array, size: float, colour: Any = "black", rim: float = 0.0) -> None:
        """A white ``rim`` sets them off from a dark model."""
        x, y = self.pixels(points).T
        dots = Line2D(x, y, linestyle="", marker="o", markersize=size, zorder=2.5)
        dots.set(markerfacecolor=colour, markeredgecolor="white", markeredgewidth=rim)
        self.sheet.add(dots)

    def x_axis(self, label: str | None, ticks: Ticks | None = None) -> None:
        """Without a label, the ticks have no numbers either."""
        if ticks is None:
            ticks = self._ticks(0, 80)
            ticks = self._ticks(0, max(55, 22 + _LETTER * max(map(len, ticks.values()))))
        for value, words in ticks.items():
            x, y = self.pixels((value, self.low[1]))
            self.sheet.rule([(x, y), (x, y - _TICK)])
            if label is not None:
                self.sheet.text(x, y - 19, words, ha="center")
        if label is not None:
            self.sheet.text(self.box.intervalx.mean(), self.box.y0 - 38, label, ha="center")
            self.sheet.bottom = min(self.sheet.bottom, self.box.y0 - 44)

    def y_axis(self, label: str | None, ticks: Ticks | None = None) -> None:
        ticks = self._ticks(1, 34 if self.box.height > 120 else 18) if ticks is None else ticks
        for value, words in ticks.items():
            x, y = self.pixels((self.low[0], value))
            self.sheet.rule([(x, y), (x - _TICK, y)])
            if label is not None:
                self.sheet.text(x - 7, y, words, ha="right", va="center_baseline")
        if label is not None:
            x = self.box.x0 - 12 - _LETTER * max([3, *map(len, ticks.values())])
            y = self.box.intervaly.mean()
            self.sheet.text(x, y, label, rotation=90, ha="right", va="center")

    def _ticks(self, axis: int, least_gap: float) -> Ticks:
        low, high = sorted((self.low[axis], self.high[axis]))
        return round_ticks(low, high, float(np.clip(self.box.size[axis] / least_gap, 2.5, 10)))

    def _clip(self, artist: Any) -> None:
        artist.set_clip_box(TransformedBbox(self.box, self.sheet.page))
