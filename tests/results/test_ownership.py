"""A run replaces only what a run wrote, and no output is an input."""

import os
import shutil
from base64 import b64encode
from itertools import count
from pathlib import Path

import meshio
import numpy as np
import pytest

import eitinv
from eitinv._support.shipped_files import shipped_problems
from eitinv.meshing.shapes import block
from eitinv.results.folder import ResultFolder
from eitinv.results.layout import Extent

STORED = Path(__file__).parents[1] / "stored" / "format-1"
OUT = Path("out")
MESH = block([1.0, 1.0], 2)
FLAGS = [{}, {"force": True}, {"resume": True}]


def write(force=False, resume=False, iterates=2, frames=1, inputs=(), problem=None):
    """What a run does to its folder, without the solves."""
    with ResultFolder(OUT) as folder:
        folder.claim(force, resume, Extent(100, frames, False), inputs, problem)
        toml = (STORED / "problem.toml").read_text()
        folder.begin(MESH, toml, {"electrode": np.ones(1), "x": np.zeros(1)}, {})
        ones = np.ones(len(MESH.cells))
        names = ["iteration", "chi2", "samples", "weight", "requested", "performed", "seconds"]
        for iterate in range(iterates):
            folder.add_iterate([dict.fromkeys(names, 1)] * (iterate + 1), ones)
        for _ in range(frames if frames > 1 else 0):
            folder.add_frame(MESH, {"conductivity": ones})
        folder.break_off(ones, {"format_version": 1, "pde_solves": {}, "versions": {}})


def put(*names, text="mine"):
    for name in names:
        (OUT / name).parent.mkdir(parents=True, exist_ok=True)
        (OUT / name).write_text(text)


def contents(folder=OUT):
    return {str(x.relative_to(folder)): x.read_bytes() for x in folder.rglob("*") if x.is_file()}


@pytest.fixture(params=["listed", "released"])
def result(request):
    write() if request.param == "listed" else shutil.copytree(STORED, OUT)


@pytest.mark.parametrize("flags", FLAGS)
@pytest.mark.parametrize(
    "name",
    [
        *("model.csv", "summary.json", "problem.toml", "electrodes.csv", "fit.csv", "model.png"),
        *("iterations/0007.vtu", "checkpoints/0000.npz", "iterations", "model.vtu/notes.txt"),
    ],
)
def test_a_file_of_the_users_that_is_in_the_way_is_refused(name, flags):
    put(name, "checkpoints/notes.txt")
    before = contents()
    with pytest.raises(eitinv.InputError, match="the result needs this name"):
        write(**flags)
    assert contents() == before


def test_files_that_only_resemble_a_results_stay(result):
    put("notes.txt", "frames/0000.vtu", "frames.pvd", "spectrum.csv", ".lock")
    put("iterations/0001-best.vtu", "iterations/00001.vtu", "checkpoints/1984.npz")
    put(".2019-spring.model.csv")
    shutil.copy(OUT / "model.vtu", OUT / "iterations/2019.vtu")
    before = {name: x for name, x in contents().items() if x == b"mine" or "2019" in name}
    write(force=True, iterates=1)
    after = contents()
    assert before.items() <= after.items()
    assert after.keys() - before.keys() == {
        *(".eitinv-files", "problem.toml", "electrodes.csv", "history.csv", "iterations.pvd"),
        *("iterations/0000.vtu", "model.vtu", "summary.json"),
    }


def test_a_series_needs_the_names_of_its_own_frames_alone():
    put("frames/0002.vtu")
    write(frames=2)
    with pytest.raises(eitinv.InputError, match=r"0002\.vtu: the result needs"):
        write(force=True, frames=3)


def test_a_copy_of_a_results_problem_file_makes_no_result():
    put("checkpoints/notes.txt")
    shutil.copy(STORED / "problem.toml", OUT)
    with pytest.raises(eitinv.InputError, match="overwrite this input"):
        write(force=True, problem=OUT / "problem.toml")


@pytest.mark.parametrize("name", ["model.csv", "summary.json", "model.png", "report.html"])
def test_a_file_of_the_users_in_a_released_result_is_told_from_ours(name):
    shutil.copytree(STORED, OUT)
    original = (OUT / name).read_bytes()
    changed = {"model.csv": original + b"see the borehole\n", "model.png": original[:999] + b"x"}
    (OUT / name).write_bytes(changed.get(name, b"{}"))
    with pytest.raises(eitinv.InputError, match=f"{name}: the result needs"):
        write(force=True)


def test_a_released_result_is_known_with_a_field_surveys_picture_and_windows_line_ends():
    shutil.copytree(STORED, OUT)
    pictures = (OUT / "model.png").read_bytes(), b"\x89PNG that names no software"
    (OUT / "model.png").write_bytes(pictures[1])
    report = OUT / "report.html"
    report.write_bytes(report.read_bytes().replace(*map(b64encode, pictures)))
    for file in OUT.glob("*.csv"):
        file.write_text(file.read_text(), newline="\r\n")
    write(force=True)
    assert not {"model.png", "model.csv", "model.edited.csv"} & contents().keys()


def test_a_file_of_ours_with_the_users_notes_is_kept(caplog):
    write()
    for note in ("first", "second"):
        put("history.csv", text=note)
        write(force=True)
    assert [contents()[f"history.edited{n}.csv"] for n in ("", "-2")] == [b"first", b"second"]
    assert "kept as history.edited.csv" in caplog.text


def test_comments_in_a_results_problem_file_are_never_lost(result):
    file = OUT / "problem.toml"
    file.write_text(noted := "# wet day\n" + file.read_text())
    write(force=True, problem=file)
    assert file.read_text() == noted
    file.write_text(changed := noted.replace("cells = 6", "cells = 7"))
    write(force=True)
    assert (OUT / "problem.edited.toml").read_text() == changed


def test_nothing_is_written_through_a_link():
    write()
    shutil.copytree(OUT, "backup", copy_function=os.link)
    before = contents(Path("backup"))
    Path("table.csv").write_text("mine")
    (OUT / "history.csv").unlink()
    (OUT / "history.csv").symlink_to("../table.csv")
    write(force=True, iterates=3)
    assert contents(Path("backup")) == before
    assert (OUT / "history.edited.csv").read_text() == Path("table.csv").read_text() == "mine"
    (OUT / "model.csv").symlink_to("on-another-disk.csv")
    with pytest.raises(eitinv.InputError, match=r"model\.csv: the result needs"):
        write(force=True)


def test_the_list_counts_only_for_the_names_of_a_result():
    write()
    put("notes.txt", "../outside.txt")
    names = [
        "notes.txt",
        "../outside.txt",
        "iterations/../../outside.txt",
        Path.cwd() / "outside.txt",
    ]
    with (OUT / ".eitinv-files").open("a") as file:
        file.writelines(f"{name} \n" for name in names)
    write(force=True)
    assert Path("outside.txt").read_text() == (OUT / "notes.txt").read_text() == "mine"


def test_a_run_killed_at_any_moment_leaves_a_folder_that_the_next_one_knows(result, monkeypatch):
    put("notes.txt")
    moments = count()

    def copied(action):
        def act(*arguments, **options):
            shutil.copytree(OUT, f"cut/{next(moments)}")
            action(*arguments, **options)
            shutil.copytree(OUT, f"cut/{next(moments)}")

        return act

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copied(Path.replace))
        patch.setattr(Path, "unlink", copied(Path.unlink))
        write(force=True)
    whole, cuts = contents(), list(Path("cut").iterdir())
    assert len(cuts) > 20
    for cut in cuts:
        shutil.rmtree(OUT)
        cut.rename(OUT)
        write(force=True)
        assert contents().keys() == whole.keys(), cut


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_file_of_the_result_is_no_input_under_another_name(result, link):
    link(OUT / "model.vtu", "mesh.vtu")
    with pytest.raises(eitinv.InputError, match=r"model\.vtu: the output would overwrite"):
        write(force=True, inputs=[Path("mesh.vtu")])


def test_simulate_overwrites_none_of_its_inputs():
    mesh = block([1.0, 1.0], 4)
    meshio.write("plate.xdmf", meshio.Mesh(mesh.points, [("triangle", mesh.cells)]))
    Path("places.csv").write_text("x,y\n0,0\n1,0\n1,1\n0,1\n")
    Path("plate.toml").write_text(
        'mesh.file = "plate.xdmf"\nelectrodes.file = "places.csv"\ntruth.background = 1.0\n'
    )
    Path("link").symlink_to("plate.toml")
    for out in ("plate.toml", "link", "places.csv", "plate.xdmf", "plate.h5"):
        with pytest.raises(eitinv.InputError, match="overwrite this input"):
            eitinv.simulate("plate.toml", out, force=True)


def test_no_command_overwrites_what_it_reads(command, monkeypatch):
    shutil.copytree(STORED, OUT)
    shipped = {"eit-tank": Path(shutil.copy(shipped_problems()["eit-tank"], "shipped.toml"))}
    for module in ("cli.examples", "config.request"):
        monkeypatch.setattr(f"eitinv.{module}.shipped_problems", lambda: shipped)
    for arguments in [
        ("view", OUT, "--screenshot", OUT / "model.png"),
        ("examples", "eit-tank", "--out", "shipped.toml", "--force"),
        ("simulate", "eit-tank", "--out", "shipped.toml", "--force"),
    ]:
        done = command(*arguments)
        assert (done.returncode, "overwrite this input" in done.stderr) == (2, True)
