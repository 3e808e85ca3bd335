"""Checks of a file's values against common sense, which need no solve.

``sizes`` are the readings' magnitudes with the geometry taken out as far as it is known, such as
apparent resistivities, and NaN for those that are not to be judged.
"""

import logging
import re

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError

logger = logging.getLogger(__name__)

_FULL_SCALE = re.compile(r"9{3,}\d?|99|3276[78]|6553[56]|214748364[78]")
# A slip of a unit is a factor of 1,000, less what the ground does to the same two readings.
_JUMP = 300.0
# In ohm m: under that of any brine, and over that of dry rock or ice.
_RESISTIVITIES = (0.05, 1e8)


def overloads(values: Array, sizes: Array, place: str, is_driven: Array | None = None) -> Array:
    """Which readings are an instrument's mark for one out of range, such as 9999 or 1e30.

    A mark lies far above all other readings, and is a full scale, absurd, or the same many times.
    The readings of driven pairs are large and alike by nature, so for them that is not enough.
    """
    magnitudes, is_judged = np.abs(values), np.isfinite(sizes)
    distinct, counts = np.unique(magnitudes[is_judged], return_counts=True)
    found = np.zeros(len(values), dtype=bool)
    for value, count in zip(distinct[:-4:-1], counts[:-4:-1], strict=True):
        is_it, others = magnitudes == value, sizes[is_judged & (magnitudes < value)]
        if len(others) < max(3, count / 2):
            break
        digits = re.sub(r"\.|0*e.*", "", f"{value:.9e}")
        is_full = bool(_FULL_SCALE.fullmatch(digits)) and (len(digits) > 2 or value > 1e9)
        excess = np.nanmedian(sizes[is_it]) / np.quantile(others, 0.95)
        is_repeated = count >= 3 and (is_driven is None or not is_driven[is_it].all())
        if excess > (3 if is_full else 30 if is_repeated else 1e9):
            found |= is_it
            logger.warning(
                "%s: %s %s %.10g, which is taken as the instrument's mark for an overload, and "
                "left out.",
                *(place, _listed(is_it), "are" if is_it.sum() > 1 else "is", values[is_it][0]),
            )
    if not found.any() and len(counts) > 20 and counts[-1] >= max(5, 4 * counts[:-1].max()):
        logger.warning(
            "%s: %s all have the largest value, %.10g. If they were clipped, remove them.",
            *(place, _listed(magnitudes == distinct[-1]), distinct[-1]),
        )
    return found


def empty_cells(values: Array, is_driven: Array) -> Array:
    """Which of a closed body's zeros stand for no reading. ``is_driven`` marks driven pairs.

    Elsewhere, a zero is a reading if as many others come close to it.
    """
    is_zero = values == 0
    sizes = np.abs(values[np.isfinite(values) & ~is_zero])
    near = np.sum(sizes < 0.05 * np.median(sizes)) if len(sizes) else 0
    return is_zero & (is_driven | (near < np.sum(is_zero & ~is_driven)))


def check_jumps(sizes: Array, place: str) -> None:
    """Warn if the readings change about a thousandfold from one row to the next."""
    rows = np.flatnonzero(np.isfinite(sizes) & (sizes > 0))
    steps = np.abs(np.diff(np.log(sizes[rows])))
    if len(jumps := np.flatnonzero(steps > np.log(_JUMP))):
        first, more = jumps[0], len(jumps) - 1
        logger.warning(
            "%s: the values jump %s-fold from reading %d to %d%s, allowing for the geometry. Check "
            "for a change of unit (mV and V), a thousands separator or bad readings. "
            "data.robust = true ignores a few.",
            *(place, f"{float(f'{np.exp(steps[first]):.2g}'):,.0f}", *rows[first : first + 2] + 1),
            f", and {more} more time(s)" if more else "",
        )


def check_errors(values: Array, errors: Array, place: str, is_stated_in_file: bool) -> None:
    """Errors as large as the readings let any model fit. The user's own get only a warning."""
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.abs(errors / values)
    shares = shares[~np.isnan(shares)]
    if not len(shares) or (typical := float(np.median(shares))) < 0.3:
        return
    cause = f"the errors are typically {100 * typical:,.0f}% of the readings, so any model fits"
    if not is_stated_in_file:
        logger.warning("%s: %s. Check their unit.", place, cause)
        return
    remedy = (
        "If they are percentages or in another unit, say so in the column's heading, as in err/%. "
        "Or replace them, as with --set data.relative_error=0.03."
    )
    if np.quantile(shares, 0.1) > 0.99:
        raise InputError(place, cause, remedy)
    logger.warning("%s: %s. %s", place, cause, remedy)


def check_same_unit(sizes: Array, first: Array, place: str) -> None:
    """Refuse a reference or a later frame whose readings are on another scale than the data's."""
    ratio = float(np.nanmedian(sizes) / np.nanmedian(first))
    if max(ratio, 1 / ratio) > _JUMP:
        cause = f"its readings are typically {ratio:.2g} times those of the data"
        raise InputError(place, cause, "Give both in one unit, or invert it on its own.")


def check_resistivity(sizes: Array, place: str) -> None:
    """Warn of apparent resistivities that no ground has."""
    typical, (least, most) = float(np.nanmedian(sizes)), _RESISTIVITIES
    if not least <= typical <= most:
        hint = "They may be conductivities. " if typical < least else ""
        logger.warning(
            "%s: the apparent resistivities are typically %.2g ohm m, which hardly any ground has. "
            "%sCheck the units of the readings and of the positions.",
            *(place, typical, hint),
        )


def _listed(is_meant: Array) -> str:
    numbers = np.flatnonzero(is_meant) + 1
    more = f" and {len(numbers) - 3} more" if len(numbers) > 3 else ""
    return f"reading{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:3]))}{more}"
