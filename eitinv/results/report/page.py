"""The parts of the report, put into its template."""

import base64
from pathlib import Path

import jinja2

from eitinv.results.result import Result


def render_report(result: Result) -> str:
    """The page. The result's folder must hold ``model.png`` and ``problem.toml``."""
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("page.html")
    return template.render(
        summary=result.summary,
        picture=base64.b64encode((result.folder / "model.png").read_bytes()).decode(),
        settings=(result.folder / "problem.toml").read_text("utf-8"),
    )
