"""A user's forms are solved rightly or refused by name."""

import dolfinx
import numpy as np
import pytest
import ufl
from ufl import dS, ds, dx

import eitinv
from eitinv.fem.compat import create_mesh

pytestmark = pytest.mark.route

POINTS, CELLS = np.linspace(0, 1, 9), np.arange(8)[:, None] + np.array([0, 1])
SENSORS = np.array([0.25, 0.5, 1.0])


def diffusion(sigma, u, v, x):
    return sigma * u.dx(0) * v.dx(0) * dx


def rod(**changes):
    """Held at zero on the left."""
    arguments = {
        "points": POINTS,
        "cells": CELLS,
        "form": diffusion,
        "loads": lambda v, x: [v * ds],
        "sensors": SENSORS,
        "zero_where": lambda x: x[0] < 1e-9,
    }
    return eitinv.Pde(**arguments | changes)


def plus(term):
    return {"form": lambda s, u, v, x: diffusion(s, u, v, x) + term(s, u, v, x)}


def right_end(mesh):
    facets = dolfinx.mesh.locate_entities_boundary(mesh, 0, lambda x: x[0] > 0.99)
    return ds(subdomain_data=dolfinx.mesh.meshtags(mesh, 0, facets, np.int32([1])))


def own_mesh(v):
    return v.ufl_function_space().mesh


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (plus(lambda s, u, v, x: u * v * ds(1)), r"form: it has a term on ds\(1\)"),
        (plus(lambda s, u, v, x: s * u * v * dx((2, 3))), r"term on dx\(2\)"),
        (plus(lambda s, u, v, x: u * v * right_end(own_mesh(v))(2)), r"term on ds\(2\)"),
        (
            plus(lambda s, u, v, x: u * v * right_end(create_mesh(POINTS[:, None], CELLS))(1)),
            r"term on ds\(1\)",
        ),
        ({"loads": lambda v, x: [v * ds, v * dx + v * ds(4)]}, r"load 2: it has a term on ds\(4"),
        (plus(lambda s, u, v, x: s * ufl.avg(u) * ufl.avg(v) * dS), "term on dS has sigma"),
        ({"form": lambda s, u, v, x: diffusion(ufl.min_value(s, 50), u, v, x)}, "not linear in s"),
        ({"form": lambda s, u, v, x: diffusion(1 / s, u, v, x)}, "not linear in sigma"),
        (plus(lambda s, u, v, x: (s - 2) * u.dx(0) * v * dx), "not symmetric"),
        (plus(lambda s, u, v, x: 1e11 * u * v * ds + u.dx(0) * v * dx), "not symmetric"),
        (plus(lambda s, u, v, x: -v * dx), "form: (a term does not have the same|it fails with)"),
        (plus(lambda s, u, v, x: u * u * v * dx), "form: (a term does not have the same|it fails)"),
        (plus(lambda s, u, v, x: ufl.sqrt(-x[0]) * u * v * dx), "form: .* not finite"),
        (plus(lambda s, u, v, x: u * v * dS), "form: it fails with"),
        ({"form": lambda s, u, v, x: s * v * dx}, "not linear in just u and v"),
        ({"form": lambda s, u, v, x: s * u * v}, "not an integral"),
        ({"form": lambda s, u, v, x: s * ufl.grad(u) * v * dx}, "form: it fails with"),
        ({"form": lambda s, u, v: None}, "form: it fails with TypeError"),
        ({"loads": lambda v, x: [x[0] * dx]}, "load 1: .* not linear in just v"),
        ({"loads": lambda v, x: [3.0]}, "load 1: it gives float"),
        ({"loads": lambda v, x: [np.sin(x[0]) * v * dx]}, "loads: it fails with"),
        ({"zero_where": lambda x: x[1] < 0}, "zero_where: it fails with IndexError"),
        ({"zero_where": lambda x: x[0]}, "one truth value"),
        (
            {"points": [0, 0.6, 0.7, 1], "cells": [[0, 1], [2, 3]]},
            "nothing fixes the level .* one of the 2 parts",
        ),
        ({"points": [0, 1, 1], "cells": [[0, 1], [1, 2]]}, "cell 1 is flat"),
        ({"cells": [[0, 1], [2]]}, "cells: this is not a table"),
        ({"sensors": ["left"]}, "sensors: this is not a table"),
    ],
)
def test_what_cannot_be_done_is_refused(changes, words):
    with pytest.raises(eitinv.InputError, match=words):
        rod(**changes)


@pytest.mark.parametrize(
    ("term", "slope"),
    [
        (lambda s, u, v, x: 3 * ufl.conditional(ufl.gt(x[0], 0.9), 1, 0) * u * v * ds, 1 / 5),
        (lambda s, u, v, x: 3 * u * v * right_end(own_mesh(v))(1), 1 / 5),
        (lambda s, u, v, x: 3 * s * u * v * ds, 1 / 8),
        (lambda s, u, v, x: ufl.jump(u.dx(0)) * ufl.jump(v.dx(0)) * dS, 1 / 2),
    ],
    ids=["picked by x", "tagged", "with sigma", "between cells"],
)
def test_terms_on_facets_against_the_closed_form(term, slope):
    """2 u′ + h u = 1 at the right end gives u = x / (2 + h), which has no kink to penalize."""
    np.testing.assert_allclose(rod(**plus(term)).predict(2.0)[:, 0], slope * SENSORS)


def test_the_users_own_error_stays_in_the_traceback():
    with pytest.raises(eitinv.InputError) as caught:
        rod(loads=lambda v, x: 1 / 0)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_a_missing_compiler_is_not_blamed_on_the_form(monkeypatch):
    rod()
    monkeypatch.setenv("CC", "false")
    with pytest.raises(eitinv.InstallationError, match="C compiler"):
        rod(loads=lambda v, x: [0.123456 * v * dx])


@pytest.mark.parametrize("conductivity", [0, -1, np.nan, 1j, np.ones(7), "high"])
def test_a_prediction_needs_a_positive_conductivity_in_each_cell(conductivity):
    with pytest.raises(eitinv.InputError, match="conductivity"):
        rod().predict(conductivity)
