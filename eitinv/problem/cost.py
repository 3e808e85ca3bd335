"""The size of a run and the memory that it will need, known before any solve.

The constants are fitted to measured peaks: scripts/benchmark/scale.py prints both.
"""

import math
from dataclasses import dataclass, replace

from eitinv.operators.listed import LARGEST_JACOBIAN
from eitinv.operators.model import BLOCK_BYTES
from eitinv.problem.experiment import Experiment
from eitinv.problem.field.experiment import FieldExperiment
from eitinv.problem.settings import MethodSettings, SolverName

# Bytes that Python, DOLFINx and the other libraries hold.
_START_UP = 250e6
# Bytes for each entry of a cell's own matrix: while it is assembled, and in the network.
_ASSEMBLY, _NETWORK = 70, 14
# Bytes for each reading, and for each cell's geometry, penalty and outputs.
_READING, _CELL = 130, 500
# A section has about so many wavenumbers.
_WAVENUMBERS = 8


@dataclass(frozen=True)
class _Stage:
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
        parted = _NETWORK * self.copies * entries + self.copies * self._solver(solver) + fields
        return max(_ASSEMBLY * entries, self.replicated + blocks + parted / members)

    def _solver(self, solver: SolverName) -> float:
        unknowns = self.unknowns
        if solver == "multigrid":
            return 250 * self.degree * self.dimension * unknowns
        if self.dimension < 3:
            return 48 * unknowns * math.log2(unknowns + 1)
        return self.fill * unknowns ** (4 / 3)

    def refined(self, times: int) -> "_Stage":
        """The same mesh, refined, to solve for readings alone."""
        growth = 2 ** (self.dimension * times)
        cells, unknowns = growth * self.cells, growth * self.unknowns
        return replace(
            self, cells=cells, unknowns=unknowns, fields=0, shared_fields=0, replicated=200 * cells
        )


@dataclass(frozen=True)
class Cost:
    sizes: dict[str, int]
    stage: _Stage

    @property
    def cells(self) -> int:
        return self.sizes["cells"]

    def memory(self, solver: SolverName, groups: int, ranks: int) -> float:
        """About the peak of one rank, in bytes."""
        peak = self.stage.memory(solver, groups, ranks // groups)
        return _START_UP + _READING * self.sizes["readings"] + peak


def estimate_cost(experiment: Experiment | FieldExperiment, inverts: bool) -> Cost:
    """Of the inversion, or else of solving for the readings, as synthetic data need."""
    is_field = isinstance(experiment, FieldExperiment)
    sizes, stage = _field(experiment) if is_field else _body(experiment)  # type: ignore[arg-type]
    synthetic = experiment.problem.settings.synthetic
    return Cost(
        sizes, stage if inverts else stage.refined(synthetic.refinements if synthetic else 0)
    )


def _body(experiment: Experiment) -> tuple[dict[str, int], _Stage]:
    settings, mesh, survey = experiment.problem.settings, experiment.body.mesh, experiment.survey
    degree, cells = settings.mesh.degree or 1, len(mesh.cells)
    unknowns = len(mesh.points) * degree**mesh.dimension
    driving, sensing = (
        min(patterns.shape[1], int((patterns.getnnz(axis=1) > 0).sum()))
        for patterns in (survey.currents, survey.channels)
    )
    sensing = min(sensing, 300 * driving)  # beyond that, no method solves for the receivers
    if settings.method.name != "auto" or _may_deflate(experiment, driving):
        driving, sensing = _solved_for(settings.method, driving, sensing)
    sizes = {
        "dimension": mesh.dimension,
        "cells": cells,
        "unknowns": unknowns,
        "electrodes" if survey.positions is None else "sensors": survey.electrodes,
        "sources": survey.currents.shape[1],
        "receivers": survey.channels.shape[1],
        "readings": int(experiment.used.sum()),
    }
    fewer, more = sorted([driving, sensing])
    replicated = _CELL * cells + 8 * 80 * len(mesh.points)  # and the Krylov space
    replicated += 24 * survey.electrodes * survey.currents.shape[1]  # the sources' basis
    stage = _Stage(mesh.dimension, degree, cells, unknowns, 2 * more + 4 * fewer, more, replicated)
    return sizes, stage


def _may_deflate(experiment: Experiment, independent: int) -> bool:
    """A guess at the choice of ``auto``, which looks at errors that may not be there yet."""
    synthetic, survey = experiment.problem.settings.synthetic, experiment.survey
    is_even = not synthetic.relative_noise if synthetic else survey.errors is not None
    return bool(is_even and experiment.used.all()) or survey.currents.shape[1] >= 2 * independent


def _solved_for(method: MethodSettings, sources: int, receivers: int) -> tuple[int, int]:
    """About how many fields of each side a step needs."""
    usual = {"auto": 24, "deflated": 24, "stochastic": 96}
    if method.name == "randomized-misfit":
        return sources, min(receivers, method.samples or receivers)
    if method.name not in usual:
        return sources, receivers
    samples = method.samples or usual[method.name]
    return min(sources, samples), min(receivers, max(samples, 24))


def _field(experiment: FieldExperiment) -> tuple[dict[str, int], _Stage]:
    ground, electrodes = experiment.ground, len(experiment.numbers)
    dimension, degree = ground.model.dimension, experiment.problem.settings.mesh.degree or 2
    unknowns, readings = len(ground.forward.points) * degree**dimension, len(experiment.quadrupoles)
    sizes = {
        "dimension": dimension,
        "cells": len(ground.model.cells),
        "unknowns": unknowns,
        **dict.fromkeys(["electrodes", "sources", "receivers"], electrodes),
        "readings": readings,
    }
    jacobian = min(4 * readings * len(ground.model.points), LARGEST_JACOBIAN)
    copies, cells = _WAVENUMBERS if dimension == 2 else 1, len(ground.forward.cells)
    fields = electrodes, int(1.5 * electrodes)
    # The unknowns crowd into a thin layer at the electrodes, which fills in less.
    return sizes, _Stage(dimension, degree, cells, unknowns, *fields, jacobian, copies, fill=65)
