"""The size of a run and the memory that it will need, known before any solve.

The constants are fitted to measured peaks: scripts/benchmark/scale.py prints both.
"""

import math
from dataclasses import dataclass, replace

from eitinv.operators.engine import BLOCK_BYTES
from eitinv.settings.schema import SolverName

# Bytes that Python, DOLFINx and the other libraries hold.
_START_UP = 250e6
# Bytes for each entry of a cell's own matrix: while it is assembled, and in the network.
_ASSEMBLY, _NETWORK = 70, 14
# Bytes for each reading, and for each cell's geometry, penalty and outputs.
_READING, CELL_BYTES = 130, 500
_CELL_SECONDS = 1e-4


@dataclass(frozen=True)
class Stage:
    """The making of synthetic data, or the inversion."""

    dimension: int
    degree: int
    cells: int
    unknowns: int
    fields: int
    """How many the groups keep between them."""
    shared_fields: int = 0
    """How many more each group keeps whole."""
    replicated: float = 0.0
    """Bytes that every rank holds."""
    copies: int = 1
    """Of the mesh, side by side in one matrix."""
    fill: float = 115
    """A 3D factor's bytes over ``unknowns ** (4 / 3)``. This is a uniform cube's."""

    def memory(self, solver: SolverName, groups: int, members: int) -> float:
        entries = self.cells * math.comb(self.dimension + self.degree, self.degree) ** 2
        size = self.copies * self.unknowns
        fields = 8 * size * (self.fields / groups + self.shared_fields)
        blocks = 3 * min(BLOCK_BYTES, 8 * size * 128)
        parted = (
            _NETWORK * self.copies * entries + self.copies * self.solver_memory(solver) + fields
        )
        return max(_ASSEMBLY * entries / members, self.replicated + (blocks + parted) / members)

    def solver_memory(self, solver: SolverName) -> float:
        unknowns = self.unknowns
        if solver == "multigrid":
            return 250 * self.degree * self.dimension * unknowns
        if self.dimension < 3:
            return 48 * unknowns * math.log2(unknowns + 1)
        return self.fill * unknowns ** (4 / 3)

    def refined(self, times: int) -> "Stage":
        """The same mesh, refined, to solve for readings alone."""
        growth = 2 ** (self.dimension * times)
        cells, unknowns = growth * self.cells, growth * self.unknowns
        return replace(
            self, cells=cells, unknowns=unknowns, fields=0, shared_fields=0, replicated=200 * cells
        )


@dataclass(frozen=True)
class Cost:
    sizes: dict[str, int]
    stage: Stage
    peak: tuple[float, float] | None = None
    """For a model whose needs are not the ``stage``'s: bytes on each rank, and bytes they share."""

    @property
    def cells(self) -> int:
        return self.sizes["cells"]

    def memory(self, solver: SolverName, groups: int, ranks: int) -> float:
        """About the peak of one rank, in bytes."""
        if self.peak:
            peak = self.peak[0] + self.peak[1] / ranks
        else:
            peak = self.stage.memory(solver, groups, ranks // groups)
        return _START_UP + _READING * self.sizes["readings"] + peak

    def seconds(self, fits: int) -> float:
        """The work that ranks could share, on one core and to a factor of about three."""
        return _CELL_SECONDS * self.stage.cells * max(1, self.stage.copies / 3) * (2 + fits) / 3
