"""The later frames of a series, which ranks fit each by themselves where that is quicker."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from eitinv._support.arrays import Array
from eitinv._support.errors import EitinvError
from eitinv.operators.ledger import Ledger
from eitinv.operators.ranks import Ranks
from eitinv.physics.experiment import Frame
from eitinv.pipeline.hearing import hearing
from eitinv.pipeline.imaging import Imaging
from eitinv.pipeline.observers import Observer
from eitinv.pipeline.summary import Image
from eitinv.results.checkpoint import Checkpoint

logger = logging.getLogger(__name__)

# Each rank fits so many frames between two meetings, which evens out their numbers of iterations.
_ROUND = 8
# In 3D, a rank's own model takes as long to set up as several frames, so it needs this many.
_FEWEST_IN_3D = 8


class _Fitted(NamedTuple):
    checkpoint: Checkpoint
    """With the solves of this frame alone."""
    fields: dict[str, Array]
    facts: dict[str, Any]


class _Latest(Observer):
    def reached(self, fit: int, checkpoint: Checkpoint) -> None:
        self.checkpoint = checkpoint


def later_images(imaging: Imaging, frames: Sequence[Frame], ranks: Ranks) -> Iterator[Image]:
    """In their order, on every rank."""
    fewest = _FEWEST_IN_3D * ranks.size if imaging.body.mesh.dimension == 3 else 2
    for done, frame in enumerate(frames):
        if imaging.may_part and len(frames) - done >= fewest and not imaging.progress.has_next():
            yield from _shared(imaging, frames[done:], ranks)
            return
        yield imaging.later(frame, is_compared=False)


def _shared(imaging: Imaging, frames: Sequence[Frame], ranks: Ranks) -> Iterator[Image]:
    latest, width = _Latest(), _ROUND * ranks.size
    with imaging.alone(latest, frames[0]) as alone:
        for some in (frames[first : first + width] for first in range(0, len(frames), width)):
            told = _told(alone, latest, some[ranks.rank :: ranks.size], ranks)
            for number, frame in enumerate(some):
                yield imaging.adopted(frame, *told[number % ranks.size][number // ranks.size])


def _told(
    alone: Imaging, latest: _Latest, own: Sequence[Frame], ranks: Ranks
) -> list[list[_Fitted]]:
    """Each rank's fits. All raise the first error, and rank 0 repeats the others' warnings."""
    fits, error = [], None
    with hearing() as warnings:
        try:
            for frame in own:
                alone.model.ledger = Ledger()
                image = alone.later(frame, is_compared=False)
                checkpoint = replace(latest.checkpoint, ledger=alone.model.ledger)
                fits.append(_Fitted(checkpoint, image.fields, image.facts))
        except EitinvError as caught:
            error = caught
        all_fits, errors, heard = zip(*ranks.gather((fits, error, warnings)), strict=True)
        for warning in (each for theirs in heard for each in theirs if each not in warnings):
            logger.warning("%s", warning)
    if error := next(filter(None, errors), None):
        raise error
    return list(all_fits)
