"""The best solution known, and the cutoff that follows from it."""

import math
import threading
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.cost_steps import ROUNDING, as_decimal
from bnbsdp.model.objective import centred, fixed_terms
from bnbsdp.model.problem import Problem
from bnbsdp.model.reasons import CUTOFF_MARGIN
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.search.objective_steps import ObjectiveSteps, size_at
from bnbsdp.util.arrays import Floats


class Best(NamedTuple):
    """An incumbent's solution, as it travels between processes."""

    value: float
    x: Floats | None
    original_x: Floats | None = None  # only the manager needs it, so it is not sent to the workers
    exact: Fraction | None = None  # the value without rounding, where the model's objective moves in steps
    size: float = 0.0  # the sum of the sizes of the value's terms

    @property
    def rank(self) -> Fraction | float:
        """What solutions are compared by."""
        return self.value if self.exact is None else self.exact


class Incumbent:
    """Values are those of the minimising search: `sign` times the original model's objective, less `offset`.

    Without `presolved`, the search runs on the original's own columns.
    """

    def __init__(self, original: Problem, presolved: Presolved | None = None, provable: bool = False) -> None:
        self.value = math.inf
        self.cutoff = math.inf  # a node whose bound is above this holds nothing better
        self.refused = math.inf  # the least value of a point that only the original model finds infeasible
        self.x: Floats | None = None  # in the presolved columns; None too for a start that has no such form
        self.original_x: Floats | None = None
        self._original, self._presolved = original, presolved
        minimising = original.minimising()
        is_centred = presolved is not None and presolved.centred
        self.offset = fixed_terms(minimising) if is_centred else Fraction(0)
        self.valued = centred(minimising) if is_centred else minimising  # gives the values of original points
        self._searched = presolved.problem if presolved else minimising
        forms = [self.valued, presolved.problem] if presolved else [self.valued]
        self.steps = ObjectiveSteps.of(*forms, constant=float(as_decimal(minimising.constant) - self.offset))
        self.blurred = self.steps.blurred()  # if so, only `offer` can tell whether a point is better
        self._best = Best(math.inf, None)
        self._clearance = CUTOFF_MARGIN if provable else 0.0
        self._lock = threading.Lock()  # the manager's thread and the evaluating thread both offer

    @property
    def step(self) -> float:
        """The distance between the values that the search can find; 0 if they do not move in steps."""
        return float(self.steps.lattice.step) if self.steps.lattice else 0.0

    def in_own_sense(self, value: float) -> float:
        """A finite value or bound of the search, as the user's model counts it."""
        return self._original.sign * float(Fraction(value) + self.offset) + 0.0

    def offer(self, x: Floats) -> bool:
        """Keep a point of the presolved model if it is better, and feasible in the original model."""
        x = _tidied(self._searched, x)
        return self._may_be_better(self._searched.objective(x)) and self._keep(self._restored(x), x)

    def offer_original(self, original_x: Floats) -> bool:
        """The same for a point in the original's columns."""
        return self._keep(original_x, self._presolved.reduce(original_x) if self._presolved else original_x)

    def settles(self, box: Box) -> bool:
        """Whether the box fixes every term of the objective, at a step that is no better.

        A relaxation's bound may be too coarse to show this.
        """
        searched, free = self._searched, box.lower < box.upper
        if not self.step or searched.cost[free].any() or free[searched.pairs[searched.pair_cost != 0]].any():
            return False
        x = np.clip(0.0, box.lower, box.upper)
        if searched.objective(x) > self.cutoff:
            return True
        return self.blurred and self._judged(self._restored(x), x).rank >= self._best.rank

    def best(self) -> Best:
        """What `adopt` takes."""
        return self._best

    def adopt(self, *fields: Any) -> bool:
        """Take over the fields of a `Best` that another `Incumbent` of this search has checked."""
        best = Best(*fields)
        with self._lock:
            if not best.rank < self._best.rank:
                return False
            self._best, self.x, self.original_x, self.value = best, best.x, best.original_x, best.value
            self.blurred |= self.steps.blurred(best.size)
            clearance = self._clearance * max(1.0, abs(best.value))
            self.cutoff = min(self.cutoff, self.steps.cutoff(best.value, clearance, best.size))
        return True

    def _restored(self, x: Floats) -> Floats:
        return self._presolved.restore(x) if self._presolved else x

    def _may_be_better(self, value: float) -> bool:
        return value < self.value or value <= self.cutoff < math.inf

    def _keep(self, original_x: Floats, x: Floats | None) -> bool:
        original_x = _tidied(self._original, original_x)
        if not self._may_be_better(self.valued.objective(original_x)):
            return False
        if not self._original.is_feasible(original_x):
            if x is not None and self._searched.is_feasible(x):
                self.refused = min(self.refused, self._searched.objective(x))
            return False
        return self.adopt(*self._judged(original_x, x))

    def _judged(self, original_x: Floats, x: Floats | None) -> Best:
        value, size = self.valued.objective(original_x), size_at(self.valued, original_x)
        if self.steps.given is None:
            return Best(value, x, original_x, None, size)
        exact = self.steps.given.value_at(original_x)
        cancelled = not math.isclose(value, exact, rel_tol=ROUNDING)
        return Best(
            float(exact) if cancelled or self.steps.blurred(size) else value, x, original_x, exact, size
        )


def _tidied(problem: Problem, x: Floats) -> Floats:
    """A float64 copy within the column bounds, with exact integers and no negative zeros."""
    x = np.clip(np.asarray(x, dtype=np.float64), problem.lower, problem.upper)
    return np.where(problem.integer, np.rint(x), x) + 0.0
