"""What a physics has to provide: its discrete operator, and a solver for it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from eitinv._arrays import Array, Sparse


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

    def matrix(self, conductivity: Array) -> Sparse:
        """A(σ) in CSR form, positive definite."""
        links = sparse.diags(self.conductance @ conductivity)
        matrix = sparse.csr_matrix(self.incidence.T @ (links @ self.incidence) + self.fixed)
        matrix.sort_indices()
        if self.floating:
            # A link from unknown 0 to ground. Loads that sum to zero send no current through it,
            # so it fixes the constant and changes nothing else.
            matrix.data[np.searchsorted(matrix.indices[: matrix.indptr[1]], 0)] *= 2
        return matrix


class Solver(Protocol):
    """Solves with the last symmetric positive definite matrix that it was given."""

    def factorize(self, matrix: Sparse) -> None: ...

    def solve(self, loads: Array) -> Array:
        """The solutions for a block of right-hand sides, unknowns by columns."""
        ...

    def close(self) -> None:
        """Free the factor."""
        ...
