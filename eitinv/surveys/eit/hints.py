"""What is known of a recording's pattern before its values are looked at."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eitinv._support.errors import InputError
from eitinv.surveys.eit.rings import MOST, ORDERS, Ring

POLARITIES = ("normal", "reversed", "magnitudes")
OVERRIDES = "data.order, data.skip, data.polarity or electrodes.count"


@dataclass(frozen=True)
class Hints:
    """From the user, or from a format. None leaves it open."""

    electrodes: int | None = None
    skip: tuple[int, int] | None = None
    """Of the drive, and of the measurement."""
    order: str | None = None
    polarity: str | None = None

    @classmethod
    def checked(cls, electrodes: Any, skip: Any, order: Any, polarity: Any) -> "Hints":
        for name, value, allowed in (("order", order, ORDERS), ("polarity", polarity, POLARITIES)):
            if value is not None and not (isinstance(value, str) and value in allowed):
                raise InputError(name, f"it is {value!r}", f"Give {' or '.join(allowed)}.")
        if skip is not None:
            both = tuple(skip) if isinstance(skip, list | tuple) else (skip, skip)
            if len(both) != 2 or not all(
                isinstance(x, int | np.integer) and 0 <= x < MOST for x in both
            ):
                remedy = (
                    "Give the number of electrodes between the two of a pair, which is 0 for "
                    "adjacent ones, or two numbers: for the drive and for the measurement."
                )
                raise InputError("skip", f"it is {skip!r}", remedy)
            skip = int(both[0]), int(both[1])
        if electrodes is not None and electrodes < 2:
            raise InputError("electrodes", f"it is {electrodes}", "Give their number, or a table.")
        return cls(electrodes and int(electrodes), skip, order, polarity)

    @property
    def settle_the_pattern(self) -> bool:
        return self.skip is not None and self.order is not None

    def allow(self, ring: Ring) -> bool:
        return (
            self.electrodes in (None, ring.electrodes)
            and self.skip in (None, (ring.drive, ring.measure))
            and self.order in (None, ring.order)
        )
