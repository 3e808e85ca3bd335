"""The rules for α with a margin for chance, which the few rows of a projection call for.

Too small a weight ruins a solution, while one that is somewhat too large costs little.
"""

import math

from eitinv.randomized.spectrum import Spectrum

_SPARE_ROWS = 8  # the fewest from which to estimate the noise
_CHANCE = 16.0  # in noise variances: fitting a coefficient of pure noise seldom gains more
_STEP = 1.25


def guarded_weight(spectrum: Spectrum, rule: str, noise: float | None) -> float:
    """Like ``spectrum.choose``, but erring towards more damping."""
    if rule == "discrepancy" and noise is not None:
        return spectrum.discrepancy(_noise_bound(spectrum, noise**2))
    alpha = spectrum.choose(rule, noise)
    return _largest_as_good(spectrum, alpha) if rule == "gcv" else alpha


def _noise_bound(spectrum: Spectrum, variance: float) -> float:
    """The squared norm of the noise: its mean plus two standard deviations.

    The variance is first raised to that of the data that no x can fit, if that is more.
    """
    spare = spectrum.rows - len(spectrum.values)
    if spare >= _SPARE_ROWS:
        variance = max(variance, spectrum.outside / spare)
    return variance * (spectrum.rows + 2 * math.sqrt(2 * spectrum.rows))


def _largest_as_good(spectrum: Spectrum, alpha: float) -> float:
    """The largest weight whose GCV score is within ``1 + 16 / rows`` of the least."""

    def score(weight: float) -> float:
        return spectrum.residual(weight) / max(spectrum.rows - spectrum.freedom(weight), 1e-9) ** 2

    bound, top = score(alpha) * (1 + _CHANCE / spectrum.rows), spectrum.values.max() ** 2
    # From above, as the score has a dip for each coefficient that chance has made large.
    while top > alpha and score(top) > bound:
        top /= _STEP
    return float(max(top, alpha))
