"""From an experiment to the inversion that a method solves."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv.meshing.mesh import Mesh
from eitinv.methods.background import fit_conductivity, fit_with_contact
from eitinv.methods.inversion import Inversion
from eitinv.methods.sampling import leading_sample
from eitinv.operators.misfit import Misfit
from eitinv.operators.network import Solver
from eitinv.operators.ranks import Ranks
from eitinv.problem.experiment import Experiment
from eitinv.problem.layers import Problem
from eitinv.problem.physics import Discretization, discretize
from eitinv.problem.readings import Readings
from eitinv.problem.settings import MAP_METHODS
from eitinv.regularization.bounds import BoundedConductivity
from eitinv.regularization.penalties import Calculus, Smoothness, TotalVariation
from eitinv.regularization.prior import GaussianPrior
from eitinv.surveys.errors import absolute_imaging_errors

logger = logging.getLogger(__name__)

# Unless bounds are given, the conductivity stays within this factor of the background.
_RANGE = 1e3


@dataclass(frozen=True, eq=False)
class Formulation:
    problem: Problem
    inversion: Inversion
    background: float
    contact_impedance: float | list[float] | None
    correction: Array | float
    """What is added to the readings: with a reference, the model's background minus that."""


@contextmanager
def formulate(
    experiment: Experiment, readings: Readings, data: Misfit, ranks: Ranks
) -> Iterator[Formulation]:
    """Fit the background, and set up the bounds and the penalty around it.

    ``data`` is the misfit of the readings as they are. With a reference, another takes its place.
    """
    from eitinv.fem.solver import Cholesky

    problem, mesh = experiment.problem, experiment.body.mesh
    discretization = discretize(problem.settings, experiment.body, ranks, experiment.network)
    model = discretization.model
    with model, closing(Cholesky(blocks=mesh.dimension == 3)) as prior_solver:
        plain = data
        if readings.reference is not None:
            errors = absolute_imaging_errors(readings.reference)
            plain = Misfit.of(readings.sources, readings.receivers, readings.reference, errors)
        with model.ledger.booking("start"):
            fitted, contact = _fit_background(experiment, discretization, plain)
            problem, bounds = _bounds(problem, mesh.cells, fitted)
            start = bounds.homogeneous(fitted)
            correction: Array | float = 0.0
            if readings.reference is not None:
                # The model's own reading of the background stands in for the reference, so
                # what it gets wrong in both cancels.
                expected = model.at(bounds.conductivity(start))
                correction = (
                    expected.predict(readings.sources, readings.receivers) - readings.reference
                )
                data = readings.misfit(readings.values + correction)
        problem = _complete_penalty(problem, experiment)
        settings, is_map = (
            problem.settings.regularization,
            problem.settings.method.name in MAP_METHODS,
        )
        calculus = Calculus.on(mesh.cells, mesh.slopes, mesh.volumes)
        kind = TotalVariation if settings.kind == "total_variation" else Smoothness
        inversion = Inversion(
            model=model,
            data=data,
            bounds=bounds,
            reference=start,
            penalty=gaussian_prior(problem, mesh, prior_solver)
            if is_map
            else kind(calculus, prior_solver, settings.length),
            dynamical=settings.kind == "dynamical",
            weight=settings.weight,
            tolerance=problem.settings.method.tolerance,
        )
        background = float(bounds.conductivity(start)[0])
        yield Formulation(problem, inversion, background, contact, correction)


def gaussian_prior(problem: Problem, mesh: Mesh, solver: Solver) -> GaussianPrior:
    settings, facets = problem.settings.prior, mesh.boundary
    assert settings.length is not None
    shares = np.repeat(mesh.measures(facets) / mesh.dimension, mesh.dimension)
    surface = np.bincount(facets.ravel(), shares, len(mesh.points))
    calculus = Calculus.on(mesh.cells, mesh.slopes, mesh.volumes)
    return GaussianPrior(calculus, surface, solver, settings.deviation, settings.length)


def _complete_penalty(problem: Problem, experiment: Experiment) -> Problem:
    settings = problem.settings
    problem = problem.with_defaults("prior", length=experiment.body.mesh.diameter / 4)
    if settings.method.name in MAP_METHODS:
        if settings.regularization.given("kind", "weight"):
            logger.info(
                "%s takes its penalty from [prior], not [regularization]", settings.method.name
            )
        return problem
    is_explicit = (
        not experiment.is_synthetic
        or settings.regularization.weight
        or settings.method.name == "linear"
    )
    return problem.with_defaults(
        "regularization", kind="smoothness" if is_explicit else "dynamical"
    )


def _fit_background(
    experiment: Experiment, discretization: Discretization, data: Misfit
) -> tuple[float, float | list[float] | None]:
    settings, body, model = experiment.problem.settings, experiment.body, discretization.model
    conductivity, contact = settings.conductivity.start, settings.electrodes.contact_impedance
    if body.patches and discretization.with_contact and contact is None:
        width = body.mesh.measures(body.patches[0]).sum() ** (1 / (body.mesh.dimension - 1))
        sample = leading_sample(data)
        fitted, contact = fit_with_contact(model, sample, discretization.with_contact, width)
    else:
        fitted = conductivity or fit_conductivity(model, leading_sample(data))
    if not fitted > 0:
        place = settings.data.reference or settings.data.file or experiment.problem.where("data")
        suspects = "heat.ambient" if settings.heat else "the numbering of the electrodes"
        remedy = f"Check the sign of the readings, and {suspects}."
        raise InputError(place, "no positive conductivity explains the readings", remedy)
    return conductivity or fitted, contact


def _bounds(
    problem: Problem, cells: Array, background: float
) -> tuple[Problem, BoundedConductivity]:
    given = problem.settings.conductivity
    middle = float(np.clip(background, given.lower or 0.0, given.upper or np.inf))
    if middle != background:
        logger.warning("The best uniform conductivity, %.3g, is outside the bounds.", background)
    lower, upper = given.lower or middle / _RANGE, given.upper or middle * _RANGE
    problem = problem.with_defaults("conductivity", lower=lower, upper=upper)
    return problem, BoundedConductivity.on_vertices(cells, lower, upper)
