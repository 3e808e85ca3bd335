"""The readings of an experiment as tables, with their errors."""

import logging
from dataclasses import dataclass

import numpy as np

from eitinv._arrays import Array, Sparse
from eitinv._errors import InputError
from eitinv.operators.misfit import Misfit
from eitinv.operators.patterns import Patterns
from eitinv.problem.experiment import Experiment
from eitinv.surveys.errors import (
    ABSOLUTE_ERRORS,
    DIFFERENCE_ERRORS,
    absolute_imaging_errors,
    difference_imaging_errors,
)

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Readings:
    """Receivers by sources, per unit amplitude, with NaN where there is no reading to use."""

    sources: Patterns
    receivers: Patterns
    values: Array
    errors: Array
    reference: Array | None
    correlation: Array | None
    """C, if the noise of one source's readings has the correlation C Cᵀ."""
    cells: tuple[Array, Array]
    """The row and column of each reading in use, in the order of the file."""

    def misfit(self, values: Array) -> Misfit:
        """Of a table with these readings' errors."""
        data = Misfit.of(self.sources, self.receivers, values, self.errors)
        if self.correlation is None:
            return data
        return data.mix_receivers(np.linalg.inv(self.correlation).T)

    def in_errors(self, residual: Array) -> Array:
        """Each reading's share of a residual of ``misfit``, in units of its error."""
        return (residual if self.correlation is None else self.correlation @ residual)[self.cells]


def tabulate(experiment: Experiment, like: Readings | None = None) -> Readings:
    """Sources and receivers with no reading, such as those of a dead electrode, are left out.

    ``like`` is an earlier frame of the same experiment, whose patterns serve again if they suit.
    """
    survey, reference, used = experiment.survey, experiment.reference, experiment.used
    settings = experiment.problem.settings.data
    (rows, row), (columns, column) = _in_use(survey.receiver[used]), _in_use(survey.source[used])
    sources = _patterns(survey.currents[:, columns], like.sources if like else None)
    receivers = _patterns(survey.channels[:, rows], like.receivers if like else None)
    amplitude = survey.amplitude[used]

    def table(listed: Array) -> Array:
        values = np.full((len(rows), len(columns)), np.nan, order="F")
        values[row, column] = listed[used] / amplitude
        return values

    values = table(survey.values - experiment.ambient)
    before = None if reference is None else table(reference.values - experiment.ambient)
    if settings.given("relative_error", "absolute_error"):
        relative, signal = settings.relative_error or 0.0, survey.values - experiment.ambient
        floor = settings.absolute_error or 0.1 * relative * np.median(np.abs(signal[used]))
        errors = table(np.hypot(relative * signal, floor))
        origin = f"{relative:.3g} of each reading and a floor of {floor:.3g}, from the settings"
    elif survey.errors is not None:
        errors = table(survey.errors)
        if reference is not None and reference.errors is not None:
            errors = np.hypot(errors, table(reference.errors))
        origin = "from the file"
    elif survey.quantity == "temperature":
        errors = np.full(values.shape, 0.005 * np.sqrt(np.nanmean(values**2)))
        origin = f"{errors[0, 0]:.3g} degrees, 0.5% of the typical rise, since the file has none"
    elif before is None:
        errors = absolute_imaging_errors(values)
        origin = f"{ABSOLUTE_ERRORS}, since the file has none"
    else:
        errors = difference_imaging_errors(values, before, sources)
        origin = f"{DIFFERENCE_ERRORS}, since the file has none"
    method = experiment.problem.settings.method
    is_full = method.name == "full" or (method.name == "auto" and not method.asks_for_stochastic)
    if experiment.needs_calibration and is_full:
        origin = (
            "calibrated, since the file has none: the noise of redundant patterns, with shares for "
            "the gains, the contacts and the wall. fit.csv lists them"
        )
    if not (experiment.is_synthetic or like):
        logger.info("Errors: %s", origin)
    errors, correlation = np.abs(errors), experiment.correlation
    if not np.all(errors[row, column] > 0):
        place = experiment.problem.where("data.absolute_error")
        raise InputError(place, "some readings get an error of zero", "Set it.")
    if correlation is not None:
        if not Misfit.of(sources, receivers, values, errors).can_mix:
            cause = (
                "correlated noise needs every reading, with errors by source or by receiver only"
            )
            raise InputError(experiment.problem.where("data.correlation"), cause, "Remove it.")
        correlation = np.linalg.cholesky(correlation[rows] @ correlation[rows].T)
    return Readings(sources, receivers, values, errors, before, correlation, (row, column))


def _patterns(matrix: Sparse, known: Patterns | None) -> Patterns:
    is_known = known and known.matrix.shape == matrix.shape and not abs(matrix - known.matrix).max()
    return known if known and is_known else Patterns(matrix)


def _in_use(numbers: Array) -> tuple[Array, Array]:
    """The numbers that occur, and each one's place among them."""
    occurs = np.bincount(numbers) > 0
    return np.flatnonzero(occurs), (np.cumsum(occurs, dtype=np.int32) - 1)[numbers]
