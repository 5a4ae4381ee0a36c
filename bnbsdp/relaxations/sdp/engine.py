"""What the cutting loop asks of an engine."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bnbsdp.relaxations.sdp.node_sdp import NodeSdp, merge_into_first
from bnbsdp.relaxations.sdp.safe_bound import SafeBound
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints


@dataclass(frozen=True)
class Iterate:
    program: NodeSdp  # with the engine's multipliers
    active: NodeSdp  # the same, with a zero multiplier wherever a constraint may be dropped
    vectors: Floats  # unit rows whose Gram matrix is the primal point Y
    estimate: float | None = None  # a cheap guess of the safe bound, which steers but never prunes
    solved: bool = False  # another round on the same constraints would add nothing


@dataclass(frozen=True)
class AdmmState:
    """A primal factor and a dual slack to start from, and the penalty that suited them."""

    factor: Floats
    slack: Floats
    rho: float

    @classmethod
    def cold(cls, program: NodeSdp) -> "AdmmState":
        """Y = I, and a slack that cancels the part of the cost which the subspace does not see."""
        return cls(
            np.eye(program.order), program.objective.matrix - program.visible_cost, natural_rho(program)
        )

    def substituted(self, position: Ints, sign: Floats) -> "AdmmState":
        """After s_i = sign[i] * s_position[i], where indices either go to 0 or keep their order."""
        kept = np.concatenate([[0], np.flatnonzero(position)])
        return AdmmState(self.factor[kept], merge_into_first(self.slack, position, sign), self.rho)


class Engine(Protocol):
    """Works on one objective and subspace, while the constraints change from call to call."""

    def advance(self, program: NodeSdp, cutoff: float, budget: Budget) -> Iterate:
        """One round of work. It may stop once the safe bound passes the cutoff, or raise LinAlgError."""

    def polish(self, iterate: Iterate, budget: Budget) -> Iterate:
        """The last iterate, after any short work that makes its safe bound much better."""

    def safe_bound(self, budget: Budget) -> SafeBound:
        """From the last round's multipliers."""

    def start(self) -> AdmmState | None:
        """What a similar program may start from."""


def unit_rows(factor: Floats) -> Floats:
    lengths = np.sqrt(np.einsum("ij,ij->i", factor, factor))
    return np.ascontiguousarray(factor / np.maximum(lengths, 1e-10)[:, None])


def natural_rho(program: NodeSdp) -> float:
    """The ADMM penalty at which the cost's entries are about as large as those of a typical Y."""
    cost = program.visible_cost
    return 1.1 * float(np.linalg.norm(cost - np.diag(cost.diagonal()))) / program.order or 1.0
