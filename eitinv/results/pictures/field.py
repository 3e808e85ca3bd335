"""The whole picture of a field survey: the model above, and its fit to the data below."""

from eitinv.results.outcome import Outcome
from eitinv.results.pictures.fading import opacity
from eitinv.results.pictures.fit import draw_pseudosections, draw_scatter, has_pseudosection
from eitinv.results.pictures.layers import layers
from eitinv.results.pictures.section import draw_sections
from eitinv.results.pictures.sheet import LABELS, WIDTH, Sheet


def draw_field(result: Outcome) -> Sheet:
    sheet, opacities = Sheet(), opacity(result)
    shown = layers(result, opacities)
    if result.points.shape[1] == 3:
        from eitinv.results.pictures.volume import draw_volume  # its SciPy parts are slow to load

        draw_volume(sheet, result, shown, opacities)
        if result.fit:
            draw_scatter(sheet, result, WIDTH)
    else:
        section = draw_sections(sheet, result, shown)
        if result.fit and has_pseudosection(result):
            draw_pseudosections(sheet, result, section)
        elif result.fit:
            draw_scatter(sheet, result, max(panel.box.x1 for panel in sheet.panels) - LABELS)
    sheet.close(result.summary)
    return sheet
