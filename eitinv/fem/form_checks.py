"""What a user's UFL form must be like, and whose fault it is if it fails."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cffi
import numpy as np
import ufl
from ufl.algorithms.check_arities import ArityMismatch

from eitinv._support.arrays import Array
from eitinv._support.errors import EitinvError, InputError
from eitinv.fem import compat
from eitinv.fem.compiler import compiling

_MEASURES = {"cell": "dx", "exterior_facet": "ds", "interior_facet": "dS", "vertex": "dP"}


@contextmanager
def blaming(place: str, remedy: str) -> Iterator[None]:
    """For calling a user's function and compiling what it gives. The error stays as the cause."""
    try:
        yield
    except (EitinvError, MemoryError):
        raise
    except cffi.VerificationError:  # FFCx accepted the form, so the C compiler is at fault
        with compiling():
            raise
    except ArityMismatch as error:  # which is no Exception
        cause = f"a term does not have the same linear factors as the rest ({_brief(error)})"
        raise InputError(place, cause, remedy) from error
    except Exception as error:
        cause = f"it fails with {type(error).__name__} ({_brief(error)})"
        raise InputError(place, cause, remedy) from error


def check_form(form: Any, arguments: dict[str, Any], mesh: Any, place: str, remedy: str) -> None:
    """It must be an integral in just these ``arguments``, over parts of ``mesh`` that exist."""
    if not isinstance(form, ufl.Form):
        cause = f"it gives {type(form).__name__}, which is not an integral over ufl.dx or ufl.ds"
        raise InputError(place, cause, remedy)
    if set(form.arguments()) != set(arguments.values()):
        cause = f"it is zero, or is not linear in just {' and '.join(arguments)}"
        raise InputError(place, cause, remedy)
    for integral in form.integrals():
        tags = integral.subdomain_data()
        for part in np.atleast_1d(integral.subdomain_id()).tolist():
            # DOLFINx takes an integral over a part that nothing marks for zero.
            if part not in ("everywhere", "otherwise") and part not in compat.marks(tags, mesh):
                measure = _measure(integral)
                cause = f"it has a term on {measure}({part}), but no part of the mesh has that tag"
                remedy = (
                    f"Integrate over all of ufl.{measure}, and pick the part by a factor such as "
                    "ufl.conditional(ufl.lt(x[0], 1e-9), 1, 0)."
                )
                raise InputError(place, cause, remedy)


def check_coefficient(form: Any, sigma: Any) -> None:
    """σ has one value in each cell, and so none where cells meet."""
    for integral in form.integrals():
        is_in_one_cell = integral.integral_type() in ("cell", "exterior_facet")
        if not is_in_one_cell and any(each is sigma for each in ufl.Form([integral]).constants()):
            cause = f"a term on {_measure(integral)} has sigma, which has no value between cells"
            raise InputError("form", cause, "Use sigma only in terms on ufl.dx and ufl.ds.")


def check_finite(entries: Array, place: str) -> None:
    if not np.isfinite(entries).all():
        remedy = "Look for a division by zero, or a root or logarithm of a negative number."
        raise InputError(place, "its integral is not finite", remedy)


def _measure(integral: Any) -> str:
    return _MEASURES.get(integral.integral_type(), integral.integral_type())


def _brief(error: BaseException) -> str:
    """UFL's messages may spell out a whole form."""
    words = " ".join(str(error).split()).rstrip(".")
    return words if len(words) <= 200 else f"{words[:200]}…"
