"""The size of a run and the memory that it will need, known before any solve."""

import math
from typing import Any

from eitinv.operators.listed import LARGEST_JACOBIAN
from eitinv.problem.experiment import Experiment
from eitinv.problem.field.experiment import FieldExperiment

_START_UP = 220e6
"""Bytes that Python, DOLFINx and the other libraries hold."""


def estimate_cost(experiment: Experiment | FieldExperiment, ranks: int) -> dict[str, Any]:
    """Sizes, and a rough figure for the peak memory of one rank if it solved for every source."""
    if isinstance(experiment, FieldExperiment):
        return _field_cost(experiment, ranks)
    settings, mesh, survey = experiment.problem.settings, experiment.body.mesh, experiment.survey
    dimension, degree = mesh.dimension, settings.mesh.degree or 1
    unknowns = len(mesh.points) * degree**dimension
    driving, sensing = (
        min(patterns.shape[1], int((patterns.getnnz(axis=1) > 0).sum()))
        for patterns in (survey.currents, survey.channels)
    )

    sensing = min(sensing, 300 * driving)  # beyond that, no method solves for the receivers

    def solving(growth: int, fields: float) -> float:
        size = growth * unknowns
        fill = 4 * size * math.log2(size) if dimension < 3 else 8 * size ** (4 / 3)
        assembly = growth * len(mesh.cells) * math.comb(dimension + degree, degree) ** 2
        return 12 * fill + 50 * assembly + 8 * size * fields

    peak = solving(1, (driving + sensing) * (2 + 4 / ranks) + 3 * dimension * sensing / ranks)
    if settings.synthetic is not None:
        finer = 2 ** (dimension * settings.synthetic.refinements)
        peak = max(peak, solving(finer, 3 * min(driving, sensing) / ranks))
    tables = 8 * 12 * survey.currents.shape[1] * survey.channels.shape[1]
    return {
        "dimension": dimension,
        "cells": len(mesh.cells),
        "unknowns": unknowns,
        "electrodes" if survey.positions is None else "sensors": survey.electrodes,
        "sources": survey.currents.shape[1],
        "receivers": survey.channels.shape[1],
        "readings": int(experiment.used.sum()),
        "ranks": ranks,
        "memory_per_rank": int(_START_UP + peak + tables),
    }


def _field_cost(experiment: FieldExperiment, ranks: int) -> dict[str, Any]:
    ground, electrodes = experiment.ground, len(experiment.numbers)
    dimension, readings = ground.model.dimension, len(experiment.quadrupoles)
    unknowns = (
        len(ground.forward.points) * (experiment.problem.settings.mesh.degree or 2) ** dimension
    )
    size = unknowns * (8 if dimension == 2 else 1)  # a section has about so many wavenumbers
    fill = 4 * size * math.log2(unknowns) if dimension < 3 else 8 * size ** (4 / 3)
    jacobian = min(4 * readings * len(ground.model.points), LARGEST_JACOBIAN)
    fields = 8 * size * electrodes * (1 + 3 / ranks)
    return {
        "dimension": dimension,
        "cells": len(ground.model.cells),
        "unknowns": unknowns,
        "electrodes": electrodes,
        "sources": electrodes,
        "receivers": electrodes,
        "readings": readings,
        "ranks": ranks,
        "memory_per_rank": int(_START_UP + 12 * fill + 3000 * size + fields + jacobian),
    }
