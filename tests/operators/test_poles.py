"""Listed readings from eliminated elements, against dense solves and differences."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from eitinv.fem.condenser import Condenser
from eitinv.fem.ground import ground_elements
from eitinv.fem.startup import start
from eitinv.operators.poles.dissection import Dissection
from eitinv.operators.poles.elements import Share
from eitinv.operators.poles.jacobian import near_entries
from eitinv.operators.poles.model import PoleModel
from eitinv.operators.ranks import Ranks
from eitinv.surveys.arrays import standard_array
from tests.fem.test_ground import experiment_of, flat, half_space

pytestmark = pytest.mark.route


@cache
def hill(count=70, levels=3):
    x = np.arange(count) * 1.0
    quadrupoles = standard_array("dipole-dipole", np.arange(count), levels)
    return experiment_of(np.column_stack([x, 0 * x, np.sin(x / 5)]), quadrupoles)


def model_of(experiment, kind, degree=2):
    ground, quadrupoles = experiment.ground, experiment.frames[0].quadrupoles
    share = Share.of(ground.model.centres[ground.owners], start())
    elements = ground_elements(ground, degree, experiment.meshed.scales, share)
    pairs = quadrupoles[:, [0, 2, 0, 3, 1, 2, 1, 3]].reshape(-1, 2)
    solver = Condenser(planar=False, solves=True) if kind == "whole" else None
    level = Dissection(elements, pairs[pairs.min(axis=1) >= 0], solver)
    return PoleModel(lambda _: (level, level), ground.positions, len(ground.model.cells), start())


def rough_ground(experiment):
    return np.exp(np.random.default_rng(0).normal(size=len(experiment.ground.model.cells)))


def from_the_network(experiment, conductivity, quadrupoles):
    """By SuperLU, from the matrix that DOLFINx assembles for the other methods."""
    network = experiment.network(experiment.ground, start())
    links = sparse.diags(network.conductance @ conductivity[experiment.ground.owners])
    matrix, loads = network.incidence.T @ links @ network.incidence, network.terminals
    table = np.pad(loads.T @ spsolve(matrix.tocsc(), loads.toarray()), (0, 1))
    a, b, m, n = quadrupoles.T
    return table[a, m] - table[a, n] - table[b, m] + table[b, n]


@pytest.mark.parametrize("kind", ["whole", "pieces"])
def test_readings_are_those_of_a_plain_solve_even_for_pairs_not_foreseen(kind):
    experiment = hill()
    conductivity, far = rough_ground(experiment), np.array([[0, -1, 69, -1], [1, 2, 68, -1]])
    with model_of(experiment, kind) as model:
        for quadrupoles in (experiment.frames[0].quadrupoles, far):
            expected = from_the_network(experiment, conductivity, quadrupoles)
            computed = model.at(conductivity).listed(quadrupoles)
            np.testing.assert_allclose(computed, expected, rtol=1e-6)


@pytest.mark.parametrize(("rows", "kind"), [(1, "pieces"), (1, "whole"), (4, "whole")])
def test_a_half_space_is_right_to_one_per_cent(rows, kind):
    experiment = flat(rows, 16 if rows == 1 else 5)
    quadrupoles, points = experiment.frames[0].quadrupoles, experiment.survey.positions
    with np.errstate(divide="ignore"):
        table = np.pad([[half_space(p, q) for q in points] for p in points], (0, 1))
    table[-1, -1] = 0
    a, b, m, n = quadrupoles.T
    with model_of(experiment, kind) as model:
        computed = model.at(1.0).listed(quadrupoles)
    np.testing.assert_allclose(
        computed, table[a, m] - table[a, n] - table[b, m] + table[b, n], rtol=0.01
    )


@pytest.mark.parametrize(("kind", "degree"), [("whole", 1), ("pieces", 1), ("pieces", 2)])
def test_the_jacobian_is_near_the_differences_and_has_its_adjoint(kind, degree):
    experiment, random = hill(), np.random.default_rng(1)
    conductivity, quadrupoles = rough_ground(experiment) ** 0.3, experiment.frames[0].quadrupoles
    change = conductivity * np.cos(experiment.ground.model.centres.sum(axis=1))
    with model_of(experiment, kind, degree) as model:
        up, down = (model.at(conductivity + h * change).listed(quadrupoles) for h in (1e-4, -1e-4))
        here = model.at(conductivity)
        jacobian = here.local_jacobian(quadrupoles, sparse.diags(1 / conductivity).tocsr())
        sizes = here.listed(quadrupoles)
    expected, computed = (up - down) / 2e-4 / sizes, jacobian.apply(change) / sizes
    assert np.linalg.norm(computed - expected) < 0.01 * np.linalg.norm(expected)
    weights = random.normal(size=len(sizes))
    assert jacobian.adjoint(weights / sizes) @ change == pytest.approx(weights @ computed, rel=1e-3)


def test_the_jacobian_grows_as_the_line_does():
    def entries(count):
        experiment = hill(count)
        ground, quadrupoles = experiment.ground, experiment.frames[0].quadrupoles
        with model_of(experiment, "pieces", 1) as model:
            blocks = zip(model.rough.elements.blocks, model.near(quadrupoles).blocks, strict=True)
            formed = sum(len(block.cells) * len(near.readings) for block, near in blocks)
        return np.array([formed, near_entries(ground.positions, quadrupoles, ground.model.points)])

    assert np.all(entries(280) / entries(70) < 6)  # the square would give 16


@pytest.mark.parametrize("ranks", [2, 3, 7, 13])
def test_any_number_of_ranks_gets_even_runs_of_the_same_blocks(ranks):
    places = np.random.default_rng(0).normal(size=(25_700, 3)).round(1)
    jobs = (Ranks(SimpleNamespace(rank=rank, size=ranks)) for rank in range(ranks))
    whole, shares = Share.of(places, Ranks()), [Share.of(places, job) for job in jobs]
    np.testing.assert_array_equal(np.concatenate([x.cells for x in shares]), whole.cells)
    sizes = np.concatenate([np.diff(share.starts) for share in shares])
    np.testing.assert_array_equal(sizes, np.diff(whole.starts))
    assert max(len(share.cells) for share in shares) < 1.2 * len(places) / ranks
