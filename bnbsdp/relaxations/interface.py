"""What the search asks of a relaxation, and what it gets back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from bnbsdp.model.box import Box
from bnbsdp.model.reasons import BoundReason
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats


class WarmStart(Protocol):
    """What a child inherits to be bounded sooner. It can be pickled, and may be dropped at any time."""

    @property
    def nbytes(self) -> int: ...


class Cost(NamedTuple):
    """What one bound from a cold start is expected to take."""

    work: float  # in nominal seconds
    bytes: int


class RelaxedPoint(NamedTuple):
    """A solution of the relaxation, for the heuristics to round."""

    x: Floats  # over all columns
    vectors: Floats | None = None  # of an SDP: unit vectors with v_0.v_(j+1) = 2 x_j - 1
    value: float = -float("inf")  # of an LP: its safe bound
    warm: WarmStart | None = None  # of an LP: its basis


# Looks for solutions near the point, and returns the cutoff that holds afterwards.
OnPoint = Callable[[RelaxedPoint], float]


class SetHints(NamedTuple):
    """A figure for each free binary column."""

    if_one: Floats  # a safe bound on the points where it is 1
    weight: Floats  # its part in what branching on its set would gain


@dataclass(frozen=True, slots=True)
class NodeBound:
    value: float  # safe: no feasible point of the node is below it; inf if there is none
    engine: str  # one of ENGINES
    box: Box  # the node's box, less the values whose own safe bound passes the cutoff
    x: Floats | None = None  # the relaxation's point, over all columns
    priority: Floats | None = None  # for each column, how much the relaxation would like to branch on it
    warm: WarmStart | None = None
    reason: BoundReason | None = None  # the multipliers, under Options.provable
    set_hints: SetHints | None = None  # where the relaxation would branch on a whole one-hot set


class Relaxator(Protocol):
    """Bounds the nodes of one minimising problem by one relaxation. `catalogue.py` says at what cost."""

    def bound(
        self, box: Box, warm: WarmStart | None, cutoff: float, on_point: OnPoint | None, budget: Budget
    ) -> NodeBound:
        """The work may end as soon as the safe bound passes the cutoff, which `on_point` may lower."""
