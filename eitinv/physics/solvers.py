"""Giving a network, or a penalty, the solver that the settings ask for."""

from eitinv.meshing.mesh import Mesh
from eitinv.operators.model import ForwardModel
from eitinv.operators.network import Network, Solver
from eitinv.operators.ranks import Ranks
from eitinv.operators.subdomain import Subdomain
from eitinv.settings.schema import ParallelSettings

# In 3D, a penalty on more vertices than this has a factor too large to stand beside the PDE's.
_LARGEST_PENALTY = 150_000


def model_of(
    network: Network, mesh: Mesh, settings: ParallelSettings, ranks: Ranks, planar: bool = False
) -> ForwardModel:
    """``network`` has one conductivity for each cell of ``mesh``."""
    from eitinv.fem.partition import partition
    from eitinv.fem.solver import Cholesky, Multigrid

    groups, subdomain = ranks.grouped(settings.groups or ranks.size), None
    if groups.within.size > 1:
        subdomain = Subdomain(network, partition(mesh, groups), groups)
    if settings.solver == "multigrid":
        return ForwardModel(network, Multigrid(subdomain), ranks, subdomain)
    return ForwardModel(network, Cholesky(subdomain, planar=planar), ranks, subdomain)


def penalty_solver(mesh: Mesh, blocks: bool) -> Solver:
    """Each rank has its own, as it has all the parameters."""
    from eitinv.fem.solver import Cholesky, Multigrid

    if mesh.dimension == 3 and len(mesh.points) > _LARGEST_PENALTY:
        return Multigrid(prefix="penalty_")
    return Cholesky(prefix="penalty_", blocks=blocks)
