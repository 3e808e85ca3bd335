"""The largest input that eitinv takes. docs/formats.md lists these limits.

Each is checked before the reading, meshing or allocating that it guards.
"""

from dataclasses import dataclass

from eitinv._support.errors import InputError
from eitinv._support.memory import machine_memory


@dataclass(frozen=True)
class Limit:
    most: int
    things: str
    bytes_each: int = 0
    """The least memory that it takes to set one up, which comes before a run's own estimate."""

    def check(self, count: float, place: object, remedy: str) -> None:
        if count > self.most:
            cause = f"it needs {_shown(count)} {self.things}, and the limit is {self.most:,}"
            raise InputError(place, cause, remedy)
        if (needed := count * self.bytes_each) > 1e6 and needed > (memory := machine_memory()):
            cause = (
                f"it needs {_shown(count)} {self.things}, which take over {needed / 1e9:.1f} GB, "
                f"and the limit is this machine's memory of {memory / 1e9:.1f} GB"
            )
            raise InputError(place, cause, remedy)


FILE_BYTES = Limit(8_000_000_000, "bytes", 3)
"""Of data or of a mesh."""
SMALL_FILE_BYTES = Limit(100_000_000, "bytes")
"""Of a problem file or a table of positions."""
PIPE_BYTES = Limit(1_000_000_000, "bytes from a pipe")
MATLAB_NUMBERS = Limit(100_000_000, "numbers in a matrix")

CELLS = Limit(250_000_000, "cells", 400)
"""Of any mesh. It holds for the vertices too."""
REFINED_CELLS = Limit(CELLS.most, "cells for the synthetic data")
PLANE_CELLS = Limit(20_000_000, "cells", CELLS.bytes_each)
"""Of a built-in shape in 1D or 2D."""
CELLS_ALONG = {
    "line": Limit(50_000, "cells along a line"),
    "ring": Limit(1000, "cells across a ring"),
    "volume": Limit(5000, "cells across a volume"),
}
SCALES = Limit(10_000_000, "of its finest cells to span the model")
"""Far past it, rounding makes gmsh refine without end."""
LENGTH = Limit(100_000_000, "metres")
"""Of a built-in shape."""
CORNERS = Limit(5000, "corners")
SURFACE_POINTS = Limit(10_000_000, "points of topography", 200)
"""Before they are thinned to what the mesh needs."""

ELECTRODES = Limit(100_000, "electrodes")
RING_ELECTRODES = Limit(10_000, "electrodes round a body")
FIELD_ELECTRODES = Limit(20_000, "electrodes in a field survey")
SENSORS = Limit(1_000_000, "sensors")
LOADS = Limit(100_000, "loads")

READINGS = Limit(500_000_000, "readings (sources times receivers)", 40)
FIELD_READINGS = Limit(10_000_000, "readings in a field survey", 800)
PATTERN_NUMBERS = Limit(2_000_000_000, "numbers for its patterns", 8)
"""Electrodes times sources or receivers, and receivers squared if their noise is correlated."""


def _shown(count: float) -> str:
    return f"{round(count):,}" if count < 10**15 else "over 1e15"
