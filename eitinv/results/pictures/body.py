"""``model.png``: the model, beside the truth if that is known. It needs no display."""

import io
import warnings
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import (
    FixedLocator,
    FuncFormatter,
    Locator,
    LogLocator,
    MaxNLocator,
    NullLocator,
)

from eitinv._support.arrays import Array
from eitinv.meshing.electrodes import Body
from eitinv.results.outcome import Outcome
from eitinv.results.pictures.anomaly import conductivity_range, strongest_anomaly
from eitinv.results.pictures.caption import caption, conductivity_label
from eitinv.results.slices import cut

_PANELS = {"conductivity": "Recovered", "true_conductivity": "True"}
# Inches: the side of a panel, the space round it for its labels, and that for the colour bar.
_SIDE, _MARGIN, _BAR = 4.0, 0.85, 1.2


class Picture(Figure):
    """A figure that a notebook shows, even if pyplot has never been loaded."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
            self.savefig(file, format="png", pil_kwargs={"compress_level": 3})
        return file.getvalue()


def draw_body(result: Outcome) -> Picture:
    body = result._body
    fields = {
        title: result.fields[name] for name, title in _PANELS.items() if name in result.fields
    }
    # White at the background; blue for resistive and red for conductive, alike in the log.
    colours = ScalarMappable(LogNorm(*conductivity_range(result)), "RdBu_r")
    dimension, spread = body.mesh.dimension, result.fields.get("posterior_std")
    shown = [(title, values, colours) for title, values in fields.items()]
    if (tidal := result.fields.get("tidal_change")) is not None:
        background = result.summary["background"]
        shown.append(
            (
                "Tidal image: the mean breath",
                np.maximum(background + tidal, 1e-3 * background),
                colours,
            )
        )
    if "segment" in result.fields:
        signs = np.array([0, -1, 1])[result.fields["segment"]]
        shown.append(
            (
                "Objects: resistive blue, conductive red",
                signs,
                ScalarMappable(Normalize(-1.3, 1.3), "RdBu_r"),
            )
        )
    if spread is not None:
        spreads = ScalarMappable(Normalize(0, spread.max()), "viridis")
        shown.append(("Standard deviation of log σ", spread, spreads))
    rows, columns = {1: (1, 1), 2: (1, len(shown)), 3: (len(shown), 3)}[dimension]
    pitch = _SIDE + _MARGIN
    width, height = columns * pitch + _BAR, rows * pitch + 0.7
    figure = Picture(figsize=(width, height), dpi=110)

    def add_axes(left: float, bottom: float, across: float, up: float) -> Any:
        return figure.add_axes((left / width, bottom / height, across / width, up / height))

    panels = (
        add_axes(_MARGIN + column * pitch, 0.55 + (rows - 1 - row) * pitch, _SIDE, _SIDE)
        for row in range(rows)
        for column in range(columns)
    )
    if dimension == 1:
        _plot_curves(
            next(panels),
            body.mesh.centres[:, 0],
            fields,
            spread,
            conductivity_label(result.summary),
        )
    for title, values, scale in shown if dimension > 1 else ():
        if dimension == 2:
            axes = next(panels)
            _fill(axes, body.mesh.points[body.mesh.cells], scale.to_rgba(values), "xy", title)
            _mark_electrodes(axes, body)
            _name_sides(axes, result.summary)
            continue
        for axis, level in enumerate(strongest_anomaly(result, body.mesh)):
            cells, corners = cut(body.mesh, axis, level)
            names, heading = (
                "xyz".replace("xyz"[axis], ""),
                f"{title}, {'xyz'[axis]} = {level:.3g} m",
            )
            _fill(next(panels), corners, scale.to_rgba(values[cells]), names, heading)
    if dimension > 1:
        bar, share = columns * pitch + 0.2, 1 if spread is None else 0.46
        _colour_bar(
            figure, add_axes(bar, 0.55 + (1 - share) * _SIDE, 0.18, share * _SIDE), colours, result
        )
        if spread is not None:
            figure.colorbar(
                spreads, cax=add_axes(bar, 0.55, 0.18, share * _SIDE), label="deviation"
            )
    _caption(figure, result.summary)
    return figure


def _fill(axes: Any, corners: Array, colours: Array, names: str, title: str) -> None:
    cells = PolyCollection(corners, facecolors=colours, linewidths=0, antialiased=False)  # type: ignore[arg-type]
    axes.add_collection(cells, autolim=False)
    (left, bottom), (right, top) = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    pad = 0.06 * max(right - left, top - bottom)
    axes.set(xlim=(left - pad, right + pad), ylim=(bottom - pad, top + pad), aspect="equal")
    axes.set(xlabel=f"{names[0]} (m)", ylabel=f"{names[1]} (m)")
    axes.set_title(title, fontsize=11, y=1.0)
    axes.locator_params(nbins=5)
    axes.spines[:].set_color("0.8")


def _mark_electrodes(axes: Any, body: Body) -> None:
    if body.patches:
        segments = body.mesh.points[np.vstack(body.patches)]
        axes.add_collection(LineCollection(list(segments), colors="black", linewidths=2.5))
    elif len(body.positions) <= 600:  # more would hide the model
        axes.plot(*body.positions.T, ".", color="black", markersize=2.5)
    if len(body.positions) <= 32:
        centre = body.positions.mean(axis=0)
        for number, position in enumerate(centre + 1.07 * (body.positions - centre), start=1):
            axes.text(*position, str(number), ha="center", va="center", fontsize=7)


def _name_sides(axes: Any, summary: dict[str, Any]) -> None:
    if summary.get("relative"):
        axes.set(xlabel="x (radii)", ylabel="y (radii)")
    if summary.get("view") == "medical":
        axes.set(xlabel="seen from the feet, with the front at the top")
        for side, x in (("R", 0.04), ("L", 0.96)):
            axes.text(x, 0.92, side, transform=axes.transAxes, ha="center", weight="bold")


def _plot_curves(
    axes: Any, x: Array, fields: dict[str, Array], spread: Array | None, label: str
) -> None:
    order = np.argsort(x)
    for (title, values), style in zip(fields.items(), ("C3-", "k--"), strict=False):
        axes.semilogy(x[order], values[order], style, label=title)
    if spread is not None:
        low, high = (fields["Recovered"][order] * np.exp(k * spread[order]) for k in (-2, 2))
        axes.fill_between(x[order], low, high, color="C3", alpha=0.2, label="± 2 deviations")
    axes.set(xlabel="x (m)", ylabel=label)
    axes.yaxis.set(major_locator=_ticks(*axes.get_ylim()), minor_locator=NullLocator())
    axes.yaxis.set_major_formatter("{x:.3g}")
    axes.legend()


def _ticks(low: float, high: float) -> Locator:
    """For a logarithmic scale, which within a decade has too few round numbers of its own."""
    if high < 10 * low:
        return MaxNLocator(6)
    return LogLocator(subs=(1,) if high > 1e3 * low else (1, 2, 5))


def _colour_bar(figure: Figure, axes: Any, colours: Any, result: Outcome) -> None:
    bar = figure.colorbar(colours, cax=axes, label=conductivity_label(result.summary))
    bar.locator = _ticks(colours.norm.vmin, colours.norm.vmax)
    unit = result.summary["background"] if result.summary.get("relative") else 1.0
    if unit != 1:
        low, high = colours.norm.vmin / unit, colours.norm.vmax / unit
        bar.locator = FixedLocator(list(unit * np.array(_ticks(low, high).tick_values(low, high))))
    bar.formatter = FuncFormatter(lambda value, _: f"{value / unit:.3g}")
    axes.yaxis.set_minor_locator(NullLocator())


def _caption(figure: Figure, summary: dict[str, Any]) -> None:
    heading, facts = caption(summary, int(9 * figure.get_figwidth()))
    line = 0.26 / figure.get_figheight()
    figure.text(0.5, 1 - 1.1 * line, heading, ha="center", fontsize=13, parse_math=False)
    figure.text(0.5, 1 - 2.1 * line, facts, ha="center", color="0.3")
