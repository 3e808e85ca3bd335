"""The later frames of a time series, each imaged against the same background as the first."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eitinv.methods.inversion import Method, State, iterate
from eitinv.methods.linear import LinearImager
from eitinv.problem.choice import build_method
from eitinv.problem.experiment import Experiment
from eitinv.problem.formulation import Formulation
from eitinv.problem.readings import Readings, tabulate


def later_frames(
    experiment: Experiment, first: Readings, formulation: Formulation, method: Method
) -> Iterator[State]:
    """The last state of each frame after the first."""
    settings = formulation.problem.settings.method
    for survey in experiment.frames:
        readings = tabulate(replace(experiment, survey=survey), like=first)
        values = readings.values + formulation.correction
        if isinstance(method, LinearImager):
            # Its factors hold the first frame's errors, so only their overall size can change.
            noise = float(np.sqrt(np.nanmean((readings.errors / first.errors) ** 2)))
            yield method.image(first.misfit(values).observed, noise)
        else:
            inversion = replace(formulation.inversion, data=readings.misfit(values))
            *_, state = iterate(
                build_method(settings, inversion), inversion, settings.max_iterations
            )
            yield state
