"""A result's picture as a matplotlib figure, for its user to add to."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection

from eitinv.results.outcome import Outcome
from eitinv.results.pictures.body import Picture, draw_body
from eitinv.results.pictures.canvas import DPI
from eitinv.results.pictures.field import draw_field


def figure_of(outcome: Outcome) -> Picture:
    """Its first axes are those of the model, in metres."""
    if not outcome.is_field_survey:
        return draw_body(outcome)
    sheet = draw_field(outcome)
    size = width, height = np.array(sheet.size)
    figure = Picture(figsize=size / DPI, dpi=DPI)
    for panel in sheet.panels:
        axes = figure.add_axes(
            (*(panel.box.p0 / size + [0, 1]), *(panel.box.size / size)), zorder=1
        )
        axes.set(xlim=(panel.low[0], panel.high[0]), ylim=(panel.low[1], panel.high[1]))
        axes.set_axis_off()
    page = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(-height, 0))
    page.set_axis_off()
    for kind, *shape in sheet.canvas.shapes:
        _add(page, kind, *shape)
    return figure


def _add(page: Any, kind: str, *shape: Any) -> None:
    if kind == "fill":
        page.add_collection(
            PolyCollection(shape[0], facecolors=shape[1], linewidths=0, antialiased=False)
        )
    elif kind == "lines":
        page.add_collection(
            LineCollection(shape[0], colors=shape[1], linewidths=shape[2], zorder=2)
        )
    elif kind == "dots":
        points, size, colour, rim = shape
        page.plot(*points.T, "o", markersize=size, color=colour, mec="white", mew=rim, zorder=3)
    else:
        x, y, words, size, anchor, colour, is_upright = shape
        place = {"ha": ("left", "center", "right")[round(2 * anchor)], "va": "center_baseline"}
        turn = {"rotation": 90 * is_upright, "rotation_mode": "anchor"}
        page.text(x, y, words, size=size, color=colour, parse_math=False, zorder=4, **place, **turn)
