"""Real processes, cut short by real signals."""

import os
import resource
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from conftest import BIN, ENVIRONMENT

import eitinv

SETTINGS = {"mesh.cells": 12}
RUN = ["run", "eit-tank", "--set", "mesh.cells=12", "--out", "cut"]
# The command itself, but rank 0 dawdles after iteration 1 until the file `held` is removed.
HELD = """
import os, pathlib, time
os.environ["OMP_NUM_THREADS"] = "1"
from eitinv.cli import main, terminal
def say(message, *style, say=terminal.say):
    say(message, *style)
    if message.startswith("iteration  1"):
        pathlib.Path("pid").write_text(str(os.getpid()))
        pathlib.Path("held").touch()
        while os.path.exists("held"):
            time.sleep(0.01)
terminal.say = say
main()
"""


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return eitinv.run("eit-tank", settings=SETTINGS, out=tmp_path_factory.mktemp("whole"))


@pytest.fixture
def held():
    """Start the run, and give its process once it stands at iteration 1."""
    started = []

    def start(ranks=1, *flags):
        launcher = [BIN / "mpirun", "-n", str(ranks)] if ranks > 1 else []
        process = subprocess.Popen(
            [*launcher, BIN / "python", "-c", HELD, *RUN, *flags],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            env=ENVIRONMENT,
            start_new_session=True,
        )
        started.append(process)
        deadline = time.monotonic() + 200
        while not Path("held").exists():
            assert process.poll() is None, process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return process

    yield start
    for process in started:
        with process, suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def assert_resumed(whole, iteration=1):
    resumed = eitinv.load_result("cut")
    assert (resumed.summary["status"], resumed.summary["resumed_from"]) == ("converged", iteration)
    np.testing.assert_allclose(resumed.conductivity, whole.conductivity, rtol=1e-6)
    np.testing.assert_array_equal(resumed.history["requested"], whole.history["requested"])
    assert resumed.summary["pde_solves"]["by_purpose"] == whole.summary["pde_solves"]["by_purpose"]


@pytest.mark.parametrize(
    ("number", "ranks"), [(signal.SIGINT, 1), (signal.SIGTERM, 1), (signal.SIGINT, 2)]
)
def test_a_signal_leaves_an_interrupted_result_that_resumes(held, whole, command, number, ranks):
    process = held(ranks)
    os.killpg(process.pid, number)
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert errors.count("Interrupted by SIG") == 1  # Open MPI passes Ctrl-C on as SIGTERM
    assert "Traceback" not in errors
    assert eitinv.load_result("cut").summary["status"] == "interrupted"
    assert command(*RUN, "--resume").returncode == 0
    assert_resumed(whole)


@pytest.mark.route
def test_a_scheduler_ends_a_group_that_shares_its_mesh(held, whole, command):
    process = held(2, "--set", "parallel.groups=1")
    process.terminate()
    process.communicate(timeout=60)
    assert process.returncode != 0
    assert command(*RUN, "--resume").returncode == 0
    assert_resumed(whole)


def test_a_killed_run_holds_the_folder_until_it_dies_and_resumes_on_more_ranks(
    held, whole, command, launch
):
    process = held()
    second = command(*RUN, "--force")
    assert second.returncode == 2
    assert "another run is writing" in second.stderr
    process.kill()
    assert process.wait() == -signal.SIGKILL
    assert not Path("cut/summary.json").exists()
    assert len(Path("cut/history.csv").read_text().splitlines()) == 3
    assert launch(*RUN, "--resume", "--set", "parallel.groups=1", ranks=2).returncode == 0
    assert_resumed(whole)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="it needs Linux")
def test_a_disk_that_takes_no_more_ends_every_rank_and_spoils_nothing(held, whole, command):
    process = held(2)
    resource.prlimit(int(Path("pid").read_text()), resource.RLIMIT_FSIZE, (1000, 1000))
    Path("held").unlink()
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert errors.count("0000.npz: it could not be written") == 1
    assert "Traceback" not in errors
    assert command(*RUN, "--resume").returncode == 0
    assert_resumed(whole)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs Linux")
def test_a_log_on_a_full_disk_gives_one_message():
    with Path("/dev/full").open("w") as log:
        arguments = {"stdout": log, "stderr": subprocess.PIPE, "env": ENVIRONMENT, "text": True}
        done = subprocess.run([BIN / "eitinv", "--version"], check=False, **arguments)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: the output: it could not be written (No space left")
    assert done.stderr.count("\n") == 1


@pytest.mark.route
def test_a_stale_form_cache_blocks_no_run_and_is_mended(launch, tmp_path):
    cache = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    rod = ["run", "heat-rod", "--set", "method.max_iterations=0", "--force"]
    assert launch(*rod, environment=cache, ranks=2).returncode == 0
    marks = list(tmp_path.glob("cache/fenics/*.c.cached"))
    assert marks
    for mark in marks:  # as if the compiler had been killed
        mark.unlink()
    done = launch(*rod, environment=cache)
    assert (done.returncode, done.stderr) == (0, "")
    sources = tmp_path.glob("cache/fenics/*.c")
    assert all(source.with_suffix(".c.cached").exists() for source in sources)
