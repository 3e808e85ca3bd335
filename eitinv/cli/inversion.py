"""What ``run`` and ``invert`` do once they know what was asked for."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from eitinv.cli import terminal

if TYPE_CHECKING:
    from eitinv.problem.api import Request
    from eitinv.results.result import Result


def carry_out(
    request: "Request", out: Path | None, force: bool, strict: bool, dry_run: bool
) -> None:
    if dry_run:
        sizes = request.estimate()
        memory = sizes.pop("memory_per_rank")
        counts = {name: f"{count:,}" for name, count in sizes.items()}
        terminal.say_pairs({**counts, "memory": f"about {memory / 1e6:,.0f} MB a rank"})
        return
    with terminal.progress() as show:
        result = request.run(out, force, show)
    _report(result)
    if strict and not result.converged:
        raise typer.Exit(3)


def _report(result: "Result") -> None:
    summary, solves = result.summary, result.summary["pde_solves"]
    fit = f"chi2 = {result.chi2:.3g} after {summary['iterations']} iteration(s)"
    if summary["status"] == "converged":
        terminal.say(f"Converged: {fit} of the {summary['method']} method.", "bold green")
        if (sure := summary.get("confidence")) and sure["probability"] < 1:
            terminal.say(
                "With probability {probability:g}, chi2 <= {chi2_at_most:.3g}.".format(**sure)
            )
    else:
        terminal.say(f"The data were NOT fitted ({summary['status']}): {fit}.", "bold yellow")
        terminal.say(summary["likely_cause"], "yellow")
    if projection := summary.get("projection"):
        terminal.say(
            "With n = {samples}: tau = {tau:.3g} and tau' = {tau_projected:.3g}. The paper puts "
            "tau in [{interval[0]:.3g}, {interval[1]:.3g}] with probability {probability:.3f}.".format(
                **projection
            )
        )
    if "chi2_linear" in summary:
        terminal.say(f"The linearized model has chi2 = {summary['chi2_linear']:.3g}.")
    series = {"Time series": result.folder / "frames.pvd"} if "frames" in summary else {}
    error = {"Model error": f"{summary['model_error']:.3f}"} if "model_error" in summary else {}
    terminal.say_pairs(
        {
            **error,
            "PDE solves": f"{solves['requested']:,} requested, {solves['performed']:,} performed",
            "Picture": result.folder / "model.png",
            "ParaView": result.folder / "model.vtu",
            **series,
        }
    )
