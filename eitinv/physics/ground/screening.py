"""Which readings of a field survey can be used, and the reason for each that cannot."""

import logging

import numpy as np

from eitinv._support.arrays import Array
from eitinv.meshing.site import Site
from eitinv.surveys.field import INFINITY, FieldSurvey
from eitinv.surveys.screen import Screen

logger = logging.getLogger(__name__)


def first_field_screen(survey: FieldSurvey, place: str) -> Screen:
    """What is wrong with a reading whatever the ground."""
    assert survey.positions is not None
    screen, is_absent = Screen.of(survey.readings, place), survey.quadrupoles == INFINITY
    screen.drop("missing", ~np.isfinite(survey.values))
    if survey.rejected is not None:
        screen.drop("marked_invalid", survey.rejected)
    screen.drop("no_current", is_absent[:, :2].all(axis=1))
    screen.drop("no_voltage_channel", is_absent[:, 2:].all(axis=1))
    screen.drop("repeated_electrode", coincide(survey.quadrupoles, survey.positions))
    screen.drop("zero", survey.values == 0)
    return screen


def coincide(quadrupoles: Array, positions: Array) -> Array:
    """Whether two electrodes of a reading are at one place."""
    one, other = (quadrupoles[:, side] for side in np.triu_indices(4, 1))
    is_same = np.all(positions[one] == positions[other], axis=2)
    return np.any(is_same & (one != INFINITY) & (other != INFINITY), axis=1)


def with_true_signs(
    resistances: Array, factors: Array, site: Site, rule: str, screen: Screen
) -> Array:
    """Apply ``data.signs``. Uniform ground would give each reading the sign of its factor."""
    conflicts = screen.used & (resistances * factors < 0) & np.isfinite(factors)
    if rule == "keep" or not conflicts.any():
        return resistances
    is_negative = screen.used & (resistances < 0)
    is_lost = conflicts & ~is_negative
    # A file of magnitudes may still have a few negative ones, where the instrument failed.
    is_unsigned = not is_negative.any() or (
        is_lost.sum() >= max(4 * is_negative.sum(), 0.8 * np.sum(screen.used & (factors < 0)))
    )
    if rule == "geometry" or is_unsigned:
        turned = conflicts if rule == "geometry" else is_lost
        because = f", since {'hardly any' if is_negative.any() else 'none'} is negative"
        logger.info(
            "%s: %d readings take their sign from the geometry%s",
            *(screen.place, turned.sum(), because if is_unsigned else ""),
        )
        resistances, conflicts = np.where(turned, -resistances, resistances), conflicts & ~turned
        if not conflicts.any():
            return resistances
    if conflicts.sum() > 0.75 * screen.used.sum():
        logger.warning(
            "%s: most signs are reversed, so M and N are taken as swapped.", screen.place
        )
        return with_true_signs(-resistances, factors, site, rule, screen)
    if site.layout == "volume" or site.depths.any():
        # Off a single line, a reading near its null can have either sign.
        logger.info("%d readings have the other sign than in uniform ground", conflicts.sum())
    else:
        screen.drop("sign_conflict", conflicts)
    return resistances
