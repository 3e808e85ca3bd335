"""The units of a model's table, for whoever takes it into other software."""

from collections.abc import Iterable

from eitinv.meshing.mesh import Mesh

_INVERSES = {"S/m": "ohm m", "S": "ohm", "W/(m K)": "m K/W"}


def column_units(mesh: Mesh, fields: Iterable[str], conductivity: str) -> dict[str, str]:
    """By column of ``model.csv``. A pure number has an empty unit, as has a user's own PDE."""
    volume = ("m", "m2", "m3")[mesh.dimension - 1]
    known = {
        **dict.fromkeys(("conductivity", "conductivity_change", "true_conductivity"), conductivity),
        **dict.fromkeys(("input_x", "input_y"), "m"),
        "resistivity": _INVERSES.get(conductivity, ""),
        "coverage": f"1/{volume}",
    }
    place = dict.fromkeys("xyz"[: mesh.dimension], "m") | {"volume": volume}
    return place | {name: known.get(name, "") for name in fields}
