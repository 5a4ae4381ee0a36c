"""What is wanted of a relaxation that is solved to convergence, and how far its solution has got."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Goal:
    """What is known of a relaxation's optimum beforehand, in the minimising sense."""

    gap: float = math.nan  # between the LP and the best known value; it sets the accuracy
    lowest: float = -math.inf  # the bound of a relaxation that this one contains
    highest: float = math.inf  # the value of a solution
    cutoff: float = math.inf  # a bound past it is all that is wanted
    all_digits: bool = True  # whether a little spare work goes into more digits than convergence asks for


@dataclass(frozen=True, slots=True)
class Attained:
    """For a minimising problem, whose relaxation has its optimum about between `bound` and `estimate`."""

    bound: float = -math.inf  # safe; inf if the relaxation is infeasible
    estimate: float | None = None  # from the primal point
    violation: float | None = None  # the distance from that point to the constraint that it misses most
    engine: str | None = None  # the last of ENGINES that worked on it
    rounds: int = 0  # of separation
    constraints: int | None = None  # that the last round held
    converged: bool = False
