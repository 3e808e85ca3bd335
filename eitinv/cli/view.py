"""``eitinv view``."""

from pathlib import Path
from typing import Annotated

import typer

from eitinv._support.launcher import launched_rank
from eitinv.cli import terminal


def view(
    result: Annotated[Path, typer.Argument(help="The folder of a run.")],
    screenshot: Annotated[
        Path | None, typer.Option(metavar="PNG", help="Save a picture; this needs no display.")
    ] = None,
    field: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="A field of model.vtu. Default: conductivity, or a field survey's resistivity.",
        ),
    ] = None,
) -> None:
    """Open a result in PyVista, or save a screenshot of it."""
    from eitinv.results.view.show import show_result

    if launched_rank() == 0:
        show_result(result, field, screenshot)
        if screenshot is not None:
            terminal.say(f"Wrote {screenshot}.")
