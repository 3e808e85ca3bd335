"""``eitinv examples``."""

import tomllib
from pathlib import Path
from typing import Annotated

import typer

from eitinv._support.errors import InputError
from eitinv._support.launcher import launched_rank
from eitinv._support.output import check_writable, writing
from eitinv._support.shipped_files import shipped_problems
from eitinv.cli import options, terminal


def examples(
    name: Annotated[str | None, typer.Argument(help="The problem to copy.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to. Default: NAME.toml, here.")
    ] = None,
    force: options.Force = False,
) -> None:
    """List the shipped problems, or copy one out to edit."""
    shipped = {key: path.read_text("utf-8") for key, path in shipped_problems().items()}
    if name is None:
        terminal.say_pairs({key: tomllib.loads(text)["title"] for key, text in shipped.items()})
    elif name not in shipped:
        raise InputError(
            name, "no shipped problem has this name", f"Choose from {', '.join(shipped)}."
        )
    elif launched_rank() == 0:
        copy = out or Path(f"{name}.toml")
        check_writable(copy, force, shipped_problems().values())
        with writing(copy) as partial:
            partial.write_text(shipped[name], encoding="utf-8")
        terminal.say(f"Wrote {copy}. Edit it, and give its name to `eitinv run`.")
