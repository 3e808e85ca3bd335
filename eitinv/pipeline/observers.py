"""Whatever follows an inversion as it goes. Every rank tells each observer of every event."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from eitinv._support.arrays import Array
from eitinv._support.errors import EitinvError
from eitinv.fem.startup import start
from eitinv.meshing.mesh import Mesh
from eitinv.methods.method import State
from eitinv.physics.experiment import Experiment
from eitinv.results.checkpoint import Checkpoint
from eitinv.results.folder import ResultFolder
from eitinv.results.outcome import Outcome
from eitinv.results.pages import pages
from eitinv.results.record import Record
from eitinv.settings.schema import Chosen

Callback = Callable[[Mapping[str, float]], None]
"""Called on rank 0 with each row of ``history.csv``."""


class Observer:
    """A run is one or more fits: of the reference, of the data, of each later frame."""

    def watching(self, experiment: Experiment) -> AbstractContextManager[object]:
        """Spans the run, from before its first solve."""
        return nullcontext()

    def begin(self, experiment: Experiment, chosen: Chosen) -> None:
        """Everything has been chosen."""

    def restored(self, fit: int, first: State) -> Checkpoint | None:
        """Where to go on with a fit that would start from ``first``."""
        return None

    def holds(self, fit: int) -> bool:
        """Whether it would restore that fit."""
        return False

    def reached(self, fit: int, checkpoint: Checkpoint) -> None:
        """A new state of any fit."""

    def iterate(self, history: Sequence[Mapping[str, float]], conductivity: Array) -> None:
        """A state of the data's own fit, new or restored."""

    def frame(self, mesh: Mesh, fields: dict[str, Array]) -> None:
        """The next of a series."""

    def facts(self) -> dict[str, Any]:
        """For the summary."""
        return {}

    def finish(self, outcome: Outcome) -> None: ...

    def break_off(self, conductivity: Array, summary: dict[str, Any]) -> None:
        """On rank 0 alone, which must wait for no other."""


@dataclass
class Calling(Observer):
    callback: Callback

    def iterate(self, history: Sequence[Mapping[str, float]], conductivity: Array) -> None:
        if start().is_root:
            self.callback(history[-1])


@dataclass
class Writing(Observer):
    """To a folder, or to a record in memory from which one can be written."""

    target: ResultFolder | Record

    def begin(self, experiment: Experiment, chosen: Chosen) -> None:
        toml, electrodes = experiment.problem.to_toml(chosen), experiment.electrode_columns()
        self._do(self.target.begin, experiment.body.mesh, toml, electrodes, experiment.stored)

    def iterate(self, history: Sequence[Mapping[str, float]], conductivity: Array) -> None:
        self._do(self.target.add_iterate, history, conductivity)

    def frame(self, mesh: Mesh, fields: dict[str, Array]) -> None:
        self._do(self.target.add_frame, mesh, fields)

    def finish(self, outcome: Outcome) -> None:
        """On several ranks, the last draws while the first writes."""
        folder, ranks = self.target, start()
        if not isinstance(folder, ResultFolder):
            return
        if ranks.size == 1:
            folder.finish(outcome)
            return
        needs, drawn = ranks.on_root(folder.for_pages), []
        ranks.on_root(
            lambda: folder.add_outcome(outcome), lambda: drawn.append(pages(outcome, *needs))
        )
        self._do(folder.add_pages, *ranks.gather(drawn)[-1][0])

    def break_off(self, conductivity: Array, summary: dict[str, Any]) -> None:
        if isinstance(self.target, ResultFolder):
            with suppress(EitinvError):
                self.target.break_off(conductivity, summary)

    def _do(self, task: Callable[..., None], *arguments: Any) -> None:
        call = partial(task, *arguments)
        call() if isinstance(self.target, Record) else start().on_root(call)
