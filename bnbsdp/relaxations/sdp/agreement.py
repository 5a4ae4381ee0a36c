"""When a relaxation counts as solved: its safe bound and the value of its primal point agree.

A primal point that misses its constraints can have any value, and on its way it passes the bound. So its
value is charged for each missed constraint at the price of that constraint's multiplier, it must be nearly
feasible, and ADMM's must have come to rest.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import norm

from bnbsdp.model.parameters.convergence import ConvergenceParameters
from bnbsdp.relaxations.attained import Goal
from bnbsdp.relaxations.sdp.cuts.family import Separator
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats


class Reading(NamedTuple):
    """A bound, and what a primal point says of the optimum."""

    bound: float
    estimate: float
    violation: float

    @property
    def apart(self) -> float:
        return self.estimate - self.bound


def reading_of(
    bound: float, program: NodeSdp, Y: Floats, separators: Iterable[Separator], budget: Budget
) -> Reading:
    estimate = program.objective.constant + float(np.vdot(program.objective.matrix, Y))
    violations = [separator.separate(separator.empty, Y, 1.0, budget)[1] for separator in separators]
    for cuts in program.held.values():
        rows = cuts.entries(program.order)
        matrix = sparse.csr_array((rows.values, rows.places, rows.starts), (len(cuts), Y.size))
        shortfall = rows.rhs - 2 * (matrix @ Y.ravel())
        estimate += max(float(cuts.multipliers @ shortfall), 0.0)
        if rows.equal.any():
            lengths = 2 * norm(matrix[rows.equal], axis=1)
            violations.append(float((np.abs(shortfall[rows.equal]) / np.maximum(lengths, 1e-9)).max()))
    if (W := program.basis) is not None:
        violations.append(float(np.abs(Y - W @ (W.T @ Y)).max()))
    return Reading(bound, estimate, max(violations, default=0.0))


@dataclass(frozen=True)
class Agreement:
    goal: Goal
    parameters: ConvergenceParameters
    violation: float  # the most that a converged point may have
    unit: float  # values nearer to zero than this count as this large

    def share_of(self, value: float, share: float) -> float:
        return share * max(abs(value), self.unit)

    def tolerance(self, value: float) -> float:
        """To within this, the relaxation has converged."""
        p, gap = self.parameters, self.goal.gap
        if not 0 < gap < math.inf:
            return self.share_of(value, p.share_without_gap)
        return max(p.share_of_gap * gap, self.share_of(value, p.fine_share))

    def aim(self, value: float, work: float) -> float:
        """To within this, the work may end after so many nominal seconds."""
        p = self.parameters
        share = p.fine_share if self.goal.all_digits and work < p.spare_work else p.coarse_share
        return min(self.tolerance(value), self.share_of(value, share))

    def distance(self, readings: Sequence[Reading], exact: bool) -> float:
        """How far the optimum may be from the bound. An `exact` reading needs no others to confirm it."""
        bound, estimate, violation = readings[-1]
        lowest, highest = self.goal.lowest, self.goal.highest
        # A solution is a point of the relaxation, unless the bound shows that its value was given wrongly.
        distance = abs(highest - max(bound, lowest))
        if violation > self.violation or (len(readings) < 2 and not exact):
            return distance
        # Runs start near the weaker relaxation's point, so agreeing with its bound asks for more proof.
        if violation < self.violation / 10 and lowest <= estimate + self.tolerance(estimate):
            bound = max(bound, lowest)
        recent = readings[-1:] if exact else readings[-max(2, len(readings) // 4) :]
        return min(distance, max(abs(reading.estimate - bound) for reading in recent))
