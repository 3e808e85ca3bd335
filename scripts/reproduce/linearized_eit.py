"""Section 5.3 of Ito and Jin: linearized EIT at rank 30, beside the conventional dense solution.

.venv/bin/python scripts/reproduce/linearized_eit.py [FOLDER]
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import report
from scipy.linalg import solve
from scipy.sparse.linalg import LinearOperator

import eitinv
from eitinv.meshing.mesh import Mesh
from eitinv.randomized import RandomizedTikhonov
from eitinv.regularization.bounds import BoundedConductivity
from eitinv.regularization.penalties import Calculus

RANK = 30


def main():
    out = report.Report(__file__)
    with tempfile.TemporaryDirectory() as folder:
        product = eitinv.run("eit-disc", out=folder)
        data = eitinv.simulate("eit-disc", Path(folder, "data")).values
        empty = {"truth.inclusions": [], "synthetic.noise": 1e-12}
        data = data - eitinv.simulate("eit-disc", Path(folder, "empty"), settings=empty).values
    mesh, truth = Mesh(product.points, product.cells), product.fields["true_conductivity"]
    model, sources, receivers = eitinv.forward_model("eit-disc")
    jacobian = model.at(1.0).jacobian(sources, receivers)
    to_cells = BoundedConductivity.on_vertices(mesh.cells, 0.1, 10).to_cells
    matrix = LinearOperator(
        (len(data), len(mesh.points)),
        lambda x: jacobian.apply(to_cells @ x.ravel()).ravel("F"),
        lambda y: jacobian.adjoint(y.reshape(-1, receivers.count).T) @ to_cells,
    )
    gradient = Calculus.on(mesh.cells, mesh.slopes, mesh.volumes).factor(1.0, 0.0)
    gradient = gradient[: 2 * len(mesh.cells)]  # the H¹ seminorm

    def error(change):
        return np.sqrt(
            mesh.volumes @ (1 + to_cells @ change - truth) ** 2 / (mesh.volumes @ (truth - 1) ** 2)
        )

    began = time.process_time()
    constants = np.ones((len(mesh.points), 1))
    sketched = RandomizedTikhonov(matrix, RANK, penalty=gradient, null_space=constants)
    sketching = time.process_time() - began

    def conventional_solution(alpha):
        dense = (matrix.T @ np.eye(len(data))).T
        normal = dense.T @ dense + alpha * (gradient.T @ gradient).toarray()
        return solve(normal, dense.T @ data, assume_a="pos")

    # As in the paper, the weight is the best for the conventional solution.
    alpha = min(np.logspace(-8, -3, 11), key=lambda a: error(conventional_solution(a)))
    began = time.process_time()
    conventional = conventional_solution(alpha)
    ratio = (time.process_time() - began) / sketching
    randomized = sketched.solve(data, alpha)
    gap = np.linalg.norm(randomized - conventional) / np.linalg.norm(conventional)
    out.say(
        f"{len(mesh.points)} nodes. Relative error of the change: {error(randomized):.3f} at rank "
        f"{RANK} and {error(conventional):.3f} dense. They differ by {gap:.1%}, and the dense one "
        f"takes {ratio:.1f} times as long (paper: over 7.5)."
    )
    images = {
        "true": truth,
        "dense Tikhonov": 1 + to_cells @ conventional,
        f"rank {RANK}": 1 + to_cells @ randomized,
        "--method linear": product.conductivity,
    }
    figure, axes = report.panels(1, 4, 2.5, 2.6)
    for each, (title, values) in zip(axes, images.items(), strict=True):
        shading = each.tripcolor(
            *mesh.points.T, mesh.cells, values, cmap="RdBu_r", vmin=0.5, vmax=1.5
        )
        each.set(title=title, aspect="equal")
        each.set_axis_off()
    figure.colorbar(shading, ax=list(axes), label="σ", shrink=0.8)
    out.save(figure, "eit-disc")


if __name__ == "__main__":
    main()
