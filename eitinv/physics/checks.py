"""Settings that contradict the mesh or the data, whatever the physics."""

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv._support.limits import REFINED_CELLS
from eitinv.settings.layers import Problem
from eitinv.settings.schema import SyntheticSettings


def synthetic_settings(problem: Problem) -> SyntheticSettings | None:
    """None for measured data."""
    return None if problem.has_data else problem.settings.synthetic or SyntheticSettings()


def check_refinements(problem: Problem, cells: float, dimension: int) -> None:
    """Refuse synthetic data whose mesh, refined from so many cells, would be too large."""
    if (synthetic := synthetic_settings(problem)) is not None:
        finer = cells * 2 ** (dimension * synthetic.refinements)
        REFINED_CELLS.check(finer, problem.where("synthetic.refinements"), "Lower it.")


def refuse_resistivities(problem: Problem, background: float) -> None:
    """Refuse a start or a bound that is far from what the data show, while its inverse is not."""
    settings = problem.settings.conductivity
    lower, start, upper = settings.lower or 0.0, settings.start, settings.upper or np.inf
    suspects = {
        "lower": lower > 5 * background and lower < 3 / background and upper > 1 / (3 * background),
        "upper": upper < background / 5 and lower < 3 / background and upper > 1 / (3 * background),
        "start": start
        and abs(np.log10(start / background)) > 2 > 2 * abs(np.log10(start * background)),
    }
    for key in filter(suspects.get, suspects):
        value = getattr(settings, key)
        cause = (
            f"{value:g} looks like a resistivity: the data show a conductivity of about "
            f"{background:.2g}, which is a resistivity of {1 / background:.2g}"
        )
        swapped = "" if key == "start" else " The bounds change places."
        remedy = f"Give conductivities in S/m: {value:g} ohm m is {1 / value:.3g}.{swapped}"
        raise InputError(problem.where(f"conductivity.{key}"), cause, remedy)


def check_against_mesh(problem: Problem, dimension: int) -> None:
    settings = problem.settings
    inclusions = settings.truth.inclusions if settings.truth else []
    for number, inclusion in enumerate(inclusions, start=1):
        if len(inclusion.centre) != dimension:
            place = problem.where(f"truth.inclusions[{number}].centre")
            raise InputError(place, f"the mesh is {dimension}D", f"Give {dimension} coordinates.")
    if settings.regularization.kind == "dynamical":
        problem.refuse("regularization", ["weight"], "with dynamical regularization")


def excluded(problem: Problem, electrodes: int) -> Array:
    """Counted from 0."""
    numbers = np.array(problem.settings.electrodes.exclude or [], dtype=int)
    if numbers.max(initial=0) > electrodes:
        cause = f"there are only {electrodes} electrodes"
        raise InputError(problem.where("electrodes.exclude"), cause, "Count them from 1.")
    return numbers - 1
