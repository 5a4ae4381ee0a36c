"""Averages of ADMM's rounds.

The iterates circle around the solution, so their mean is nearer to it than any of them. The mean of several
Lagrangians is a Lagrangian too, and so gives a safe bound.
"""

from dataclasses import dataclass

import numpy as np

from bnbsdp.relaxations.sdp.engine import AdmmState, Engine, NodeIterate
from bnbsdp.relaxations.sdp.node_sdp import Lagrangian, NodeSdp
from bnbsdp.relaxations.sdp.safe_bound import SafeBound, sphere_bound
from bnbsdp.relaxations.sdp.storage.interface import SavedCuts
from bnbsdp.relaxations.sdp.work import decomposition_work
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

# The cuts and multipliers of some rounds, by family. A bound rests on the mean of their multipliers.
Multipliers = list[dict[str, SavedCuts]]


@dataclass
class _Sums:
    primal: Floats
    lagrangian: Lagrangian
    diagonal: Floats
    multipliers: Multipliers

    @classmethod
    def zero(cls, order: int) -> "_Sums":
        square = np.zeros((order, order))
        return cls(square.copy(), Lagrangian(square, 0.0, 0.0), np.zeros(order), [])


class AveragingEngine:
    """Wraps an engine that gives a safe bound in every round. Each `period` rounds make one average."""

    def __init__(self, engine: Engine, order: int, period: int) -> None:
        self._engine, self._period, self._sums = engine, period, _Sums.zero(order)
        self.matrix: Floats | None = None  # the mean Y, if the last round has completed an average
        self.multipliers: Multipliers = []  # behind the last safe bound

    def advance(self, program: NodeSdp, cutoff: float, budget: Budget) -> NodeIterate:
        self._iterate = self._engine.advance(program, cutoff, budget)
        return self._iterate

    def polish(self, iterate: NodeIterate, budget: Budget) -> NodeIterate:
        return iterate

    def state(self) -> AdmmState | None:
        return self._engine.state()

    def safe_bound(self, budget: Budget) -> SafeBound:
        """That of the last round, or of the average that it completes if that is better."""
        bound, program, sums = self._engine.safe_bound(budget), self._iterate.program, self._sums
        self.multipliers = [{name: cuts.saved() for name, cuts in program.held.items()}]
        self.matrix, vectors = None, self._iterate.vectors.astype(np.float64)
        total, term = sums.lagrangian, bound.lagrangian
        sums.primal += vectors @ vectors.T
        sums.diagonal += bound.diagonal
        sums.multipliers += self.multipliers
        sums.lagrangian = total = Lagrangian(
            total.matrix + term.matrix, total.constant + term.constant, total.magnitude + term.magnitude
        )
        if (count := len(sums.multipliers)) < self._period:
            return bound
        self._sums, self.matrix = _Sums.zero(program.order), sums.primal / count
        if count == 1 or budget.interrupted:
            return bound
        # The magnitude is left undivided, which allows for the rounding errors of the sum.
        mean = Lagrangian(total.matrix / count, total.constant / count, total.magnitude)
        budget.spend(decomposition_work(program.order))
        averaged = sphere_bound(mean, sums.diagonal / count, program.face)
        if averaged.value <= bound.value:
            return bound
        self.multipliers = sums.multipliers
        return averaged
