"""Ranks that share out the sources or a mesh, against one rank that has it all."""

import json
from pathlib import Path

import numpy as np
import pytest

import eitinv

pytestmark = pytest.mark.usefixtures("no_pictures")

TWICE = {"method.max_iterations": 2, "synthetic.refinements": 0}
CUBE = {"mesh.cells": 5, "electrodes.drive_grid": 3, "electrodes.sense_grid": 3}
PHYSICS = {
    "points": ("dc-cube", TWICE | CUBE | {"survey.sources": 20, "method.name": "stochastic"}),
    "contacts": ("eit-tank", TWICE | {"mesh.cells": 12}),
    "heat": ("heat-fin", TWICE | {"mesh.cells": 24}),
    "few cells": ("heat-rod", TWICE | {"mesh.cells": 4, "sensors.count": 5}),
    "section": ("ert-line", TWICE | {"electrodes.count": 8, "synthetic.noise": 0.002}),
}
SQUARE = {"mesh.cells": 24, "synthetic.refinements": 0}
METHODS = {
    "mixes": ("dc-one-inclusion", SQUARE | {"method.name": "stochastic"}),
    "pcg": ("dc-one-inclusion", SQUARE | {"method": {"name": "stochastic", "step": "pcg"}}),
    "modes": ("dc-two-inclusions", SQUARE | {"method.name": "deflated"}),
    "edges": ("eit-tank", {"mesh.cells": 12, "regularization.kind": "total_variation"}),
}
CASES = PHYSICS | METHODS
# Several runs in one job, as starting a job takes longer than any of them.
RUNS = """
import json, sys, eitinv
from eitinv.results import pages
pages._picture = lambda outcome: b""
for name, (problem, settings) in json.loads(sys.argv[1]).items():
    eitinv.run(problem, settings=settings | json.loads(sys.argv[2]), out=name)
"""


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder, results = tmp_path_factory.mktemp("alone"), {}

    def run(name):
        if name not in results:
            problem, settings = CASES[name]
            results[name] = eitinv.run(problem, settings=settings, out=folder / name)
        return results[name]

    return run


@pytest.mark.parametrize(
    ("ranks", "groups", "solver", "names"),
    [
        (2, 1, "cholesky", list(PHYSICS)),
        (2, 2, "cholesky", [*METHODS, "section"]),
        (3, 3, "cholesky", ["mixes", "modes", "section"]),
        (3, 1, "cholesky", ["few cells"]),
        (4, 2, "cholesky", ["points"]),
        pytest.param(2, 1, "multigrid", ["heat"], marks=pytest.mark.route),
    ],
)
def test_any_grouping_gives_the_same_model(launch, alone, ranks, groups, solver, names):
    runs = json.dumps({name: CASES[name] for name in names})
    parallel = json.dumps({"parallel": {"groups": groups, "solver": solver}})
    done = launch("-c", RUNS, runs, parallel, program="python", ranks=ranks)
    assert done.returncode == 0, done.stderr
    for name in names:
        shared, single = eitinv.load_result(name), alone(name)
        assert (shared.summary["groups"], shared.summary["solver"]) == (groups, solver)
        assert np.ptp(np.log(single.conductivity)) > 0.01
        assert np.abs(np.log(shared.conductivity / single.conductivity)).max() < 1e-4
        assert shared.summary["pde_solves"] == single.summary["pde_solves"]


def test_a_group_holds_the_mesh_once_and_passes_the_operator_tests(launch):
    script = """
import json, numpy as np, eitinv
from eitinv.operators import dot_test, taylor_test
settings = {"mesh.cells": 16, "parallel.groups": 1}
model, sources, receivers = eitinv.forward_model("dc-one-inclusion", settings=settings)
facts = {
    "cells": np.flatnonzero(model.network.conductance.getnnz(axis=0)).tolist(),
    "unknowns": len(model.at(1.0).fields(sources)),
    "dot": dot_test(model, 1.0, sources, receivers),
    "order": taylor_test(model, 1.0, sources, receivers),
    "columns": model.at(1.0).cell_sensitivities(sources, receivers, np.array([0, 511])).tolist(),
}
json.dump(facts, open(f"{model.ranks.rank}.json", "w"))
"""
    done = launch("-c", script, program="python", ranks=2)
    assert done.returncode == 0, done.stderr
    parts = [json.loads(Path(f"{rank}.json").read_text()) for rank in range(2)]
    assert sorted(parts[0]["cells"] + parts[1]["cells"]) == list(range(2 * 16**2))
    model, *patterns = eitinv.forward_model("dc-one-inclusion", settings={"mesh.cells": 16})
    columns = model.at(1.0).cell_sensitivities(*patterns, np.array([0, 511]))
    for part in parts:
        assert part["unknowns"] < 0.62 * 17**2  # a compact half, and its border
        assert part["dot"] < 1e-10
        assert part["order"] == pytest.approx(2, abs=0.05)
        np.testing.assert_allclose(part["columns"], columns, atol=1e-12)


@pytest.mark.route
def test_petsc_options_reach_the_solver_and_its_failure_ends_the_job(launch):
    options = {"PETSC_OPTIONS": "-ksp_type cg -pc_type none -ksp_max_it 2"}
    flags = ["--set", "mesh.cells=12", "--set", "parallel.groups=1"]
    done = launch("run", "eit-tank", *flags, environment=options, ranks=2)
    assert done.returncode == 1
    assert "solve failed in PETSc (DIVERGED_" in done.stderr
    assert "Traceback" not in done.stderr
