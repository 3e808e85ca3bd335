"""The picture and the report of a result, whose libraries are slow to load."""

from eitinv.results.outcome import Outcome
from eitinv.results.report.page import render_report, template
from eitinv.results.report.series import Stills


def pages(outcome: Outcome, problem_toml: str, stills: Stills | None) -> tuple[bytes, str]:
    """``model.png`` and ``report.html``."""
    picture = _picture(outcome)
    return picture, render_report(outcome, picture, problem_toml, stills)


def warm_up() -> None:
    """Load what ``pages`` always needs, down to the font."""
    from eitinv.results.pictures.field import Sheet

    canvas = Sheet().canvas
    canvas.text(0, 0, "0")
    canvas.png(8, 8)
    template()


def _picture(outcome: Outcome) -> bytes:
    # A field survey's picture needs only a part of matplotlib.
    if outcome.is_field_survey:
        from eitinv.results.pictures.field import draw_field

        return draw_field(outcome).png()
    from eitinv.results.pictures.body import draw_body

    return draw_body(outcome)._repr_png_()
