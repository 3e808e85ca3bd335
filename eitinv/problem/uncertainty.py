"""The posterior of a finished run, as fields and tables for its folder."""

import logging
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from eitinv._arrays import Array
from eitinv.meshing.mesh import Mesh
from eitinv.methods.posterior import Posterior
from eitinv.problem.formulation import Formulation, gaussian_prior

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Uncertainty:
    deviation: Array
    eigenvalues: Array
    samples: dict[str, Array]
    """Conductivities drawn from the posterior and from the prior."""

    @property
    def informed_modes(self) -> int:
        return int(np.sum(self.eigenvalues > 1))


def quantify(formulation: Formulation, mesh: Mesh, parameters: Array) -> Uncertainty:
    from eitinv.fem.solver import Cholesky

    inversion, settings = formulation.inversion, formulation.problem.settings
    with closing(Cholesky()) as solver:
        root = gaussian_prior(formulation.problem, mesh, solver).root()
        posterior = Posterior.at(inversion, parameters, root, settings.method.seed)
        samples = {}
        if count := settings.posterior.samples:
            means = {"posterior": parameters, "prior": inversion.reference}
            for (kind, mean), offsets in zip(means.items(), posterior.samples(count), strict=True):
                for number, offset in enumerate(offsets.T, start=1):
                    samples[f"{kind}_{number}"] = inversion.bounds.conductivity(mean + offset)
        uncertainty = Uncertainty(posterior.deviation(), posterior.eigenvalues, samples)
    logger.info("Posterior: the data inform %d modes", uncertainty.informed_modes)
    return uncertainty
