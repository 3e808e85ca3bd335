"""Conductivity imaging with few PDE solves.

The names in ``__all__`` are the public interface, together with ``eitinv.randomized`` and
``eitinv.operators``. They load on first use, so that importing the package costs nothing and the
command line can limit BLAS threads before NumPy starts.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eitinv._support.version import VERSION

if TYPE_CHECKING:
    from eitinv._support.errors import EitinvError, InputError, InstallationError, SolverError
    from eitinv.config.api import Pde, forward_model, invert, run, simulate
    from eitinv.physics.ground.physics import Ground
    from eitinv.physics.heat import Heat
    from eitinv.physics.tank.physics import Tank
    from eitinv.pipeline.inversion import Inversion
    from eitinv.randomized.automatic import solve_linear
    from eitinv.results.result import Result, load_result
    from eitinv.surveys.field import FieldSurvey
    from eitinv.surveys.reading import read_survey
    from eitinv.surveys.survey import Survey

__version__ = VERSION

__all__ = [
    "EitinvError",
    "FieldSurvey",
    "Ground",
    "Heat",
    "InputError",
    "InstallationError",
    "Inversion",
    "Pde",
    "Result",
    "SolverError",
    "Survey",
    "Tank",
    "forward_model",
    "invert",
    "load_result",
    "read_survey",
    "run",
    "simulate",
    "solve_linear",
]

_HOMES = {
    "_support.errors": ("EitinvError", "InputError", "InstallationError", "SolverError"),
    "config.api": ("Pde", "forward_model", "invert", "run", "simulate"),
    "randomized.automatic": ("solve_linear",),
    "physics.ground.physics": ("Ground",),
    "physics.heat": ("Heat",),
    "physics.tank.physics": ("Tank",),
    "pipeline.inversion": ("Inversion",),
    "results.result": ("Result", "load_result"),
    "surveys.field": ("FieldSurvey",),
    "surveys.reading": ("read_survey",),
    "surveys.survey": ("Survey",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"eitinv.{module}"), name)
    raise AttributeError(f"module 'eitinv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
