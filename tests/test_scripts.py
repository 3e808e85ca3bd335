"""The job scripts, with real ranks and signals. Slurm's part is played by the test."""

import os
import sys
from pathlib import Path

import pytest

import eitinv

SCRIPTS = Path(__file__).parents[1] / "scripts"
PATH = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
SCONTROL = '#!/bin/sh\necho "$@" >>requests\n'
# Until the job is restarted, it gets no further than iteration 1.
SLOW_AT_FIRST = """#!/usr/bin/env python
import os, pathlib, time
from eitinv.cli import main, terminal
def say(message, *style, say=terminal.say):
    if message.startswith("iteration  1") and "SLURM_RESTART_COUNT" not in os.environ:
        pathlib.Path("held").touch()
        time.sleep(200)
    say(message, *style)
terminal.say = say
main()
"""


def test_reconstruct_solves_each_problem_with_the_options(launch):
    arguments = 2, "heat-rod", "eit-tank", "--set", "method.max_iterations=1"
    done = launch(*arguments, program=SCRIPTS / "reconstruct", environment={"PATH": PATH})
    assert done.returncode == 0, done.stderr
    for name in ("heat-rod", "eit-tank"):
        summary = eitinv.load_result(f"results/{name}").summary
        assert (summary["ranks"], summary["iterations"]) == (2, 1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["heat-rod"], "RANKS"), ([0], "RANKS"), ([2, "--out=here"], "name one problem")],
)
def test_reconstruct_refuses_bad_usage(launch, arguments, words):
    done = launch(*arguments, program=SCRIPTS / "reconstruct")
    assert done.returncode == 2
    assert words in done.stderr


def test_a_slurm_job_asks_to_be_requeued_and_then_resumes(launch, tmp_path):
    for name, text in {"scontrol": SCONTROL, "eitinv": SLOW_AT_FIRST}.items():
        Path(name).write_text(text)
        Path(name).chmod(0o755)
    slurm = {
        "PATH": f"{tmp_path}:{PATH}",
        "SLURM_JOB_ID": "7",
        "SLURM_NTASKS": "2",
        "UCX_TLS": "self,sm,tcp",
    }
    job = SCRIPTS / "slurm.sbatch", "run", "eit-tank", "--set", "mesh.cells=12"
    warn_when_held = """
        bash "$@" & job=$!
        while kill -0 $job && [ ! -f held ]; do sleep 0.1; done
        kill -USR1 $job; wait $job"""

    launch("-c", warn_when_held, "-", *job, program="/bin/bash", environment=slurm)
    assert eitinv.load_result("results/eit-tank").summary["status"] == "interrupted"
    assert Path("requests").read_text() == "requeue 7\n"

    done = launch(*job, program="/bin/bash", environment=slurm | {"SLURM_RESTART_COUNT": "1"})
    summary = eitinv.load_result("results/eit-tank").summary
    assert (done.returncode, summary["status"], summary["ranks"]) == (0, "converged", 2)
    assert summary["resumed_from"] == 1
    assert Path("requests").read_text() == "requeue 7\n"
