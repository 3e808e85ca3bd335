"""Connected regions of a mesh."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from eitinv._support.arrays import Array
from eitinv.meshing.mesh import Mesh


def regions(mesh: Mesh, marked: Array) -> list[Array]:
    """The marked cells' numbers, in groups that touch each other, the largest group first."""
    cells = np.flatnonzero(marked)
    corners = mesh.cells[cells]
    edges = np.repeat(corners[:, 0], corners.shape[1]), corners.ravel()
    graph = sparse.coo_matrix((np.ones(corners.size), edges), (len(mesh.points),) * 2)
    labels = connected_components(graph, directed=False)[1][corners[:, 0]]
    groups = [cells[labels == label] for label in np.unique(labels)]
    return sorted(groups, key=lambda group: -mesh.volumes[group].sum())


def hills(mesh: Mesh, height: Array, foot: float) -> list[Array]:
    """The regions above ``foot``, each divided among the summits that stand clear of the rest."""
    found = []
    for cells in regions(mesh, height > foot):
        within, summits = np.isin(np.arange(len(height)), cells), [cells]
        for level in np.linspace(foot, height[cells].max(), 12)[1:-1]:
            tops = [
                top
                for top in regions(mesh, within & (height > level))
                if height[top].max() > 1.1 * level
            ]
            summits = max(summits, tops, key=len)
        peaks = mesh.centres[[top[height[top].argmax()] for top in summits]]
        nearest = np.linalg.norm(mesh.centres[cells, None] - peaks, axis=2).argmin(axis=1)
        found += [cells[nearest == k] for k in range(len(peaks))]
    return found
