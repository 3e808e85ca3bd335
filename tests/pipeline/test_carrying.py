"""A checkpoint resumes after eitinv's meshes, readings or defaults have changed."""

import json
import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest

import eitinv
from eitinv.meshing.mesh import Mesh
from eitinv.meshing.shapes import block
from eitinv.pipeline.carrying import interpolation
from eitinv.results import folder
from eitinv.results.checkpoint import read_checkpoint

pytestmark = pytest.mark.usefixtures("no_pictures")

STORED = Path(__file__).parents[1] / "stored"
QUICK = {"synthetic.refinements": 0}
LINE = QUICK | {"electrodes.count": 10}
BALL = {"centre": [2.0, 0.5, -1.0], "radius": 1.0, "conductivity": 0.1}
GRID = QUICK | {"electrodes.count": 6, "electrodes.lines": 2, "truth.inclusions": [BALL]}
RUNS = {
    "tank": ("eit-tank", "full", QUICK, 10),
    "linear": ("eit-tank", "linear", QUICK, 10),
    "deflated": ("dc-one-inclusion", "deflated", QUICK, 16),
    "stochastic": ("dc-two-inclusions", "stochastic", QUICK, 16),
    "newton-cg": ("heat-fin", "newton-cg", QUICK, 24),
    "randomized-misfit": ("heat-fin", "randomized-misfit", QUICK, 24),
    "line": ("ert-line", "full", LINE | {"data.robust": True}, 16),
    "volume": ("ert-line", "full", GRID, 5),
}


def pretend(settings, given=True):
    """Have the checkpoint say that another eitinv made its run out of these settings."""
    with np.load("out/checkpoints/0000.npz") as archive:
        arrays = dict(archive)
    header = json.loads(arrays.pop("header").item())
    inputs = header["inputs"]
    for table in ("asked", "chosen"):
        inputs[table] |= settings
    if not given:
        inputs["given"] = [key for key in inputs["given"] if key not in settings]
    np.savez("out/checkpoints/0000.npz", header=np.bytes_(json.dumps(header)), **arrays)
    if (listing := Path("out/.eitinv-files")).exists():
        listing.write_text(listing.read_text() + "checkpoints/0000.npz \n")


def assert_continued(after, before):
    done = len(before.history["chi2"])
    for name, column in before.history.items():
        np.testing.assert_allclose(after.history[name][:done], column)
    np.testing.assert_array_equal(after.history["iteration"][:done], range(done))
    assert after.summary["resumed_from"] == before.summary["iterations"]
    assert after.summary["pde_solves"]["requested"] > before.summary["pde_solves"]["requested"]


def test_a_linear_field_is_carried_exactly_and_held_beyond_the_old_mesh():
    old, new = block([1.0, 1.0], 4), block([2.0, 1.0], 7)
    moved = Mesh(new.points - new.points.min(axis=0) + old.points.min(axis=0), new.cells)
    carried = interpolation(old, moved) @ (3 * old.points[:, 0])
    np.testing.assert_allclose(
        carried, 3 * moved.points[:, 0].clip(max=old.points[:, 0].max()), atol=1e-9
    )


@pytest.mark.parametrize(("problem", "method", "settings", "cells"), RUNS.values(), ids=RUNS)
def test_every_method_goes_on_from_its_model_on_another_mesh(
    problem, method, settings, cells, caplog
):
    def run(cells, iterations):
        more = {"mesh.cells": cells, "method.max_iterations": iterations}
        return eitinv.run(problem, method=method, settings=settings | more, out="out", resume=True)

    before = run(cells, 1)
    pretend({"mesh.cells": cells + 2})
    carried = run(cells + 2, 1)
    assert len(carried.cells) != len(before.cells)
    assert_continued(carried, before)
    assert carried.summary["iterations"] == 1
    assert "the mesh differs" in carried.summary["carried_over"] in caplog.text
    assert carried.chi2 < (before.chi2 + before.history["chi2"][0]) / 2
    caplog.clear()
    after = run(cells + 2, 2)
    assert "carried over" not in caplog.text
    assert after.summary["iterations"] == 2 or carried.converged or method == "linear"


@pytest.fixture
def series():
    for number in range(3):
        changes = {"synthetic.seed": number} | ({} if number else {"truth.inclusions": []})
        eitinv.simulate("ert-line", f"{number}.dat", settings=LINE | changes)

    def invert(settings, out="out"):
        files, settings = ["1.dat", "2.dat"], settings | {"method.max_iterations": 1}
        return eitinv.invert(files, reference="0.dat", settings=settings, out=out, resume=True)

    return invert


def test_each_fit_of_a_series_is_carried_wherever_that_is_cut_short(series, monkeypatch):
    before = series({"mesh.cells": 16})
    pretend({"mesh.cells": 19})
    cuts, write = [], folder.write_checkpoint

    def write_and_copy(path, checkpoint):
        write(path, checkpoint)
        cuts.append(shutil.copytree("out", f"cut-{len(cuts)}"))

    with monkeypatch.context() as patch:
        patch.setattr(folder, "write_checkpoint", write_and_copy)
        after = series({"mesh.cells": 19})
    assert_continued(after, before)
    saved = [read_checkpoint(file) for file in sorted(Path("out/checkpoints").iterdir())]
    assert [len(each.state.parameters) for each in saved] == [len(after.points)] * 3
    assert saved[2].state.iteration == 1
    last = meshio.read("out/frames/0001.vtu").cell_data["conductivity"][0]
    for cut in cuts[::2]:
        series({"mesh.cells": 19}, cut)
        again = meshio.read(f"{cut}/frames/0001.vtu").cell_data["conductivity"][0]
        np.testing.assert_allclose(again, last, rtol=1e-6)


def test_a_fit_is_judged_anew_when_its_readings_count_otherwise():
    eitinv.simulate("ert-line", "line.dat", settings=LINE)
    before = eitinv.invert("line.dat", settings={"data.relative_error": 0.2}, out="out")
    pretend({"data.relative_error": 0.01})
    settings = {"data.relative_error": 0.01, "method.max_iterations": before.summary["iterations"]}
    after = eitinv.invert("line.dat", settings=settings, out="out", resume=True)
    np.testing.assert_allclose(after.conductivity, before.conductivity, rtol=1e-6)
    assert after.chi2 == pytest.approx(400 * before.chi2, rel=0.01)
    assert (before.converged, after.converged) == (True, False)


def test_a_changed_default_resumes_and_a_withdrawn_setting_does_not():
    settings = {"mesh.cells": 10, "method.max_iterations": 1}
    eitinv.run("eit-tank", settings=settings | {"method.tolerance": 1.5}, out="out")
    with pytest.raises(eitinv.InputError, match=r"method\.tolerance: it is 1\.2, and was 1\.5"):
        eitinv.run("eit-tank", settings=settings, out="out", resume=True)
    shutil.copy("out/problem.toml", "earlier.toml")
    pretend({"method.tolerance": 1.5}, given=False)
    after = eitinv.run("eit-tank", settings=settings, out="out", resume=True)
    assert after.summary["carried_over"] == "method.tolerance is 1.2 and was 1.5"
    for problem, tolerance in [("out/problem.toml", 1.2), ("earlier.toml", 1.5)]:
        assert eitinv.run(problem, out="out", resume=True).summary["tolerance"] == tolerance


def test_a_released_checkpoint_goes_on_on_another_mesh():
    before = eitinv.load_result(shutil.copytree(STORED / "format-1", "out"))
    pretend({"mesh.cells": 12})
    settings = {"mesh.cells": 12, "method.max_iterations": 20}
    after = eitinv.run("out/problem.toml", settings=settings, resume=True)
    assert_continued(after, before)
    assert (after.converged, len(after.cells)) == (True, 4 * len(before.cells))


@pytest.mark.parametrize("problem", ["line.toml", "problem.toml"])
def test_a_released_line_resumes_on_todays_mesh(problem):
    before = eitinv.load_result(shutil.copytree(STORED / "format-1-line", "out"))
    after = eitinv.run(f"out/{problem}", out="out", resume=True)
    assert_continued(after, before)
    assert after.converged


def test_a_released_checkpoint_tells_the_users_settings_from_its_own():
    shutil.copytree(STORED / "format-1-line", "out")
    Path("unseeded.toml").write_text(Path("out/line.toml").read_text().replace("method.seed", "#"))
    with pytest.raises(eitinv.InputError, match=r"method\.seed: it is 0, and was 2"):
        eitinv.run("unseeded.toml", out="out", resume=True)
    with pytest.raises(eitinv.InputError, match=r"ground\.depth: it is 9"):
        eitinv.run("out/line.toml", settings={"ground.depth": 9.0}, out="out", resume=True)
    pretend({"ground.depth": 9.0})
    summary = eitinv.run("out/line.toml", out="out", resume=True).summary
    assert "ground.depth is" in summary["carried_over"]


def test_without_the_old_mesh_the_run_goes_on_from_the_background(caplog):
    shutil.copytree(STORED / "format-1", "out", ignore=shutil.ignore_patterns("*.vtu"))
    pretend({"mesh.cells": 12})
    after = eitinv.run("out/problem.toml", settings={"mesh.cells": 12}, resume=True)
    assert "going on from the background" in caplog.text
    assert (after.summary["iterations"], np.ptp(after.conductivity)) == (1, pytest.approx(0))


def test_a_mesh_that_the_user_changed_beside_its_xdmf_file_is_refused():
    mesh = block([1.0, 1.0], 4)
    Path("plate.toml").write_text(
        'mesh.file = "plate.xdmf"\ntruth.background = 1.0\nmethod.max_iterations = 0\n'
        "electrodes.positions = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]\n"
    )
    meshio.write("plate.xdmf", meshio.Mesh(mesh.points, [("triangle", mesh.cells)]))
    eitinv.run("plate.toml")
    meshio.write("plate.xdmf", meshio.Mesh(mesh.points**2, [("triangle", mesh.cells)]))
    with pytest.raises(eitinv.InputError, match=r"mesh\.file: it is not the one"):
        eitinv.run("plate.toml", resume=True)
