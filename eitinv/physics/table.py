"""The physics that a problem file may have."""

from eitinv.physics.experiment import Physics
from eitinv.physics.ground.physics import Ground
from eitinv.physics.heat import Heat
from eitinv.physics.tank.physics import Tank
from eitinv.settings.schema import Settings
from eitinv.surveys.data import AnySurvey

# The first that claims it.
PHYSICS: list[type[Physics]] = [Ground, Heat, Tank]


def physics_for(settings: Settings, survey: AnySurvey | None) -> Physics:
    return next(each for each in PHYSICS if each.claims(settings, survey))()
