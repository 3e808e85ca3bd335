"""Sharing a mesh's cells among a group of ranks."""

import numpy as np

from eitinv._support.arrays import Array
from eitinv.fem import compat
from eitinv.meshing.mesh import Mesh
from eitinv.operators.ranks import Groups

# A graph partitioner may leave a rank with nothing when there are fewer cells than this for each.
_FEW = 50


def partition(mesh: Mesh, groups: Groups) -> Array:
    """The rank that DOLFINx gives each cell to. The first group decides for all."""
    group, cells = groups.within, len(mesh.cells)
    in_runs = np.arange(cells) * group.size // cells
    if cells < _FEW * group.size:
        return in_runs

    def by_dolfinx() -> Array:
        own_points, own_cells = (each[group.share(len(each))] for each in (mesh.points, mesh.cells))
        topology = compat.create_mesh(own_points, own_cells, group.communicator).topology
        owned = topology.index_map(mesh.dimension).size_local
        members = np.zeros(cells, dtype=np.int32)
        members[np.asarray(topology.original_cell_index)[:owned]] = group.rank
        return group.sum(members)

    members = groups.across.on_root(by_dolfinx)
    return members if len(np.unique(members)) == group.size else in_runs
