"""What a physics has to provide: its discrete operator, and a solver for it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from eitinv._support.arrays import Array, Sparse

_LINKS = 1024
_ROWS = 4096


@dataclass(frozen=True, eq=False)
class Piece:
    """The nonzero rows of some cells' matrices, one cell after another."""

    cells: Array
    unknowns: Array
    """That each row belongs to."""
    matrices: Sparse
    rows: list[slice]
    """Of each cell."""


@dataclass(frozen=True, eq=False)
class Network:
    """A discretized conduction problem, written as a network of conductances.

    ``A(σ) = Eᵀ diag(S σ) E + F``. Every finite element stiffness matrix has this form, with one
    link for each pair of unknowns that share a cell. It makes ``uᵀ (∂A/∂σ) v = Sᵀ (Eu ⊙ Ev)`` a
    pair of sparse products, so nothing is assembled per source or per model.
    """

    incidence: Sparse
    """E, links by unknowns: the drop in potential along each link."""
    conductance: Sparse
    """S, links by cells: what a unit conductivity in a cell adds to each link."""
    fixed: Sparse
    """F, unknowns by unknowns: the part that does not depend on σ."""
    terminals: Sparse
    """Unknowns by terminals. A column is the load of a unit current, and reads the potential."""
    floating: bool = True
    """Whether the constants are a null space. If so, loads must sum to zero."""
    names: Array | None = None
    """If it is one rank's term of a sum: those of its unknowns, as ``Subdomain`` takes them."""
    at_contact: Callable[[Any], "Network"] | None = None
    """With finite electrodes: the same for other contact impedances."""

    def matrix(self, conductivity: Array) -> Sparse:
        """A(σ) in CSR form, positive definite."""
        matrix = self.stiffness(conductivity)
        if self.fixed.nnz:
            matrix = sparse.csr_matrix(matrix + self.fixed)
            matrix.sort_indices()
        if self.floating:
            # A link from unknown 0 to ground. Loads that sum to zero send no current through it,
            # so it fixes the constant and changes nothing else.
            matrix.data[np.searchsorted(matrix.indices[: matrix.indptr[1]], 0)] *= 2
        return matrix

    def stiffness(self, conductivity: Array) -> Sparse:
        """``Eᵀ diag(S σ) E``, which is linear in σ."""
        scatter, columns, starts = self._assembly
        entries = scatter @ (self.conductance @ conductivity)
        return sparse.csr_matrix((entries, columns, starts), self.fixed.shape)

    def sensitivity(self, first: Array, second: Array) -> Array:
        """``Σⱼ uⱼᵀ (∂A/∂σ) vⱼ`` for each cell, over the columns of two blocks of fields."""
        first, second = np.ascontiguousarray(first), np.ascontiguousarray(second)
        power = [np.einsum("ij,ij->i", links @ first, links @ second) for links in self._batches]
        return np.concatenate([np.zeros(0), *power]) @ self.conductance

    def slab(self, links: slice) -> tuple[Array, "Network"]:
        """The unknowns of a run of links, and the network of those links alone."""
        incidence = self.incidence[links]
        unknowns, columns = np.unique(incidence.indices, return_inverse=True)
        shape, nothing = (
            (incidence.shape[0], len(unknowns)),
            sparse.csr_matrix((len(unknowns),) * 2),
        )
        incidence = sparse.csr_matrix((incidence.data, columns, incidence.indptr), shape)
        return unknowns, Network(
            incidence, self.conductance[links], nothing, self.terminals[unknowns]
        )

    @cached_property
    def by_cell(self) -> Sparse:
        """Sᵀ, stored by rows."""
        return sparse.csr_matrix(self.conductance.T)

    @cached_property
    def pieces(self) -> list[Piece]:
        """Each cell's own matrix ``∂A/∂σ``, in runs of cells that fit the processor's cache."""
        linked = np.flatnonzero(np.diff(self.by_cell.indptr))  # the others are other ranks'
        unknowns, by_cell = self.incidence.shape[1], self.by_cell[linked]
        ends = self.incidence[by_cell.indices]  # a row for each link of each cell
        cells = np.repeat(np.arange(by_cell.shape[0]), np.diff(ends.indptr[by_cell.indptr]))
        support = sparse.csr_matrix(
            (np.ones(ends.nnz), ends.indices, ends.indptr[by_cell.indptr]), copy=True
        )
        support.sum_duplicates()
        starts = support.indptr
        keys = np.repeat(np.arange(len(starts) - 1), np.diff(starts)) * unknowns + support.indices
        rows = np.searchsorted(keys, cells * unknowns + ends.indices)
        weights = ends.data * np.repeat(by_cell.data, np.diff(ends.indptr))
        matrices = sparse.csc_matrix((weights, rows, ends.indptr)).tocsr() @ ends
        firsts = np.unique(starts[:-1] // _ROWS, return_index=True)[1]
        return [
            Piece(
                linked[first:last],
                support.indices[starts[first] : starts[last]],
                matrices[starts[first] : starts[last]],
                [slice(*each) for each in pairwise(starts[first : last + 1] - starts[first])],
            )
            for first, last in pairwise([*firsts, len(starts) - 1])
        ]

    @cached_property
    def _batches(self) -> list[Sparse]:
        """E in pieces, so that the drops along the links stay in the processor's cache."""
        links = self.incidence.shape[0]
        return [self.incidence[first : first + _LINKS] for first in range(0, links, _LINKS)]

    @cached_property
    def _assembly(self) -> tuple[Sparse, Array, Array]:
        """The map from the links' conductances to the matrix's entries, and where those are."""
        by_unknown = sparse.csr_matrix(self.incidence.T)
        ends = self.incidence[by_unknown.indices]  # a row for each link at each unknown
        links, signs = (
            np.repeat(each, np.diff(ends.indptr)) for each in (by_unknown.indices, by_unknown.data)
        )
        # Each term adds to one entry. Sorting within the rows brings an entry's terms together.
        starts = ends.indptr[by_unknown.indptr]
        terms = sparse.csr_matrix(
            (np.arange(ends.nnz, dtype=starts.dtype), ends.indices, starts), self.fixed.shape
        ).sorted_indices()
        is_first = np.diff(terms.indices, prepend=-1, append=-1) != 0
        is_first[starts] = True
        firsts, order = np.flatnonzero(is_first), terms.data
        shape = (len(firsts) - 1, self.incidence.shape[0])
        scatter = sparse.csr_matrix(((signs * ends.data)[order], links[order], firsts), shape)
        return scatter, terms.indices[firsts[:-1]], np.searchsorted(firsts, starts).astype(np.int32)


class Solver(Protocol):
    """Solves with the last symmetric positive definite matrix that it was given."""

    def factorize(self, matrix: Sparse) -> None: ...

    def solve(self, loads: Array | Sparse) -> Array:
        """The solutions for a block of right-hand sides, unknowns by columns."""
        ...

    def close(self) -> None:
        """Free the factor."""
        ...
