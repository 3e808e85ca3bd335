from contextlib import chdir

import pytest

import eitinv


@pytest.fixture(scope="session")
def awkward():
    """Text that means something to HTML, Jinja, XML, matplotlib, VTK or a spreadsheet."""
    return "=1+1,@x <script>alert(1)<\\script> <b> \"q' &amp; {{ 7*7 }} ]]> $\\frac{$ a|b Ω水\nend"


@pytest.fixture(scope="session")
def series(tmp_path_factory, awkward):
    """Two frames of a tank against a reference, with that text as title and in every name."""
    title = f"</title></style></pre>{awkward}"
    with chdir(tmp_path_factory.mktemp("series")):
        quick, frames = {"mesh.cells": 10}, [f"{awkward}{number}.csv" for number in (1, 2)]
        eitinv.simulate("eit-tank", "water.csv", settings=quick | {"truth.inclusions": []})
        for name in frames:
            eitinv.simulate("eit-tank", name, settings=quick)
        folder = eitinv.invert(
            frames, reference="water.csv", out=awkward, settings={"title": title}
        ).folder
        return eitinv.load_result(folder.absolute())
