"""Exit 2, and one message with the place and the remedy, before any solve."""

import codecs
from pathlib import Path

import pytest

from eitinv.operators.model import ForwardModel

GOOD = """title = "Tänk"
[mesh]
size = [1, 1]
cells = 8
[electrodes]
positions = [[0, 0.5], [1, 0.5], [0.5, 0], [0.5, 1]]
[survey]
drive = [[1, -1, 0, 0]]
measure = [[0, 0, 1, -1]]
[truth]
background = 0.1
inclusions = [{ centre = [0.4, 0.6], radius = 0.2, conductivity = 1 }]
"""

EDITS = [
    ("cells", "cels", ["p.toml, mesh.cels", "Did you mean mesh.cells?"]),
    ("[survey]", "[sruvey]", ["p.toml, sruvey", "Did you mean survey?"]),
    ("cells = 8", "cells = 8\nvariant = 2", ["mesh.variant", "Did you mean method.variant?"]),
    ("radius", "raduis", ["truth.inclusions[1].raduis", "radius?"]),
    ("cells = 8", 'cells = "8"', ["p.toml, mesh.cells", "whole number"]),
    ("cells = 8", "cells = true", ["mesh.cells", "whole number"]),
    ("cells = 8", "cells = 99999", ["mesh.cells", "limit"]),
    ("cells = 8", "cells = ", ["p.toml", "line 4"]),
    ("size = [1, 1]\ncells = 8", 'file = "none.msh"', ["none.msh", "no such file"]),
    ("cells = 8", "cells = 8\nscale = 2", ["mesh.scale", "no effect"]),
    ("[1, 0.5]", "[1.5, 0.5]", ["electrodes.positions", "electrode 2", "0.5 m off the mesh"]),
    ("[1, -1, 0, 0]", "[1, -0.9, 0, 0]", ["survey.drive", "pattern 1 sum to 0.1"]),
    ("[1, -1, 0, 0]", "[1, -1]", ["survey.drive", "each of the 4 electrodes"]),
    ("[1, -1, 0, 0]", '[1, "x", 0, 0]', ["survey.drive[1][2]", "Give a number"]),
    ("[[1, -1, 0, 0]]", '"ajacent"', ["survey.drive", "'adjacent'"]),
    ("background = 0.1", "background = 0", ["truth.background", "greater than 0"]),
    ("background = 0.1", "background = nan", ["truth.background", "finite"]),
    ("background = 0.1", "", ["truth.background", "missing"]),
    ("conductivity = 1", "conductivity = -1", ["inclusions[1].conductivity", "greater than 0"]),
    ("[0.4, 0.6]", "[0.4, 0.6, 0.1]", ["inclusions[1].centre", "2 coordinates"]),
    ("[survey]", "count = 4\n[survey]", ["p.toml, electrodes", "count and positions"]),
    ("[survey]", "width = 0.25\n[survey]", ["electrodes.contact_impedance", "ohm"]),
]

FLAGS = [
    (["--set", "mesh.cels=3"], ["--set, mesh.cels"]),
    (["--set", "mesh.cells"], ["--set mesh.cells", "KEY=VALUE"]),
    (["--set", "mesh=3"], ["--set, mesh"]),
    (["--set", "method.variant=9"], ["method.variant", "8"]),
    (["--set", "method.stopping.delta=1"], ["method.stopping.delta", "less than 1"]),
    (["--set", "conductivity.lower=2", "--set", "conductivity.upper=1"], ["out of order"]),
    (["--method", "magic"], ["'magic'", "'stochastic'"]),
    (["--seed", "-1"], ["method.seed"]),
    (["--out", "p.toml/result"], ["p.toml/result", "cannot be written", "--out"]),
    (["--out", "/proc/result"], ["/proc/result", "cannot be written"]),
]


@pytest.fixture(autouse=True)
def _no_solves(monkeypatch):
    monkeypatch.setattr(ForwardModel, "solve", None)


def assert_refused(done, words):
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1
    assert [word for word in words if word not in done.stderr] == []
    assert not Path("results").exists()


@pytest.mark.parametrize(("old", "new", "words"), EDITS)
def test_a_fault_in_the_problem_file(command, old, new, words):
    Path("p.toml").write_text(GOOD.replace(old, new))
    assert_refused(command("run", "p.toml"), words)


@pytest.mark.parametrize(("flags", "words"), FLAGS)
def test_a_fault_in_the_flags(command, flags, words):
    Path("p.toml").write_text(GOOD)
    assert_refused(command("run", "p.toml", *flags), words)


def test_unknown_names_and_missing_geometry(command):
    assert_refused(command("run", "dc-one"), ["dc-one:", "dc-one-inclusion"])
    assert_refused(command("invert", "none.mat"), ["none.mat", "no such file"])
    Path("bare.csv").write_text("a,b,m,n,voltage\n1,2,3,4,0.1\n")
    assert_refused(command("invert", "bare.csv"), ["bare.csv, mesh", "--set mesh.radius"])


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + GOOD.encode(),
        GOOD.replace("\n", "\r\n").encode("utf-16"),
        GOOD.replace("\n", "\r").encode("cp1252"),
    ],
)
def test_a_problem_file_reads_however_it_was_saved(command, content):
    Path("clean.toml").write_text(GOOD, encoding="utf-8")
    Path("saved.toml").write_bytes(content)
    saved = command("run", "saved.toml", "--dry-run")
    assert saved.returncode == 0
    assert saved.stdout == command("run", "clean.toml", "--dry-run").stdout
