"""The families of linear cuts, in the order in which each round calls them.

A new family is a file beside this one, with a class that has `separate`, and a line in `FAMILIES`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from bnbsdp.model.box import Box
from bnbsdp.model.parameters.lp import LpCutParameters
from bnbsdp.relaxations.lp.cuts import LinearCuts
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.relaxations.lp.separators.aggregation import AggregationSeparator
from bnbsdp.relaxations.lp.separators.clique import CliqueSeparator
from bnbsdp.relaxations.lp.separators.cover import CoverSeparator
from bnbsdp.relaxations.lp.separators.flow_path import FlowPathSeparator
from bnbsdp.relaxations.lp.separators.rounding import GomorySeparator
from bnbsdp.relaxations.lp.separators.subtour import SubtourSeparator
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats


class LpSeparator(Protocol):
    def separate(self, x: Floats, budget: Budget) -> list[LinearCuts]:
        """Rows that every feasible point of the box keeps. The loop picks those that cut x off."""
        ...


@dataclass(frozen=True, slots=True)
class Family:
    # Called once, with the root's LP before any cut, and the bounds that propagation implies.
    separator: Callable[[LpRelaxator, Box, LpCutParameters], LpSeparator]
    # Whether a certificate can justify the cuts. Only those are sparse enough to be given to the SDP.
    combinatorial: bool = False
    # Whether the family applies to a model with products.
    takes_products: bool = True


FAMILIES = (
    Family(lambda lp, box, parameters: CoverSeparator(lp.problem, box, parameters), combinatorial=True),
    Family(lambda lp, box, parameters: CliqueSeparator(lp.problem, box, parameters), combinatorial=True),
    Family(lambda lp, box, parameters: SubtourSeparator(lp.problem, box), takes_products=False),
    Family(GomorySeparator, takes_products=False),
    Family(lambda lp, box, tuning: AggregationSeparator(lp.problem, box, tuning), takes_products=False),
    Family(lambda lp, box, tuning: FlowPathSeparator(lp.problem, box, tuning), takes_products=False),
)
