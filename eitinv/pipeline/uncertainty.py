"""The posterior of a finished fit."""

import logging
from contextlib import closing

import numpy as np

from eitinv._support.arrays import Array
from eitinv.methods.objective import Objective
from eitinv.methods.posterior import Posterior
from eitinv.physics.solvers import penalty_solver
from eitinv.pipeline.formulation import Formulation, gaussian_prior

logger = logging.getLogger(__name__)


def posterior_of(
    formulation: Formulation, objective: Objective, parameters: Array
) -> tuple[Array, Array, dict[str, Array]]:
    """Each cell's deviation, the spectrum, and the samples."""
    mesh, settings = formulation.experiment.body.mesh, formulation.experiment.problem.settings
    with closing(penalty_solver(mesh, blocks=True, ranks=objective.model.ranks)) as solver:
        root = gaussian_prior(formulation.prior, mesh, solver).root()
        posterior = Posterior.at(objective, parameters, root, settings.method.seed)
        samples = {}
        if count := settings.posterior.samples:
            means = {"posterior": parameters, "prior": objective.reference}
            for (kind, mean), offsets in zip(means.items(), posterior.samples(count), strict=True):
                for number, offset in enumerate(offsets.T, start=1):
                    samples[f"{kind}_{number}"] = objective.bounds.conductivity(mean + offset)
        logger.info("Posterior: the data inform %d modes", np.sum(posterior.eigenvalues > 1))
        return posterior.deviation(), posterior.eigenvalues, samples
