"""The words and numbers in a view: its heading, its axes and its colour bar."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyvista
from vtkmodules.vtkCommonCore import VTK_FONT_FILE
from vtkmodules.vtkRenderingCore import vtkTextActor, vtkTextRenderer

from eitinv._support.arrays import Array
from eitinv.results.pictures.caption import caption
from eitinv.results.pictures.scales import Scale, round_ticks

# VTK's own font has no Greek.
_FONT = str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))


def add_heading(plotter: pyvista.Plotter, summary: dict[str, Any], shown: str) -> None:
    # Left to choose, VTK would take a title with $ or | in it for a formula.
    renderer = vtkTextRenderer.GetInstance()
    renderer.SetDefaultBackend(renderer.FreeType)
    title, facts = caption(summary, 80)
    for words, top, size in ((title, 0.98, 24), (facts, 0.94, 16), (shown, 0.912, 16)):
        _write(plotter, words, (0.025, top), size).SetVerticalJustificationToTop()


def add_axes(plotter: pyvista.Plotter, points: Array, dimension: int, eye: Array) -> None:
    """On the edges of the box round ``points`` that are in sight from the direction ``eye``.

    VTK's own axes divide each side evenly, at numbers that are not round.
    """
    low, high = points.min(axis=0), points.max(axis=0)
    size, right = np.linalg.norm(high - low), rightward(eye)
    for axis in range(dimension):
        if axis == 2:
            start, outward = np.where(right < 0, high, low), -right
        else:
            start, outward = np.where(eye * [1, 1, 0] > 0, high, low), np.zeros(3)
            outward[1 - axis] = 1 if eye[1 - axis] > 0 else -1
        along, side = np.arange(3) == axis, int(np.sign(np.round(outward @ right, 6)))
        most = np.clip(11 * (high - low)[axis] / size, 2.5, 8)
        ticks = round_ticks(low[axis], high[axis], most if np.abs(points).max() < 1e5 else 3)
        if axis == 2:  # another axis has its number at the foot
            ticks = {at: words for at, words in ticks.items() if at > low[2] + 0.02 * size}
        strokes = [np.where(along, end, start) for end in (low, high)]
        for value, words in ticks.items():
            place = np.where(along, value, start)
            strokes += [place, place + 0.008 * size * outward]
            _write_at(plotter, words, place + 0.014 * size * outward, side)
        plotter.add_mesh(pyvista.line_segments_from_points(np.array(strokes)), color="black")
        gap = 0.045 + 0.011 * abs(side) * max(map(len, ticks.values()), default=0)
        middle = (strokes[0] + strokes[1]) / 2
        _write_at(plotter, f"{'xyz'[axis]} (m)", middle + gap * size * outward, side)


def rightward(eye: Array) -> Array:
    """The direction that is to the right on the screen. A flat model is seen from above."""
    right = np.cross([0, 0, 1], eye)
    return right / np.linalg.norm(right) if right.any() else np.array([1.0, 0, 0])


def add_bar(plotter: pyvista.Plotter, scale: Scale) -> None:
    table = pyvista.LookupTable(scale.colour_map, scalar_range=(scale.low, scale.high))
    table.annotations = scale.ticks
    mapper = pyvista.DataSetMapper()
    mapper.lookup_table = table
    place = {"position_x": 0.86, "position_y": 0.2, "width": 0.055, "height": 0.55}
    bar = plotter.add_scalar_bar(mapper=mapper, n_labels=0, vertical=True, **place)
    bar.SetTextPositionToPrecedeScalarBar()
    bar.SetAnnotationLeaderPadding(4)
    _style(bar.GetAnnotationTextProperty(), 15)
    label = _write(plotter, scale.label, (0.88, 0.475), 16)
    label.SetOrientation(90)
    label.SetJustificationToCentered()


def _write(plotter: pyvista.Plotter, words: str, place: tuple[float, float], size: int) -> Any:
    """``place`` is in shares of the window. Returns the text's style."""
    actor = plotter.add_text(words, position=place, viewport=True)
    return _style(actor.GetTextProperty(), size)


def _write_at(plotter: pyvista.Plotter, words: str, point: Array, side: int) -> None:
    """To the left of a point in the model for the ``side`` -1, under it for 0, or to its right."""
    actor = vtkTextActor()
    actor.SetInput(words)
    actor.GetPositionCoordinate().SetCoordinateSystemToWorld()
    actor.GetPositionCoordinate().SetValue(*point)
    style = _style(actor.GetTextProperty(), 15)
    style.SetJustification(1 - side)
    style.SetVerticalJustification(1 if side else 2)
    plotter.add_actor(actor, reset_camera=False)


def _style(text: Any, size: int) -> Any:
    text.SetFontFamily(VTK_FONT_FILE)
    text.SetFontFile(_FONT)
    text.SetFontSize(size)
    text.SetColor(0, 0, 0)
    return text
