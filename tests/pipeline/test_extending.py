"""A physics, a method and a reader that the package has never heard of."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import eitinv
from eitinv.meshing.electrodes import at_points
from eitinv.meshing.shapes import block
from eitinv.methods.method import Method, State
from eitinv.methods.table import METHODS
from eitinv.operators.network import Network
from eitinv.physics import table
from eitinv.physics.body.experiment import BodyExperiment
from eitinv.physics.experiment import Physics
from eitinv.surveys import reading

CELLS = 10
X = np.linspace(0, 1, CELLS + 1)
TRUTH = np.where(X[1:] > 0.55, 3.0, 1.5)


class Chain(BodyExperiment):
    """Springs in a row, held at the right end and pulled at the left."""

    unit = "N"

    def network(self, body, ranks):
        order = np.argsort(body.mesh.points[:, 0])
        nodes = sparse.identity(CELLS + 1, format="csr")
        return Network(
            incidence=nodes[body.mesh.cells[:, 0]] - nodes[body.mesh.cells[:, 1]],
            conductance=sparse.diags(1 / body.mesh.volumes, format="csr"),
            fixed=1e9 * nodes[order[-1]].T @ nodes[order[-1]],
            terminals=sparse.csr_matrix(nodes[[*order[:-1], order[0]]].T),
            floating=False,
        )


class Springs(Physics):
    name = "springs"

    @classmethod
    def claims(cls, settings, survey):
        return survey is not None and survey.format == "stretch"

    def prepare(self, problem, data):
        body = at_points(block([1.0], CELLS), data.first.positions, data.place)
        return Chain(problem=problem, body=body, survey=data.first).holding(data)


def read_stretch(path, text):
    if not text.startswith("STRETCH"):
        return None
    survey = eitinv.Survey.from_temperatures(X[:-1], text.split()[1:], error=1e-3)
    return replace(survey, format="stretch")


@dataclass
class Damped(Method):
    """Levenberg's steps, on the dense Jacobian."""

    name = "damped"

    def init(self, objective):
        return State(objective.reference, objective.data.chi2(objective.at(objective.reference)), 1)

    def step(self, objective, state):
        data, here = objective.data, objective.at(state.parameters)
        jacobian = data.dense_jacobian(here) @ objective.bounds.derivative(state.parameters)
        normal = jacobian.T @ jacobian
        normal += 1e-2 * 0.1**state.iteration * normal.trace() * np.eye(len(normal))
        parameters = (
            state.parameters + np.linalg.solve(normal, jacobian.T @ data.residual(here))[:, 0]
        )
        state = replace(state, parameters=parameters).after(
            state.chi2, data.chi2(objective.at(parameters))
        )
        return replace(state, status="converged") if state.chi2 < objective.tolerance else state

    def labels(self, objective, state):
        return {"damping": "Levenberg"}


@pytest.fixture(autouse=True)
def toys(monkeypatch):
    monkeypatch.setitem(METHODS, Damped.name, Damped)
    monkeypatch.setattr(table, "PHYSICS", [Springs, *table.PHYSICS])
    monkeypatch.setattr(
        reading, "READERS", [reading.Reader("ours", read_stretch), *reading.READERS]
    )
    stretch = np.cumsum((1 / CELLS / TRUTH)[::-1])[::-1]
    Path("chain.txt").write_text("STRETCH " + " ".join(map(str, stretch)))


def is_right(result):
    found = result.conductivity[np.argsort(result.points[result.cells].mean(axis=1)[:, 0])]
    return result.converged and np.allclose(found[[1, 2, 7, 8]], TRUTH[[1, 2, 7, 8]], rtol=0.15)


def test_the_three_toys_run_by_the_command_with_checkpoints_and_a_report(command):
    options = ["invert", "chain.txt", "--method", "damped", "--out", "out"]
    assert command(*options, "--set", "method.max_iterations=1", "--strict").returncode == 3
    assert command(*options, "--resume", "--strict").returncode == 0
    result = eitinv.load_result("out")
    assert is_right(result)
    assert (result.summary["resumed_from"], result.summary["damping"]) == (1, "Levenberg")
    assert "The damped method met its stopping rule" in Path("out/report.html").read_text()


@pytest.mark.parametrize("options", [{"method": "full", "robust": True}, {"posterior": True}])
def test_a_toy_physics_gets_the_built_in_methods_and_all_that_goes_with_them(options):
    result = eitinv.Inversion(Springs(), **options).run(eitinv.read_survey("chain.txt"))
    assert is_right(result)
    assert "trust" in result.fit or "posterior_std" in result.fields


def test_a_toy_method_runs_on_a_built_in_physics(no_pictures):
    settings = {"mesh.cells": 16, "sensors.count": 40}
    result = eitinv.run("heat-rod", method="damped", settings=settings)
    assert result.converged and result.summary["model_error"] < 0.7
