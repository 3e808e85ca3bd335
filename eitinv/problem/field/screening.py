"""Which readings of a field survey can be used, and the reason for each that cannot."""

import logging
from dataclasses import dataclass, field

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv.meshing.site import Site
from eitinv.surveys.field import INFINITY, FieldSurvey

logger = logging.getLogger(__name__)


@dataclass(eq=False)
class Screen:
    """A reading is counted under the first reason that leaves it out."""

    used: Array
    place: str
    dropped: dict[str, int] = field(default_factory=dict)

    def drop(self, reason: str, is_faulty: Array) -> None:
        if count := int(np.count_nonzero(self.used & is_faulty)):
            self.dropped[reason] = self.dropped.get(reason, 0) + count
        self.used = self.used & ~is_faulty
        if not self.used.any():
            reasons = ", ".join(f"{count} {reason}" for reason, count in self.dropped.items())
            cause = f"no reading can be used ({reasons})"
            raise InputError(self.place, cause, "Mend those readings.")


def first_screen(survey: FieldSurvey, place: str) -> Screen:
    """What is wrong with a reading whatever the ground."""
    assert survey.positions is not None
    screen, is_absent = (
        Screen(np.ones(survey.readings, bool), place),
        survey.quadrupoles == INFINITY,
    )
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
    is_unsigned = not np.any(resistances[screen.used] < 0)
    if rule == "geometry" or is_unsigned:
        logger.info(
            "%s: %d readings take their sign from the geometry%s",
            *(screen.place, conflicts.sum(), ", since none is negative" if is_unsigned else ""),
        )
        return np.where(conflicts, -resistances, resistances)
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
