"""From a survey's coordinates and the [ground] table to its site."""

import logging
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv._limits import FIELD_ELECTRODES, SURFACE_POINTS
from eitinv.meshing.site import Site, is_height_in_y, make_site, remote_electrodes, tell_layout
from eitinv.problem.layers import Problem
from eitinv.surveys.field import INFINITY, FieldSurvey

logger = logging.getLogger(__name__)

# An electrode this many survey lengths away is as good as at infinity.
_INFINITELY_FAR = 30.0
# No two stakes are so few metres apart. In degrees, it is about 100 m.
_CLOSEST = 1e-3


def refuse_degrees(positions: Array, place: str) -> None:
    """Read as metres, longitudes and latitudes are a speck far from the origin."""
    plan = np.unique(positions[:, :2].round(9), axis=0)
    size, away = np.ptp(plan, axis=0).max(), np.abs(plan).max()
    is_speck = 0 < size < min(away / 20, 0.5) and away <= 360 and plan.any(axis=0).all()
    if not is_speck or 2 * len(plan) < len(positions):  # or else a borehole
        return
    if (gap := np.median(cKDTree(plan).query(plan, 2)[0][:, 1])) < _CLOSEST:
        cause = f"the electrodes are {gap:.2g} m apart, so x and y seem to be in degrees"
        raise InputError(place, cause, "Project them to metres, such as UTM.")


def _may_have_heights_in_y(survey: FieldSurvey) -> bool:
    assert survey.positions is not None
    _, has_y, has_z = survey.positions.any(axis=0)
    return bool(has_y and not has_z and ("z" not in survey.axes or survey.format == "unified"))


def upright(survey: FieldSurvey, problem: Problem) -> FieldSurvey:
    """The survey with its heights in z, if it has them in y."""
    assert survey.positions is not None
    layout = problem.settings.ground.layout
    if not _may_have_heights_in_y(survey) or layout not in (None, "line"):
        return survey
    is_evident = is_height_in_y(survey.positions, "z" not in survey.axes)
    if not (is_evident or layout):
        return survey
    message = 'y is taken as the height. For a map, set ground.layout = "volume"'
    logger.log(logging.INFO if is_evident else logging.WARNING, message)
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
    evident = tell_layout(positions, "z" not in survey.axes)
    layout = settings.layout or evident
    if (layout, evident) == ("line", "volume"):
        logger.warning("The electrodes are not on one line, and are moved onto one as asked.")
    if layout == "ring":
        problem.refuse("ground", ["surface", "depth", "topography"], "on a ring")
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
    if layout == "line" and _may_have_heights_in_y(survey):
        # Stated in the result's problem.toml, the layout would turn this map into a section.
        return problem, site, numbers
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
