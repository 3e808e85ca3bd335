"""One trust-region Newton-CG step on ``J = (share ‖r‖² + xᵀ C⁻¹ x) / 2``."""

from dataclasses import replace

import numpy as np

from eitinv._arrays import Array
from eitinv.methods.gauss_newton import LONGEST_STEP
from eitinv.methods.inversion import Inversion, State
from eitinv.methods.krylov import KrylovSpace, Operator
from eitinv.operators.misfit import Misfit
from eitinv.operators.projected import ProjectedMisfit
from eitinv.regularization.prior import GaussianPrior

_DIRECTIONS = 400
_TRIES = 10
# A stored Jacobian serves about this many steps, and is weighed against their CG iterations.
_LIFETIME = 4


class TrustRegion:
    """CG on the Gauss-Newton Hessian, preconditioned by the prior, within a ball in its norm.

    CG stops by the rule of Eisenstat and Walker, and a rejected step is shortened in the same
    Krylov space, at no further product. Once CG costs more than the receivers' own solves, those
    are made. If they are many, their Hessian is kept for as long as it predicts well, and a step
    then costs only a gradient and a trial.
    """

    def __init__(self, accuracy: float) -> None:
        self.accuracy = accuracy
        """The gain in J below which the minimum counts as found."""
        self._kept: tuple[Misfit | ProjectedMisfit, Operator] | None = None

    def step(
        self,
        inversion: Inversion,
        sample: Misfit | ProjectedMisfit,
        state: State,
        share: float = 1.0,
    ) -> tuple[State, float]:
        """The next state, with the exact χ² of all the data, and the gain that CG predicted."""
        prior, start = inversion.penalty, state.parameters
        assert isinstance(prior, GaussianPrior)

        def cost(parameters: Array) -> float:
            misfit = share * sample.count * sample.chi2(inversion.at(parameters))
            return (misfit + prior.value(parameters - inversion.reference)) / 2

        before = cost(start)
        is_old = self._kept is not None and self._kept[0] is sample
        space, first_gradient = self._solve(inversion, sample, state, share, is_old)
        state = replace(
            state, iteration=state.iteration + 1, products=space.size, first_gradient=first_gradient
        )
        radius, gain, trial = state.radius, 0.0, start
        for _ in range(_TRIES if space.size else 0):
            weight = space.weight_within(radius, 1.0)
            change, length = space.solution(weight), space.length(weight)
            if (longest := np.abs(change).max()) > LONGEST_STEP:
                radius = 0.9 * length * LONGEST_STEP / longest
                continue
            gain = space.decrease(weight, 1.0) / 2
            agreement = (before - cost(start + change)) / gain
            if agreement < 0.25 and is_old:  # blame the Hessian, not the radius
                self._kept = None
            else:
                radius = (
                    length / 4
                    if agreement < 0.25
                    else max(radius, 2 * length)
                    if agreement > 0.75
                    else radius
                )
            if agreement > 0 or is_old:
                trial = start + change if agreement > 0 else start
                break
        else:
            gain = 0.0
        chi2 = state.chi2 if trial is start else inversion.data.chi2(inversion.at(trial))
        return replace(state, parameters=trial, chi2=chi2, radius=radius), gain

    def _solve(
        self,
        inversion: Inversion,
        sample: Misfit | ProjectedMisfit,
        state: State,
        share: float,
        is_old: bool,
    ) -> tuple[KrylovSpace, float]:
        """A space that holds the step, and the length of the run's first gradient."""
        prior, here = inversion.penalty, inversion.at(state.parameters)
        assert isinstance(prior, GaussianPrior)
        stored = not is_old and sample.is_worth_storing(2 * _LIFETIME * max(state.products, 1))
        jacobian, chain = (
            sample.jacobian(here, stored),
            inversion.bounds.derivative(state.parameters),
        )

        def adjoint(table: Array) -> Array:
            return share * jacobian.adjoint(table) @ chain

        def normal(change: Array) -> Array:
            return adjoint(jacobian.apply(chain @ change))

        if stored and not sample.is_worth_storing(2 * _LIFETIME):
            self._kept = sample, normal
        offset = state.parameters - inversion.reference
        gradient = adjoint(sample.residual(here)) - prior.precision(offset)
        hessian = self._kept[1] if self._kept and is_old else normal
        space = KrylovSpace(hessian, prior.covariance(offset), gradient, 0.0, _DIRECTIONS)
        first = state.first_gradient or space.gradient
        forcing = min(0.5, np.sqrt(space.gradient / (first or 1.0)))
        if stored or is_old:  # products cost no solves
            forcing /= 1000
        while space.grow():
            weight = space.weight_within(state.radius, 1.0)
            relative = space.relative_gradient(weight)
            # A small gain ends the run, so it has to be the whole gain, not a rough step's.
            is_all_gained = (relative * space.gradient) ** 2 / weight <= self.accuracy
            if is_all_gained or (
                relative <= forcing and space.decrease(weight, 1.0) > 2 * self.accuracy
            ):
                break
        return space, first
