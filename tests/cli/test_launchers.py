"""Ranks that disagree, large messages, and Slurm's interactive shell."""

import os
import sys

import pytest

from eitinv._support.launcher import launched_ranks

IMPATIENT = (
    "import eitinv._support.abort as a; a._PATIENCE = 1; from eitinv.cli import main; main()"
)
# What `srun -n 4 --pty bash` leaves in the environment.
SLURM_SHELL = {
    "SLURM_JOB_ID": "7",
    "SLURM_JOBID": "7",
    "SLURM_NODELIST": "localhost",
    "SLURM_STEP_ID": "0",
    "SLURM_STEPID": "0",
    "SLURM_STEP_NUM_TASKS": "4",
    "SLURM_PROCID": "0",
    "SLURM_PTY_PORT": "40123",
    "SLURM_TASK_PID": "1",
}


@pytest.mark.route
@pytest.mark.parametrize(
    ("rank", "flags", "words"),
    [(0, ["--frobnicate"], "No such option"), (1, ["--set", "oops"], "oops")],
)
def test_bad_usage_on_one_rank_ends_the_job_with_its_message(launch, rank, flags, words):
    commands = [["-n", 1, sys.executable, "-c", IMPATIENT, "run", "eit-tank"] for _ in range(2)]
    commands[rank] += flags
    done = launch(*commands[0], ":", *commands[1], program="mpirun")
    assert done.returncode == 2
    assert done.stderr.count(words) == 1
    assert f"Rank {rank} had this error" in done.stderr


def test_a_command_that_rank_0_runs_alone_fails_without_waiting(launch):
    done = launch("view", "nowhere", ranks=2)
    assert done.returncode == 2
    assert "had this error" not in done.stderr


@pytest.mark.route
@pytest.mark.skipif(
    os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") < 12e9, reason="too little memory"
)
def test_rank_0_shares_more_than_2_gib(launch):
    script = (
        "import numpy as np\n"
        "from eitinv.fem.startup import start\n"
        "def make():\n"
        "    values = np.zeros(2**28 + 9)\n"
        "    values[-1] = 5\n"
        "    return {'values': values}\n"
        "values = start().on_root(make)['values']\n"
        "assert (len(values), values[-1], values.flags.writeable) == (2**28 + 9, 5, True)"
    )
    done = launch("-c", script, program="python", ranks=2)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("changes", "ranks"),
    [
        ({}, 1),
        ({"PMI_SIZE": "4", "PMI_RANK": "0"}, 1),
        ({"SLURM_PROCID": "2"}, 4),
        ({"SLURM_TASK_PID": str(os.getpid())}, 4),
        ({"OMPI_COMM_WORLD_SIZE": "3"}, 3),
        ({"PMI_SIZE": "3", "MPI_LOCALNRANKS": "3"}, 3),
    ],
    ids=["shell", "shell with PMI", "later task", "first task", "Open MPI in it", "MPICH in it"],
)
def test_slurms_shell_is_no_launcher_but_those_started_from_it_are(monkeypatch, changes, ranks):
    monkeypatch.setattr(os, "environ", SLURM_SHELL | changes)
    assert launched_ranks() == ranks


@pytest.mark.route
def test_a_serial_run_starts_in_slurms_shell(launch):
    """In a terminal, and with a connection to Slurm's PMI that is of no use to one process."""
    script = (
        "import os, pty, sys\n"
        "status = pty.spawn([sys.executable, '-m', 'eitinv', 'doctor'])\n"
        "sys.exit(os.waitstatus_to_exitcode(status))"
    )
    pmi = {"PMI_FD": "99", "PMI_RANK": "0", "PMI_SIZE": "4", "UCX_TLS": "self,sm"}
    done = launch("-c", script, program="python", environment=SLURM_SHELL | pmi)
    assert done.returncode == 0
    assert "The installation works" in done.stdout
