"""The model of a 3D survey: maps at depths under the surface, and two vertical sections."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import griddata
from scipy.spatial import cKDTree

from eitinv._support.arrays import Array
from eitinv.meshing.mesh import Mesh
from eitinv.results.outcome import Outcome
from eitinv.results.pictures.fading import electrode_positions, faces_up, is_remote
from eitinv.results.pictures.layers import Layer
from eitinv.results.pictures.section import mark_electrodes
from eitinv.results.pictures.sheet import LABELS, WIDTH, Panel, Sheet
from eitinv.results.slices import cut

# The maps' depths, as shares of the depth that is covered.
_LEVELS = (0.07, 0.25, 0.48, 0.78)
_GAP, _TALLEST = 22, 380


@dataclass(frozen=True, eq=False)
class _Section:
    name: str
    label: str
    cells: Array
    corners: Array
    electrodes: Array
    trace: Array
    """Its two ends on the map."""


def draw_volume(sheet: Sheet, result: Outcome, layers: list[Layer], opacity: Array) -> None:
    mesh = Mesh(result.points, result.cells)
    positions = electrode_positions(result)[~is_remote(result)]
    draped = Mesh(np.column_stack([mesh.points[:, :2], depths_under_surface(mesh)]), mesh.cells)
    deepest = np.percentile(draped.centres[opacity >= 0.5, 2], 99)
    depths = [float(f"{share * deepest:.2g}") for share in _LEVELS]
    maps = {depth: cut(draped, 2, depth) for depth in depths}
    sections = _sections(mesh, positions, _contrast(result) ** 2 * opacity * mesh.volumes)

    low, high = mesh.points[:, :2].min(axis=0), mesh.points[:, :2].max(axis=0)
    across, up = high - low
    columns = 4 if across < 1.3 * up else 2 if across < 5 * up else 1
    size = (high - low) * min((WIDTH - (columns - 1) * _GAP) / columns / across, _TALLEST / up)
    for layer in layers:
        panels = []
        sheet.heading(layer.title + layer.note, _margin(high))
        for index, (depth, (cells, corners)) in enumerate(maps.items()):
            is_first = index % columns == 0
            if is_first:
                sheet.new_row()
            title = f"{depth:g} m deep"
            panel = sheet.panel(title, size, low, high, _margin(high) if is_first else _GAP)
            panel.fill(corners, layer.colours[cells])
            # On the other maps they would only hide the model.
            if index == 0 or result.electrodes["depth"].max() > depth:
                mark_electrodes(panel, positions[:, :2], 3.2)
            if index == len(maps) - 1:
                _mark_traces(panel, sections)
            panel.x_axis("x (m)" if index >= len(maps) - columns else None)
            panel.y_axis("y (m)" if is_first else None)
            panels.append(panel)
        sheet.bar(layer.scale, panels[columns - 1], panels[-1])
        _draw_sections(sheet, sections, layer, _margin(high))


def depths_under_surface(mesh: Mesh) -> Array:
    """Of each vertex."""
    # About the middle, or a triangulation of UTM coordinates would lose its digits.
    plan = mesh.points[:, :2] - mesh.points[:, :2].mean(axis=0)
    top = np.unique(mesh.boundary[faces_up(mesh)])
    within, nearest = (
        griddata(plan[top], mesh.points[top, 2], plan, method) for method in ("linear", "nearest")
    )
    return np.where(np.isnan(within), nearest, within) - mesh.points[:, 2]


def grid_axes(plan: Array) -> Array:
    """As rows, the directions of the smallest rectangle round the points; the first is nearer x."""
    angles = np.radians(sorted(np.arange(-44.5, 45.1, 0.5), key=abs))
    cos, sin = np.cos(angles), np.sin(angles)
    turns = np.array([[cos, sin], [-sin, cos]]).transpose(2, 0, 1)
    areas = np.ptp(turns @ (plan - plan[0]).T, axis=2).prod(axis=1)
    # The input's own axes are easier to read, unless others fit clearly better.
    return turns[0 if areas[0] <= 1.05 * areas.min() else areas.argmin()]


def _contrast(result: Outcome) -> Array:
    """What the sections are to pass through: the truth's anomaly, the change, or the model's."""
    if "conductivity_change" in result.fields and "true_conductivity" not in result.fields:
        return np.log(1 - result.fields["conductivity_change"] / result.conductivity)
    logs = np.log(result.fields.get("true_conductivity", result.conductivity))
    return logs - np.median(logs)


def _sections(mesh: Mesh, positions: Array, interest: Array) -> list[_Section]:
    """Along each axis of the grid, through the strip of it that has the most ``interest``."""
    turn = np.eye(3)
    turn[:2, :2] = grid_axes(positions[:, :2])
    is_turned = turn[0, 1] != 0
    turned, electrodes = Mesh(mesh.points @ turn.T, mesh.cells), positions @ turn.T
    stations = np.unique(electrodes[:, :2], axis=0)
    spacing = np.median(cKDTree(stations).query(stations, 2)[0][:, 1])
    sections = []
    for along, name in enumerate("AB"):
        axis = 1 - along
        levels = np.linspace(electrodes[:, axis].min(), electrodes[:, axis].max(), 13)[2:-2]
        offsets = np.abs(turned.centres[:, axis] - levels[:, None])
        level = levels[((offsets < np.ptp(turned.points[:, axis]) / 12) @ interest).argmax()]
        # On to the nearest row of electrodes, where the model is known best.
        level = electrodes[np.abs(electrodes[:, axis] - level).argmin(), axis]
        cells, corners = cut(turned, axis, level)
        if not len(cells):
            continue
        trace = np.full((2, 2), level)
        trace[:, along] = corners[..., 0].min(), corners[..., 0].max()
        start = np.array([trace[0, along] if is_turned else 0, 0])
        near = electrodes[np.abs(electrodes[:, axis] - level) <= 0.45 * spacing][:, [along, 2]]
        label = f"distance from {name} (m)" if is_turned else f"{'xy'[along]} (m)"
        sections.append(
            _Section(name, label, cells, corners - start, near - start, trace @ turn[:2, :2])
        )
    return sections


def _draw_sections(sheet: Sheet, sections: list[_Section], layer: Layer, margin: float) -> None:
    """Side by side, on one true scale."""
    if not sections:
        return
    lengths = [np.ptp(section.corners[..., 0]) for section in sections]
    heights = np.concatenate([section.corners[..., 1].ravel() for section in sections])
    bottom, top = heights.min(), heights.max() + 0.02 * max(lengths)
    zoom = min((WIDTH - 2 * _GAP) / sum(lengths), _TALLEST / (top - bottom))
    sheet.new_row()
    for index, (section, length) in enumerate(zip(sections, lengths, strict=True)):
        left, size = section.corners[..., 0].min(), (zoom * length, zoom * (top - bottom))
        title, room = f"Section {section.name}–{section.name}′", 2 * _GAP if index else margin
        panel = sheet.panel(title, size, (left, bottom), (left + length, top), room)
        panel.fill(section.corners, layer.colours[section.cells])
        mark_electrodes(panel, section.electrodes, 4.5)
        panel.x_axis(section.label)
        panel.y_axis(None if index else "elevation (m)")


def _mark_traces(panel: Panel, sections: list[_Section]) -> None:
    for section in sections:
        start, end = panel.pixels(section.trace)
        inward = 12 * (end - start) / np.linalg.norm(end - start)
        panel.lines([section.trace], "white", 1.8)
        panel.lines([section.trace], "black", 0.7)
        places = np.array([start + inward, end - inward])
        panel.sheet.canvas.dots(places, 14, "white")
        for (x, y), name in zip(places, (section.name, section.name + "′"), strict=True):
            panel.sheet.canvas.text(x, y, name)


def _margin(high: Array) -> float:
    """A northing has up to eight digits."""
    return LABELS + 10 * max(0, len(f"{high[1]:.0f}") - 4)
