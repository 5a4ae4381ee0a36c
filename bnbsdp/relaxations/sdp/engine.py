"""What the cutting loop asks of an engine."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bnbsdp.relaxations.sdp.node_sdp import NodeSdp, merge_into_first
from bnbsdp.relaxations.sdp.safe_bound import SafeBound
from bnbsdp.relaxations.sdp.storage.interface import IndexMap
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats


@dataclass(frozen=True)
class NodeIterate:
    program: NodeSdp  # with the engine's multipliers
    active: NodeSdp  # the same, with a zero multiplier wherever a cut may be dropped
    vectors: Floats  # unit rows whose Gram matrix is the primal point Y
    estimate: float | None = None  # a cheap guess of the safe bound, which steers but never prunes
    solved: bool = False  # another round on the same cuts would add nothing


@dataclass(frozen=True)
class AdmmState:
    """A primal factor and a dual slack to start from, and the penalty that suited them."""

    factor: Floats
    slack: Floats
    rho: float

    @classmethod
    def cold(cls, program: NodeSdp) -> "AdmmState":
        """Y = I, and a slack that cancels the part of the cost that does not act on the face."""
        return cls(
            np.eye(program.order), program.objective.matrix - program.visible_cost, natural_rho(program)
        )

    @classmethod
    def central(cls, program: NodeSdp, rho_share: float, least_share: float) -> "AdmmState":
        """The shortest point of the face as the mean, and the same variance in all of its directions.

        Where few columns are 1, Y = I is far from the face, and many rounds would go into getting there.
        Rho follows the products, but is at least `least_share` of the natural one, as they may be negligible.
        """
        assert program.basis is not None
        means, directions = program.basis[:, 0] / program.basis[0, 0], program.basis[:, 1:]
        variance = max(program.order - means @ means, 0.0) / max(directions.shape[1], 1)
        curvature = directions.T @ program.objective.matrix @ directions
        rho = rho_share * float(np.linalg.norm(curvature)) / program.order / max(variance, 0.05)
        slack = program.objective.matrix - directions @ curvature @ directions.T
        # The mean cost belongs to the multiplier of Y_00 = 1. In the slack it would wipe out the mean.
        slack[0, 0] -= means @ slack @ means
        factor = np.column_stack([means, np.sqrt(variance) * directions])
        return cls(factor, slack, max(rho, least_share * natural_rho(program)))

    @classmethod
    def around(cls, program: NodeSdp, vectors: Floats) -> "AdmmState":
        """Y = VV', and the slack that is complementary to it if it is optimal without cuts."""
        slack = program.objective.matrix.copy()
        np.fill_diagonal(slack, -np.einsum("ij,ij->i", slack @ vectors, vectors))
        return cls(vectors, slack, natural_rho(program))

    def substituted(self, index_map: IndexMap) -> "AdmmState":
        """In a descendant's indices, where each index goes to 0 or keeps its order."""
        kept = np.concatenate([[0], np.flatnonzero(index_map.position)])
        return AdmmState(self.factor[kept], merge_into_first(self.slack, index_map), self.rho)


class Engine(Protocol):
    """Works on one objective and face, while the cuts change from call to call."""

    def advance(self, program: NodeSdp, cutoff: float, budget: Budget) -> NodeIterate:
        """One round of work. It may stop once the safe bound passes the cutoff, or raise LinAlgError."""

    def polish(self, iterate: NodeIterate, budget: Budget) -> NodeIterate:
        """The last iterate, after any short work that makes its safe bound much better."""

    def safe_bound(self, budget: Budget) -> SafeBound:
        """From the last round's multipliers."""

    def state(self) -> AdmmState | None:
        """What a similar program may start from."""


def unit_rows(factor: Floats) -> Floats:
    lengths = np.sqrt(np.einsum("ij,ij->i", factor, factor))
    return np.ascontiguousarray(factor / np.maximum(lengths, 1e-10)[:, None])


def natural_rho(program: NodeSdp) -> float:
    """The ADMM penalty at which the cost's entries are about as large as those of a typical Y."""
    cost = program.visible_cost
    return 1.1 * float(np.linalg.norm(cost - np.diag(cost.diagonal()))) / program.order or 1.0
