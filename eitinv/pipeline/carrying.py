"""Going on from a checkpoint whose mesh, readings or defaults are no longer those of today.

First its model is taken out of the parameters that it was saved in, and put on today's vertices.
When the run reaches that fit, the method starts afresh from there.
"""

import logging
import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from eitinv._support.arrays import Sparse
from eitinv.meshing.locate import containing_cells
from eitinv.meshing.mesh import Mesh
from eitinv.methods.method import Method, State
from eitinv.methods.objective import Objective
from eitinv.operators.ledger import Ledger
from eitinv.pipeline.inputs import ROUNDING, Inputs
from eitinv.regularization.bounds import BoundedConductivity
from eitinv.results.checkpoint import COUNTS, Checkpoint
from eitinv.results.folder import ResultFolder

logger = logging.getLogger(__name__)


def starts_alike(saved: Checkpoint, first: State) -> bool:
    """The χ² of the starting model changes with any reading, error or forward model."""
    return math.isclose(saved.start_chi2, first.chi2, rel_tol=ROUNDING)


def carry_over(folder: ResultFolder, first_fit: int, mesh: Mesh, inputs: Inputs) -> None:
    """Rewrite the checkpoints from this fit on, for a run on ``mesh`` from ``inputs``.

    The first says how to read them all, so it comes last, and the run may be killed at any point.
    """
    leading = _checkpoint(folder, 0)
    chosen, vertices = leading.inputs["chosen"], len(leading.state.parameters)
    is_same = leading.inputs["arrays"]["mesh"] == inputs["arrays"]["mesh"]
    old = mesh if is_same else folder.earlier_mesh(vertices)
    if old is None or old.dimension != mesh.dimension:
        logger.warning(
            "The folder has no model that suits this mesh: going on from the background."
        )
        transfer = bounds = None
    else:
        transfer = interpolation(old, mesh)
        limits = chosen["conductivity.lower"], chosen["conductivity.upper"]
        bounds = BoundedConductivity.on_vertices(old.cells, *limits)
    for fit in reversed(range(first_fit, folder.fits)):
        saved = _checkpoint(folder, fit)
        if saved.carried is None:
            parameters, carried = saved.state.parameters, np.empty(0)
            if bounds and transfer is not None and transfer.shape[1] == len(parameters):
                carried = transfer @ bounds.at_vertices(parameters)
            before = _checkpoint(folder, fit - 1).ledger if fit else Ledger()
            own = (getattr(saved.ledger, name) - getattr(before, name) for name in COUNTS)
            saved = replace(saved, carried=carried, ledger=Ledger(*own))
        folder.replace_checkpoint(fit, replace(saved, inputs={} if fit else inputs))


def restarted(method: Method, objective: Objective, first: State, saved: Checkpoint) -> State:
    """The method's state at the carried model, or at its ``first`` if that fits better."""
    assert saved.carried is not None
    for name in COUNTS:
        getattr(objective.model.ledger, name).update(getattr(saved.ledger, name))
    state, before = first, saved.state
    if before.iteration and not method.is_iterative:
        state = method.step(objective, first)  # its one step starts from the background
    elif before.iteration and len(saved.carried) == len(objective.reference):
        # A method starts from the reference, and does not yet ask about the penalty.
        parameters = objective.bounds.parameters(saved.carried)
        there = method.init(replace(objective, reference=parameters))
        if there.chi2 <= first.chi2:
            samples = max(there.next_samples, min(before.next_samples, int(objective.data.count)))
            state = replace(there, weight=before.weight, next_samples=samples)
        else:
            logger.warning("The saved model fits worse than the background: going on from that.")
    return replace(state, iteration=before.iteration)


def interpolation(old: Mesh, new: Mesh) -> Sparse:
    """New vertices by old ones: linear within the old mesh, and the nearest value beyond it."""
    cells = containing_cells(old, new.points)
    corners, is_beyond = old.cells[cells], cells < 0
    offsets = new.points - old.centres[cells]
    weights = np.einsum("pvd,pd->pv", old.slopes[cells], offsets) + 1 / corners.shape[1]
    corners[is_beyond] = cKDTree(old.points).query(new.points[is_beyond])[1][:, None]
    weights[is_beyond] = 1 / corners.shape[1]
    starts = corners.shape[1] * np.arange(len(corners) + 1)
    shape = len(new.points), len(old.points)
    return sparse.csr_matrix((weights.ravel(), corners.ravel(), starts), shape)


def _checkpoint(folder: ResultFolder, fit: int) -> Checkpoint:
    saved = folder.checkpoint(fit)
    assert saved is not None
    return saved
