"""The solver and the groups follow from the memory."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import eitinv
from eitinv._support.memory import cgroup_limits
from eitinv.config.request import Request
from eitinv.operators.ranks import Ranks
from eitinv.pipeline.plan import plan_run
from eitinv.settings.layers import Layer, Problem


@dataclass
class Job:
    """With the memory given, a plan asks a communicator for nothing but its size."""

    size: int


def test_a_large_factor_is_shared_and_less_memory_gives_multigrid_then_a_refusal():
    # The data are made on 900,000 unknowns, whose factor is most of the memory.
    settings = {"survey.sources": 100, "synthetic.refinements": 2}
    cube = Request.for_problem("dc-cube").overridden("test", settings).prepare()
    memory, choices = 100.0, []
    with pytest.raises(eitinv.InputError, match=r"GB a rank.*synthetic\.refinements=0"):
        while True:
            limited = Problem.of("", [*cube.problem.layers, Layer("", {"parallel.memory": memory})])
            plan = plan_run(replace(cube, problem=limited), Ranks(Job(4)))
            assert plan.memory <= 1e9 * memory
            assert (plan.solver, plan.groups) == ("cholesky", 4)  # the inversion's mesh is small
            choices.append((plan.simulation.solver, plan.simulation.groups))
            memory = 0.999e-9 * plan.memory
    assert choices == [("cholesky", 1), ("multigrid", 1)]


def test_a_run_that_cannot_fit_is_refused_before_it_writes(command):
    done = command("run", "eit-tank", "--set", "parallel.memory=0.01")
    assert done.returncode == 2
    assert "there are 0.01 GB" in done.stderr
    assert not Path("results").exists()


def test_groups_have_to_divide_the_ranks(command):
    done = command("run", "eit-tank", "--set", "parallel.groups=2", "--dry-run")
    assert done.returncode == 2
    assert "parallel.groups: 1 rank(s) cannot form 2" in done.stderr


def test_the_limits_of_a_scheduler_are_found_in_both_kinds_of_control_group(tmp_path):
    files = {
        "proc/self/cgroup": "3:cpu:/job\n2:memory:/slurm/job\n0::/slice/job/step\n",
        "sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes": "3000\n",
        "sys/fs/cgroup/slice/job/step/memory.max": "max\n",
        "sys/fs/cgroup/slice/job/memory.max": "2000\n",
        "sys/fs/cgroup/slice/other/memory.max": "1000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert sorted(cgroup_limits(tmp_path)) == [2000, 3000]


def test_a_check_on_a_large_mesh_reads_the_same_and_keeps_no_fields(monkeypatch):
    model, sources, receivers = eitinv.forward_model(
        "dc-one-inclusion", settings={"mesh.cells": 16}
    )
    expected = 2 * model.at(2.0).predict(sources, receivers)
    monkeypatch.setattr("eitinv.operators.engine.BLOCK_BYTES", 1e4)
    here, few = model.at(1.0), sources.mixed(np.eye(sources.count, 3))
    fields = here.fields(few)
    with model.checking("check"):
        for _ in range(2):
            np.testing.assert_allclose(here.predict(sources, receivers), expected, atol=1e-10)
    assert model.ledger.performed["check"] <= sources.basis.shape[1] - 3
    before = model.ledger.performed.total()
    np.testing.assert_allclose(here.fields(sources)[:, :3], fields, atol=1e-10)
    assert model.ledger.performed.total() == before + sources.basis.shape[1] - 3


def test_a_forward_model_needs_no_memory_for_the_mesh_of_synthetic_data():
    settings = {"mesh.cells": 64, "synthetic.refinements": 3, "parallel.memory": 0.4}
    with pytest.raises(eitinv.InputError, match="GB a rank"):
        eitinv.simulate("dc-one-inclusion", "data.csv", settings=settings)
    assert eitinv.forward_model("dc-one-inclusion", settings=settings)[0].cells == 2 * 64**2
