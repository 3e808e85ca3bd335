"""Two checks that any forward model must pass."""

import numpy as np

from eitinv._support.arrays import Array
from eitinv.operators.model import ForwardModel
from eitinv.operators.patterns import Patterns
from eitinv.randomized.streams import stream


def dot_test(
    model: ForwardModel,
    conductivity: Array | float,
    sources: Patterns,
    receivers: Patterns,
    *,
    seed: int = 0,
) -> float:
    """The relative gap between ⟨Jx, y⟩ and ⟨x, Jᵀy⟩ for random x and y: rounding error if right.

    ``Jx`` comes from solves and ``Jᵀy`` from stored fields, so the two share little code.
    """
    random = stream(seed, "dot test")
    change = random.standard_normal(model.cells)
    table = random.standard_normal((receivers.count, sources.count))
    linearization = model.at(conductivity)
    image = linearization.jacobian(sources, receivers, stored=False).apply(change)
    backward = change @ linearization.jacobian(sources, receivers).adjoint(table)
    return float(
        abs(np.vdot(image, table) - backward) / (np.linalg.norm(image) * np.linalg.norm(table))
    )


def taylor_test(
    model: ForwardModel,
    conductivity: Array | float,
    sources: Patterns,
    receivers: Patterns,
    *,
    seed: int = 0,
) -> float:
    """The order in h of ``‖D(σ e^{hx}) - D(σ) - h J x‖``: 2 if J is right, and 1 if not."""
    change = stream(seed, "taylor test").standard_normal(model.cells)
    linearization = model.at(conductivity)
    readings = linearization.predict(sources, receivers)
    slope = linearization.jacobian(sources, receivers).apply(change)
    steps = np.array([4e-3, 2e-3, 1e-3])
    remainders = [
        model.at(conductivity * np.exp(h * change)).predict(sources, receivers)
        - (readings + h * slope)
        for h in steps
    ]
    sizes = [np.linalg.norm(remainder) for remainder in remainders]
    return float(np.polyfit(np.log(steps), np.log(sizes), 1)[0])
