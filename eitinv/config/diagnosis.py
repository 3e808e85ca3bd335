"""A check of the whole installation: gmsh, the form compiler, PETSc and MPI."""

import os
import shutil

import numpy as np

from eitinv._support.errors import InstallationError
from eitinv._support.launcher import matching_launcher
from eitinv.fem.startup import start
from eitinv.meshing.electrodes import Body, on_groups
from eitinv.meshing.generator import import_gmsh
from eitinv.meshing.shapes import block
from eitinv.operators.model import ForwardModel
from eitinv.operators.patterns import Patterns
from eitinv.pipeline.versions import versions


def diagnose() -> dict[str, object]:
    """Versions, solver and launcher, once a bar has shown the resistance that Ohm's law gives."""
    ranks = start()
    from eitinv.fem.conduction import Conduction, compile_forms
    from eitinv.fem.solver import Cholesky

    def bar() -> Body:
        return on_groups(block([2.0, 1.0], 8), ["left", "right"], True, "doctor")

    conductivity, contact = 4.0, 0.25
    ranks.on_root(lambda: compile_forms(2, 1, True))
    network = Conduction(ranks.on_root(bar), 1, 1.0).network(np.array(contact))
    ends = Patterns(np.array([[1.0], [-1.0]]))
    with ForwardModel(network, Cholesky(), ranks) as model:
        error = abs(
            model.at(conductivity).predict(ends, ends).item() - 2 / conductivity - 2 * contact
        )
    if not error < 1e-9:
        raise InstallationError(
            f"The resistance of a bar came out wrong by {error:.2g} ohm, so the numerical "
            "libraries are broken or do not match each other. Install them again."
        )
    return {
        **versions(),
        "gmsh": ranks.on_root(lambda: import_gmsh().__version__),
        "solver": f"Cholesky ({Cholesky().package})",
        "launcher": matching_launcher() or shutil.which("mpirun") or "none found",
        "ranks": ranks.size,
        "threads a rank": os.environ.get("OMP_NUM_THREADS", "not limited"),
        "test problem": f"the resistance of a bar, right to {max(error, 1e-16):.0e}",
    }
