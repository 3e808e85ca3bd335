"""Signs for a tank's readings, if its instrument gives only their sizes."""

from dataclasses import replace

import numpy as np

from eitinv._support.arrays import Array
from eitinv.physics.body.readings import BodyFrame
from eitinv.surveys.screen import Screen
from eitinv.surveys.survey import Survey

# An object could turn the sign of a reading that is under this share of the median in plain water.
_NEAR_ZERO = 0.1


def with_signs(frame: BodyFrame, transfer: Array) -> BodyFrame:
    """Those of a uniform body with this ``transfer`` matrix. Readings near zero are left out."""
    survey = frame.survey
    table = survey.channels.T @ transfer @ survey.currents
    uniform = survey.amplitude * table[survey.receiver, survey.source]
    sizes, screen = np.abs(uniform), Screen(frame.used, str(frame.source), dict(frame.dropped))
    screen.drop("sign_unknown", sizes < _NEAR_ZERO * np.median(sizes[frame.used]))

    def signed(each: Survey) -> Survey:
        return replace(each, values=np.copysign(each.values, uniform))

    before = frame.before and signed(frame.before)
    return replace(
        frame, survey=signed(survey), before=before, used=screen.used, dropped=screen.dropped
    )
