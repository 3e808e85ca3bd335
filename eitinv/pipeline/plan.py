"""Choosing the solver and the groups of ranks from the memory that there is."""

import os
import resource
from dataclasses import dataclass, replace

import numpy as np

from eitinv._support.errors import InputError
from eitinv._support.memory import machine_memory
from eitinv.methods.table import named_method
from eitinv.operators.ranks import Ranks
from eitinv.physics.cost import Cost
from eitinv.physics.experiment import Experiment
from eitinv.physics.solvers import sharing_penalty
from eitinv.settings.layers import Problem
from eitinv.settings.schema import ParallelSettings, SolverName

# While a rank needs no more bytes than this, it is quicker with a factor of its own.
_REPEATED = 2e9


@dataclass(frozen=True)
class Plan:
    sizes: dict[str, int]
    ranks: int
    groups: int
    solver: SolverName
    memory: float
    """About the most that a rank will need, in bytes."""
    limit: float
    """What it has."""
    simulation: "Plan | None" = None
    fits_alone: bool = False
    """Whether there are several ranks, and each has room for a whole model besides."""

    @property
    def parallel(self) -> ParallelSettings:
        return ParallelSettings(groups=self.groups, solver=self.solver)

    def __str__(self) -> str:
        sizes = (
            "{dimension}D, {cells} cells, {sources} source(s), {receivers} receivers, "
            "{readings} readings".format(**self.sizes)
        )
        threads = os.environ.get("OMP_NUM_THREADS", "any number of")
        return (
            f"{sizes}\n{self.ranks} rank(s) of {threads} thread(s) in {self.groups} group(s), "
            f"solving by {self.solver}, in about {self.memory / 1e9:.2g} GB each"
        )


def plan_run(experiment: Experiment, ranks: Ranks) -> Plan:
    """Synthetic data have a finer mesh, whose needs must not hold the inversion back."""
    simulation = plan_solves(experiment, ranks, inverts=False) if experiment.synthetic else None
    plan = plan_solves(experiment, ranks, inverts=True)
    memory = max(plan.memory, simulation.memory if simulation else 0)
    return replace(plan, memory=memory, simulation=simulation)


def plan_solves(experiment: Experiment, ranks: Ranks, inverts: bool) -> Plan:
    """The smallest groups whose ranks need little memory, or else the largest that fit."""
    from eitinv.fem.solver import has_mumps

    problem, cost = experiment.problem, experiment.cost(named_method(experiment.problem))
    if not inverts:
        times = experiment.synthetic.refinements if experiment.synthetic else 0
        cost = Cost(cost.sizes, cost.stage.refined(times))
    given = problem.settings.parallel
    limit = 1e9 * given.memory if given.memory else memory_per_rank(ranks)
    solvers: list[SolverName] = [given.solver] if given.solver else ["cholesky", "multigrid"]
    choices = [
        (solver, groups)
        for solver in solvers
        for groups in _group_counts(problem, ranks.size, cost.cells)
        if solver == "multigrid" or groups == ranks.size or has_mumps()
    ]
    if not choices:
        cause = "this PETSc has no MUMPS, so ranks cannot share a factor"
        raise InputError(problem.where("parallel.solver"), cause, 'Use "multigrid".')
    needs = {choice: cost.memory(*choice, ranks.size) for choice in choices}
    for solver in solvers:
        fitting = [
            groups for name, groups in choices if name == solver and needs[name, groups] <= limit
        ]
        if not fitting:
            continue
        groups = next((n for n in fitting if needs[solver, n] <= _REPEATED), fitting[-1])
        need = needs[solver, groups]
        fits_alone = (
            groups == ranks.size > 1
            and sharing_penalty(experiment.body.mesh, ranks) == 1
            and need + cost.memory(solver, 1, 1) <= min(limit, 2 * _REPEATED)
        )
        return Plan(cost.sizes, ranks.size, groups, solver, need, limit, fits_alone=fits_alone)
    raise _too_large(experiment, min(needs.values()), limit, inverts)


def _group_counts(problem: Problem, ranks: int, cells: int) -> list[int]:
    """Most first. Every rank needs a cell, and every group the same number of ranks."""
    counts = [n for n in range(ranks, 0, -1) if ranks % n == 0 and ranks // n <= cells]
    given = problem.settings.parallel.groups
    if given is not None and given not in counts:
        cause = f"{ranks} rank(s) cannot form {given} equal group(s) on a mesh of {cells:,} cells"
        remedy = f"Give {' or '.join(map(str, counts))}, leave it out, or change mpirun's -n."
        raise InputError(problem.where("parallel.groups"), cause, remedy)
    return [given] if given else counts


def _too_large(experiment: Experiment, need: float, limit: float, inverts: bool) -> InputError:
    problem, settings = experiment.problem, experiment.problem.settings
    advice = {
        "leave out parallel.solver": settings.parallel.solver,
        "leave out parallel.groups": settings.parallel.groups,
        "set synthetic.refinements=0": not inverts
        and experiment.synthetic
        and experiment.synthetic.refinements,
        "use --method stochastic, which keeps fewer fields": inverts
        and settings.method.name in ("auto", "full")
        and experiment.has_table,
        "use a coarser mesh (mesh.cells)": True,
    }
    cause = f"this needs about {need / 1e9:.3g} GB a rank, and there are {limit / 1e9:.3g} GB"
    remedy = (
        f"Give each rank more memory, or {', or '.join(filter(advice.get, advice))}. "
        "To try anyway, set parallel.memory to a larger number of GB."
    )
    return InputError(problem.where("parallel.memory"), cause, remedy)


def memory_per_rank(ranks: Ranks) -> float:
    """In bytes, on the tightest machine of the job: what it or a scheduler allows, shared out."""
    share = machine_memory() / ranks.on_this_machine()
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
        share = min(share, address_space)
    return float(ranks.least(np.array([float(share)]))[0])
