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
    for survey in experiment.frames:
        data, readings = formulation.prepare(tabulate(replace(experiment, survey=survey), first))
        inversion = replace(formulation.inversion, data=data)
        if isinstance(method, LinearImager):
            # Its factors hold the first frame's errors, so only their overall size can change.
            noise = float(np.sqrt(np.nanmean((readings.errors / first.errors) ** 2)))
            state = method.image(first.misfit(readings.values).observed, noise)
        else:
            state = progress.follow(build_method(settings, inversion), inversion, shown=False)
        yield inversion, state
