"""How the predicted readings compare with the measured ones."""

from dataclasses import dataclass

import numpy as np

from eitinv._support.arrays import Array
from eitinv.results.pictures.scales import logarithm, round_ticks
from eitinv.results.report.chart import Axis, Chart
from eitinv.results.report.tables import Table, number

_WORST, _MOST_DOTS, _BINS = 10, 2000, 40
# So many stay in the processor's cache.
_ROWS_AT_ONCE = 16_000
_GAP = 2 * "\N{NO-BREAK SPACE}"
_IDENTIFYING = ("a", "b", "source", "m", "n", "receiver", "load", "x", "y", "z")


@dataclass(frozen=True)
class Fit:
    charts: list[Chart]
    worst: Table


def describe_fit(fit: dict[str, Array]) -> Fit:
    """From the columns of ``fit.csv``. Its size does not grow with the number of readings."""
    sample = _sample(len(fit["measured"]))
    sizes = np.sort(np.abs(_misfit(fit, sample)))
    reach = float(max(4, np.ceil(sizes[int(0.98 * len(sizes))])))
    # The worst of all are no better than the worst of the sample, which spares sorting them all.
    least = sizes[-_WORST:][0]
    counts, within, suspects = np.zeros(_BINS), 0, []
    for first in range(0, len(fit["measured"]), _ROWS_AT_ONCE):
        misfit = _misfit(fit, slice(first, first + _ROWS_AT_ONCE))
        bins = np.clip((misfit + reach) * (_BINS / 2 / reach), 0, _BINS - 1).astype(np.intp)
        counts += np.bincount(bins, minlength=_BINS)
        within += int(np.count_nonzero(np.abs(misfit) <= 2))
        suspects.append(first + np.flatnonzero(np.abs(misfit) >= least))
    worst = np.concatenate(suspects)
    worst = worst[np.argsort(-np.abs(_misfit(fit, worst)), kind="stable")[:_WORST]]
    charts = [_scatter(fit, worst, sample), _histogram(counts, reach, within)]
    return Fit(charts, _table(fit, worst))


def _misfit(fit: dict[str, Array], rows: Array | slice) -> Array:
    return (fit["measured"][rows] - fit["predicted"][rows]) / fit["error"][rows]


def _unit(fit: dict[str, Array]) -> str:
    """Temperatures are on whichever scale their file has them."""
    return " (Ω)" if "k" in fit else " (V)" if "current" in fit else ""


def _sample(count: int) -> Array:
    # At random, since even steps could keep to one receiver.
    if count <= _MOST_DOTS:
        return np.arange(count)
    return np.random.default_rng(0).choice(count, _MOST_DOTS, replace=False)


def _scatter(fit: dict[str, Array], worst: Array, sample: Array) -> Chart:
    count = len(fit["measured"])
    rows = np.concatenate([worst, sample])
    pairs = np.stack([fit["measured"][rows], fit["predicted"][rows]])
    what, unit = "", _unit(fit)
    note = "A perfect fit lies on the line. Orange marks those that are off by most errors."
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


def _histogram(counts: Array, reach: float, within: int) -> Chart:
    """Of even bins from ``-reach`` to ``reach``. ``within`` counts the misfits up to 2."""
    edges, width = np.linspace(-reach, reach, _BINS + 1, retstep=True)
    shares = 100 * counts / counts.sum()
    along = np.linspace(-4, 4, 81)
    normal = 100 * width * np.exp(-(along**2) / 2) / np.sqrt(2 * np.pi)
    top = 1.08 * max(shares.max(), min(normal.max(), 2 * shares.max()))
    note = (
        f"{within / counts.sum():.1%} of the readings are within two errors. Gaussian noise of the "
        "stated size would follow the curve, with 95.4%. The outer bars include all beyond them."
    )
    x = Axis("(measured − predicted) / error", -reach, reach, round_ticks(-reach, reach, 6))
    y = Axis("share of the readings (%)", 0, top, round_ticks(0, top, 6))
    chart = Chart("Misfits", note, x, y)
    chart.bars("bars", edges, shares)
    chart.line("guide", along, normal)
    return chart


def _table(fit: dict[str, Array], worst: Array) -> Table:
    names = [name for name in _IDENTIFYING if name in fit]
    values = ("measured", "predicted", "error")
    rows = [
        [
            _GAP.join(_place(name, fit[name][row]) for name in names),
            number(misfit),
            *(number(fit[name][row], 2 if name == "error" else 4) for name in values),
            *([f"{fit['reading'][row]:.0f}"] if "reading" in fit else []),
        ]
        for row, misfit in zip(worst, _misfit(fit, worst), strict=True)
    ]
    columns = [
        _GAP.join(names),
        "errors off",
        *(name + _unit(fit) for name in values),
        *["reading"] * ("reading" in fit),
    ]
    note = "If one electrode or sensor recurs here, check its contact and its position."
    return Table("The worst readings", columns, rows, note)


def _place(name: str, value: float) -> str:
    """A sensor's coordinate, or the number of an electrode or a pattern."""
    return number(value, 4) if name in ("x", "y", "z") else f"{value:.0f}"
