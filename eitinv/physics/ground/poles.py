"""Choosing the cheapest exact model for a survey whose every reading is fitted."""

import logging

import numpy as np

from eitinv._support.arrays import Array
from eitinv.meshing.ground import Ground
from eitinv.methods.method import Method
from eitinv.operators.poles.dissection import Dissection
from eitinv.operators.poles.elements import Share
from eitinv.operators.poles.jacobian import near_entries
from eitinv.operators.poles.model import PoleModel, pole_pairs
from eitinv.operators.poles.whole import SOLVED_BYTES
from eitinv.operators.ranks import Ranks
from eitinv.physics.cost import Stage
from eitinv.physics.ground.meshes import Meshed
from eitinv.settings.layers import Problem

logger = logging.getLogger(__name__)

# From so many electrodes on, a section is quicker piece by piece than as a whole.
_LONG = 70
# In 3D, a rough model pays if the exact one has this many times its cells.
_FINER = 2.5
# In a section, it pays from so many cells on.
_FEWEST_CELLS = 300
# Bytes for each entry of the Jacobian, and of the fields on a whole mesh.
_ENTRY, _FIELD = 3.5, 6
# For each cell of the exact mesh: on every rank, and shared in a whole mesh or along a long line.
_MESH_CELL, _CELL, _LONG_CELL = 500, 3000, 4000


def suits_poles(problem: Problem, meshed: Meshed, method: type[Method] | None) -> bool:
    """Not if the user has chosen the solver or the step, or the potential has no zero."""
    settings, ground = problem.settings, meshed.ground
    is_own = settings.parallel.given("solver") or settings.method.step != "fields"
    is_floating = ground.is_closed and ground.forward.dimension == 3
    return method is not None and method.takes_all and not (is_own or is_floating)


def pole_model(meshed: Meshed, quadrupoles: Array, ranks: Ranks) -> PoleModel:
    from eitinv.fem.condenser import Condenser
    from eitinv.fem.ground import compile_ground_forms, ground_elements
    from eitinv.fem.solver import has_mumps

    model, rough = meshed.ground.model, _rough_degree(meshed)
    pairs = np.stack(pole_pairs(quadrupoles), axis=-1).reshape(-1, 2)

    def level(ranks: Ranks, ground: Ground, degree: int, is_rough: bool = False) -> Dissection:
        ranks.on_root(lambda: compile_ground_forms(model.dimension, degree))
        is_whole, has_fields = has_mumps() and not _is_long(meshed), is_rough or not rough
        share = Share.of(model.centres[ground.owners], ranks, has_fields or not is_whole)
        elements = ground_elements(ground, degree, meshed.scales, share, is_rough)
        solver = Condenser(model.dimension == 2, has_fields) if is_whole else None
        return Dissection(elements, pairs[pairs.min(axis=1) >= 0], solver)

    def levels(ranks: Ranks) -> tuple[Dissection, Dissection]:
        exact = level(ranks, meshed.ground, meshed.mesh.degree or 2)
        return exact, level(ranks, meshed.unrefined, rough, is_rough=True) if rough else exact

    logger.info(
        "Fields: %s, with sensitivities only near each reading%s",
        "piece by piece along the line" if _is_long(meshed) else "on the whole mesh",
        "; steps use a rough model, which the exact one corrects and judges" * bool(rough),
    )
    return PoleModel(levels, meshed.ground.positions, len(model.cells), ranks)


def pole_memory(meshed: Meshed, quadrupoles: Array, exact: Stage) -> tuple[float, float]:
    """About the peak in bytes, as ``Cost`` takes it. The constants fit measured peaks."""
    ground, degree = meshed.ground, _rough_degree(meshed)
    vertices, electrodes = ground.model.points, len(ground.positions)
    entries = near_entries(ground.positions, np.unique(quadrupoles, axis=0), vertices)
    own, jacobian = _MESH_CELL * exact.cells, _ENTRY * entries
    if _is_long(meshed):
        return own, jacobian + _LONG_CELL * exact.cells
    unknowns = len(meshed.unrefined.forward.points) * degree**exact.dimension or exact.unknowns
    fields = _FIELD * exact.copies * unknowns * electrodes
    solved = min(SOLVED_BYTES, fields)
    factor = 0 if degree else exact.copies * exact.solver_memory("cholesky")
    return own + solved, jacobian + fields + factor + _CELL * exact.cells


def _is_long(meshed: Meshed) -> bool:
    return meshed.ground.forward.dimension == 2 and len(meshed.ground.positions) >= _LONG


def _rough_degree(meshed: Meshed) -> int:
    """Of the elements on the unrefined mesh that steps use, or 0 if they use the exact model."""
    if meshed.ground.forward.dimension == 2:
        return int(len(meshed.ground.model.cells) >= _FEWEST_CELLS)
    is_finer = len(meshed.ground.forward.cells) > _FINER * len(meshed.unrefined.forward.cells)
    return (meshed.mesh.degree or 2) * is_finer
