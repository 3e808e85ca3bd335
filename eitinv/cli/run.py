"""``eitinv run``."""

import typer

from eitinv.cli import options
from eitinv.cli.inversion import carry_out


def run(
    context: typer.Context,
    problem: options.Problem,
    out: options.Out = None,
    method: options.Method = None,
    seed: options.Seed = None,
    assignments: options.Set = None,
    resume: options.Resume = False,
    force: options.Force = False,
    strict: options.Strict = False,
    dry_run: options.DryRun = False,
) -> None:
    """Solve a problem file, or a shipped problem."""
    from eitinv.config.request import Request

    settings = options.parse_settings(assignments)
    request = Request.for_problem(problem).overridden("--set", settings, method, seed)
    carry_out(request, out, force, resume, strict, dry_run, context.obj)
