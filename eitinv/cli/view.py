"""``eitinv view``."""

from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer


def view(result: Annotated[Path, typer.Argument(help="The folder of a run.")]) -> None:
    """Open a result in PyVista."""
    from eitinv.results.result import load_result

    grid = import_module("pyvista").read(load_result(result).folder / "model.vtu")
    grid.plot(scalars="conductivity", log_scale=True)
