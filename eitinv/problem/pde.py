"""Bring your own PDE: UFL forms in, and every method runs on them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv.fem.startup import start
from eitinv.meshing.electrodes import at_points
from eitinv.meshing.mesh import Mesh
from eitinv.operators.model import ForwardModel
from eitinv.operators.network import Network
from eitinv.operators.patterns import Patterns
from eitinv.problem.experiment import checked
from eitinv.problem.launch import Destination, launch
from eitinv.problem.layers import Problem
from eitinv.problem.progress import Callback
from eitinv.problem.relevance import check_method
from eitinv.problem.request import FileName, Overrides, Request
from eitinv.problem.settings import ElectrodeSettings, GroundSettings, MeshSettings
from eitinv.results.result import Result
from eitinv.surveys.temperatures import heat_survey


class Pde:
    """A symmetric elliptic problem with an unknown positive coefficient σ, read at points.

    ``points`` are vertices by coordinates. ``cells`` are intervals, triangles or tetrahedra, or
    quadrilaterals with their corners in order round each. ``form(sigma, u, v, x)`` gives the
    bilinear UFL form, which may have terms with σ as a factor and terms without. ``loads(v, x)``
    gives a list of linear forms, one for each experiment. ``zero_where(x)`` marks where u = 0,
    from an array of coordinates by points.
    """

    def __init__(
        self,
        points: Any,
        cells: Any,
        *,
        form: Callable[..., Any],
        loads: Callable[..., Sequence[Any]],
        sensors: Any,
        zero_where: Callable[[Array], Array] | None = None,
        degree: int = 1,
    ) -> None:
        ranks = start()
        from eitinv.fem.custom import custom_network
        from eitinv.fem.solver import Cholesky
        from eitinv.fem.space import Space

        mesh, quadrilaterals = _simplices(_coordinates(points, "points"), _array(cells, "cells"))
        if degree not in (1, 2):
            raise InputError("degree", f"{degree} is not supported", "Give 1 or 2.")
        positions = _coordinates(sensors, "sensors")
        if positions.shape[1] != mesh.dimension:
            cause = f"they have {positions.shape[1]} coordinate(s) in a {mesh.dimension}D mesh"
            raise InputError("sensors", cause, "Give one row of coordinates for each sensor.")
        self._body = at_points(mesh, positions, "sensors", "sensor")

        def build() -> Network:
            space = Space(mesh, degree, quadrilaterals)
            return custom_network(space, form, loads, self._body.positions, zero_where)

        if ranks.size > 1:  # one rank compiles the forms, and the others find them in the cache
            ranks.on_root(lambda: bool(build()))
        self.model = ForwardModel(build(), Cholesky(), ranks)
        terminals = sparse.identity(self.model.network.terminals.shape[1], format="csc")
        self.receivers = Patterns(terminals[:, : len(self._body.positions)])
        self.sources = Patterns(terminals[:, len(self._body.positions) :])

    def predict(self, conductivity: Array | float) -> Array:
        """The solution at the sensors, sensors by loads, for one σ in each cell."""
        values = _array(conductivity, "conductivity", float)
        is_positive = np.all((values > 0) & (values < np.inf))
        if values.shape not in ((), (1,), (self.model.cells,)) or not is_positive:
            remedy = f"Give one positive number, or one for each of the {self.model.cells} cells."
            raise InputError("conductivity", "it is not positive, or has the wrong shape", remedy)
        return self.model.at(values).predict(self.sources, self.receivers)

    def invert(
        self,
        data: Any,
        noise: Any,
        *,
        out: FileName = Path("results", "pde"),
        method: str | None = None,
        seed: int | None = None,
        settings: Overrides | None = None,
        force: bool = False,
        resume: bool = False,
        callback: Callback | None = None,
    ) -> Result:
        """Fit ``data``, sensors by loads, whose standard deviation is ``noise``: one, or a table.

        The rest is as in ``eitinv.run``. The result has two triangles for each quadrilateral.
        """
        sensors, loads = self.receivers.count, self.sources.count
        values, errors = _array(data, "data", float), _array(noise, "noise", float)
        if values.shape != (sensors, loads) and (values.shape, loads) != ((sensors,), 1):
            cause = f"its shape is {values.shape}"
            raise InputError("data", cause, f"Give {sensors} sensors by {loads} loads.")
        if errors.shape not in ((), values.shape) or not np.all((errors > 0) & (errors < np.inf)):
            remedy = "Give one standard deviation, or a table shaped like the data."
            raise InputError("noise", "it is not positive, or has the wrong shape", remedy)
        if np.isinf(values).any():
            raise InputError("data", "a reading is infinite", "Give NaN where there is none.")
        source, receiver = np.divmod(np.arange(values.size), sensors)
        survey = heat_survey(
            self._body.positions,
            loads,
            source,
            receiver,
            values.ravel("F"),
            errors=np.broadcast_to(errors, values.shape).ravel("F"),
            format="pde",
        )
        request = Request("pde").overridden("settings", settings, method, seed)
        problem = Problem.of("pde", request.layers)
        for table in problem.settings.given("heat", "sensors", "survey", "synthetic"):
            raise InputError(problem.where(table), "this has no effect on a Pde", "Remove it.")
        problem.refuse("mesh", list(MeshSettings.model_fields), "on a Pde")
        problem.refuse("electrodes", list(ElectrodeSettings.model_fields), "on a Pde")
        problem.refuse("data", ["file", "frames", "reference"], "on a Pde")
        problem.refuse("ground", list(GroundSettings.model_fields), "on a Pde")
        problem.refuse("data", ["robust", "signs"], "on a Pde")
        if problem.settings.method.name != "auto":
            check_method(problem)
        network = self.model.network
        per_cell = len(self._body.mesh.cells) // self.model.cells
        mean = sparse.kron(sparse.identity(self.model.cells), np.full((1, per_cell), 1 / per_cell))
        network = replace(network, conductance=sparse.csr_matrix(network.conductance @ mean))
        experiment = replace(checked(problem, self._body, survey), network=network)
        return launch(experiment, Destination(Path(out), force, resume), callback)


def _array(given: Any, name: str, dtype: type | None = None) -> Array:
    with suppress(TypeError, ValueError):
        if not np.iscomplexobj(given):
            return np.array(given, dtype=dtype)
    cause = "this is not a table of real numbers"
    raise InputError(name, cause, "Give an array, or lists of equal length.")


def _coordinates(given: Any, name: str) -> Array:
    """Points by coordinates. A flat list is of points on a line."""
    points = _array(given, name, float)
    if points.ndim not in (1, 2) or not points.size or not np.isfinite(points).all():
        cause = "they are not a table of finite numbers"
        raise InputError(name, cause, "Give one row of coordinates for each.")
    return points.reshape(len(points), -1)


def _simplices(points: Array, cells: Array) -> tuple[Mesh, Array | None]:
    """The mesh, and the quadrilaterals that it halves, if it was given as such."""
    is_table = cells.ndim == 2 and cells.dtype.kind in "iu"
    if not (is_table and np.array_equal(np.unique(cells), np.arange(len(points)))):
        remedy = (
            "Give vertices by coordinates, and cells by vertex numbers from 0 that use them all."
        )
        raise InputError("cells", "they do not match the points", remedy)
    if (points.shape[1], cells.shape[1]) == (2, 4):
        sides = points[np.roll(cells, -1, axis=1)] - points[cells]
        following = np.roll(sides, -1, axis=1)
        turns = sides[..., 0] * following[..., 1] - sides[..., 1] * following[..., 0]
        for cell in np.flatnonzero(np.abs(np.sign(turns).sum(axis=1)) < 4)[:1]:
            remedy = "List the corners in order round each cell."
            raise InputError("cells", f"quadrilateral {cell} is crossed or not convex", remedy)
        return Mesh(points, cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)), cells
    if cells.shape[1] != points.shape[1] + 1 or points.shape[1] > 3:
        cause = f"they have {cells.shape[1]} corners in {points.shape[1]}D"
        raise InputError("cells", cause, "Give simplices, or quadrilaterals in 2D.")
    mesh = Mesh(points, cells)
    for cell in mesh.flat_cells()[:1]:
        raise InputError("cells", f"cell {cell} is flat", "Mend the mesh or make it again.")
    return mesh, None
