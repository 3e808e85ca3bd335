"""From a field experiment to the inversion that a method solves."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from eitinv._arrays import Array
from eitinv.meshing.ground import Ground
from eitinv.meshing.margins import outward_stretch
from eitinv.methods.inversion import Inversion
from eitinv.operators.listed import ListedMisfit
from eitinv.operators.model import ForwardModel
from eitinv.operators.network import Network, Solver
from eitinv.operators.patterns import Patterns
from eitinv.operators.ranks import Ranks
from eitinv.problem.field.experiment import FieldExperiment, Frame
from eitinv.problem.formulation import bounds_around, gaussian_prior
from eitinv.problem.layers import Problem
from eitinv.problem.relevance import check_method
from eitinv.problem.settings import MAP_METHODS
from eitinv.problem.solvers import model_of, penalty_solver
from eitinv.problem.start import refuse_resistivities
from eitinv.regularization.penalties import Calculus, Penalty, Smoothness, TotalVariation
from eitinv.surveys.quadrupoles import canonical

logger = logging.getLogger(__name__)

# Unless bounds are given, the conductivity stays within this factor of the median apparent one.
_RANGE = 1e4
# The roughness always weighs at least this much against one reading's squared residual.
_LEAST_WEIGHT = 0.5


@dataclass(frozen=True, eq=False)
class FieldFormulation:
    problem: Problem
    inversion: Inversion
    """Of the reference if there is one, or else of the data."""
    data: ListedMisfit
    """Its misfit."""
    factors: Array
    """From each reading of the data to its apparent resistivity."""
    background: float


def field_network(experiment: FieldExperiment, ground: Ground, ranks: Ranks) -> Network:
    """With one conductivity for each forward cell."""
    from eitinv.fem.ground import compile_ground_forms, ground_network

    degree = experiment.problem.settings.mesh.degree or 2
    ranks.on_root(lambda: compile_ground_forms(ground.forward.dimension, degree))
    return ground_network(ground, degree, experiment.shortest)


def field_model(experiment: FieldExperiment, ranks: Ranks) -> ForwardModel:
    """With one conductivity for each cell of the model."""
    ground = experiment.ground
    network, cells = field_network(experiment, ground, ranks), len(ground.owners)
    owners = sparse.csr_matrix((np.ones(cells), ground.owners, np.arange(cells + 1)))
    network = replace(network, conductance=network.conductance @ owners)
    parallel = experiment.problem.settings.parallel
    return model_of(network, ground.model, parallel, ranks, planar=ground.model.dimension == 2)


def listed_misfit(experiment: FieldExperiment, frame: Frame) -> tuple[ListedMisfit, Array]:
    """Reciprocals and repeats become one row of the Jacobian. Also gives the ``scales``."""
    quadrupoles, signs = canonical(frame.quadrupoles)
    scales = signs * frame.corrections
    values, errors = scales * frame.values, np.abs(scales) * frame.errors
    data = ListedMisfit.listing(len(experiment.numbers), quadrupoles, values, errors)
    poles = Patterns(sparse.identity(len(experiment.numbers), format="csc")[:, experiment.poles])
    return replace(data, sources=poles, receivers=poles), scales


@contextmanager
def formulate_field(experiment: FieldExperiment, ranks: Ranks) -> Iterator[FieldFormulation]:
    mesh, first = experiment.ground.model, experiment.reference or experiment.frames[0]
    data, scales = listed_misfit(experiment, first)
    problem = _choose_method(experiment.problem, data, len(mesh.points))
    settings, factors = problem.settings, first.factors
    with (
        field_model(experiment, ranks) as model,
        closing(penalty_solver(mesh, blocks=False)) as prior_solver,
    ):
        if experiment.ground.is_closed:
            with model.ledger.booking("start"):
                factors = scales / data.readings(model.at(1.0))
        apparent = np.abs(factors * first.values)
        background = 1 / np.median(apparent[apparent < np.inf])
        refuse_resistivities(problem, background)
        background = settings.conductivity.start or background
        if experiment.reference is not None:
            factors = experiment.frames[0].factors
            if experiment.ground.is_closed:
                own, scales = listed_misfit(experiment, experiment.frames[0])
                own = replace(own, sources=data.sources, receivers=data.receivers)
                factors = scales / own.readings(model.at(1.0))
        problem, bounds = bounds_around(problem, mesh.cells, float(background), _RANGE)
        problem = problem.with_defaults("prior", length=experiment.site.extent / 10)
        start = bounds.homogeneous(background)
        inversion = Inversion(
            model=model,
            data=data,
            bounds=bounds,
            reference=start,
            penalty=_penalty(problem, experiment, prior_solver),
            dynamical=settings.regularization.kind == "dynamical",
            weight=settings.regularization.weight,
            least_weight=_LEAST_WEIGHT / data.count,
            tolerance=settings.method.tolerance,
        )
        background = float(bounds.conductivity(start)[0])
        yield FieldFormulation(problem, inversion, data, factors, background)


def _choose_method(problem: Problem, data: ListedMisfit, parameters: int) -> Problem:
    settings = problem.settings.method
    if settings.name == "auto":
        name, reason = (
            "full",
            f"the {data.sources.count} electrodes' fields give the whole Jacobian",
        )
        if not data.is_explicit(parameters):
            name, reason = "stochastic", "subsets of the readings need fewer fields and less memory"
        if settings.asks_for_stochastic:
            name, reason = "stochastic", "the settings are for it"
        logger.info("Method: %s, because %s", name, reason)
        problem = problem.with_values(method=settings.model_copy(update={"name": name}))
        check_method(problem)
    name = problem.settings.method.name
    if name == "stochastic":
        problem = problem.with_defaults("method", samples=max(1, data.sources.count // 4))
    if name in MAP_METHODS:
        return problem
    return problem.with_defaults("regularization", kind="smoothness")


def _penalty(problem: Problem, experiment: FieldExperiment, solver: Solver) -> Penalty:
    mesh, settings = experiment.ground.model, problem.settings.regularization
    if problem.settings.method.name in MAP_METHODS:
        return gaussian_prior(problem, mesh, solver)
    kind = TotalVariation if settings.kind == "total_variation" else Smoothness
    calculus = Calculus.on(mesh.cells, mesh.slopes, mesh.volumes).cell_by_cell()
    if not (experiment.ground.is_closed or problem.settings.mesh.file):
        calculus = calculus.stretched(outward_stretch(experiment.site, mesh))
    return kind(calculus, solver, settings.length)
