"""Claiming a folder, keeping a checkpoint of each fit in it, and going on from those."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from eitinv.fem.startup import start
from eitinv.methods.method import State
from eitinv.physics.experiment import Experiment
from eitinv.pipeline.carrying import carry_over, starts_alike
from eitinv.pipeline.inputs import (
    Inputs,
    describe_inputs,
    files_read,
    our_changes,
    resumed_inputs,
    with_choices,
)
from eitinv.pipeline.observers import Observer
from eitinv.results.checkpoint import Checkpoint
from eitinv.results.folder import ResultFolder
from eitinv.results.layout import Extent
from eitinv.settings.schema import Chosen

logger = logging.getLogger(__name__)


class Checkpoints(Observer):
    """A resumed run goes through all its fits again, and finds those it has done complete."""

    def __init__(
        self, path: Path, force: bool, resume: bool, problem_file: Path | None = None
    ) -> None:
        self.folder, self._on_root = ResultFolder(path), start().on_root
        self._force, self._resume, self._problem_file = force, resume, problem_file

    @contextmanager
    def watching(self, experiment: Experiment) -> Iterator[None]:
        problem, settings = experiment.problem, experiment.problem.settings

        def claim() -> Inputs:
            most, frames = settings.method.max_iterations, len(experiment.frames)
            extent = Extent(most, frames, settings.posterior.enabled, [*experiment.stored])
            self.folder.claim(
                self._force, self._resume, extent, files_read(problem), self._problem_file
            )
            inputs, saved = describe_inputs(experiment), self.folder.checkpoint(0)
            return inputs if saved is None else resumed_inputs(saved.inputs, inputs, problem)

        with self.folder:
            self._inputs, self._mesh = self._on_root(claim), experiment.body.mesh
            yield

    def begin(self, experiment: Experiment, chosen: Chosen) -> None:
        self._inputs = with_choices(self._inputs, experiment.problem, chosen)
        self._on_root(self._renew_inputs)

    def restored(self, fit: int, first: State) -> Checkpoint | None:
        return self._on_root(partial(self._saved, fit, first))

    def holds(self, fit: int) -> bool:
        return self._on_root(lambda: fit < self.folder.fits)

    def reached(self, fit: int, checkpoint: Checkpoint) -> None:
        checkpoint = replace(checkpoint, inputs={} if fit else self._inputs)
        self._on_root(partial(self.folder.add_checkpoint, fit, checkpoint))

    def facts(self) -> dict[str, Any]:
        return {"carried_over": self._inputs.get("carried_over")}

    def _renew_inputs(self) -> None:
        """Before the folder's problem file is replaced, so that both it and the next resume."""
        if (saved := self.folder.checkpoint(0)) is None:
            return
        if changes := our_changes(saved.inputs, self._inputs):
            self._carry_over(0, "; ".join(changes))
        elif saved.inputs != self._inputs:
            self.folder.replace_checkpoint(0, replace(saved, inputs=self._inputs))

    def _saved(self, fit: int, first: State) -> Checkpoint | None:
        saved = self.folder.checkpoint(fit)
        if saved is None or saved.carried is not None or starts_alike(saved, first):
            return saved
        self._carry_over(fit, "the readings in use, their errors or their modelling differ")
        return self.folder.checkpoint(fit)

    def _carry_over(self, fit: int, changes: str) -> None:
        logger.warning(
            "eitinv sets this run up otherwise than when its checkpoint was made: %s. "
            "The saved model is carried over, and its fit is judged anew.",
            changes,
        )
        self._inputs = self._inputs | {"carried_over": changes}
        carry_over(self.folder, fit, self._mesh, self._inputs)
