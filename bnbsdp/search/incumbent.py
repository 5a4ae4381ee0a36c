"""The best solution known, and the cutoff that follows from it."""

import math
import threading
from typing import NamedTuple

import numpy as np

from bnbsdp.model.problem import Problem
from bnbsdp.model.reasons import CUTOFF_MARGIN
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.search.objective_steps import ObjectiveSteps
from bnbsdp.util.arrays import Floats


class Best(NamedTuple):
    """An incumbent's solution, as it travels between processes."""

    value: float
    x: Floats | None
    original_x: Floats | None = None  # only the manager needs it, so it is not sent to the workers


class Incumbent:
    """Values are those of the minimising search: `sign` times the original model's objective.

    Without `presolved`, the search runs on the original's own columns.
    """

    def __init__(self, original: Problem, presolved: Presolved | None = None, provable: bool = False) -> None:
        self.value = math.inf
        self.cutoff = math.inf  # a node whose bound is above this holds nothing better
        self.x: Floats | None = None  # in the presolved columns; None too for a start that has no such form
        self.original_x: Floats | None = None
        self.steps = ObjectiveSteps.of(original.minimising(), *([presolved.problem] if presolved else []))
        self._original, self._presolved = original, presolved
        self._searched = presolved.problem if presolved else original.minimising()
        self._clearance = CUTOFF_MARGIN if provable else 0.0
        self._lock = threading.Lock()  # the manager's thread and the evaluating thread both offer

    @property
    def step(self) -> float:
        """By how much a better solution is better at least; 0 if the objective does not move in steps."""
        lattice = self.steps.lattice
        return lattice.step if lattice and (self.value == math.inf or lattice.resolves(self.value)) else 0.0

    def offer(self, x: Floats) -> bool:
        """Keep a point of the presolved model if it is better, and feasible in the original model."""
        x = _tidied(self._searched, x)
        if not self._searched.objective(x) < self.value:
            return False
        return self._keep(self._presolved.restore(x) if self._presolved else x, x)

    def offer_original(self, original_x: Floats) -> bool:
        """The same for a point in the original's columns."""
        return self._keep(original_x, self._presolved.reduce(original_x) if self._presolved else original_x)

    def best(self) -> Best:
        """What `adopt` takes."""
        with self._lock:
            return Best(self.value, self.x, self.original_x)

    def adopt(self, value: float, x: Floats | None, original_x: Floats | None) -> bool:
        """Take over a solution that another `Incumbent` of this search has checked."""
        with self._lock:
            if not value < self.value:
                return False
            self.x, self.original_x, self.value = x, original_x, value
            self.cutoff = self.steps.cutoff(value, self._clearance * max(1.0, abs(value)))
        return True

    def _keep(self, original_x: Floats, x: Floats | None) -> bool:
        original_x = _tidied(self._original, original_x)
        value = self._original.sign * self._original.objective(original_x)
        return (
            value < self.value and self._original.is_feasible(original_x) and self.adopt(value, x, original_x)
        )


def _tidied(problem: Problem, x: Floats) -> Floats:
    """A float64 copy within the column bounds, with exact integers and no negative zeros."""
    x = np.clip(np.asarray(x, dtype=np.float64), problem.lower, problem.upper)
    return np.where(problem.integer, np.rint(x), x) + 0.0
