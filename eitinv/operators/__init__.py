"""The simultaneous-source operator ``D(σ) = Pᵀ A(σ)⁻¹ Q``, whatever the physics."""

from eitinv.operators.checks import dot_test, taylor_test
from eitinv.operators.patterns import Patterns

__all__ = ["Patterns", "dot_test", "taylor_test"]
