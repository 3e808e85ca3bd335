"""From an experiment to the inversion that a method solves."""

import logging
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace

import numpy as np

from eitinv._arrays import Array
from eitinv.meshing.mesh import Mesh
from eitinv.methods.calibration import calibrate
from eitinv.methods.inversion import Inversion
from eitinv.operators.linearization import Linearization
from eitinv.operators.misfit import Misfit
from eitinv.operators.network import Solver
from eitinv.operators.ranks import Ranks
from eitinv.problem.experiment import Experiment
from eitinv.problem.layers import Problem
from eitinv.problem.physics import discretize
from eitinv.problem.readings import Readings
from eitinv.problem.settings import MAP_METHODS
from eitinv.problem.solvers import penalty_solver
from eitinv.problem.start import fit_background
from eitinv.regularization.bounds import BoundedConductivity
from eitinv.regularization.penalties import Calculus, Penalty, Smoothness, TotalVariation
from eitinv.regularization.prior import GaussianPrior

logger = logging.getLogger(__name__)

# Unless bounds are given, the conductivity stays within this factor of the background.
_RANGE = 1e3


@dataclass(frozen=True, eq=False)
class Formulation:
    problem: Problem
    inversion: Inversion
    readings: Readings
    """As they are fitted: corrected by the reference, and with calibrated errors if any."""
    prepare: Callable[[Readings], tuple[Misfit, Readings]]
    """Gives the same two for another frame."""
    background: float
    contact_impedance: float | list[float] | None


@contextmanager
def formulate(
    experiment: Experiment, readings: Readings, data: Misfit, ranks: Ranks
) -> Iterator[Formulation]:
    """Fit the background, and set up the bounds and the penalty around it.

    ``data`` is the misfit of the readings as they are, which a reference or calibration replaces.
    """
    problem, mesh = _complete_penalty(experiment), experiment.body.mesh
    discretization = discretize(problem.settings, experiment.body, ranks, experiment.network)
    model, settings = discretization.model, problem.settings
    with model, closing(penalty_solver(mesh, blocks=mesh.dimension == 3)) as prior_solver:
        with model.ledger.booking("start"):
            fitted, contact = fit_background(experiment, discretization, readings, data)
            problem, bounds = bounds_around(problem, mesh.cells, fitted, _RANGE)
            start = bounds.homogeneous(fitted)
            prepare = _preparation(experiment, model.at(bounds.conductivity(start)))
            if readings.reference is not None or experiment.needs_calibration:
                data, readings = prepare(readings)
        inversion = Inversion(
            model=model,
            data=data,
            bounds=bounds,
            reference=start,
            penalty=_penalty(problem, mesh, prior_solver),
            dynamical=settings.regularization.kind == "dynamical",
            weight=settings.regularization.weight,
            tolerance=settings.method.tolerance,
        )
        background = float(bounds.conductivity(start)[0])
        yield Formulation(problem, inversion, readings, prepare, background, contact)


def _preparation(
    experiment: Experiment, background: Linearization
) -> Callable[[Readings], tuple[Misfit, Readings]]:
    mesh = experiment.body.mesh

    def prepare(readings: Readings) -> tuple[Misfit, Readings]:
        sources, receivers, before = readings.sources, readings.receivers, readings.reference
        if before is not None:
            # The model's own reading of the background stands in for the reference, so what it
            # gets wrong in both cancels.
            values = readings.values - before + background.predict(sources, receivers)
            readings = replace(readings, values=values)
        if not _is_calibrated(experiment):
            return readings.misfit(readings.values), readings
        rim = np.flatnonzero(np.isin(mesh.cells, mesh.boundary).sum(axis=1) >= mesh.dimension)
        data, errors = calibrate(
            background, sources, receivers, readings.values, rim, before is not None
        )
        return data, replace(readings, errors=errors)

    return prepare


def _is_calibrated(experiment: Experiment) -> bool:
    """Only ``full`` takes correlated errors: the others mix or sketch single readings."""
    return experiment.needs_calibration and experiment.problem.settings.method.name == "full"


def _penalty(problem: Problem, mesh: Mesh, solver: Solver) -> Penalty:
    if problem.settings.method.name in MAP_METHODS:
        return gaussian_prior(problem, mesh, solver)
    settings = problem.settings.regularization
    kind = TotalVariation if settings.kind == "total_variation" else Smoothness
    return kind(Calculus.on(mesh.cells, mesh.slopes, mesh.volumes), solver, settings.length)


def gaussian_prior(problem: Problem, mesh: Mesh, solver: Solver) -> GaussianPrior:
    settings, facets = problem.settings.prior, mesh.boundary
    assert settings.length is not None
    shares = np.repeat(mesh.measures(facets) / mesh.dimension, mesh.dimension)
    surface = np.bincount(facets.ravel(), shares, len(mesh.points))
    calculus = Calculus.on(mesh.cells, mesh.slopes, mesh.volumes)
    return GaussianPrior(calculus, surface, solver, settings.deviation, settings.length)


def _complete_penalty(experiment: Experiment) -> Problem:
    problem, settings = experiment.problem, experiment.problem.settings
    problem = problem.with_defaults("prior", length=experiment.body.mesh.diameter / 4)
    if settings.method.name in MAP_METHODS:
        return problem
    if _is_calibrated(experiment):
        return problem.with_defaults("regularization", kind="total_variation")
    is_explicit = (
        not experiment.is_synthetic
        or settings.regularization.weight
        or settings.method.name == "linear"
    )
    return problem.with_defaults(
        "regularization", kind="smoothness" if is_explicit else "dynamical"
    )


def bounds_around(
    problem: Problem, cells: Array, background: float, factor: float
) -> tuple[Problem, BoundedConductivity]:
    """The bounds that are given, or else this ``factor`` either side of the background."""
    given = problem.settings.conductivity
    middle = float(np.clip(background, given.lower or 0.0, given.upper or np.inf))
    if middle != background:
        logger.warning("The best uniform conductivity, %.3g, is outside the bounds.", background)
    lower, upper = given.lower or middle / factor, given.upper or middle * factor
    problem = problem.with_defaults("conductivity", lower=lower, upper=upper)
    return problem, BoundedConductivity.on_vertices(cells, lower, upper)
