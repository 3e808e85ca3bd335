"""Randomized linear algebra on NumPy and SciPy. Nothing here knows of a PDE."""

from eitinv.randomized.trace import estimate_trace, sample_size

__all__ = ["estimate_trace", "sample_size"]
