"""One rank's part of a network whose cells are shared among a group of ranks."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from eitinv._support.arrays import Array
from eitinv.operators.network import Network
from eitinv.operators.ranks import Groups


class Subdomain:
    """This rank's cells, and the unknowns that they touch.

    An unknown on a border is held by several ranks and owned by one. The ranks' matrices and loads
    add up to the whole, whereas each holds the whole value of a solution. So a product of loads
    with solutions needs only a sum over the group, and no terminal can count twice.
    """

    def __init__(self, network: Network, members: Array, groups: Groups) -> None:
        """``members`` gives each cell to a rank of the group."""
        self.groups = groups
        group, size = groups.within, network.fixed.shape[0]
        self._is_mine = members == group.rank
        self._links = np.flatnonzero(abs(network.conductance) @ self._is_mine.astype(float))
        is_held = np.zeros(size, dtype=bool)
        is_held[network.incidence[self._links].indices] = True
        # An electrode's own potential belongs to no cell, and falls to the last rank.
        owners = group.least(np.where(is_held, group.rank, group.size - 1))
        owned = np.flatnonzero(owners == group.rank)
        is_held[network.fixed.tocsr()[owned].indices] = True
        self._unknowns = np.append(owned, np.flatnonzero(is_held & (owners != group.rank)))
        self.owned = len(owned)
        """So many of this rank's unknowns, the first, are its own."""
        self.numbers = np.argsort(np.argsort(owners, kind="stable"))[self._unknowns]
        """Of this rank's unknowns in the whole matrix, whose rows are in order of their owners."""
        self.size = size
        is_border = group.sum(np.bincount(self._unknowns, minlength=size)) > 1
        self._border = np.flatnonzero(is_border[self._unknowns])
        self._slots = (np.cumsum(is_border) - 1)[self._unknowns[self._border]]
        self._borders = int(is_border.sum())

    def restrict(self, network: Network) -> Network:
        """This rank's term of the whole network. It keeps the numbers of cells and terminals."""
        own_rows = sparse.diags((np.arange(len(self._unknowns)) < self.owned).astype(float))
        own_cells = sparse.diags(self._is_mine.astype(float))
        return replace(
            network,
            incidence=network.incidence[self._links][:, self._unknowns],
            conductance=sparse.csr_matrix(network.conductance[self._links] @ own_cells),
            fixed=own_rows @ network.fixed.tocsr()[self._unknowns][:, self._unknowns],
            terminals=own_rows @ network.terminals.tocsr()[self._unknowns],
            floating=network.floating and self.groups.within.is_root,
        )

    def collect(self, loads: Array) -> Array:
        """The rows that this rank owns, of the sum of all ranks' loads."""
        return self._add_on_borders(np.array(loads, order="F"))[: self.owned]

    def extend(self, owned: Array) -> Array:
        """Solutions at all this rank's unknowns, from the rows that each rank owns."""
        solutions = np.zeros((len(self._unknowns), *owned.shape[1:]), order="F")
        solutions[: self.owned] = owned
        return self._add_on_borders(solutions)

    def _add_on_borders(self, block: Array) -> Array:
        shared = np.zeros((self._borders, *block.shape[1:]))
        shared[self._slots] = block[self._border]
        block[self._border] = self.groups.within.sum(shared)[self._slots]
        return block
