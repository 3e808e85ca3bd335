"""From the [heat] and [sensors] tables to a body and its readings."""

import logging
from collections.abc import Callable

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv._limits import READINGS
from eitinv.meshing.electrodes import Body, at_points, boundary_group
from eitinv.meshing.mesh import Mesh
from eitinv.meshing.sensors import scatter
from eitinv.problem.domain import complete_mesh, make_mesh
from eitinv.problem.layers import Problem
from eitinv.problem.settings import ElectrodeSettings, HeatSettings
from eitinv.surveys.survey import Survey
from eitinv.surveys.temperatures import heat_survey

logger = logging.getLogger(__name__)


def build_heated_body(problem: Problem, measured: Survey | None) -> tuple[Problem, Body, Survey]:
    """The survey is ``measured``, or else every sensor under every load, with zeros for values."""
    settings = problem.settings
    if settings.heat is None:
        remedy = "Give heat.heated and heat.biot, as in --set heat.heated=base --set heat.biot=10."
        raise InputError(problem.where("heat"), "nothing says how the body is heated", remedy)
    if measured is not None and measured.positions is None:
        raise InputError(problem.where("heat"), "the data are not temperatures", "Remove it.")
    problem.refuse("electrodes", list(ElectrodeSettings.model_fields), "in a heat problem")
    problem.refuse("mesh", ["thickness"], "in a heat problem")
    if settings.survey is not None:
        raise InputError(problem.where("survey"), "this has no effect with [heat]", "Remove it.")
    problem = complete_mesh(problem).with_defaults("mesh", degree=1)
    mesh = make_mesh(problem)
    loads = len(boundaries(settings.heat, mesh, problem.where)[0])
    if measured is not None or settings.mesh.file:
        logger.info("%s", _roles(settings.heat))
    if measured is None:
        if settings.sensors and settings.sensors.count:
            READINGS.check(loads * settings.sensors.count, problem.where("sensors"), "Use fewer.")
        body = at_points(mesh, _sensors(problem, mesh), problem.where("sensors"), "sensor")
        source, receiver = np.divmod(np.arange(loads * len(body.positions)), len(body.positions))
        return (
            problem,
            body,
            heat_survey(body.positions, loads, source, receiver, np.zeros(len(source))),
        )
    assert measured.positions is not None
    if settings.sensors is not None:
        raise InputError(problem.where("sensors"), "the data file places them", "Remove it.")
    terminals = len(measured.positions) + loads
    if measured.currents.shape[0] > terminals:
        cause = f"the data use load {measured.currents.shape[0] - len(measured.positions)}"
        raise InputError(problem.where("heat.heated"), cause, "List a boundary for each load.")
    survey = measured.with_terminals(terminals)
    return problem, at_points(mesh, measured.positions, str(settings.data.file), "sensor"), survey


def boundaries(
    heat: HeatSettings, mesh: Mesh, where: Callable[[str], str] = str
) -> tuple[list[Array], Array]:
    """The facets of each load, and the facets that are cooled: all that are not named."""
    entries = [heat.heated] if isinstance(heat.heated, str | int) else heat.heated
    heated = [_facets(mesh, names, where("heat.heated")) for names in entries]
    named = [*heated, _facets(mesh, heat.insulated, where("heat.insulated"))]
    taken = set(map(tuple, np.sort(np.vstack(named), axis=1).tolist()))
    cooled = mesh.boundary[[tuple(facet) not in taken for facet in mesh.boundary.tolist()]]
    if not len(cooled):
        remedy = "Leave part of the boundary neither heated nor insulated."
        raise InputError(where("heat"), "the heat has no way out", remedy)
    return heated, cooled


def _roles(heat: HeatSettings) -> str:
    def listed(names: str | int | list[str | int]) -> str:
        return " and ".join(map(str, names)) if isinstance(names, list) else str(names)

    loads = heat.heated if isinstance(heat.heated, list) else [heat.heated]
    heated = "; ".join(map(listed, loads[:8])) + "; ..." * (len(loads) > 8)
    return (
        f"Boundaries: {len(loads)} load(s) of {heat.flux:g} W/m2 on {heated}. Insulated: "
        f"{listed(heat.insulated) or 'none'}. The rest is cooled towards {heat.ambient:g}"
    )


def _facets(mesh: Mesh, names: str | int | list[str | int], place: str) -> Array:
    parts = [
        boundary_group(mesh, str(name), place) for name in np.atleast_1d(np.array(names, object))
    ]
    return np.vstack([mesh.boundary[:0], *parts])


def _sensors(problem: Problem, mesh: Mesh) -> Array:
    sensors = problem.settings.sensors
    if sensors is None or len(sensors.given("count", "positions")) != 1:
        remedy = "Give either sensors.count or sensors.positions."
        raise InputError(problem.where("sensors"), "it is not clear where the sensors are", remedy)
    if sensors.count:
        facets = _facets(mesh, sensors.on, problem.where("sensors.on")) if sensors.on else None
        return scatter(mesh, sensors.count, facets)
    problem.refuse("sensors", ["on"], "with sensors.positions")
    if len({len(point) for point in sensors.positions or []}) > 1:
        cause = "the sensors have different numbers of coordinates"
        raise InputError(problem.where("sensors.positions"), cause, "Give the same for all.")
    return np.array(sensors.positions)
