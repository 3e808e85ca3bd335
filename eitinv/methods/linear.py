"""One-step imaging: the problem linearized at the background, solved by randomized algebra."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from eitinv._arrays import Array
from eitinv.methods.blocks import parameter_jacobian
from eitinv.methods.inversion import Inversion, State
from eitinv.operators.modes import source_span
from eitinv.randomized.automatic import LinearSolver
from eitinv.randomized.kaczmarz import kaczmarz
from eitinv.randomized.projection import ProjectedSolver
from eitinv.randomized.svd import randomized_svd

SolverName = Literal["svd", "projection", "kaczmarz"]


@dataclass(frozen=True)
class Linear:
    """``min ‖J x - r‖² + α R(x)`` for the change x in log conductivity, with J never formed."""

    solver: SolverName = "svd"
    rule: str = "discrepancy"
    seed: int = 0


class LinearImager:
    """The method at work on one inversion. It factors once, and then images frame after frame."""

    def __init__(self, settings: Linear, inversion: Inversion) -> None:
        self._settings, self._inversion = settings, inversion
        data, here = inversion.data, inversion.at(inversion.reference)
        # What lies outside the span of the sources is noise, and would only lengthen every vector.
        is_redundant = data.can_mix and data.sources.count > data.sources.basis.shape[1]
        self._span = source_span(data.sources) if is_redundant else None
        reduced = data if self._span is None else data.mix_sources(self._span)
        with inversion.model.ledger.booking("fitting"):
            self._background = reduced.predict(here).ravel()
            jacobian = parameter_jacobian(reduced, here, inversion.bounds.to_cells)
            if settings.solver == "kaczmarz":
                self._scale = _diagonal_root(jacobian, settings.seed)
                self._root = aslinearoperator(sparse.diags(self._scale))
            else:
                self._root = inversion.penalty.root()
            self._matrix = jacobian @ self._root
            kind = ProjectedSolver if settings.solver == "projection" else LinearSolver
            self._solver = kind(self._matrix, seed=settings.seed)
        # The factors grow with the first image, so later frames need it even in a resumed run.
        self._first = self.image(data.observed)

    def init(self, inversion: Inversion) -> State:
        data = inversion.data
        outside, residual = self._split(data.observed)
        chi2 = (outside + residual @ residual) / data.count
        return State(inversion.reference, chi2, data.sources.count)

    def step(self, inversion: Inversion, state: State) -> State:
        return replace(self._first, iteration=1)

    def image(self, observed: Array, noise: float = 1.0) -> State:
        """For a table like the misfit's own, whose errors are ``noise`` times as large.

        The state's χ² is that of the linear model.
        """
        inversion, data = self._inversion, self._inversion.data
        outside, residual = self._split(observed)
        # Entries for missing readings are zero, and hold no noise.
        present = min(data.count, len(residual))

        def solve(level: float | None) -> tuple[Array, float, float]:
            with inversion.model.ledger.booking("fitting"):
                x, alpha = self._solve(residual, level and level * np.sqrt(present / len(residual)))
                return x, alpha, float(np.sum((self._matrix @ x - residual) ** 2))

        x, alpha, left = solve(noise)
        level, goal = noise, present * noise**2
        by_discrepancy = inversion.weight is None and self._settings.rule == "discrepancy"
        while by_discrepancy and left > 1.1 * goal:
            # A projection sees less of the residual than there is, so ask it for less.
            level, before = level * np.sqrt(goal / left), left
            x, alpha, left = solve(level)
            if left > 0.97 * before:
                # The errors cannot be reached, and trying has switched the penalty off.
                x, alpha, left = solve(None)
                break
        chi2 = (outside + left) / (data.count * noise**2)
        bounds = inversion.bounds
        parameters = bounds.parameters(bounds.at_vertices(inversion.reference) + self._root @ x)
        status: Literal["converged", "stalled"] = (
            "converged" if chi2 <= inversion.tolerance else "stalled"
        )
        return State(parameters, chi2, data.sources.count, status=status, weight=alpha / data.count)

    def _split(self, observed: Array) -> tuple[float, Array]:
        """The squared residual that no model can change, and the rest of the residual."""
        inside = observed if self._span is None else observed @ self._span
        return np.sum(observed**2) - np.sum(inside**2), inside.ravel() - self._background

    def _solve(self, residual: Array, noise: float | None) -> tuple[Array, float]:
        inversion, settings = self._inversion, self._settings
        if inversion.weight is None:
            solution = self._solver.solve(
                residual, noise=noise, rule=settings.rule if noise else None
            )
        else:
            solution = self._solver.solve(residual, alpha=inversion.weight * inversion.data.count)
        if settings.solver != "kaczmarz":
            return solution.x, solution.alpha
        assert isinstance(self._solver, LinearSolver)
        svd, bounds = self._solver.svd, inversion.bounds
        room = np.log([[bounds.lower], [bounds.upper]]) - bounds.at_vertices(inversion.reference)
        box = (room[0] / self._scale, room[1] / self._scale)
        rows, wanted = svd.s[:, None] * svd.vt, residual @ svd.u
        bounded = kaczmarz(
            rows, wanted, alpha=solution.alpha, bounds=box, accuracy=1e-3, seed=settings.seed
        )
        return bounded.x, solution.alpha


def _diagonal_root(jacobian: LinearOperator, seed: int) -> Array:
    """For the penalty ``Σ ‖Jᵢ‖ xᵢ²``: bounds stay a box only under a diagonal change of variables.

    Weighing each parameter by its sensitivity keeps the image from gathering at the electrodes.
    """
    svd = randomized_svd(jacobian, min(64, *jacobian.shape), seed=seed)
    sensitivity = np.linalg.norm(svd.s[:, None] * svd.vt, axis=0)
    return (sensitivity / sensitivity.sum() + 1e-12) ** -0.5
