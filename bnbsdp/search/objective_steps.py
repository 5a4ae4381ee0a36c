"""How much better than the incumbent a solution has to be."""

import math
from dataclasses import dataclass

import numpy as np

from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import OPTIMALITY_GAP, SMALLEST_STEP
from bnbsdp.util.arrays import Floats

# A cost counts as a multiple of a unit if it is one to this share of its size: some dozens of roundings.
ROUNDING = 1e-14
# The share of a step that a bound must clear on top of the rounding, for LP bounds that rest on tolerances.
SAFETY = 1e-4
# Dividing a unit by this finds thirds, sevenths and the other fractions that no decimal spells.
SMALL_DENOMINATORS = 5040
# The size assumed of an unbounded integer column when rounding errors are added up.
LARGE_VALUE = 1e6


@dataclass(frozen=True, slots=True)
class Lattice:
    """Every value of a minimised objective is within `margin` of offset + k * step, for a whole k."""

    offset: float
    step: float
    margin: float

    def ceiling(self, value: float) -> float:
        """The least value that the objective can take from `value` upwards."""
        return self.offset + self.step * math.ceil((value - self.margin - self.offset) / self.step)

    def resolves(self, value: float) -> bool:
        return SMALLEST_STEP * abs(value) <= self.step


@dataclass(frozen=True, slots=True)
class ObjectiveSteps:
    """The rule that turns an incumbent into a cutoff, and a bound into the next value that can occur."""

    lattice: Lattice | None
    scale: float  # below this size, gaps are absolute: 1, or the largest cost if that is smaller

    @classmethod
    def of(cls, *problems: Problem) -> "ObjectiveSteps":
        """From minimising forms of one model: presolve can hide steps, or reveal them."""
        lattices = filter(None, map(_lattice, problems))
        largest = max(np.abs(costs).max(initial=0.0) for costs in (problems[0].cost, problems[0].pair_cost))
        coarsest = max(lattices, key=lambda lattice: lattice.step, default=None)
        return cls(coarsest, min(float(largest), 1.0) or 1.0)

    def cutoff(self, value: float, clearance: float = 0.0) -> float:
        """The bound above which nothing beats `value`; a bound above it has `clearance` to spare."""
        if self.lattice and self.lattice.resolves(value):
            spare = min(self.lattice.margin + clearance, self.lattice.step / 2)
            return self.lattice.ceiling(value) - self.lattice.step + spare
        # Half the gap, so that it still holds after the incumbent has moved and in every rounding.
        return value - OPTIMALITY_GAP / 2 * max(self.scale, abs(value))

    def rounded_up(self, bound: float) -> float:
        if self.lattice and math.isfinite(bound) and self.lattice.resolves(bound):
            return self.lattice.ceiling(bound)
        return bound


def _lattice(problem: Problem) -> Lattice | None:
    fixed = problem.lower == problem.upper
    moving = ~fixed & (problem.cost != 0)
    if not problem.integer[moving].all():
        return None
    offset = problem.constant + float(problem.cost[fixed] @ problem.lower[fixed])
    paired = problem.pair_cost[problem.pair_cost != 0]
    costs = np.abs(np.concatenate([problem.cost[moving], paired]))
    step = _common_factor(np.unique(costs)) if len(costs) else 1.0
    if step is None:
        return None
    reach = np.minimum(np.maximum(-problem.lower, problem.upper)[moving], LARGE_VALUE)
    reach = np.concatenate([reach, np.ones(len(paired))])
    if np.abs(costs - step * np.rint(costs / step)) @ reach > step / 8:
        return None
    margin = SAFETY * step + 2 * ROUNDING * (abs(offset) + float(costs @ reach))
    return Lattice(offset, step, min(margin, step / 4))


def _common_factor(costs: Floats) -> float | None:
    """The largest number of which these sorted, positive costs are all multiples, if there is one."""
    units = [10.0**-digits for digits in range(13)] + [1 / SMALL_DENOMINATORS, costs[0] / SMALL_DENOMINATORS]
    for unit in units:
        multiples = costs / unit
        whole = np.rint(multiples)
        # Past some size every number is close to a whole one, and only exact integers can be trusted.
        tolerance = ROUNDING if multiples[-1] < 1e-3 / ROUNDING else 0.0
        trusted = tolerance > 0 or (unit == 1 and multiples[-1] < 2**62)
        if trusted and (np.abs(multiples - whole) <= tolerance * multiples).all():
            return float(unit * np.gcd.reduce(whole.astype(np.int64)))
    return None
