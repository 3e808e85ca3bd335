"""From an experiment to its forward model."""

from typing import TYPE_CHECKING

import numpy as np

from eitinv.meshing.electrodes import Body
from eitinv.operators.model import ForwardModel
from eitinv.operators.ranks import Ranks
from eitinv.problem.settings import Settings

if TYPE_CHECKING:
    from eitinv.fem.conduction import Conduction


def discretize(settings: Settings, body: Body, ranks: Ranks) -> tuple["Conduction", ForwardModel]:
    """The physics, and its model. An unknown contact impedance is 1 until it has been fitted."""
    from eitinv.fem.conduction import Conduction, compile_forms
    from eitinv.fem.solver import Cholesky

    degree, finite = settings.mesh.degree or 1, body.patches is not None
    ranks.on_root(lambda: compile_forms(body.mesh.dimension, degree, finite))
    conduction = Conduction(body, degree, settings.mesh.thickness or 1.0)
    network = conduction.network(np.array(settings.electrodes.contact_impedance or 1.0))
    return conduction, ForwardModel(network, Cholesky(), ranks)
