"""The posterior of a finished run, as fields and tables for its folder."""

import logging
from contextlib import closing
from typing import Any

import numpy as np

from eitinv._arrays import Array
from eitinv.meshing.mesh import Mesh
from eitinv.methods.inversion import Inversion
from eitinv.methods.posterior import Posterior
from eitinv.problem.formulation import gaussian_prior
from eitinv.problem.layers import Problem
from eitinv.problem.progress import Progress
from eitinv.problem.solvers import penalty_solver

logger = logging.getLogger(__name__)


def add_posterior(
    problem: Problem,
    inversion: Inversion,
    mesh: Mesh,
    parameters: Array,
    fields: dict[str, Array],
    progress: Progress,
) -> dict[str, Any]:
    """If it is wanted, add its deviation to ``fields``, write its files, and give its facts."""
    settings = problem.settings
    if not settings.posterior.enabled:
        return {}
    with closing(penalty_solver(mesh, blocks=True)) as solver:
        root = gaussian_prior(problem, mesh, solver).root()
        posterior = Posterior.at(inversion, parameters, root, settings.method.seed)
        samples = {}
        if count := settings.posterior.samples:
            means = {"posterior": parameters, "prior": inversion.reference}
            for (kind, mean), offsets in zip(means.items(), posterior.samples(count), strict=True):
                for number, offset in enumerate(offsets.T, start=1):
                    samples[f"{kind}_{number}"] = inversion.bounds.conductivity(mean + offset)
        fields["posterior_std"] = posterior.deviation()
    progress.add_posterior(posterior.eigenvalues, samples)
    informed = int(np.sum(posterior.eigenvalues > 1))
    logger.info("Posterior: the data inform %d modes", informed)
    return {"informed_modes": informed}
