"""What a report shows of a series: its frames in motion, and their mean change."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from eitinv._support.arrays import Array
from eitinv.results.outcome import Outcome
from eitinv.results.report.chart import Axis, Chart

_MOST_STILLS = 160


class Series(NamedTuple):
    movie: str
    """A GIF in base 64, if the model is flat."""
    legend: str
    charts: list[Chart]


@dataclass
class Stills:
    """An even choice of the frames, however many come."""

    logs: list[Array] = field(default_factory=list)
    stride: int = 1
    seen: int = 0

    def add(self, fields: Mapping[str, Array]) -> None:
        if self.seen % self.stride == 0:
            conductivity, change = fields["conductivity"], fields.get("conductivity_change")
            self.logs.append(
                np.log(conductivity / (1 if change is None else conductivity - change)).astype("f4")
            )
        if len(self.logs) > _MOST_STILLS:
            self.logs, self.stride = self.logs[::2], 2 * self.stride
        self.seen += 1


def describe_series(result: Outcome, stills: Stills) -> Series:
    frames, movie, legend = result.summary["frames"], b"", ""
    has_change = "mean_change" in frames[0]
    if result.points.shape[1] == 2:
        from eitinv.results.pictures.animation import animation

        logs = [
            each - (0 if has_change else np.log(result.summary["background"]))
            for each in stills.logs
        ]
        reach = max(0.02, *(float(np.quantile(np.abs(each), 0.999)) for each in logs))
        movie = animation(result._body.mesh, logs, reach)
        which = "Every frame" if stills.stride == 1 else f"One frame in {stills.stride}"
        legend = (
            f"{which}, on one colour scale: the deepest red conducts {np.exp(reach):.3g} times as "
            "well as before, and the deepest blue as many times worse. The bar shows the time."
        )
    charts = []
    if has_change:
        times = np.array([frame.get("time", np.nan) for frame in frames])
        has_times = bool(np.all(np.diff(times) > 0))
        x = times if has_times else np.arange(len(frames)) + 1.0
        y = 100 * np.array([frame["mean_change"] for frame in frames])
        axes = (
            Axis.around("seconds" if has_times else "frame", x),
            Axis.around("mean change (%)", y),
        )
        charts.append(Chart("Mean change", "Of the conductivity, over the whole model.", *axes))
        charts[0].line("curve", x, y)
    return Series(base64.b64encode(movie).decode(), legend, charts)
