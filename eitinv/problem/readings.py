"""The readings of an experiment as tables, with their errors."""

import logging
from dataclasses import dataclass

import numpy as np

from eitinv._arrays import Array
from eitinv.operators.misfit import Misfit
from eitinv.operators.patterns import Patterns
from eitinv.problem.experiment import Experiment
from eitinv.surveys.errors import absolute_imaging_errors, difference_imaging_errors

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Readings:
    """Receivers by sources, per unit amplitude, with NaN where there is no reading to use."""

    sources: Patterns
    receivers: Patterns
    values: Array
    errors: Array
    reference: Array | None
    cells: tuple[Array, Array]
    """The row and column of each reading in use, in the order of the file."""

    def misfit(self, values: Array, errors: Array) -> Misfit:
        return Misfit.of(self.sources, self.receivers, values, errors)


def tabulate(experiment: Experiment) -> Readings:
    survey, reference, used = experiment.survey, experiment.reference, experiment.used
    settings = experiment.problem.settings.data
    sources, receivers = Patterns(survey.currents), Patterns(survey.channels)
    cells, amplitude = (survey.receiver[used], survey.source[used]), survey.amplitude[used]

    def table(column: Array) -> Array:
        values = np.full((receivers.count, sources.count), np.nan, order="F")
        values[cells] = column[used] / amplitude
        return values

    values = table(survey.values)
    before = None if reference is None else table(reference.values)
    if settings.given("relative_error", "absolute_error"):
        relative = settings.relative_error or 0.0
        floor = settings.absolute_error or 0.1 * relative * np.median(np.abs(survey.values[used]))
        errors = table(np.hypot(relative * survey.values, floor))
        origin = f"{relative:.3g} of each reading and {floor:.3g} V, from the settings"
    elif survey.errors is not None:
        earlier = 0.0 if reference is None or reference.errors is None else reference.errors
        errors = table(np.hypot(survey.errors, earlier))
        origin = "from the file"
    elif before is None:
        errors = absolute_imaging_errors(values)
        origin = "2% of each reading and a floor, since the file has none"
    else:
        errors = difference_imaging_errors(values, before, sources)
        origin = "estimated from the change and from redundant patterns"
    if not experiment.is_synthetic:
        logger.info("Errors: %s", origin)
    return Readings(sources, receivers, values, np.abs(errors), before, cells)
