"""Every difference between Debian 12's DOLFINx 0.5 and PETSc 3.18, and later versions."""

from pathlib import Path
from typing import Any

import dolfinx
import numpy as np
import ufl
from mpi4py import MPI
from petsc4py import PETSc

from eitinv._support.arrays import Array

_VERSION = tuple(int(part) for part in dolfinx.__version__.split(".")[:2])
_JIT = "jit_params" if _VERSION < (0, 6) else "jit_options"
_CELLS = {1: "interval", 2: "triangle", 3: "tetrahedron"}


def library_versions() -> dict[str, str]:
    return {"dolfinx": dolfinx.__version__, "petsc": ".".join(map(str, PETSc.Sys.getVersion()))}


def create_mesh(points: Array, cells: Array, communicator: Any = MPI.COMM_SELF) -> Any:
    """From each rank's run of the points and of the cells, which DOLFINx shares out anew."""
    dimension = points.shape[1]
    cell = _CELLS[dimension] if cells.shape[1] == dimension + 1 else "quadrilateral"
    if _VERSION < (0, 7):
        element = ufl.VectorElement("Lagrange", ufl.Cell(cell), 1)
    else:
        import basix.ufl

        element = basix.ufl.element("Lagrange", cell, 1, shape=(dimension,))
    domain, cells = ufl.Mesh(element), np.ascontiguousarray(cells, dtype=np.int64)
    arguments = (points, domain) if _VERSION < (0, 10) else (domain, points)
    return dolfinx.mesh.create_mesh(communicator, cells, *arguments)


def function_space(mesh: Any, family: str, degree: int, options: dict[str, Any]) -> Any:
    """Before 0.9 its element is compiled, with these options."""
    make = dolfinx.fem.FunctionSpace if _VERSION < (0, 8) else dolfinx.fem.functionspace
    return make(mesh, (family, degree), **({_JIT: options} if _VERSION < (0, 9) else {}))


def cell_dofs(space: Any) -> Array:
    """Cells by the numbers of their unknowns."""
    return _table(space.dofmap.list)


def cell_corners(mesh: Any) -> Array:
    """Cells by vertices by coordinates, in the order of the reference cell."""
    geometry = mesh.geometry
    dofmap = geometry.dofmap if _VERSION < (0, 11) else geometry.dofmaps[0]
    return geometry.x[_table(dofmap)][:, :, : geometry.dim]


def marks(tags: Any, mesh: Any) -> list[int]:
    """The values of a measure's data, if those are tags of this very mesh."""
    topology = tags.mesh.topology if hasattr(tags, "mesh") else getattr(tags, "topology", None)
    theirs, ours = (getattr(each, "_cpp_object", each) for each in (topology, mesh.topology))
    return np.unique(tags.values).tolist() if theirs is ours else []


def compile_form(form: Any, options: dict[str, Any]) -> Any:
    return dolfinx.fem.form(form, **{_JIT: options})


def form_cache() -> Path:
    jit = dolfinx.jit
    return (jit.get_parameters() if _VERSION < (0, 6) else jit.get_options())["cache_dir"]


def assemble_matrix(compiled: Any) -> Any:
    matrix = dolfinx.fem.assemble_matrix(compiled)
    if _VERSION < (0, 7):
        matrix.finalize()
    return matrix


def solve_block(ksp: Any, loads: Any, solution: Any) -> None:
    """petsc4py 3.18 has no ``KSP.matSolve``, but its factor has the same method."""
    solver = ksp if hasattr(ksp, "matSolve") else ksp.getPC().getFactorMatrix()
    solver.matSolve(loads, solution)


def _table(dofmap: Any) -> Array:
    return dofmap.array.reshape(dofmap.num_nodes, -1) if _VERSION < (0, 7) else np.asarray(dofmap)
