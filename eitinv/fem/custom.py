"""A user's own UFL forms as a network."""

from collections.abc import Callable, Sequence
from typing import Any

import dolfinx
import numpy as np
import ufl
from scipy import sparse

from eitinv._arrays import Array, Sparse
from eitinv._errors import InputError
from eitinv.fem import assembly
from eitinv.fem.space import Space
from eitinv.operators.network import Network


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
        return assembly.assemble(form(dolfinx.fem.Constant(space.domain, conductivity), u, v, x))

    def cell_matrices(u: Any, v: Any) -> Sparse:
        fixed, once, twice = (assemble(conductivity, u, v) for conductivity in (0.0, 1.0, 2.0))
        rounding = 1e-9 * abs(twice).max()
        if not abs(twice - 2 * once + fixed).max() <= rounding < abs(once - fixed).max():
            raise InputError("form", "it is not linear in sigma", "Multiply a term by sigma, once.")
        if abs(twice - twice.T).max() > rounding:
            raise InputError("form", "it is not symmetric", "Leave out advection, for example.")
        return once - fixed

    incidence, conductance = space.links(cell_matrices)
    u, v = ufl.TrialFunction(space.functions), ufl.TestFunction(space.functions)
    fixed = assemble(0.0, u, v)
    fixed.eliminate_zeros()
    forms = loads(v, x)
    if not (isinstance(forms, Sequence) and forms):
        remedy = "Return one for each experiment, as in [v * ufl.dx]."
        raise InputError("loads", "it gives no list of linear forms", remedy)
    vectors = np.column_stack([assembly.assemble_vector(load) for load in forms])
    terminals = sparse.hstack(
        [space.interpolation(sensors), sparse.csr_matrix(vectors)], format="csr"
    )
    free = np.ones(space.unknowns, dtype=bool)
    if zero_where is not None:
        places = space.functions.tabulate_dof_coordinates()[:, : space.mesh.dimension]
        free = ~np.asarray(zero_where(places.T), dtype=bool)
        if free.shape != (space.unknowns,) or not free.any():
            cause = "it does not give one truth value a point, or marks them all"
            raise InputError("zero_where", cause, "Use x[0], x[1], as in np.isclose(x[0], 0).")
    network = Network(incidence[:, free], conductance, fixed[free][:, free], terminals[free], False)
    matrix = network.matrix(np.ones(conductance.shape[1]))
    if np.abs(matrix.sum(axis=1)).max() <= 1e-10 * abs(matrix).max():
        remedy = "Give zero_where, or add a boundary or reaction term."
        raise InputError("form", "nothing fixes the level of the solution", remedy)
    return network
