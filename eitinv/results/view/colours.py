"""The colours of any field of a result. Those that ``model.png`` shows get the same here."""

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.results.pictures import scales
from eitinv.results.pictures.anomaly import conductivity_range
from eitinv.results.pictures.caption import conductivity_label
from eitinv.results.pictures.layers import Layer, layers
from eitinv.results.pictures.scales import Scale
from eitinv.results.result import Result


def choose_field(result: Result, name: str | None) -> str:
    if name is None:
        return "resistivity" if result.is_field_survey else "conductivity"
    if name not in result.fields:
        cause = f"{result.folder} has no field {name!r}"
        raise InputError("--field", cause, f"Choose from {', '.join(result.fields)}.")
    return name


def layer_of(result: Result, name: str, opacity: Array) -> Layer:
    """``opacity`` is that of each cell, by its coverage."""
    if result.is_field_survey:
        shown = {layer.field: layer for layer in layers(result, opacity)}
        if name in shown:
            return shown[name]
        if name == "conductivity":
            layer, label = shown["resistivity"], conductivity_label(result.summary)
            scale = _logarithmic("viridis_r", -layer.scale.high, -layer.scale.low, label)
            return Layer(name, "Conductivity", scale, layer.colours, layer.note)
    scale, values = _scale(result, name)
    return Layer(name, name.replace("_", " ").capitalize(), scale, scale.colours(values))


def _scale(result: Result, name: str) -> tuple[Scale, Array]:
    """With the values that it applies to."""
    values = result.fields[name]
    if name == "segment":
        scale = Scale("RdBu_r", -1.3, 1.3, {-1: "resistive", 0: "neither", 1: "conductive"}, "")
        return scale, np.array([0, -1, 1])[values.astype(int)]
    if name == "posterior_std":
        most = float(values.max()) or 1.0
        return Scale(
            "viridis", 0, most, scales.round_ticks(0, most, 5), "standard deviation of log σ"
        ), values
    label = conductivity_label(result.summary)
    if name == "conductivity_change":
        most = float(np.abs(values).max()) or 1.0
        return Scale("RdBu_r", -most, most, scales.round_ticks(-most, most, 6), label), values
    logs = scales.logarithm(values)
    low, high = np.log10(conductivity_range(result))
    if name in ("conductivity", "true_conductivity"):
        return _logarithmic("RdBu_r", low, high, label), logs
    if name == "resistivity":
        return _logarithmic("RdBu", -high, -low, f"1 / {label}"), logs
    return _logarithmic("magma", *scales.log_limits(logs, 0.5), ""), logs


def _logarithmic(colour_map: str, low: float, high: float, label: str) -> Scale:
    return Scale(colour_map, low, high, scales.log_ticks(low, high), label)
