"""A long run starts its own ranks, unless someone has decided on the cores."""

import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

import eitinv
from eitinv._support.launcher import free_cores
from eitinv.cli.cores import ranks_for
from eitinv.config.request import Request
from tests.pipeline.test_field import saved
from tests.pipeline.test_large_surveys import layered_line

# Any run counts as long, and the machine has two cores.
EAGER = """
import sys
from eitinv import cli
from eitinv.cli import cores
cli.free_cores, cores._SECONDS_A_RANK = lambda: 2, 1e-6
if launcher := sys.argv.pop(1):
    cores.matching_launcher = lambda: launcher
cli.main()
"""
TANK = "run", "eit-tank", "--set", "mesh.cells=12"


def test_ranks_take_over_what_was_read_with_its_warnings_and_status(launch):
    survey = layered_line(16)
    file = saved(survey, values=survey.values * np.where(np.arange(survey.readings) < 20, 1, 1000))
    flags = "--strict", "--set", "method.max_iterations=1"
    run = launch("-c", EAGER, "", "invert", file, *flags, program="python")
    summary = eitinv.load_result("results/line").summary
    assert (run.returncode, summary["ranks"]) == (3, 2), run.stderr
    assert run.stdout.count("Read line") == run.stdout.count("Starting 2 ranks") == 1
    assert run.stderr.count("Warning") == len(summary["warnings"]) > 0


def test_a_launcher_that_fails_leaves_the_run_on_one_core(launch):
    run = launch("-c", EAGER, "false", *TANK, program="python")
    assert run.returncode == 0, run.stderr
    assert "runs on one core" in run.stdout
    assert eitinv.load_result("results/eit-tank").summary["ranks"] == 1


def test_a_signal_reaches_the_ranks(launch):
    script = f"""
        {sys.executable} -c "$0" "" "$@" >log & job=$!
        until grep -q "iteration  1" log || ! kill -0 $job; do sleep 0.02; done
        kill -{signal.SIGTERM} $job; wait $job
    """
    endless = "--set", "method.tolerance=0.01", "--set", "mesh.cells=32", "--method", "stochastic"
    run = launch("-c", script, EAGER, *TANK, *endless, program=Path("/bin/bash"))
    assert run.returncode == 1
    assert eitinv.load_result("results/eit-tank").summary["status"] == "interrupted"


def test_short_runs_stay_on_one_rank_and_long_ones_take_only_what_pays():
    def ranks(problem, **settings):
        return ranks_for(Request.for_problem(problem).overridden("", settings).prepare(), 64)

    assert ranks("ert-line") == ranks("eit-tank") == ranks("dc-one-inclusion") == 1
    assert 2 <= ranks("dc-cube") <= 8
    assert ranks("dc-cube", parallel={"groups": 1}) == 1


@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "SLURM_JOB_ID", "PMI_SIZE"])
def test_threads_schedulers_and_quotas_have_their_say(name, monkeypatch, tmp_path):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)))
    for number in range(8):
        (folder := tmp_path / f"sys/devices/system/cpu/cpu{number}/topology").mkdir(parents=True)
        (folder / "thread_siblings_list").write_text(f"{number % 4},{number % 4 + 4}")
    (quota := tmp_path / "sys/fs/cgroup/cpu.max").parent.mkdir(parents=True)
    for text, cores in (("max 100000", 4), ("250000 100000", 2)):
        quota.write_text(text)
        assert free_cores(tmp_path) == cores
    os.environ[name] = "4"
    assert free_cores(tmp_path) == 1
