"""How long the cutting loop works on a node before the search branches."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bnbsdp.relaxations.sdp.cutting_loop import CuttingRun
from bnbsdp.relaxations.sdp.engine import Iterate
from bnbsdp.util.arrays import Floats

# Rounds between two calls of the rounding heuristic.
_ROUNDING_PERIOD = 4
# Once the multipliers fix this share of the columns, the node starts again as a smaller one.
SHRINKAGE = 0.1
# Rounds that the safe bound gets to follow an estimate past the cutoff.
_GRACE = 8


@dataclass(frozen=True)
class RoundLimits:
    least_rounds: int
    look_ahead: float  # branch if so many more rounds at the recent rate would not reach the cutoff
    most_rounds: int


@dataclass
class NodeStoppingRule:
    round_limits: RoundLimits
    incumbent_cutoff: float
    ceiling: float  # a bound past it proves the node infeasible
    round_vectors: Callable[[Floats], float]  # looks for solutions, and returns the new cutoff
    fixing: bool

    @property
    def cutoff(self) -> float:
        return min(self.incumbent_cutoff, self.ceiling)

    def should_stop(self, run: CuttingRun, iterate: Iterate) -> bool:
        rounds = len(run.trend)
        if rounds % _ROUNDING_PERIOD == 1 and run.trend[-1] <= self.cutoff:
            self.incumbent_cutoff = min(self.incumbent_cutoff, self.round_vectors(iterate.vectors))
        gap = self.cutoff - run.trend[-1]
        if rounds >= self.round_limits.most_rounds or (gap > 0 and self._shrinks(run, gap)):
            return True
        if gap < 0:
            return run.gain(_GRACE) < -gap
        span = min(2, rounds - 1)
        return (
            rounds >= self.round_limits.least_rounds
            and run.gain(span) * self.round_limits.look_ahead < gap * span
        )

    def _shrinks(self, run: CuttingRun, gap: float) -> bool:
        if not self.fixing or run.best is None or run.best.sphere is None:
            return False
        excluded = run.best.sphere.probed(gap) > self.cutoff
        return bool(np.count_nonzero(excluded) > SHRINKAGE * excluded.shape[1])
