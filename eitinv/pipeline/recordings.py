"""Picking frames from a recording: those to image, and the one to compare them with."""

import logging
from collections.abc import Sequence
from typing import Any

from eitinv._support.errors import InputError
from eitinv.physics.experiment import Physics
from eitinv.settings.layers import Problem
from eitinv.surveys.data import Data, Step

logger = logging.getLogger(__name__)


def picked(physics: Physics, problem: Problem, data: Data) -> tuple[Data, dict[str, Any]]:
    """The frames that the settings ask for, and what follows for the experiment."""
    settings, steps, references = problem.settings.data, data.steps, data.references
    is_recording = (
        len(steps) > 1 and len({step.source.file for step in steps}) == 1 and steps[0].source.label
    )
    if settings.reference_frame is not None:
        references = [
            _one(
                references or steps, settings.reference_frame, problem.where("data.reference_frame")
            )
        ]
    elif len(references) > 1:
        message = (
            "%s: of its %d frames, the first is the reference. --reference-frame picks another."
        )
        logger.warning(message, references[0].source.file, len(references))
    found = physics.overview(steps, references[0] if references else None) if is_recording else None
    if found and not references:
        references = [steps[found.reference]]
        message = "The reference is %s, because %s. --reference-frame picks another"
        logger.info(message, references[0].source.label, found.reason)
    if settings.frame is not None:
        return Data([_one(steps, settings.frame, problem.where("data.frame"))], references[:1]), {}
    if found is None:
        return Data(steps, references[:1]), {}
    logger.info(
        "All %d frames are imaged, and the picture is of %s. --frame picks one",
        len(steps),
        steps[found.lead].source.label,
    )
    if found.blends and problem.settings.mesh.shape in (None, "disc"):
        logger.info(
            "The readings rise and fall as in breathing. For a chest, set mesh.shape = thorax"
        )
    return Data(steps, references[:1]), {"lead": found.lead, "blends": found.blends}


def _one(steps: Sequence[Step], wanted: int | str, place: str) -> Step:
    """By its number from 1, or by its label or the name of its variable."""
    labels = [step.source.label or "" for step in steps]
    # A recording that starts with frame 1 may have gaps, and its own numbers then come first.
    if f"frame {wanted}" in labels and (labels[0] == "frame 1" or int(wanted) > len(steps)):
        return steps[labels.index(f"frame {wanted}")]
    if isinstance(wanted, int) and wanted <= len(steps):
        return steps[wanted - 1]
    for step, label in zip(steps, labels, strict=True):
        if wanted in (label, label.partition(",")[0]):
            return step
    such = f", or a name such as {labels[-1].partition(',')[0]!r}" * bool(labels[-1])
    raise InputError(
        place, f"there is no frame {wanted!r}", f"Give a number from 1 to {len(steps)}{such}."
    )
