"""What a run in memory would have written as it went."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eitinv._support.arrays import Array
from eitinv.meshing.mesh import Mesh
from eitinv.results.folder import ResultFolder
from eitinv.results.layout import Extent
from eitinv.results.outcome import Outcome


@dataclass(eq=False)
class Record:
    """It takes the calls of a ``ResultFolder``, and can repeat them on one."""

    opening: tuple[Any, ...] = ()
    iterates: list[tuple[Sequence[Mapping[str, float]], Array]] = field(default_factory=list)
    frames: list[tuple[Mesh, dict[str, Array]]] = field(default_factory=list)

    def begin(self, *opening: Any) -> None:
        self.opening = opening

    def add_iterate(self, rows: Sequence[Mapping[str, float]], conductivity: Array) -> None:
        self.iterates.append((rows, conductivity))

    def add_frame(self, mesh: Mesh, fields: dict[str, Array]) -> None:
        self.frames.append((mesh, fields))

    def write(self, outcome: Outcome, path: Path, force: bool) -> None:
        with ResultFolder(path) as folder:
            has_posterior, stored = bool(len(outcome.spectrum)), [*self.opening[-1]]
            extent = Extent(len(self.iterates), len(self.frames) or 1, has_posterior, stored)
            folder.claim(force, False, extent, [], None)
            folder.begin(*self.opening)
            for iterate in self.iterates:
                folder.add_iterate(*iterate)
            for frame in self.frames:
                folder.add_frame(*frame)
            folder.finish(outcome)
