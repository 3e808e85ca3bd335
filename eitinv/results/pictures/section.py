"""The model of a line or a ring, at true scale."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from eitinv._support.arrays import Array
from eitinv.meshing.mesh import Mesh
from eitinv.results.outcome import Outcome
from eitinv.results.pictures.fading import electrode_positions, faces_up, is_remote
from eitinv.results.pictures.layers import Layer
from eitinv.results.pictures.sheet import BAR, LABELS, WIDTH, Panel, Sheet

_TALLEST, _WIDEST, _LOWEST = 520, 1700, 110
_MOST_NUMBERS, _MOST_STRETCHES = 48, 40


def draw_sections(sheet: Sheet, result: Outcome, layers: list[Layer]) -> Panel:
    """One panel for each layer, side by side if they are narrow. Returns one of the whole line."""
    mesh, is_ring = Mesh(result.points, result.cells), result.summary["layout"] == "ring"
    positions = electrode_positions(result)[~is_remote(result)]
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    if is_ring:
        low, high = low - 0.09 * mesh.diameter, high + 0.09 * mesh.diameter
    else:
        high = high + np.array([0, 0.012 * mesh.diameter])
    across, up = high - low
    if not is_ring and (count := _stretches(mesh)) > 1:
        for layer in layers:
            panel = _draw_stretches(sheet, mesh, layer, positions, count)
        return replace(panel, low=low, high=high)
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


def _stretches(mesh: Mesh) -> int:
    """Into how many a line is cut, so that each is tall enough to be read."""
    across = np.ptp(mesh.points[:, 0])
    pixels = _WIDEST * mesh.volumes.sum() / across**2
    return 1 if pixels > 0.6 * _LOWEST else min(math.ceil(_LOWEST / pixels), _MOST_STRETCHES)


def _draw_stretches(sheet: Sheet, mesh: Mesh, layer: Layer, positions: Array, count: int) -> Panel:
    """One under the other, on one scale of lengths and one of colours. Returns the last."""
    cells, surface = mesh.points[mesh.cells], mesh.points[mesh.boundary[faces_up(mesh)]]
    edges = np.linspace(cells[..., 0].min(), cells[..., 0].max(), count + 1)
    for number, (start, end) in enumerate(pairwise(edges), 1):
        (shown, corners), (_, outline) = (_between(each, start, end) for each in (cells, surface))
        scale = _WIDEST / (end - start)
        low = np.array([start, corners[..., 1].min()])
        high = np.array([end, corners[..., 1].max() + 12 / scale])
        sheet.new_row()
        title = f"{layer.title}, part {number} of {count}" + layer.note * (number == 1)
        panel = sheet.panel(title, scale * (high - low), low, high)
        panel.fill(corners, layer.colours[shown])
        panel.lines(outline)
        mark_electrodes(panel, positions, 5.5)
        panel.x_axis("x (m)")
        panel.y_axis("elevation (m)")
        sheet.bar(layer.scale, panel)
    return panel


def _between(shapes: Array, start: float, end: float) -> tuple[Array, Array]:
    """Which reach between these two x, and their corners, pushed inside."""
    shown = (shapes[..., 0].max(axis=1) > start) & (shapes[..., 0].min(axis=1) < end)
    return shown, shapes[shown].clip([start, -np.inf], [end, np.inf])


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
