"""What the solve of one LP has shown."""

from dataclasses import dataclass

import numpy as np

from bnbsdp.relaxations.interface import WarmStart
from bnbsdp.relaxations.lp.safe_bound import DualBound
from bnbsdp.util.arrays import Floats


@dataclass(frozen=True, slots=True)
class LpSolution:
    """The value is safe: inf if the box is shown to hold no feasible point, -inf if nothing is known."""

    dual: DualBound  # where the value is inf, its multipliers are the ray
    x: Floats | None = None  # None unless the LP was solved to the end
    basis: WarmStart | None = None
    unbounded: bool = False  # a checked ray lowers the objective for ever, from any feasible point
    point: Floats | None = None  # x, and then the columns that stand for the products

    @property
    def value(self) -> float:
        return self.dual.value

    def closes(self, cutoff: float) -> bool:
        """Whether the box is shown to hold no point as good as the cutoff."""
        return self.value > cutoff or self.value == np.inf
