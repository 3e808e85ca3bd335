"""The fields of a result that are shown, each with its colours."""

from dataclasses import dataclass

import numpy as np

from eitinv._support.arrays import Array
from eitinv.results.outcome import Outcome
from eitinv.results.pictures import scales
from eitinv.results.pictures.scales import Scale

# What is left of a colour where there is no coverage, so that the model's extent still shows.
_FAINTEST = 0.12


@dataclass(frozen=True, eq=False)
class Layer:
    field: str
    """Its name in the result."""
    title: str
    scale: Scale
    colours: Array
    """Cells by red, green and blue."""
    note: str = ""


def layers(result: Outcome, opacity: Array) -> list[Layer]:
    fields, is_covered = result.fields, opacity >= 0.5
    strength = (_FAINTEST + (1 - _FAINTEST) * opacity)[:, None]
    note = ", faded where coverage is poor" if opacity.min() < 0.9 else ""

    def faded(field: str, title: str, scale: Scale, values: Array) -> Layer:
        return Layer(field, title, scale, 1 - strength * (1 - scale.colours(values)), note)

    logs = -np.log10(result.conductivity)
    low, high = scales.log_limits(logs[is_covered], 0.5)
    if "true_conductivity" in fields:
        truth = -np.log10(fields["true_conductivity"])
        low, high = min(low, truth.min()), max(high, truth.max())
    scale = scales.log_scale(logs, low, high, "resistivity (Ω m)")
    shown = [faded("resistivity", "Resistivity", scale, logs)]
    if "true_conductivity" in fields:
        shown.append(Layer("true_conductivity", "True resistivity", scale, scale.colours(truth)))
    if "conductivity_change" in fields:
        ratios = scales.logarithm(1 - fields["conductivity_change"] / result.conductivity)
        change = _change_scale(ratios, is_covered)
        shown.append(faded("conductivity_change", "Change in resistivity", change, ratios))
    if "segment" in fields:
        scale = Scale("RdBu_r", -1.3, 1.3, {-1: "conductive", 0: "neither", 1: "resistive"}, "")
        signs = np.array([0, 1, -1])[fields["segment"].astype(int)]
        shown.append(faded("segment", "Objects", scale, signs))
    if "posterior_std" in fields:
        spread = fields["posterior_std"]
        most = float(spread.max()) or 1.0
        scale = Scale("magma", 0, most, scales.round_ticks(0, most, 5), "deviation")
        title = "Standard deviation of ln ρ"
        shown.append(Layer("posterior_std", title, scale, scale.colours(spread)))
    return shown


def _change_scale(ratios: Array, is_covered: Array) -> Scale:
    """Labelled in percent, but even in the logarithm: halving is as strong as doubling."""
    reach = max(np.log10(1.02), np.percentile(np.abs(np.nan_to_num(ratios[is_covered])), 99.5))
    ticks = {0.0: "0"}
    sizes = [lead * 10**power for power in range(6) for lead in (1, 2, 5)]
    for percents in (sizes, [-size for size in (1, 2, 5, 10, 20, 30, 50, 75, 90, 99)]):
        for percent in reversed(percents):
            place = float(np.log10(1 + percent / 100))
            if abs(place) <= reach and min(abs(place - other) for other in ticks) > 0.3 * reach:
                ticks[place] = f"{percent:+}".replace("-", "−")
    is_exceeded = scales.exceeded(ratios, -reach, reach)
    return Scale("RdBu_r", -reach, reach, ticks, "change (%)", is_exceeded)
