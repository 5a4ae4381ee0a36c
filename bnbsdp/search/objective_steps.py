"""How much better than the incumbent a solution has to be.

Where the objective moves in steps, it has to be a step better. Floating point may blur the steps, as with
decimal costs of fifteen digits. The cutoff then rises by the rounding error, so that the search branches
on, and the points that it reaches are compared by their exact numbers of steps.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from bnbsdp.model.cost_steps import ROUNDING, as_decimal, common_step
from bnbsdp.model.objective import fixed_terms
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import EPSILON, INFINITY, MOST_STEPS, OPTIMALITY_GAP, optimality_gap
from bnbsdp.util.arrays import Floats, Ints

# The share of a step that a bound must clear on top of the rounding, for LP bounds that rest on tolerances.
SAFETY = 1e-4
# The error of an objective value, presolve's arithmetic included, as a share of its terms' sizes.
SUM_ERROR = 16 * EPSILON
# The size assumed of an unbounded integer column when the margin of a cutoff is chosen.
LARGE_VALUE = 1e6
# The search aims at no less than this share of the gap that counts as optimal.
FINEST_SHARE = 1e-3
# Below this many steps, a division in floating point gives a cost's multiple exactly.
SAFE_MULTIPLE = 2**49


@dataclass(frozen=True, eq=False)
class Lattice:
    """Every value of this minimised objective is offset + k * step, for a whole k."""

    problem: Problem
    offset: Fraction
    step: Fraction

    @classmethod
    def of(cls, problem: Problem) -> "Lattice | None":
        moving = (problem.lower != problem.upper) & (problem.cost != 0)
        # The steps of an objective with monomials show in its presolved form.
        if not problem.integer[moving].all() or _monomial_costs(problem).any():
            return None
        step = common_step(np.concatenate([problem.cost[moving], problem.pair_cost]))
        return None if step is None else cls(problem, fixed_terms(problem), step)

    def ceiling(self, value: Fraction) -> Fraction:
        """The least value that the objective can take from `value` upwards."""
        return self.offset + self.step * math.ceil((value - self.offset) / self.step)

    def value_at(self, x: Floats) -> Fraction:
        """The objective without rounding, at a point whose integer columns are whole."""
        linear, paired = self._multiples
        used = np.flatnonzero((linear != 0) & (x != 0))
        count = sum(k * int(value) for k, value in zip(linear[used].tolist(), x[used].tolist(), strict=True))
        return self.offset + self.step * (count + int(paired[self.problem.products(x) != 0].sum()))

    @cached_property
    def drift(self) -> float:
        """How far the costs are from their multiples of the step, as a share of their size."""
        costs = np.concatenate(self._costs)
        nearest = np.concatenate(self._multiples) * float(self.step)
        return float((np.abs(costs - nearest)[costs != 0] / np.abs(costs[costs != 0])).max(initial=0.0))

    @property
    def _costs(self) -> tuple[Floats, Floats]:
        problem = self.problem
        return np.where(problem.lower == problem.upper, 0.0, problem.cost), problem.pair_cost

    @cached_property
    def _multiples(self) -> list[Ints]:
        parts = [np.rint(costs / float(self.step)).astype(np.int64) for costs in self._costs]
        for multiples, costs in zip(parts, self._costs, strict=True):
            for k in np.flatnonzero(np.abs(multiples) >= SAFE_MULTIPLE):
                multiples[k] = round(as_decimal(costs[k]) / self.step)
        return parts


@dataclass(frozen=True, slots=True)
class ObjectiveSteps:
    """The rule that turns an incumbent into a cutoff, and a bound into the next value that can occur.

    A method's `size` is the sum of the sizes of the objective's terms at the incumbent.
    """

    given: Lattice | None  # of the model as given, on which every solution lies
    lattice: Lattice | None  # the coarsest; a start need not lie on that of a presolved model
    scale: float  # below this size, gaps are absolute: 1, unless the costs are all smaller, or huge
    constants: tuple[float, float]  # the values of the model's constant, without and with its fixed columns
    least_size: float  # the sum of the terms' sizes with every column near its value of least size
    most_size: float  # and with every column at its largest
    exact_size: float  # below this size, floating point adds the terms without error
    error_share: float  # beyond it, the error is this share of the size
    gap_share: float = 1.0  # as in `Options`
    zero: float | None = None  # the value that the user sees as 0, if all columns are integer

    @classmethod
    def of(cls, *problems: Problem, constant: float | None = None) -> "ObjectiveSteps":
        """From minimising forms of one model, the given one first: presolve can hide or reveal steps."""
        lattices = [Lattice.of(problem) for problem in problems]
        found = [lattice for lattice in lattices if lattice]
        largest = _largest_cost(problems[0])
        if _monomial_costs(problems[0]).any():  # a factor may be tiny, which its weight does not show
            largest = min(largest, _largest_cost(problems[-1]) or largest)
        least, most = np.max([_sizes(problem) for problem in problems], axis=0).tolist()
        return cls(
            lattices[0],
            max(found, key=lambda lattice: lattice.step, default=None),
            (min(float(largest), 1.0) or 1.0) if largest < INFINITY else _unit_of_huge_costs(problems[0]),
            (problems[0].constant if constant is None else constant, float(fixed_terms(problems[0]))),
            least,
            most,
            min(map(_exact_size, lattices)),
            SUM_ERROR + max((lattice.drift for lattice in found), default=0.0),
        )

    def allowed_gap(self, value: float) -> float:
        """What counts as optimal without steps. The costs of fixed columns never widen it."""
        return self.gap_share * optimality_gap(min(abs(value - each) for each in self.constants), self.scale)

    def _wanted_gap(self, value: float) -> float:
        """A constant may cancel large penalties, and a share of those would swallow the real costs.

        Only an integer model can afford a finer gap, because its leaves need no LP to be settled.
        """
        allowed = self.allowed_gap(value)
        if self.zero is None:
            return allowed
        of_objective = self.gap_share * optimality_gap(value - self.zero, self.scale)
        return min(allowed, max(of_objective, FINEST_SHARE * allowed))

    def blurred(self, size: float = 0.0) -> bool:
        """Whether floating point may fail to tell one step from the next."""
        finest = self.given or self.lattice
        return finest is not None and self._error(size) > finest.step / 4

    def margin(self, size: float = 0.0) -> float:
        """How far a computed value or bound may be above the step that it stands for."""
        if self.lattice is None or self.blurred(size):
            return 2 * self._error(size)
        step = float(self.lattice.step)
        return max(self._error(size), min(SAFETY * step + 2 * ROUNDING * self.most_size, step / 4))

    def cutoff(self, value: float, clearance: float = 0.0, size: float = 0.0) -> float:
        """The bound above which nothing beats `value`; a bound above it has `clearance` to spare."""
        if self.lattice is None:
            # Half the gap, so that it still holds after the incumbent has moved and in every rounding.
            return value - self._wanted_gap(value) / 2
        if self.blurred(size):
            return value + self.margin(size)
        # An improvement by less than this is only noise in the value.
        if self.given:
            noise = float(self.given.step) / 2
        else:
            noise = self._error(size) + min(OPTIMALITY_GAP * self.lattice.step, self.allowed_gap(value) / 2)
        better = self.lattice.ceiling(Fraction(value) - Fraction(noise)) - self.lattice.step
        spare = min(self.margin(size) + clearance, float(Fraction(value) - better) / 2)
        return float(better + Fraction(spare))

    def rounded_up(self, bound: float) -> float:
        if self.lattice is None or not math.isfinite(bound):
            return bound
        return float(self.lattice.ceiling(Fraction(bound) - Fraction(self.margin(abs(bound)))))

    def rounding(self, size: float) -> float:
        """How far a solution's computed value may be from its true one: never as far as a step."""
        error = self._error(size)
        return error if self.lattice is None else min(error, float(self.lattice.step) / 4)

    def _error(self, size: float) -> float:
        size = max(size, self.least_size)
        return 0.0 if size < self.exact_size else self.error_share * size


def _monomial_costs(problem: Problem) -> Floats:
    return np.empty(0) if problem.monomials is None else problem.monomials.cost


def _largest_cost(problem: Problem) -> float:
    costs = problem.cost, problem.pair_cost, _monomial_costs(problem)
    return max(float(np.abs(each).max(initial=0.0)) for each in costs)


def size_at(problem: Problem, x: Floats) -> float:
    """The sum of the sizes of the objective's terms, with every product at 1."""
    size = abs(problem.constant) + np.abs(problem.cost) @ np.abs(x) + np.abs(problem.pair_cost).sum()
    if problem.monomials is not None:
        size += np.abs(problem.monomials.cost * problem.monomials.values(x)).sum()
    return float(size)


def _unit_of_huge_costs(problem: Problem) -> float:
    """Such costs are fractions that an OPB file had to write as whole numbers, so 1 is no unit for them."""
    costs = np.abs(np.concatenate([problem.cost, problem.pair_cost, _monomial_costs(problem)]))
    return float(min(costs.max() / 1e3, 1e3 * costs[costs > 0].min()))


def _sizes(problem: Problem) -> tuple[float, float]:
    nearest = np.abs(np.clip(0.0, problem.lower, problem.upper))
    farthest = np.maximum(-problem.lower, problem.upper)
    least, most = (size_at(problem, np.minimum(farthest, nearest + reach)) for reach in (1.0, LARGE_VALUE))
    return least, most


def _exact_size(lattice: Lattice | None) -> float:
    """Sums of multiples of a power of two are exact up to 2^53 times that power."""
    if lattice is None or lattice.drift:
        return 0.0
    denominator = math.lcm(lattice.step.denominator, lattice.offset.denominator)
    return MOST_STEPS / denominator if denominator.bit_count() == 1 else 0.0
