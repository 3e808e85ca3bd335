"""The whole picture of a field survey: the model above, and its fit to the data below."""

from pathlib import Path

from eitinv.results.pictures.fading import opacity
from eitinv.results.pictures.fit import draw_pseudosections, draw_scatter, has_pseudosection
from eitinv.results.pictures.layers import layers
from eitinv.results.pictures.section import draw_sections
from eitinv.results.pictures.sheet import LABELS, WIDTH, Sheet
from eitinv.results.result import Result


def draw_field(result: Result, path: Path) -> Sheet:
    """Save it as a PNG file."""
    sheet, opacities = Sheet(), opacity(result)
    shown = layers(result, opacities)
    if result.points.shape[1] == 3:
        from eitinv.results.pictures.volume import draw_volume  # its SciPy parts are slow to load

        draw_volume(sheet, result, shown, opacities)
        draw_scatter(sheet, result, WIDTH)
    else:
        section = draw_sections(sheet, result, shown)
        if has_pseudosection(result):
            draw_pseudosections(sheet, result, section)
        else:
            draw_scatter(sheet, result, max(panel.box.x1 for panel in sheet.panels) - LABELS)
    sheet.save(result.summary, path)
    return sheet
