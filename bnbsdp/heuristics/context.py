"""What a primal heuristic is given. It sees nothing else of the search."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar, cast

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.parameters.heuristics import HeuristicParameters
from bnbsdp.model.parameters.partition import PartitionParameters
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.interface import NodeBound, RelaxedPoint, WarmStart
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

T = TypeVar("T")

# The nominal work of the Python around one step of a heuristic.
STEP_WORK = 6e-5


class Solutions(Protocol):
    """The best solution so far."""

    x: Floats | None
    value: float
    cutoff: float

    @property
    def step(self) -> float:
        """The distance between the objective's values, or 0."""

    def offer(self, x: Floats) -> bool:
        """Keep the point if it is better, and feasible in the original model."""


class LpTools(Protocol):
    """What a node that is bounded by LPs lends to the heuristics."""

    @property
    def global_box(self) -> Box:
        """The bounds that hold in the whole tree."""

    @property
    def mean_gains(self) -> Floats:
        """The pseudocosts: a row for branching down, and one for up."""

    def relax(self, box: Box, column: int, warm: WarmStart | None, budget: Budget) -> NodeBound | None:
        """Propagate a box that was narrowed in one column, and solve its LP. None if it is empty."""

    def complete(self, x: Floats) -> None:
        """Offer x with its integer columns rounded, and with the best continuous values for them."""


@dataclass(eq=False)
class Workspace:
    """What the heuristics keep from call to call on one model."""

    problem: Problem
    parameters: HeuristicParameters
    rng: np.random.Generator
    partition: PartitionParameters = field(default_factory=PartitionParameters)
    _built: dict[Any, object] = field(default_factory=dict)
    _calls: Counter[object] = field(default_factory=Counter)

    def shared(self, build: Callable[[Problem], T]) -> T:
        """`build(problem)`, made when a heuristic first asks for it."""
        if build not in self._built:
            self._built[build] = build(self.problem)
        return cast(T, self._built[build])

    def call_number(self, heuristic: object) -> int:
        """Count a call of this heuristic. The first has the number 0."""
        self._calls[heuristic] += 1
        return self._calls[heuristic] - 1


@dataclass(frozen=True, slots=True)
class Context:
    workspace: Workspace
    box: Box  # of the node
    incumbent: Solutions
    point: RelaxedPoint | None = None  # None before the root's relaxation
    lp: LpTools | None = None  # only after an LP


# Returns a candidate, which need not be feasible: the schedule offers it.
Heuristic = Callable[[Context, Budget], Floats | None]
