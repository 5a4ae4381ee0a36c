"""Annealing on a mixed model, in which an LP gives each choice of the integer columns its best value.

Where the cost lies on continuous columns, as with weights or positions, no move of single columns shows
what a decision is worth. Here a move changes an integer column by one, and then others until the rows
without continuous columns hold again. The LP is warm-started, and its reduced costs propose the next move.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bnbsdp.heuristics.context import STEP_WORK
from bnbsdp.heuristics.searcher import ALIKE, Searcher
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.lp.simplex import Basis, LpStatus, Simplex
from bnbsdp.relaxations.lp.size import call_work, pivot_work
from bnbsdp.util.arrays import Floats, Ints

# A move changes at most so many columns, and its LP is expected to take so many pivots.
LONGEST_MOVE, PIVOTS = 4, 10
# The share of the changes that are drawn among those which the reduced costs favour.
GUIDED = 0.8
# The first temperature, as a share of the objective, and the factor by which a move uphill lowers it.
FIRST_TEMPERATURE, COOLING = 0.02, 0.9


class Priced(NamedTuple):
    """A choice of the integer columns, with the solution of its LP."""

    x: Floats
    value: float
    reduced_costs: Floats
    basis: Basis | None


def anneal_with_lps(searcher: Searcher) -> Iterator[None]:
    """Each run starts from the best solution, and is longer than the last."""
    problem, tuning = searcher.problem, searcher.parameters
    sweep = np.count_nonzero(problem.integer[problem.box.free])
    sizes = problem.n_rows, problem.n_columns, problem.matrix.nnz
    if sweep * (call_work(*sizes) + PIVOTS * pivot_work(*sizes)) > tuning.lp_sweep_work:
        return
    searcher.spend_on_reading()
    moves, simplex, length = Moves(problem, searcher.rng), Simplex(problem), float(tuning.lp_sweeps * sweep)
    while (best := searcher.best) is not None and (here := _priced(searcher, simplex, best, None, math.inf)):
        temperature = max(FIRST_TEMPERATURE * abs(here.value - problem.constant), searcher.least_gain)
        for uphill_share in np.geomspace(*tuning.lp_run, int(length)):
            yield
            searcher.budget.spend(STEP_WORK)
            if (x := moves.draw(here.x, here.reduced_costs)) is None:
                continue
            limit = here.value + temperature * searcher.rng.exponential()
            # The LP's value is convex in the fixed columns, so the reduced costs give a bound on it.
            hopeless = here.value + here.reduced_costs @ (x - here.x) > limit
            if hopeless or not (there := _priced(searcher, simplex, x, here.basis, limit)):
                # This balances the cooling when the wanted share of the moves goes uphill.
                temperature = min(temperature / COOLING ** (uphill_share / (1 - uphill_share)), 1e30)
                continue
            if there.value - here.value > ALIKE * abs(here.value):
                temperature *= COOLING
            here = there
            if here.value < searcher.incumbent.cutoff:
                searcher.offer(here.x, rough=True)
        length *= tuning.run_growth


def _priced(searcher: Searcher, lp: Simplex, x: Floats, basis: Basis | None, limit: float) -> Priced | None:
    """The best point with the integer values of x, unless there is none within the limit."""
    problem = searcher.problem
    box = problem.box.fixed(problem.integer, x)
    lp.load(box.lower, box.upper, basis)
    if lp.run(limit, searcher.budget) is not LpStatus.OPTIMAL or (point := lp.point()) is None:
        return None
    if (value := problem.objective(point)) > limit:
        return None
    return Priced(point, value, problem.cost - problem.matrix.T @ lp.multipliers(), lp.basis())


class Moves:
    """Changes of integer columns that keep the rows without continuous columns."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        columns = np.flatnonzero((problem.lower < problem.upper) & problem.integer)
        self._first_changes = np.tile(columns, 2), np.repeat([-1.0, 1.0], len(columns))
        rows = np.flatnonzero(~problem.mixed_rows)
        self._matrix, slack = sparse.csr_array(problem.matrix[rows]), problem.tolerance.base[rows]
        self._lower, self._upper = problem.row_lower[rows] - slack, problem.row_upper[rows] + slack

    def draw(self, start: Floats, reduced_costs: Floats) -> Floats | None:
        """A neighbour of `start`, or None if this attempt leaves a row broken."""
        problem, matrix, x = self._problem, self._matrix, start.copy()
        columns, steps = self._first_changes
        for _ in range(LONGEST_MOVE):
            moved = x[columns] + steps
            inside = (problem.lower[columns] <= moved) & (moved <= problem.upper[columns])
            if not len(able := np.flatnonzero(inside & (x[columns] == start[columns]))):
                return None
            paying = able[steps[able] * reduced_costs[columns[able]] < 0]
            change = self._one_of(paying if len(paying) and self._rng.random() < GUIDED else able)
            x[columns[change]] = moved[change]
            activity = matrix @ x
            below = activity < self._lower
            if not len(broken := np.flatnonzero(below | (activity > self._upper))):
                return x
            row = self._one_of(broken)
            entries = slice(*matrix.indptr[row : row + 2])
            columns = matrix.indices[entries]
            steps = np.sign(matrix.data[entries]) * (1 if below[row] else -1)
        return None

    def _one_of(self, indices: Ints) -> int:
        return int(indices[self._rng.integers(len(indices))])
