"""The commands put together, and what becomes of an error."""

import os
import sys
import time
import traceback
from pathlib import Path
from typing import Annotated

import typer

import eitinv
from eitinv._errors import EitinvError, InputError, SolverError
from eitinv._launcher import launched_rank
from eitinv.cli import terminal
from eitinv.cli.doctor import doctor
from eitinv.cli.examples import examples
from eitinv.cli.info import info
from eitinv.cli.invert import invert
from eitinv.cli.run import run
from eitinv.cli.signals import Interrupted
from eitinv.cli.simulate import simulate
from eitinv.cli.view import view

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (run, invert, simulate, info, view, examples, doctor):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"eitinv {eitinv.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Recover the conductivity inside a body from DC resistivity or EIT data.

    Try: eitinv run dc-one-inclusion
    """


def run_app(arguments: list[str]) -> int:
    """Run a command, and return the exit status. Rank 0 speaks for all."""
    real_stderr = sys.stderr
    if launched_rank() > 0:
        sys.stdout = sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
    terminal.show_logs()
    try:
        app(arguments, prog_name="eitinv")
    except SystemExit as stop:
        return int(stop.code or 0)
    except Interrupted as stop:
        terminal.complain(f"Interrupted by {stop}. Repeat the command with --resume to go on.")
        _abort_other_ranks()
    except (SolverError, MemoryError) as error:
        print(f"Error: {str(error) or 'out of memory'}", file=real_stderr)
        _abort_other_ranks()
    except EitinvError as error:  # every rank has this one
        terminal.complain(f"Error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except Exception:
        traceback.print_exc(file=real_stderr)
        _abort_other_ranks()
    return 1


def _abort_other_ranks() -> None:
    """They would wait for this one forever."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is not None and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1:
        sys.stderr.flush()
        time.sleep(0.2)  # a launcher drops what it has not yet passed on
        mpi.COMM_WORLD.Abort(1)
