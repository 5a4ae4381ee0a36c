"""What bounding a node returns, whichever relaxation did it."""

from dataclasses import dataclass
from typing import Protocol

from bnbsdp.model.box import Box
from bnbsdp.model.reasons import BoundReason
from bnbsdp.util.arrays import Floats


class WarmStart(Protocol):
    """What a child inherits to be bounded sooner. It can be pickled, and may be dropped at any time."""

    @property
    def nbytes(self) -> int: ...


@dataclass(frozen=True, slots=True)
class NodeBound:
    value: float  # safe: no feasible point of the node is below it; inf if there is none
    engine: str  # one of ENGINES
    box: Box  # the node's box, less the values whose own safe bound passes the cutoff
    x: Floats | None = None  # the relaxation's point, over all columns
    priority: Floats | None = None  # for each column, how much the relaxation would like to branch on it
    warm: WarmStart | None = None
    reason: BoundReason | None = None  # the multipliers, under Options.provable
