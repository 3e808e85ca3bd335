"""Tests on estimates of the misfit, with sample sizes from the trace estimator's theorems.

Equation numbers are those of Roosta-Khorasani, Székely and Ascher (2015).
"""

from dataclasses import dataclass, replace

from scipy.special import gammaincinv

from eitinv.methods.method import Certificate
from eitinv.randomized.trace import sample_size

# This accuracy already asks for more samples than any survey has sources.
_FINEST = 1e-4


@dataclass(frozen=True)
class Check:
    """A test on estimates that are within ``epsilon`` with probability at least ``1 - delta``.

    To pass a ``strict`` check shows that the exact test would pass. To fail a lenient one shows
    that it would fail.
    """

    epsilon: float
    delta: float
    strict: bool
    tightening: float = 1.0
    """The factor by which ``epsilon`` shrinks with each iteration."""

    def at(self, iteration: int) -> "Check":
        return replace(self, epsilon=max(self.epsilon * self.tightening**iteration, _FINEST))

    @property
    def slack(self) -> float:
        """The factor on the threshold in (30) or (32), and in (33a) or (33b)."""
        return 1 - self.epsilon if self.strict else 1 + self.epsilon

    @property
    def samples(self) -> int:
        return sample_size(self.epsilon, self.delta, "lower" if self.strict else "upper")

    @property
    def ratio_slack(self) -> float:
        """The factor in (25) or (27), which compare two estimates."""
        return self.slack / (2 - self.slack)

    @property
    def ratio_samples(self) -> int:
        return max(self.samples, replace(self, strict=not self.strict).samples)

    def certificate(self, estimate: float) -> Certificate:
        """Theorem 3 read backwards: the most that χ² can be, if the estimate is not an outlier."""
        shape = self.samples / 2
        return Certificate(float(estimate * shape / gammaincinv(shape, self.delta)), 1 - self.delta)
