"""A run as it goes: its clock, and what each stage leaves in the result folder."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from eitinv._arrays import Array
from eitinv.meshing.electrodes import Body
from eitinv.meshing.mesh import Mesh
from eitinv.methods.inversion import Inversion, Method, State, iterate
from eitinv.operators.ledger import Ledger
from eitinv.operators.ranks import Ranks
from eitinv.problem.layers import Problem
from eitinv.results.folder import ResultFolder
from eitinv.results.result import Result

Callback = Callable[[Mapping[str, float]], None]
"""Called on rank 0 with each row of ``history.csv``."""


class Progress:
    """Every rank calls every method, and rank 0 writes."""

    def __init__(self, folder: ResultFolder, ranks: Ranks, callback: Callback | None) -> None:
        self._folder, self._ranks, self._callback = folder, ranks, callback
        self._created = self._began = time.perf_counter()

    def start_clock(self) -> None:
        """The time until now went into making synthetic data."""
        self._began = time.perf_counter()

    def begin(self, problem: Problem, mesh: Mesh) -> None:
        self._most = problem.settings.method.max_iterations
        self._ranks.on_root(partial(self._folder.begin, mesh, problem.to_toml()))

    def follow(self, method: Method, inversion: Inversion) -> State:
        """Run the method, recording each iteration, and give its last state."""
        for state in iterate(method, inversion, self._most):
            row = self._row(state, inversion.model.ledger)
            conductivity = inversion.bounds.conductivity(state.parameters)
            self._ranks.on_root(partial(self._folder.add_iterate, row, conductivity))
            if self._callback is not None and self._ranks.is_root:
                self._callback(row)
        return state

    def add_frame(self, mesh: Mesh, fields: dict[str, Array]) -> None:
        self._ranks.on_root(partial(self._folder.add_frame, mesh, fields))

    def add_posterior(self, eigenvalues: Array, samples: dict[str, Array]) -> None:
        self._ranks.on_root(partial(self._folder.add_posterior, eigenvalues, samples))

    def finish(
        self,
        body: Body,
        fields: dict[str, Array],
        summary: dict[str, Any],
        fit: dict[str, Array] | None,
        electrodes: dict[str, Array] | None = None,
    ) -> Result:
        times = {"seconds": self._seconds, "seconds_simulating": self._began - self._created}
        finish = partial(self._folder.finish, body, fields, summary | times, fit, electrodes)
        return self._ranks.on_root(finish)

    @property
    def _seconds(self) -> float:
        return time.perf_counter() - self._began

    def _row(self, state: State, ledger: Ledger) -> dict[str, float]:
        return {
            "iteration": state.iteration,
            "chi2": state.chi2,
            "samples": state.samples,
            "weight": state.weight,
            "requested": ledger.requested.total(),
            "performed": ledger.performed.total(),
            "seconds": round(self._seconds, 3),
        }
