"""The model of a line or a ring, at true scale."""

import numpy as np

from eitinv._support.arrays import Array
from eitinv.meshing.mesh import Mesh
from eitinv.results.outcome import Outcome
from eitinv.results.pictures.fading import electrode_positions, faces_up, is_remote
from eitinv.results.pictures.layers import Layer
from eitinv.results.pictures.sheet import BAR, LABELS, WIDTH, Panel, Sheet

_TALLEST, _WIDEST, _LOWEST = 520, 1700, 110
_MOST_NUMBERS = 48


def draw_sections(sheet: Sheet, result: Outcome, layers: list[Layer]) -> Panel:
    """One panel for each layer, side by side if they are narrow. Returns the last."""
    mesh, is_ring = Mesh(result.points, result.cells), result.summary["layout"] == "ring"
    positions = electrode_positions(result)[~is_remote(result)]
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    if is_ring:
        low, high = low - 0.09 * mesh.diameter, high + 0.09 * mesh.diameter
    else:
        high = high + np.array([0, 0.012 * mesh.diameter])
    across, up = high - low
    # A long, shallow line gets a wider page, since stretching it upward would falsify its dips.
    width = float(np.clip(_LOWEST * across / up, WIDTH, _WIDEST))
    tallest = _TALLEST if len(layers) == 1 else 0.8 * _TALLEST
    size = (high - low) * min(width / across, tallest / up)
    columns = max(1, int((WIDTH + 2 * (LABELS + BAR)) // (size[0] + LABELS + BAR)))
    outline = mesh.points[mesh.boundary if is_ring else mesh.boundary[faces_up(mesh)]]
    for index, layer in enumerate(layers):
        if index % columns == 0:
            sheet.new_row()
        title = layer.title + (layer.note if size[0] > 400 else "")
        panel = sheet.panel(title, size, low, high)
        panel.fill(mesh.points[mesh.cells], layer.colours)
        panel.lines(outline)
        mark_electrodes(panel, positions, 5.5)
        if is_ring:
            _number(panel, positions, result.electrodes["electrode"])
        panel.x_axis("x (m)")
        panel.y_axis("y (m)" if is_ring else "elevation (m)")
        sheet.bar(layer.scale, panel)
    return panel


def mark_electrodes(panel: Panel, positions: Array, largest: float) -> None:
    """Those within the panel, smaller where they are crowded."""
    slack = 1e-6 * (panel.high - panel.low)
    is_inside = np.all((positions >= panel.low - slack) & (positions <= panel.high + slack), axis=1)
    positions = np.unique(positions[is_inside], axis=0)
    steps = np.linalg.norm(np.diff(panel.pixels(positions), axis=0), axis=1)
    size = float(np.clip(0.3 * np.median(steps), 1.5, largest)) if len(steps) else largest
    panel.dots(positions, size, rim=0.12 * size)


def _number(panel: Panel, positions: Array, numbers: Array) -> None:
    pixels = panel.pixels(positions)
    outward = pixels - pixels.mean(axis=0)
    pixels += 17 * outward / np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1)
    every = 1 + (len(numbers) - 1) // _MOST_NUMBERS
    for (x, y), number in zip(pixels[::every], numbers[::every], strict=False):
        panel.sheet.canvas.text(x, y, str(int(number)), 8)
