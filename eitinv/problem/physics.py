"""From an experiment to its forward model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eitinv._arrays import Array
from eitinv.meshing.electrodes import Body
from eitinv.operators.model import ForwardModel
from eitinv.operators.network import Network
from eitinv.operators.ranks import Ranks
from eitinv.problem.heat import boundaries
from eitinv.problem.settings import Settings
from eitinv.problem.solvers import model_of


@dataclass(frozen=True, eq=False)
class Discretization:
    model: ForwardModel
    with_contact: Callable[[Array | float], Network] | None = None
    """For finite electrodes, the network at another contact impedance. An unknown one is 1."""


def discretize(
    settings: Settings, body: Body, ranks: Ranks, custom: Network | None = None
) -> Discretization:
    from eitinv.fem.conduction import Conduction, compile_forms
    from eitinv.fem.heat import heat_network

    def model(network: Network) -> ForwardModel:
        return model_of(network, body.mesh, settings.parallel, ranks)

    if custom is not None:
        return Discretization(model(custom))
    degree, heat = settings.mesh.degree or 1, settings.heat
    has_surface_terms = heat is not None or body.patches is not None
    ranks.on_root(lambda: compile_forms(body.mesh.dimension, degree, has_surface_terms))
    if heat is not None:
        network = heat_network(body, degree, *boundaries(heat, body.mesh), heat.biot, heat.flux)
        return Discretization(model(network))
    conduction = Conduction(body, degree, settings.mesh.thickness or 1.0)
    network = conduction.network(np.array(settings.electrodes.contact_impedance or 1.0))
    return Discretization(model(network), conduction.network if body.patches else None)
