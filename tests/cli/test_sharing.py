"""What ranks share besides a mesh: a ground's blocks, frames, the penalty and large arrays."""

import json
from pathlib import Path

import numpy as np
import pytest

import eitinv
from eitinv.surveys.arrays import standard_array
from tests.pipeline.test_field import saved
from tests.pipeline.test_large_surveys import layered_line

pytestmark = pytest.mark.usefixtures("no_pictures")

START = """
import json, sys, numpy as np, eitinv
from eitinv.results import pages
pages._picture, pages.render_report = lambda outcome: b"", lambda *parts: ""
"""


def on_ranks(launch, ranks, script, *arguments):
    done = launch("-c", START + script, *arguments, program="python", ranks=ranks)
    assert done.returncode == 0, done.stderr


def gap(one, other):
    return np.abs(np.log(one / other)).max()


def test_three_ranks_eliminate_a_volume_as_one_does(launch):
    y, x = np.divmod(np.arange(15), 5)
    rows = [standard_array("dipole-dipole", row, 2) for row in np.arange(15).reshape(3, 5)]
    quadrupoles = np.vstack([*rows, [[0, 5, 4, 9], [5, 10, 8, 13]]])
    points = np.column_stack([x, y, 0 * x]) * 1.0
    a, b, m, n = points[quadrupoles.T]
    am, an, bm, bn = (1 / np.linalg.norm(p - q, axis=1) for p in (a, b) for q in (m, n))
    values = (am - an - bm + bn) * np.exp(0.2 * a[:, 0])
    given = {"quadrupoles": quadrupoles, "values": values, "errors": 0.02 * abs(values)}
    file = saved(eitinv.FieldSurvey(format="plain", positions=points, **given))
    on_ranks(launch, 3, "eitinv.invert(sys.argv[1], out='shared')", file)
    single, shared = eitinv.invert(file, out="single"), eitinv.load_result("shared")
    assert single.points.shape[1] == 3 and single.summary["iterations"] > 1
    assert gap(shared.conductivity, single.conductivity) < 1e-3
    assert shared.chi2 == pytest.approx(single.chi2, rel=1e-3)


def test_ranks_fit_frames_by_themselves_and_resume_them(launch):
    files = []
    for step in range(6):
        survey = layered_line(16, seed=step)
        wetter = survey.values * np.exp(-0.02 * step * survey.quadrupoles[:, 0] ** 0.5)
        files.append(str(Path(saved(survey, values=wetter)).rename(f"{step}.dat")))
    script = """
import shutil
from pathlib import Path
from eitinv.fem.startup import start
from eitinv.pipeline.imaging import Imaging
later, fitted = Imaging.later, []
Imaging.later = lambda *given, **more: fitted.append(0) or later(*given, **more)
eitinv.invert(sys.argv[1:], out="shared")
Path(f"{start().rank}.count").write_text(str(len(fitted)))
def cut_short():
    shutil.copytree("shared", "resumed")
    for fit in (3, 4, 5):
        Path(f"resumed/checkpoints/000{fit}.npz").unlink()
start().on_root(cut_short)
eitinv.invert(sys.argv[1:], out="resumed", resume=True)
"""
    on_ranks(launch, 2, script, *files)
    assert [Path(f"{rank}.count").read_text() for rank in range(2)] == ["3", "2"]
    single = eitinv.invert(files, out="single")
    shared, resumed = map(eitinv.load_result, ("shared", "resumed"))
    for step in range(6):
        one, other, again = (x.frame(step)["conductivity"] for x in (single, shared, resumed))
        assert gap(one, other) < 1e-3
        np.testing.assert_array_equal(again, other)
    assert gap(one, single.conductivity) > 0.1
    requested = [each.summary["pde_solves"]["requested"] for each in (single, shared, resumed)]
    assert len(set(requested)) == 1


SHARED_MESH = """
import ufl
from eitinv.physics import solvers
solvers._SHARED_PENALTY[2] = 10
x = np.linspace(0, 1, 13)
points, corner = np.stack(np.meshgrid(x, x), -1).reshape(-1, 2), np.arange(169).reshape(13, 13)
cells = corner[:-1, :-1].reshape(-1, 1) + [0, 1, 14, 13]
pde = eitinv.Pde(
    points,
    cells,
    form=lambda s, u, v, x: s * ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx + u * v * ufl.ds,
    loads=lambda v, x: [v * ufl.dx, x[0] * v * ufl.ds],
    sensors=points[::4],
    zero_where=lambda x: x[1] == 0,
)
data = pde.predict(np.exp(points[cells].mean(axis=1)[:, 0]))
pde.invert(data, 1e-3, out=sys.argv[1], settings={"parallel.groups": 1, "method.max_iterations": 3})
"""


def test_ranks_share_a_users_own_pde_and_the_penalty(launch):
    on_ranks(launch, 3, SHARED_MESH, "shared")
    on_ranks(launch, 1, SHARED_MESH, "single")
    single, shared = map(eitinv.load_result, ("single", "shared"))
    assert np.ptp(np.log(single.conductivity)) > 0.2
    assert gap(shared.conductivity, single.conductivity) < 1e-4


def test_a_large_array_from_rank_0_exists_once_and_may_still_be_written(launch):
    script = """
import os
from pathlib import Path
from eitinv.fem.startup import start
ranks, facts = start(), []
def made():
    return {"odd": np.ones(3, "i1"), "large": np.arange(4e6).reshape(-1, 4).T}
for can_share in (True, False):
    if not can_share:
        del os.memfd_create
    value = ranks.on_root(made)
    value["large"][0, 0] += ranks.rank
    ranks.gather(None)
    maps = [x.split()[4] for x in Path("/proc/self/maps").open() if "memfd:eitinv" in x]
    facts.append([value["large"].sum() - made()["large"].sum(), value["large"].flags.aligned, maps])
    del value
json.dump(facts, open(f"{ranks.rank}.json", "w"))
"""
    on_ranks(launch, 2, script)
    first, second = (json.loads(Path(f"{rank}.json").read_text()) for rank in range(2))
    (file,) = first[0][2]
    assert first == [[0, True, [file]], [0, True, []]]
    assert second == [[1, True, [file]], [1, True, []]]
