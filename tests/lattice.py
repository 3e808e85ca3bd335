"""A square lattice of resistors with a dense solver: a forward model without finite elements."""

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from eitinv.methods.objective import Objective
from eitinv.operators import Patterns
from eitinv.operators.misfit import Misfit
from eitinv.operators.model import ForwardModel
from eitinv.operators.network import Network
from eitinv.regularization.bounds import BoundedConductivity
from eitinv.regularization.penalties import Calculus, Smoothness

SIDE = 12
NODES = np.arange(SIDE**2).reshape(SIDE, SIDE)
LINKS = np.vstack(
    [
        np.column_stack([NODES[:-1].ravel(), NODES[1:].ravel()]),
        np.column_stack([NODES[:, :-1].ravel(), NODES[:, 1:].ravel()]),
    ]
)
RIM = np.setdiff1d(NODES, NODES[1:-1, 1:-1])
MIDDLES = np.stack(np.divmod(LINKS, SIDE), axis=-1).mean(axis=1) / (SIDE - 1)
TRUTH = np.where(np.linalg.norm(MIDDLES - [0.4, 0.6], axis=1) < 0.25, 4.0, 1.0)
INCIDENCE = sparse.csr_matrix(np.eye(SIDE**2)[LINKS[:, 0]] - np.eye(SIDE**2)[LINKS[:, 1]])


class DenseSolver:
    """It counts its own work, so that the ledger can be held to it."""

    def __init__(self):
        self.factorizations = self.columns = 0

    def factorize(self, matrix):
        self.factorizations += 1
        self.factor = cho_factor(matrix.toarray())

    def solve(self, loads):
        loads = loads.toarray() if sparse.issparse(loads) else loads
        self.columns += loads.size // len(loads)
        return cho_solve(self.factor, loads)

    def close(self):
        self.factor = None


def lattice_model(solver=None):
    """Each resistor is a cell, and each node on the rim a terminal."""
    nothing = sparse.csr_matrix((SIDE**2, SIDE**2))
    terminals = sparse.identity(SIDE**2, format="csc")[:, RIM]
    network = Network(INCIDENCE, sparse.identity(len(LINKS), format="csr"), nothing, terminals)
    return ForwardModel(network, solver or DenseSolver())


def all_pairs():
    """946 sources of rank 43, and 44 receivers."""
    first, second = np.triu_indices(len(RIM), 1)
    unit = np.eye(len(RIM))
    return Patterns(unit[:, first] - unit[:, second]), Patterns(unit - 1 / len(RIM))


def exact_readings(conductivity, sources, receivers):
    """By the pseudo-inverse, which needs no ground."""
    green = np.linalg.pinv((INCIDENCE.T @ sparse.diags(conductivity) @ INCIDENCE).toarray(), 1e-12)
    return receivers.matrix.T @ green[np.ix_(RIM, RIM)] @ sources.matrix


def noisy_data(noise=0.01, seed=0, truth=TRUTH):
    sources, receivers = all_pairs()
    clean = exact_readings(truth, sources, receivers)
    errors = np.full(clean.shape, noise * np.sqrt(np.mean(clean**2)))
    values = clean + errors * np.random.default_rng(seed).standard_normal(clean.shape)
    return sources, receivers, values, errors


def lattice_inversion(data=None, start=1.0, penalty=Smoothness, solver=None, **settings):
    slopes = np.tile([[-1.0], [1.0]], (len(LINKS), 1, 1))
    calculus = Calculus.on(LINKS, slopes * SIDE / len(LINKS), np.ones(len(LINKS)))
    bounds = BoundedConductivity.on_vertices(LINKS, 1e-2, 1e2)
    return Objective(
        lattice_model(solver),
        data or Misfit.of(*noisy_data()),
        bounds,
        bounds.homogeneous(start),
        penalty(calculus, DenseSolver(), 0.3),
        **settings,
    )


def model_error(objective, parameters, truth=TRUTH):
    found = objective.bounds.conductivity(parameters)
    return np.linalg.norm(np.log(found / truth)) / np.linalg.norm(np.log(truth))
