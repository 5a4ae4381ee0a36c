"""What a heuristic is given that searches by itself, beside the tree."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnbsdp.heuristics.context import STEP_WORK, Solutions, Workspace
from bnbsdp.model.parameters.lp import DEFAULT_SIMPLEX
from bnbsdp.model.problem import Problem
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

# The nominal work of laying a model out for a search: for itself, and for each entry.
READING_WORK, ENTRY_WORK = 3e-3, 3e-7
# Values count as equal to this share of their size, or of the largest cost.
ALIKE = 1e-9
# A model with more products than this for each column is dense: its LP is large and weak.
DENSE = 4


def is_dense(problem: Problem) -> bool:
    return len(problem.pairs) > DENSE * problem.n_columns


@dataclass(eq=False, kw_only=True)
class Searcher(Workspace):
    incumbent: Solutions
    budget: Budget
    improvements: int = 0  # made through `offer`
    confirmations: int = 0  # the independent searches that have ended at the best value
    _confirmed: float = math.inf
    _own: Floats | None = None

    @property
    def best(self) -> Floats | None:
        """A start may have no form in the presolved columns. The best point offered here then stands in."""
        return self._own if self.incumbent.x is None else self.incumbent.x

    @property
    def least_gain(self) -> float:
        """By how much a search should try to beat a solution."""
        return self.incumbent.step or 1e-4 * self._largest_cost

    @property
    def confirmed(self) -> int:
        """`confirmations`, unless a better solution has been found since."""
        return self.confirmations if self._alike(self._confirmed, self.incumbent.value) else 0

    def spend_on_reading(self, share: float = 1.0) -> None:
        problem = self.problem
        entries = problem.n_columns + problem.matrix.nnz + problem.pair_matrix.nnz + len(problem.pairs)
        self.budget.spend(share * (READING_WORK + ENTRY_WORK * entries))

    def offer(self, x: Floats, *, independent: bool = False, rough: bool = False) -> None:
        """An `independent` point owes nothing to the best. A `rough` one gets its continuous values anew."""
        problem, best = self.problem, self.best
        self.budget.spend(STEP_WORK)
        to_beat = math.inf if best is None else problem.objective(best)
        value = problem.objective(x)
        tied = self._alike(value, to_beat)
        if rough and value < to_beat and not tied:
            x = self._with_best_continuous_values(x)
        if value < to_beat and self.incumbent.x is None and problem.is_feasible(x):
            self._own = x
        # A point that gains only by leaning on the rows' tolerance must not displace an exact one.
        kept = not (rough and tied) and self.incumbent.offer(x)
        self.improvements += (kept or self.best is x) and value < to_beat and not tied
        if independent and self._alike(value, self.incumbent.value):
            self.confirmations, self._confirmed = self.confirmed + 1, value

    def _with_best_continuous_values(self, x: Floats) -> Floats:
        problem = self.problem
        if is_dense(problem) or problem.integer[problem.box.free].all():
            return x
        from bnbsdp.relaxations.lp.polishing import polished_point

        fixed = problem.box.fixed(problem.integer, x)
        polished = polished_point(problem, fixed, DEFAULT_SIMPLEX, self.budget)
        return polished if polished is not None and problem.is_feasible(polished) else x

    @cached_property
    def _largest_cost(self) -> float:
        return float(np.abs(np.append(self.problem.cost, self.problem.pair_cost)).max(initial=0.0))

    def _alike(self, first: float, second: float) -> bool:
        if self.incumbent.step:
            return abs(first - second) < self.incumbent.step / 2
        return math.isclose(first, second, rel_tol=ALIKE, abs_tol=ALIKE * self._largest_cost)


# Pauses after each short stretch of work, and ends if it has nothing more to try.
Search = Callable[[Searcher], Iterator[None]]
