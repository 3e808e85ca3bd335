"""A run as it goes: its clock, its checkpoints, and what each stage leaves in the folder."""

import logging
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from eitinv._arrays import Array
from eitinv._errors import EitinvError
from eitinv.meshing.mesh import Mesh
from eitinv.methods.inversion import Inversion, Method, State, advance, concluded
from eitinv.operators.ledger import Ledger
from eitinv.operators.ranks import Ranks
from eitinv.problem.carrying import carry_over, restarted, starts_alike
from eitinv.problem.inputs import Inputs, our_changes, with_choices
from eitinv.problem.layers import Problem
from eitinv.problem.settings import ParallelSettings
from eitinv.problem.summary import summarize_interrupted
from eitinv.problem.units import column_units
from eitinv.results.checkpoint import Checkpoint
from eitinv.results.folder import Outcome, ResultFolder
from eitinv.results.result import Result

logger = logging.getLogger(__name__)

Callback = Callable[[Mapping[str, float]], None]
"""Called on rank 0 with each row of ``history.csv``."""


class Progress:
    """Every rank calls every method, and rank 0 writes.

    A run is one or more fits: of the reference, of the data, of each later frame. Each has its own
    checkpoint. A resumed run goes through them all again, and finds those it has done complete.
    """

    def __init__(
        self,
        folder: ResultFolder,
        ranks: Ranks,
        callback: Callback | None,
        inputs: Inputs,
        parallel: ParallelSettings,
    ) -> None:
        """``parallel`` is as it was asked for: what was chosen suits this launch alone."""
        self._folder, self._ranks, self._callback = folder, ranks, callback
        self._inputs, self._parallel = inputs, parallel
        self._created = self._began = time.perf_counter()
        self._fits = 0
        self._restored: Checkpoint | None = None
        self._resumed_from: int | None = None
        self._shown: tuple[Inversion, State] | None = None

    def start_clock(self) -> None:
        """The time until now went into making synthetic data."""
        self._began = time.perf_counter()

    def begin(
        self, problem: Problem, mesh: Mesh, electrodes: dict[str, Array], **facts: Any
    ) -> None:
        """``facts`` are the fields of the summary that are known before the first iteration."""
        self._problem, self._mesh = problem, mesh
        self._facts = {name: fact for name, fact in facts.items() if fact is not None}
        self._inputs = with_choices(self._inputs, problem)
        self._ranks.on_root(self._renew_inputs)
        title = problem.settings.title or problem.name  # or a run of that file would be "problem"
        toml = problem.with_values(title=title, parallel=self._parallel).to_toml()
        self._ranks.on_root(partial(self._folder.begin, mesh, toml, electrodes))

    def follow(self, method: Method, inversion: Inversion, shown: bool = True) -> State:
        """Run the method, and give its last state. The ``shown`` fit is the one with a history."""
        fit, self._fits = self._fits, self._fits + 1
        if fit == 0:
            inversion.model.end_set_up()
        first = method.init(inversion)
        saved = self._ranks.on_root(partial(self._saved, fit, first))
        model, sources = inversion.model, inversion.data.sources

        def save(state: State, history: list[dict[str, float]]) -> Checkpoint:
            conductivity = inversion.bounds.conductivity(state.parameters)
            has_readings = model.has_requested(conductivity, sources)
            inputs = self._inputs if fit == 0 else {}
            checkpoint = Checkpoint(state, model.ledger, has_readings, history, inputs, first.chi2)
            self._ranks.on_root(partial(self._folder.add_checkpoint, fit, checkpoint))
            return checkpoint

        if saved is not None:
            if saved.carried is None:
                replaced = self._restored.ledger if self._restored else Ledger()
                model.ledger.resume(saved.ledger, replaced)
            else:
                saved = save(restarted(method, inversion, first, saved), saved.history)
            self._resume(saved, shown)
        most = self._problem.settings.method.max_iterations
        for state in advance(method, inversion, saved.state if saved else first, most):
            conductivity = inversion.bounds.conductivity(state.parameters)
            if saved is None or state is not saved.state:
                row = self._row(state, model.ledger)
                saved = save(state, [*(saved.history if saved else []), row])
            # Resumed or not, the next step starts from the checkpoint and nothing else.
            model.start_over(conductivity, [sources] if saved.has_readings else [])
            if shown:
                self._ranks.on_root(partial(self._folder.add_iterate, saved.history, conductivity))
                self._shown = inversion, state
                if self._callback is not None and self._ranks.is_root:
                    self._callback(saved.history[-1])
        return concluded(state)

    def add_frame(self, mesh: Mesh, fields: dict[str, Array]) -> None:
        self._ranks.on_root(partial(self._folder.add_frame, mesh, fields))

    def add_posterior(self, eigenvalues: Array, samples: dict[str, Array]) -> None:
        self._ranks.on_root(partial(self._folder.add_posterior, eigenvalues, samples))

    def finish(self, outcome: Outcome, summary: dict[str, Any]) -> Result:
        summary = summary | self._facts | self._times
        unit = summary["conductivity_unit"]
        summary["units"] = column_units(outcome.body.mesh, outcome.fields, unit)
        return self._ranks.on_root(partial(self._folder.finish, outcome, summary))

    def break_off(self) -> None:
        """Leave the last iterate as the result, if the disk allows. It waits for no other rank."""
        if self._shown is None or not self._ranks.is_root:
            return
        inversion, state = self._shown
        conductivity = inversion.bounds.conductivity(state.parameters)
        summary = summarize_interrupted(self._problem, inversion, state)
        with suppress(EitinvError):
            self._folder.break_off(conductivity, summary | self._facts | self._times)

    def _renew_inputs(self) -> None:
        """Before the folder's problem file is replaced, so that both it and the next resume."""
        if (saved := self._folder.checkpoint(0)) is None:
            return
        if changes := our_changes(saved.inputs, self._inputs):
            self._carry_over(0, "; ".join(changes))
        elif saved.inputs != self._inputs:
            self._folder.replace_checkpoint(0, replace(saved, inputs=self._inputs))

    def _saved(self, fit: int, first: State) -> Checkpoint | None:
        saved = self._folder.checkpoint(fit)
        if saved is None or saved.carried is not None or starts_alike(saved, first):
            return saved
        self._carry_over(fit, "the readings in use, their errors or their modelling differ")
        return self._folder.checkpoint(fit)

    def _carry_over(self, fit: int, changes: str) -> None:
        logger.warning(
            "eitinv sets this run up otherwise than when its checkpoint was made: %s. "
            "The saved model is carried over, and its fit is judged anew.",
            changes,
        )
        self._inputs = self._inputs | {"carried_over": changes}
        carry_over(self._folder, fit, self._mesh, self._inputs)

    def _resume(self, saved: Checkpoint, shown: bool) -> None:
        self._restored = saved
        self._resumed_from = saved.state.iteration if shown else self._resumed_from or 0
        if shown:
            logger.info("Resuming from iteration %d", saved.state.iteration)

    @property
    def _times(self) -> dict[str, Any]:
        known = {
            "resumed_from": self._resumed_from,
            "carried_over": self._inputs.get("carried_over"),
        }
        resumed = {name: fact for name, fact in known.items() if fact is not None}
        simulating = self._began - self._created
        return {**resumed, "seconds": self._seconds, "seconds_simulating": simulating}

    @property
    def _seconds(self) -> float:
        earlier = self._restored.history[-1]["seconds"] if self._restored else 0.0
        return earlier + time.perf_counter() - self._began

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
