"""Signs for a tank's readings, if its instrument gives only their sizes or reverses them."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eitinv._support.arrays import Array
from eitinv.physics.body.readings import BodyFrame
from eitinv.surveys.screen import Screen
from eitinv.surveys.survey import Survey

logger = logging.getLogger(__name__)

# An object could turn the sign of a reading that is under this share of the median in plain water.
_NEAR_ZERO = 0.1


def round_readings(survey: Survey, positions: Array) -> Array:
    """Those of a uniform disc with point electrodes. Any round body has roughly their signs."""
    apart = np.linalg.norm(positions[:, None] - positions, axis=2)
    apart += np.eye(len(apart)) * 0.2 * apart[apart > 0].min()
    table = survey.channels.T @ -np.log(apart) @ survey.currents
    return survey.amplitude * table[survey.receiver, survey.source]


def sign_rule(survey: Survey, used: Array, positions: Array, place: str) -> str:
    """``keep``, ``reversed`` or ``geometry``."""
    rough = round_readings(survey, positions)[used]
    is_clear = np.abs(rough) > 0.5 * np.median(np.abs(rough))
    values, expected = survey.values[used][is_clear], rough[is_clear]
    otherwise = 'To fit them as they are, set data.signs = "keep".'
    if np.mean(values * expected < 0) > 0.9:
        logger.warning(
            "%s: the signs are reversed, so M and N are taken as swapped. %s", place, otherwise
        )
        return "reversed"
    if (negative := np.mean(expected < 0)) > 0.1 and np.mean(values < 0) <= 0.2 * min(
        negative, 1 - negative
    ):
        logger.warning(
            "%s: hardly any reading is negative, so they seem magnitudes. %s", place, otherwise
        )
        return "geometry"
    return "keep"


def with_values(frame: BodyFrame, change: Callable[[Array], Array]) -> BodyFrame:
    def changed(survey: Survey) -> Survey:
        return replace(survey, values=change(survey.values))

    return replace(
        frame, survey=changed(frame.survey), before=frame.before and changed(frame.before)
    )


def with_signs(frame: BodyFrame, transfer: Array) -> BodyFrame:
    """Those of a uniform body with this ``transfer`` matrix. Readings near zero are left out."""
    survey = frame.survey
    table = survey.channels.T @ transfer @ survey.currents
    uniform = survey.amplitude * table[survey.receiver, survey.source]
    sizes, screen = np.abs(uniform), Screen(frame.used, str(frame.source), dict(frame.dropped))
    screen.drop("sign_unknown", sizes < _NEAR_ZERO * np.median(sizes[frame.used]))
    frame = replace(frame, used=screen.used, dropped=screen.dropped)
    return with_values(frame, lambda values: np.copysign(values, uniform))
