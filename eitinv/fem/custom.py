"""A user's own UFL forms as a network."""

import logging
from collections.abc import Callable, Sequence
from typing import Any

import dolfinx
import numpy as np
import ufl
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from eitinv._support.arrays import Array, Sparse
from eitinv._support.errors import InputError
from eitinv.fem import assembly
from eitinv.fem.form_checks import blaming, check_coefficient, check_finite, check_form
from eitinv.fem.space import Space
from eitinv.operators.network import Network

logger = logging.getLogger(__name__)

_FORM = "Give form(sigma, u, v, x) like sigma * ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx."
_LOADS = "Let loads(v, x) return a linear form for each experiment, as in [v * ufl.dx]."
_ZERO_WHERE = "Use x[0], x[1], as in np.isclose(x[0], 0)."
# Far apart, since a form may be cut off at a small or a large σ.
_TRIAL_CONDUCTIVITIES = (1e-6, 2.7, 1e9)


def custom_network(
    space: Space,
    form: Callable[..., Any],
    loads: Callable[..., Sequence[Any]],
    sensors: Array,
    zero_where: Callable[[Array], Array] | None,
) -> Network:
    """``form(σ, u, v, x)`` has to be symmetric in u and v, and linear in σ plus a fixed part."""
    x = ufl.SpatialCoordinate(space.domain)

    def assemble(conductivity: float, u: Any, v: Any) -> Sparse:
        sigma = dolfinx.fem.Constant(space.domain, conductivity)
        with blaming("form", _FORM):
            given = form(sigma, u, v, x)
            check_form(given, {"u": u, "v": v}, space.domain, "form", _FORM)
            check_coefficient(given, sigma)
            return assembly.assemble(given)

    def cell_matrices(u: Any, v: Any) -> Sparse:
        once, fixed = assemble(1.0, u, v), assemble(0.0, u, v)
        check_finite(once.data, "form")
        slope, size = once - fixed, _row_sizes(once) + _row_sizes(fixed)
        is_linear = not _is_rounding(slope, size) and all(
            _is_rounding(assemble(trial, u, v) - fixed - trial * slope, max(1, trial) * size)
            for trial in _TRIAL_CONDUCTIVITIES
        )
        if not is_linear:
            raise InputError("form", "it is not linear in sigma", "Multiply a term by sigma, once.")
        _check_symmetric(slope, size)
        return slope

    incidence, conductance = space.links(cell_matrices)
    u, v = ufl.TrialFunction(space.functions), ufl.TestFunction(space.functions)
    fixed = assemble(0.0, u, v)
    fixed.eliminate_zeros()
    _check_symmetric(fixed, _row_sizes(fixed))
    vectors = sparse.csr_matrix(_load_vectors(space, loads, v, x))
    terminals = sparse.hstack([space.interpolation(sensors), vectors], format="csr")
    free = _free_unknowns(space, zero_where)
    network = Network(incidence[:, free], conductance, fixed[free][:, free], terminals[free], False)
    _check_level(network.matrix(np.ones(conductance.shape[1])))
    return network


def _load_vectors(space: Space, loads: Callable[..., Sequence[Any]], v: Any, x: Any) -> Array:
    with blaming("loads", _LOADS):
        forms = loads(v, x)
    if not (isinstance(forms, Sequence) and forms):
        raise InputError("loads", "it gives no list of linear forms", _LOADS)
    vectors = []
    for number, load in enumerate(forms, start=1):
        place = f"loads, load {number}"
        with blaming(place, _LOADS):
            check_form(load, {"v": v}, space.domain, place, _LOADS)
            vectors.append(assembly.assemble_vector(load))
        check_finite(vectors[-1], place)
    return np.column_stack(vectors)


def _free_unknowns(space: Space, zero_where: Callable[[Array], Array] | None) -> Array:
    if zero_where is None:
        return np.ones(space.unknowns, dtype=bool)
    places = space.functions.tabulate_dof_coordinates()[:, : space.mesh.dimension]
    with blaming("zero_where", _ZERO_WHERE):
        marks = np.asarray(zero_where(places.T))
    if marks.shape != (space.unknowns,) or not np.isin(marks, (0, 1)).all() or marks.all():
        cause = "it does not give one truth value a point, or marks them all"
        raise InputError("zero_where", cause, _ZERO_WHERE)
    if not marks.any():
        logger.warning("zero_where marks no point. %s", _ZERO_WHERE)
    return ~marks.astype(bool)


def _row_sizes(matrix: Sparse) -> Array:
    return abs(matrix) @ np.ones(matrix.shape[1])


def _is_rounding(difference: Sparse, size: Array) -> bool:
    """Row by row, so that a large term in one place hides nothing in another."""
    return bool(np.all(_row_sizes(difference) <= 1e-9 * size + 1e-14 * size.max()))


def _check_symmetric(matrix: Sparse, size: Array) -> None:
    if not _is_rounding(matrix - matrix.T, size):
        raise InputError("form", "it is not symmetric", "Leave out advection, for example.")


def _check_level(matrix: Sparse) -> None:
    """A constant on any one piece of the mesh must not solve the problem without a load."""
    is_held = np.abs(matrix @ np.ones(matrix.shape[1])) > 1e-10 * _row_sizes(matrix)
    count, pieces = connected_components(matrix != 0, directed=False)
    if len(np.unique(pieces[is_held])) < count:
        where = f" in one of the {count} parts that share no vertex" * (count > 1)
        remedy = "Give zero_where, or add a boundary or reaction term."
        raise InputError("form", f"nothing fixes the level of the solution{where}", remedy)
