import json
from pathlib import Path

import pytest

import eitinv


def test_examples_are_listed_and_copied_and_valid(command):
    names = [line.split()[0] for line in command("examples").stdout.splitlines()]
    assert "dc-one-inclusion" in names
    for name in names:
        assert command("examples", name).returncode == 0
        assert "MB a rank" in command("run", f"{name}.toml", "--dry-run").stdout
    assert command("examples", names[0]).returncode == 2
    assert not Path("results").exists()


def test_dry_run_gives_the_papers_sizes(command):
    sizes = dict(
        line.split()[:2]
        for line in command("run", "dc-one-inclusion", "--dry-run").stdout.splitlines()
    )
    assert (sizes["unknowns"], sizes["sources"], sizes["receivers"]) == ("4,225", "3,969", "126")


def test_simulate_info_and_invert(command):
    command("simulate", "eit-tank", "--out", "tank.csv", "--set", "mesh.cells=12")
    facts = json.loads(command("info", "tank.csv", "--json").stdout)
    assert (facts["electrodes"], facts["readings"], facts["quantity"]) == (16, 240, "voltage")
    done = command("invert", "tank.csv", "--strict")
    assert done.returncode == 0
    assert "Method: full, because 15 independent sources" in done.stdout
    assert eitinv.load_result("results/tank").converged


@pytest.mark.parametrize(("flags", "status"), [([], 0), (["--strict"], 3)])
def test_a_run_that_does_not_fit_says_so(command, flags, status):
    settings = ["--set", "mesh.cells=12", "--set", "method.max_iterations=1"]
    done = command("run", "eit-tank", *settings, *flags)
    assert done.returncode == status
    assert "NOT fitted" in done.stdout
    assert "method.max_iterations" in done.stdout
    assert eitinv.load_result("results/eit-tank").summary["status"] == "max_iterations"


def test_users_text_is_not_markup(command):
    done = command("info", "[bold]a\x1b[31m[/x].csv")
    assert "[bold]a\\x1b[31m[/x].csv" in done.stderr


def test_help_and_import_load_nothing_heavy(launch):
    script = (
        "import sys, eitinv.cli.app as app; app.run_app(['--help']);"
        "print({'dolfinx', 'jinja2', 'matplotlib', 'pyvista', 'mpi4py', 'numpy'} & {*sys.modules})"
    )
    done = launch("-c", script, program="python")
    assert "doctor" in done.stdout
    assert done.stdout.endswith("set()\n")


@pytest.mark.parametrize(
    "arguments", [["doctor"], ["run", "eit-tank"], ["simulate", "eit-tank", "--out", "x"]]
)
def test_without_dolfinx_commands_say_how_to_get_it(launch, arguments):
    script = "import sys; sys.modules['dolfinx'] = None; from eitinv.cli import main; main()"
    done = launch("-c", script, *arguments, program="python")
    assert done.returncode == 1
    assert "make setup" in done.stderr
    assert "Traceback" not in done.stderr
