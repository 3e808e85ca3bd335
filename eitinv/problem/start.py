"""The uniform body that a run starts from, and a check of the readings against it."""

import logging

import numpy as np

from eitinv._errors import InputError
from eitinv.methods.background import fit_conductivity, fit_each_contact, fit_with_contact
from eitinv.methods.sampling import leading_sample
from eitinv.operators.misfit import Misfit
from eitinv.problem.experiment import Experiment
from eitinv.problem.layers import Problem
from eitinv.problem.physics import Discretization
from eitinv.problem.readings import Readings
from eitinv.surveys.errors import absolute_imaging_errors
from eitinv.surveys.faults import find_faults
from eitinv.surveys.plausibility import check_jumps

logger = logging.getLogger(__name__)


def fit_background(
    experiment: Experiment, discretization: Discretization, readings: Readings, data: Misfit
) -> tuple[float, float | list[float] | None]:
    """Its conductivity and contact impedance: as given, or fitted to the reference or the data."""
    settings, body, model = experiment.problem.settings, experiment.body, discretization.model
    if readings.reference is not None:
        errors = absolute_imaging_errors(readings.reference)
        data = Misfit.of(readings.sources, readings.receivers, readings.reference, errors)
    given, contact = settings.conductivity.start, settings.electrodes.contact_impedance
    sample, network = leading_sample(data), discretization.with_contact
    if body.patches and network and contact is None:
        sizes = np.array([body.mesh.measures(patch).sum() for patch in body.patches])
        fitted, contact = fit_with_contact(
            model, sample, network, sizes[0] ** (1 / (body.mesh.dimension - 1))
        )
        if fitted > 0:
            areas = sizes * (settings.mesh.thickness or 1.0)
            fitted, contacts = fit_each_contact(model, data, network, (fitted, contact), areas)
            contact = contacts.tolist()
    else:
        is_checked = given and experiment.is_measured_tank
        fitted = fit_conductivity(model, sample) if is_checked or not given else given
        fitted = fitted if fitted > 0 else given or fitted
    faults = _faults(experiment, discretization, readings, fitted if fitted > 0 else 1.0)
    if not fitted > 0:
        place = settings.data.reference or settings.data.file or experiment.problem.where("data")
        suspects = "heat.ambient" if settings.heat else "the numbering of the electrodes"
        remedy = faults[0] if faults else f"Check the sign of the readings, and {suspects}."
        raise InputError(place, "no positive conductivity explains the readings", remedy)
    for fault in faults:
        logger.warning("%s", fault)
    if experiment.conductivity_unit.startswith("S"):
        refuse_resistivities(experiment.problem, fitted)
    return given or fitted, contact


def refuse_resistivities(problem: Problem, background: float) -> None:
    """Refuse a start or a bound that is far from what the data show, while its inverse is not."""
    settings = problem.settings.conductivity
    lower, start, upper = settings.lower or 0.0, settings.start, settings.upper or np.inf
    suspects = {
        "lower": lower > 5 * background and lower < 3 / background and upper > 1 / (3 * background),
        "upper": upper < background / 5 and lower < 3 / background and upper > 1 / (3 * background),
        "start": start
        and abs(np.log10(start / background)) > 2 > 2 * abs(np.log10(start * background)),
    }
    for key in filter(suspects.get, suspects):
        value = getattr(settings, key)
        cause = (
            f"{value:g} looks like a resistivity: the data show a conductivity of about "
            f"{background:.2g}, which is a resistivity of {1 / background:.2g}"
        )
        swapped = "" if key == "start" else " The bounds change places."
        remedy = f"Give conductivities in S/m: {value:g} ohm m is {1 / value:.3g}.{swapped}"
        raise InputError(problem.where(f"conductivity.{key}"), cause, remedy)


def _faults(
    experiment: Experiment, discretization: Discretization, readings: Readings, conductivity: float
) -> list[str]:
    if not experiment.is_measured_tank:
        return []
    sources, receivers = readings.sources, readings.receivers
    uniform = discretization.model.at(conductivity).predict(sources, receivers)
    patterns = receivers.dense(), sources.dense()
    tables = [table for table in (readings.reference, readings.values) if table is not None]
    is_clear = np.abs(uniform) > 0.1 * np.median(np.abs(uniform))
    sizes = np.full(experiment.survey.readings, np.nan)
    sizes[experiment.used] = np.abs(readings.values / np.where(is_clear, uniform, np.nan))[
        readings.cells
    ]
    check_jumps(sizes, str(experiment.source))
    return list(
        dict.fromkeys(fault for table in tables for fault in find_faults(table, uniform, *patterns))
    )
