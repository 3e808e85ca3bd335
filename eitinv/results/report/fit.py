"""How the predicted readings compare with the measured ones."""

from dataclasses import dataclass

import numpy as np

from eitinv._arrays import Array
from eitinv.results.pictures.scales import logarithm, round_ticks
from eitinv.results.report.chart import Axis, Chart
from eitinv.results.report.tables import Table, number

_WORST, _MOST_DOTS, _BINS = 10, 2000, 40
_IDENTIFYING = ("reading", "a", "b", "source", "m", "n", "receiver", "load", "x", "y", "z")


@dataclass(frozen=True)
class Fit:
    charts: list[Chart]
    worst: Table


def describe_fit(fit: dict[str, Array]) -> Fit:
    """From the columns of ``fit.csv``. Its size does not grow with the number of readings."""
    misfit = (fit["measured"] - fit["predicted"]) / fit["error"]
    sizes, count = np.abs(misfit), min(_WORST, len(misfit))
    worst = np.argpartition(sizes, -count)[-count:]
    worst = worst[np.argsort(-sizes[worst], kind="stable")]
    return Fit([_scatter(fit, worst), _histogram(misfit, sizes)], _table(fit, misfit, worst))


def _unit(fit: dict[str, Array]) -> str:
    """The readings of a PDE of the user's own have none that is known."""
    return " (Ω)" if "k" in fit else " (V)" if "current" in fit else ""


def _sample(count: int) -> Array:
    # At random, since even steps could keep to one receiver.
    if count <= _MOST_DOTS:
        return np.arange(count)
    return np.random.default_rng(0).choice(count, _MOST_DOTS, replace=False)


def _scatter(fit: dict[str, Array], worst: Array) -> Chart:
    count = len(fit["measured"])
    rows = np.concatenate([worst, _sample(count)])
    pairs = np.stack([fit["measured"][rows], fit["predicted"][rows]])
    what, unit = "", _unit(fit)
    note = "A perfect fit lies on the line. The worst readings are orange."
    if count > _MOST_DOTS:
        note += f" The others are {_MOST_DOTS:,} of the {count:,}, drawn at random."
    if "k" in fit:
        what, unit = " apparent resistivity", " (Ω m)"
        pairs = logarithm(pairs * np.where(np.isfinite(fit["k"][rows]), fit["k"][rows], np.nan))
        if np.isnan(pairs).any():
            note += " Those without a positive apparent resistivity are left out."
    elif "reference" in fit:
        # The objects change the readings by far less than those differ among themselves.
        what, pairs = " change", pairs - fit["reference"][rows]
        note += " The change is from the reference."
    sides = ("measured", "predicted")
    x, y = (Axis.around(f"{name}{what}{unit}", pairs, "k" in fit) for name in sides)
    chart = Chart("Predicted against measured", note, x, y)
    ends = np.array([x.low, x.high])
    chart.line("guide", ends, ends)
    chart.dots("dots", *pairs[:, len(worst) :])
    chart.dots("dots worst", *pairs[:, : len(worst)])
    return chart


def _histogram(misfit: Array, sizes: Array) -> Chart:
    usual = np.percentile(sizes[_sample(len(sizes))], 98)
    reach = float(max(4, np.ceil(usual)))
    edges, width = np.linspace(-reach, reach, _BINS + 1, retstep=True)
    bins = np.clip(misfit / width + _BINS / 2, 0, _BINS - 1).astype(np.intp)
    shares = 100 * np.bincount(bins, minlength=_BINS) / len(misfit)
    along = np.linspace(-4, 4, 81)
    normal = 100 * width * np.exp(-(along**2) / 2) / np.sqrt(2 * np.pi)
    top = 1.08 * max(shares.max(), min(normal.max(), 2 * shares.max()))
    within = 100 * np.count_nonzero(sizes <= 2) / len(sizes)
    note = (
        f"{within:.1f}% of the readings are within two errors. Gaussian noise of the stated size "
        "would follow the curve, with 95.4%. The outer bars include all that lies beyond them."
    )
    x = Axis("(measured − predicted) / error", -reach, reach, round_ticks(-reach, reach, 6))
    y = Axis("share of the readings (%)", 0, top, round_ticks(0, top, 6))
    chart = Chart("Misfits", note, x, y)
    chart.bars("bars", edges, shares)
    chart.line("guide", along, normal)
    return chart


def _table(fit: dict[str, Array], misfit: Array, worst: Array) -> Table:
    names = [name for name in _IDENTIFYING if name in fit]
    values = ("measured", "predicted", "error")
    rows = [
        [
            " ".join(f"{fit[name][row]:.10g}" for name in names if name != "reading"),
            number(misfit[row]),
            *(number(fit[name][row], 2 if name == "error" else 4) for name in values),
            *([f"{fit['reading'][row]:.0f}"] if "reading" in fit else []),
        ]
        for row in worst
    ]
    columns = [
        " ".join(name for name in names if name != "reading"),
        "errors off",
        *(name + _unit(fit) for name in values),
        *["reading"] * ("reading" in fit),
    ]
    note = "If one electrode or sensor recurs here, check its contact and its position."
    return Table("The worst readings", columns, rows, note)
