"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from eitinv._support.errors import InputError
from eitinv._support.values import parse_value

Problem = Annotated[str, typer.Argument(help="A problem file, or the name of a shipped problem.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The result folder. Default: results/ and the input's name."),
]
Method = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="auto, full, stochastic, deflated, newton-cg, randomized-misfit or linear.",
    ),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Seeds the method's random draws.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, as in mesh.cells=32."),
]
Resume = Annotated[
    bool, typer.Option("--resume", help="Go on from the last checkpoint in the folder, if any.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace what is there already.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with 3 if the data are not fitted.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Print the sizes and the memory needed; solve nothing.")
]
Electrodes = Annotated[
    Path | None, typer.Option(metavar="CSV", help="Electrode positions, in the columns x, y, z.")
]


def parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    settings = {}
    for assignment in assignments or []:
        key, _, value = assignment.partition("=")
        if not (key.strip() and value.strip()):
            remedy = "Write it as in --set mesh.cells=32."
            raise InputError(f"--set {assignment}", "this is not KEY=VALUE", remedy)
        settings[key.strip()] = parse_value(value)
    return settings
