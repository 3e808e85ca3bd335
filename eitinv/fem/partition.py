"""Sharing a mesh's cells among a group of ranks."""

from itertools import combinations

import numpy as np

from eitinv._support.arrays import Array
from eitinv.fem import compat
from eitinv.meshing.mesh import Mesh
from eitinv.operators.ranks import Groups

# A graph partitioner may leave a rank with nothing when there are fewer cells than this for each.
_FEW = 50


def partition(mesh: Mesh, groups: Groups) -> Array:
    """The cells that DOLFINx gives to this rank. The first group decides for all."""
    group, cells = groups.within, len(mesh.cells)
    in_runs = np.arange(cells) * group.size // cells
    if cells < _FEW * group.size:
        return np.flatnonzero(in_runs == group.rank)

    def by_dolfinx() -> Array:
        own_points, own_cells = (each[group.share(len(each))] for each in (mesh.points, mesh.cells))
        topology = compat.create_mesh(own_points, own_cells, group.communicator).topology
        owned = topology.index_map(mesh.dimension).size_local
        members = np.zeros(cells, dtype=np.int32)
        members[np.asarray(topology.original_cell_index)[:owned]] = group.rank
        return group.sum(members)

    members = groups.across.on_root(by_dolfinx)
    return np.flatnonzero(
        (members if len(np.unique(members)) == group.size else in_runs) == group.rank
    )


def shared_names(mesh: Mesh, cells: Array, unknowns: Array) -> Array:
    """For the ``unknowns`` of these cells, names that every other part of the mesh agrees on.

    Each is named by its vertex, or by the two of its edge. Far from all other cells, it gets -1.
    """
    corners = range(mesh.dimension + 1)
    edges = reversed(list(combinations(corners, 2)))  # as Basix numbers them
    ends = np.array([*zip(corners, corners, strict=True), *edges])[: unknowns.shape[1]]
    is_shared = np.zeros(len(mesh.points), dtype=bool)
    is_shared[np.delete(mesh.cells, cells, axis=0)] = True
    near = np.flatnonzero(is_shared[mesh.cells[cells]].any(axis=1))
    low, high = np.sort(mesh.cells[cells[near]][:, ends].astype(np.int64), axis=2).transpose(
        2, 0, 1
    )
    names = np.full(unknowns.max() + 1, -1)
    names[unknowns[near]] = np.where(
        is_shared[low] & is_shared[high], low * len(is_shared) + high, -1
    )
    return names
