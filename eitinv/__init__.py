"""Conductivity imaging with few PDE solves.

The names in ``__all__`` are the public interface, together with ``eitinv.randomized`` and
``eitinv.operators``. They load on first use, so that importing the package costs nothing and the
command line can limit BLAS threads before NumPy starts.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eitinv._errors import EitinvError, InputError, InstallationError, SolverError
    from eitinv.problem.api import forward_model, invert, run, simulate
    from eitinv.problem.pde import Pde
    from eitinv.randomized.automatic import solve_linear
    from eitinv.results.result import Result, load_result
    from eitinv.surveys.field import FieldSurvey
    from eitinv.surveys.reading import read_survey
    from eitinv.surveys.survey import Survey

__version__ = "0.1.0"

__all__ = [
    "EitinvError",
    "FieldSurvey",
    "InputError",
    "InstallationError",
    "Pde",
    "Result",
    "SolverError",
    "Survey",
    "forward_model",
    "invert",
    "load_result",
    "read_survey",
    "run",
    "simulate",
    "solve_linear",
]

_HOMES = {
    "_errors": ("EitinvError", "InputError", "InstallationError", "SolverError"),
    "problem.api": ("forward_model", "invert", "run", "simulate"),
    "randomized.automatic": ("solve_linear",),
    "problem.pde": ("Pde",),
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
