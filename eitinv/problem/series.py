"""The later frames of a time series, each imaged against the same background as the first."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eitinv.methods.inversion import Inversion, Method, State
from eitinv.methods.linear import LinearImager
from eitinv.problem.choice import build_method
from eitinv.problem.experiment import Experiment
from eitinv.problem.formulation import Formulation
from eitinv.problem.progress import Progress
from eitinv.problem.readings import tabulate


def later_frames(
    experiment: Experiment, formulation: Formulation, method: Method, progress: Progress
) -> Iterator[tuple[Inversion, State]]:
    """Each frame after the first, with its last state."""
    settings, first = formulation.problem.settings.method, formulation.readings
    for frame in experiment.frames:
        data, readings = formulation.prepare(
            tabulate(replace(frame, problem=experiment.problem), first)
        )
        inversion = replace(formulation.inversion, data=data)
        is_alike = (readings.sources, readings.receivers) == (first.sources, first.receivers)
        if (
            isinstance(method, LinearImager)
            and is_alike
            and np.array_equal(np.isnan(readings.values), np.isnan(first.values))
        ):
            # Its factors hold the first frame's errors, so only their overall size can change.
            noise = float(np.sqrt(np.nanmean((readings.errors / first.errors) ** 2)))
            state = method.image(first.misfit(readings.values).observed, noise)
        else:
            state = progress.follow(build_method(settings, inversion), inversion, shown=False)
        yield inversion, state
