"""Bring your own PDE: UFL forms in, and every method runs on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from eitinv._support.arrays import Array, coordinates_of, real_array, rounded
from eitinv._support.errors import InputError
from eitinv.fem.startup import start
from eitinv.meshing.electrodes import Body, at_points
from eitinv.meshing.mesh import Mesh
from eitinv.operators.model import ForwardModel
from eitinv.operators.network import Network
from eitinv.operators.patterns import Patterns
from eitinv.operators.ranks import Ranks
from eitinv.physics.body.experiment import BodyExperiment
from eitinv.physics.body.readings import BodyFrame
from eitinv.physics.body.screening import first_screen
from eitinv.physics.experiment import Physics
from eitinv.settings.layers import Problem
from eitinv.surveys.data import Data, Step
from eitinv.surveys.screen import Screen
from eitinv.surveys.survey import Survey


@dataclass(frozen=True, eq=False, kw_only=True)
class PdeExperiment(BodyExperiment):
    own: Network

    def network(self, body: Body, ranks: Ranks) -> Network:
        return self.own

    def frame(self, step: Step) -> BodyFrame:
        """A solution may well be under its noise at most sensors, so that is no fault."""
        frame = super().frame(Step(step.source, replace(step.survey, errors=None)))
        return replace(frame, survey=replace(frame.survey, errors=step.survey.errors))

    def screened(
        self, survey: Survey, before: Survey | None, place: str, is_reference: bool = False
    ) -> Screen:
        return first_screen(survey, before, np.isnan(survey.values), place)

    def own_inputs(self) -> dict[str, list[Array]]:
        parts = self.own.conductance, self.own.fixed, self.own.terminals
        surveys = [frame.survey for frame in (*self.frames, self.reference) if frame]
        data = [x for each in surveys for x in (each.values, each.errors) if x is not None]
        return {"pde": [rounded(part.data) for part in parts], "data": data}


class Pde(Physics):
    """A symmetric elliptic problem with an unknown positive coefficient σ, read at points.

    ``points`` are vertices by coordinates. ``cells`` are intervals, triangles or tetrahedra, or
    quadrilaterals with their corners in order round each. ``form(sigma, u, v, x)`` gives the
    bilinear UFL form, which may have terms with σ as a factor and terms without. ``loads(v, x)``
    gives a list of linear forms, one for each experiment. ``zero_where(x)`` marks where u = 0,
    from an array of coordinates by points.
    """

    name = "pde"
    is_repeatable = False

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

        mesh, quadrilaterals = _simplices(
            coordinates_of(points, "points"), real_array(cells, "cells", None)
        )
        if degree not in (1, 2):
            raise InputError("degree", f"{degree} is not supported", "Give 1 or 2.")
        positions = coordinates_of(sensors, "sensors")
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
        values = real_array(conductivity, "conductivity")
        is_positive = np.all((values > 0) & (values < np.inf))
        if values.shape not in ((), (1,), (self.model.cells,)) or not is_positive:
            remedy = f"Give one positive number, or one for each of the {self.model.cells} cells."
            raise InputError("conductivity", "it is not positive, or has the wrong shape", remedy)
        return self.model.at(values).predict(self.sources, self.receivers)

    def survey(self, data: Any, noise: Any) -> Survey:
        """``data`` is sensors by loads, and ``noise`` its standard deviation: one, or a table."""
        sensors, loads = self.receivers.count, self.sources.count
        values, errors = real_array(data, "data"), real_array(noise, "noise")
        if values.shape != (sensors, loads) and (values.shape, loads) != ((sensors,), 1):
            cause = f"its shape is {values.shape}"
            raise InputError("data", cause, f"Give {sensors} sensors by {loads} loads.")
        if errors.shape not in ((), values.shape) or not np.all((errors > 0) & (errors < np.inf)):
            remedy = "Give one standard deviation, or a table shaped like the data."
            raise InputError("noise", "it is not positive, or has the wrong shape", remedy)
        if np.isinf(values).any():
            raise InputError("data", "a reading is infinite", "Give NaN where there is none.")
        load, sensor = np.divmod(np.arange(values.size), sensors)
        details = {"errors": np.broadcast_to(errors, values.shape).ravel("F"), "format": "pde"}
        return Survey.of_sensors(
            self._body.positions, loads, load, sensor, values.ravel("F"), **details
        )

    def prepare(self, problem: Problem, data: Data | None) -> PdeExperiment:
        problem.refuse("", ["heat", "sensors"], "on a Pde")
        for table in ("mesh", "electrodes", "ground"):
            problem.refuse(table, None, "on a Pde")
        problem.refuse("data", ["signs"], "on a Pde")
        if not data or data.first.format != "pde" or data.first.electrodes != self.receivers.count:
            raise InputError("survey", "it is not one of this Pde", "Make it with Pde.survey.")
        network = self.model.network
        per_cell = len(self._body.mesh.cells) // self.model.cells
        mean = sparse.kron(sparse.identity(self.model.cells), np.full((1, per_cell), 1 / per_cell))
        network = replace(network, conductance=sparse.csr_matrix(network.conductance @ mean))
        return PdeExperiment(
            problem=problem, body=self._body, survey=data.first, own=network
        ).holding(data)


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
