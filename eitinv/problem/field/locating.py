"""From a survey's coordinates and the [ground] table to its site."""

import logging
from dataclasses import replace

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv._limits import FIELD_ELECTRODES, SURFACE_POINTS
from eitinv.meshing.site import Site, is_height_in_y, make_site, remote_electrodes, tell_layout
from eitinv.problem.layers import Problem
from eitinv.surveys.field import INFINITY, FieldSurvey

logger = logging.getLogger(__name__)

# An electrode this many survey lengths away is as good as at infinity.
_INFINITELY_FAR = 30.0


def upright(survey: FieldSurvey, problem: Problem) -> FieldSurvey:
    """The survey with its heights in z, if it has them in y."""
    assert survey.positions is not None
    layout, has_no_z = problem.settings.ground.layout, "z" not in survey.axes
    may_be_so = has_no_z or survey.format == "unified"
    if layout is None:
        is_so = may_be_so and is_height_in_y(survey.positions, has_no_z)
    else:
        is_so = layout == "line" and may_be_so and not survey.positions[:, 2].any()
    if not (is_so and survey.positions[:, 1].any()):
        return survey
    logger.info('y is taken as the height. For a map, set ground.layout = "volume"')
    topography = None if survey.topography is None else survey.topography[:, [0, 2, 1]]
    return replace(survey, positions=survey.positions[:, [0, 2, 1]], topography=topography)


def locate_site(
    problem: Problem, survey: FieldSurvey, quadrupoles: Array
) -> tuple[Problem, Site, Array]:
    """The site of the electrodes in these readings, and their numbers in the file, from 0."""
    assert survey.positions is not None
    settings, place = problem.settings.ground, problem.settings.data.file or problem.where("survey")
    numbers = np.unique(quadrupoles[quadrupoles != INFINITY])
    FIELD_ELECTRODES.check(len(numbers), place, "Invert the survey in parts.")
    positions = survey.positions[numbers]
    near = positions[~remote_electrodes(positions)]
    reach = _INFINITELY_FAR * np.linalg.norm(np.ptp(near, axis=0))
    numbers = numbers[np.linalg.norm(positions - near.mean(axis=0), axis=1) <= reach]
    positions = survey.positions[numbers]
    layout = settings.layout or tell_layout(positions, "z" not in survey.axes)
    if layout == "ring":
        problem.refuse("ground", ["surface", "depth"], "on a ring")
        if not np.isin(quadrupoles, numbers).all():
            remedy = 'If the electrodes stand on open ground, set ground.layout = "volume".'
            raise InputError(place, "a closed body has no electrode at infinity", remedy)
    if layout == "volume" and survey.topography is not None:
        SURFACE_POINTS.check(len(survey.topography), place, "Thin them out.")
    site = make_site(
        layout,
        positions,
        None if survey.buried is None else survey.buried[numbers],
        np.zeros((0, 3)) if survey.topography is None else survey.topography,
        settings.surface,
        problem.where("ground.surface" if settings.surface is not None else "ground.layout"),
    )
    if not site.extent > 0:
        remedy = "Check their coordinates, and ground.layout."
        raise InputError(place, "all the electrodes are at one place", remedy)
    logger.info("Layout: %s", _describe(site))
    return problem.with_defaults("ground", layout=layout), site, numbers


def _describe(site: Site) -> str:
    count, heights = len(site.positions), site.positions[:, -1]
    if site.layout == "ring":
        return f"a ring of {count} electrodes round a closed body {site.extent:.3g} m across (2.5D)"
    shape = {"line": "a line {:.4g} m long (2.5D)", "volume": "an area {:.4g} m across (3D)"}
    parts = [f"{count} electrodes on {shape[site.layout].format(site.extent)}"]
    if np.ptp(heights):
        parts.append(f"at heights from {heights.min():.6g} to {heights.max():.6g} m")
    for kind, number in (("buried", np.sum(site.depths > 0)), ("remote", site.is_remote.sum())):
        if number:
            parts.append(f"{number} {kind}")
    return ", ".join(parts)
