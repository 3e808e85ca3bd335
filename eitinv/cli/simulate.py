"""``eitinv simulate``."""

from pathlib import Path
from typing import Annotated

import typer

from eitinv.cli import options, terminal


def simulate(
    problem: options.Problem,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The table of readings to write.")],
    assignments: options.Set = None,
    force: options.Force = False,
) -> None:
    """Write a problem's synthetic data as a table that `invert` reads."""
    from eitinv.problem.api import Request

    request = Request.for_problem(problem).overridden("--set", options.parse_settings(assignments))
    survey = request.simulate(out, force)
    terminal.say(f"Wrote {survey.readings:,} readings to {out}, as comma-separated text.")
