"""What an instrument's file holds, before its pattern and its signs are worked out."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.surveys.eit.hints import Hints

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Recording:
    format: str
    values: Array
    """Frames by slots, real or complex."""
    usual: Hints = field(default_factory=Hints)
    """What the format or the header says of the pattern."""
    drives: Array | None = None
    """A and B of each drive, from 0, if the slots are every electrode's potential under each."""
    current: float = 1.0
    """In A."""
    labels: Sequence[str] | None = None
    times: Array | None = None
    """In seconds, from any start."""
    frequencies: Array | None = None
    reference_frame: int | None = None


def whole_frames(size: int, frame: int, place: object) -> int:
    """How many frames of so many bytes there are in ``size``."""
    count, rest = divmod(max(size, 0), frame)
    if not count:
        raise InputError(place, "it is cut off before the end of its first frame", "Copy it again.")
    if rest:
        logger.warning("%s: frame %d is cut off, and left out", place, count + 1)
    return count


def known_current(amperes: float) -> float:
    """1 in place of one that no instrument drives."""
    return float(amperes) if 1e-9 <= amperes <= 10 else 1.0
