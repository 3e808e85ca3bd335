"""Real processes under the real launcher."""

from pathlib import Path

import pytest

import eitinv


@pytest.mark.route
def test_the_demo(launch):
    done = launch("run", "dc-one-inclusion", "--method", "stochastic", ranks=2)
    assert (done.returncode, done.stderr) == (0, "")
    summary = eitinv.load_result("results/dc-one-inclusion").summary
    assert (summary["status"], summary["ranks"]) == ("converged", 2)
    assert summary["readings"]["used"] == 3969 * 126
    assert summary["chi2"] <= 1.4
    assert summary["model_error"] <= 0.6
    assert done.stdout.count("Converged") == 1
    assert "\x1b" not in done.stdout
    solves, picture, report, paraview = done.stdout.splitlines()[-4:]
    assert f"{summary['pde_solves']['requested']:,} requested" in solves
    assert Path(picture.split()[-1]).is_file()
    assert Path(report.split()[-1]).is_file()
    assert Path(paraview.split()[-1]).is_file()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--set", "mesh.cels=3"], "no such setting"),
        (["--out", "/proc/result"], "cannot be written"),
        (["--frobnicate"], "No such option"),
    ],
)
def test_bad_input_gives_one_message_and_no_hang(launch, flags, words):
    done = launch("run", "eit-tank", *flags, ranks=2)
    assert done.returncode == 2
    assert done.stderr.count(words) == 1
    assert "Traceback" not in done.stderr


def test_a_failure_on_one_rank_ends_the_job(launch):
    script = (
        "from eitinv.fem.startup import start\n"
        "if start().rank == 1:\n"
        "    from eitinv.fem.solver import Cholesky\n"
        "    Cholesky.solve = lambda *_: 1 / 0\n"
        "from eitinv.cli import main; main()"
    )
    done = launch("-c", script, "run", "eit-tank", program="python", ranks=2)
    assert done.returncode == 1
    assert "ZeroDivisionError" in done.stderr


def test_an_error_on_one_rank_of_a_script_ends_the_job(launch):
    script = (
        "from eitinv.fem.startup import start\n"
        "import time\n"
        "1 / start().rank\n"
        "time.sleep(30)\n"
        "open('went on', 'w')"
    )
    done = launch("-c", script, program="python", ranks=2)
    assert done.returncode == 1
    assert "ZeroDivisionError" in done.stderr
    assert not Path("went on").exists()


@pytest.mark.route
def test_doctor(launch):
    done = launch("doctor", ranks=2)
    facts = dict(line.split(maxsplit=1) for line in done.stdout.splitlines())
    assert done.returncode == 0
    assert facts["ranks"] == "2"
    assert {"dolfinx", "petsc", "mpi", "solver", "launcher"} <= set(facts)


def test_a_foreign_launcher_is_caught_before_anything_is_written(launch):
    """What Slurm's srun shows to an MPI that was built without support for it."""
    done = launch("run", "eit-tank", environment={"SLURM_STEP_NUM_TASKS": "2"})
    assert done.returncode == 1
    assert "another MPI" in done.stderr
    assert "bin/mpirun" in done.stderr
    assert not Path("results").exists()
