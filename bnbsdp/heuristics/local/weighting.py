"""A weighting local search for any rows and columns.

Each step moves one column just far enough to mend a broken side, and takes the move that lowers the weighted
excess most. Where none lowers it, the broken sides gain weight. The objective is one more side, which asks
for a better value than the best. This follows Feasibility Jump (Luteberget and Sartor) and the tight moves
of Local-MIP (Lin, Zou and Cai).
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from bnbsdp.heuristics.context import STEP_WORK, Workspace
from bnbsdp.heuristics.local.randomness import below, stream_from
from bnbsdp.heuristics.local.sides import HUGE, SLIGHT, Sides, TermLists
from bnbsdp.heuristics.rounding import safest_corner
from bnbsdp.heuristics.searcher import ENTRY_WORK, READING_WORK, Searcher
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_edits import without_rows
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.kernels import I64, inner_kernel, tight_kernel

# The nominal work of each term that is read, and the work of one call.
TERM_WORK, CALL_WORK = 5e-9, 0.01
# A step looks at so many broken sides. In each it reads at most so many terms, and values so many moves.
SAMPLED_SIDES, SAMPLED_TERMS, SAMPLED_MOVES = 3, 2000, 40
# A side that is broken at all counts as this much further excess.
ENTRY_FEE = 0.5
# The calls after which a search for a first solution counts as stuck.
TRIES = 8
# A point is nearer to a fractional one if its distance is less by this much.
NEARER = 0.05
# Unbounded columns stay within this, where their digits still count.
FARTHEST = 1e12


class _State(NamedTuple):
    x: Floats  # and a 1 at its end
    lower: Floats
    upper: Floats
    whole: Bools
    excess: Floats
    weights: Floats
    broken: Ints  # the broken sides come first
    positions: Ints  # of each side in `broken`
    banned_until: Ints  # for lowering each column, and for raising it
    counts: Ints  # of the broken sides, and of the steps
    best: Floats
    stream: Any


def search_by_weights(searcher: Searcher) -> Iterator[None]:
    """Goes on from its own point, but moves to the best solution when another heuristic has found one."""
    problem = searcher.problem
    searcher.spend_on_reading()
    search, known = WeightingSearch(problem, searcher.rng), None
    search.restart(np.clip(0.0, problem.lower, problem.upper))
    for turn in count():
        if turn == TRIES and searcher.best is None:
            corner = safest_corner(problem)
            if not problem.mixed_rows.any():
                search.restart(corner)
            # Moves of single columns seldom balance flows, which an LP does at once for a choice of integers.
            elif (x := integer_choice_near(corner, searcher, searcher.budget)) is not None:
                searcher.offer(x, rough=True)
        if searcher.best is not known and searcher.best is not None:
            search.restart(searcher.best)
            searcher.spend_on_reading(0.1)
        known = searcher.best
        if (x := search.advance(searcher.least_gain, searcher.budget)) is not None:
            searcher.offer(x, rough=True)
            # Without continuous columns the new best is this search's own point.
            known = searcher.best if problem.integer.all() else known
        yield


def integer_choice_near(x: Floats, workspace: Workspace, budget: Budget) -> Floats | None:
    """Values near x that meet the rows without continuous columns. The other rows are left to an LP."""
    problem = workspace.problem
    rows_left = without_rows(problem, np.flatnonzero(problem.mixed_rows))
    search = WeightingSearch(replace(rows_left, cost=(1 - 2 * x) * problem.binary), workspace.rng)
    search.restart(np.where(problem.integer, np.rint(x), x))
    budget.spend(READING_WORK + ENTRY_WORK * problem.matrix.nnz)
    found = [point for _ in range(TRIES) if (point := search.advance(NEARER, budget)) is not None]
    return found[-1] if found else None


class WeightingSearch:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._stream = problem, stream_from(rng)
        self._sides = Sides.of(problem, with_objective=True)
        self._terms = self._sides.lists()

    def restart(self, x: Floats) -> None:
        """Go to a point of the box. The objective asks for nothing until a point is feasible."""
        problem, x = self._problem, np.append(x, 1.0)
        excess = self._sides.excess(x)
        excess[-1] = -HUGE
        order = np.argsort(excess <= SLIGHT, kind="stable")
        lower = np.maximum(problem.lower, np.minimum(x[:-1], -FARTHEST))
        upper = np.minimum(problem.upper, np.maximum(x[:-1], FARTHEST))
        columns = x, lower, upper, problem.integer.copy()
        sides = excess, np.ones(len(excess)), order, np.argsort(order)
        counts, bans = np.array([(excess > SLIGHT).sum(), 0]), np.zeros((len(x), 2), np.int64)
        self._state = _State(*columns, *sides, bans, counts, x[:-1].copy(), self._stream)

    def advance(self, gain: float, budget: Budget) -> Floats | None:
        """Search for a moment. Each solution must beat the last by `gain`; if infinite, one is enough."""
        step = min(max(gain * self._sides.scales[-1], 100 * SLIGHT), HUGE)
        found, terms = _search(self._terms, self._state, int(CALL_WORK / TERM_WORK), step)
        budget.spend(STEP_WORK + terms * TERM_WORK)
        return self._state.best.copy() if found else None


@inner_kernel
def _harm(excess: float) -> float:
    return excess + ENTRY_FEE if excess > SLIGHT else 0.0


@inner_kernel
def _set_excess(state: _State, side: int, excess: float) -> None:
    if (excess > SLIGHT) != (state.excess[side] > SLIGHT):
        state.counts[0] += 1 if excess > SLIGHT else -1
        border = state.counts[0] - (1 if excess > SLIGHT else 0)
        other, position = state.broken[border], state.positions[side]
        state.broken[border], state.broken[position] = side, other
        state.positions[side], state.positions[other] = border, position
    state.excess[side] = excess


@inner_kernel
def _gain(terms: TermLists, state: _State, j: int, change: float) -> float:
    """By how much moving column j lowers the weighted excess."""
    gain, slope, end = 0.0, 0.0, terms.column_starts[j + 1]
    for k in range(terms.column_starts[j], end):
        side = terms.sides[k]
        slope += terms.weights[k] * state.x[terms.partners[k]]
        if k + 1 == end or terms.sides[k + 1] != side:
            excess = state.excess[side]
            gain += state.weights[side] * (_harm(excess) - _harm(excess + change * slope))
            slope = 0.0
    return gain


@tight_kernel
def _search(terms: TermLists, state: _State, allowed: int, step: float) -> tuple[bool, int]:
    """Returns whether it has found a solution, and the number of terms that it has read."""
    x, counts, stream, found, read = state.x, state.counts, state.stream, False, 0
    while read < allowed:
        if counts[0] == 0:
            found, read = True, read + len(x) // 8
            for j in range(len(state.best)):
                state.best[j] = x[j]
            if step >= HUGE:
                break
            _set_excess(state, len(state.excess) - 1, step)
        counts[1] += 1
        chosen, target, most = I64(-1), 0.0, -HUGE
        for sample in range(min(I64(counts[0]), SAMPLED_SIDES)):
            side = state.broken[sample if counts[0] <= SAMPLED_SIDES else below(stream, counts[0])]
            start = I64(terms.side_starts[side])
            length = I64(terms.side_starts[side + 1]) - start
            first, moves = below(stream, length), 0
            for probe in range(min(length, SAMPLED_TERMS)):
                k = start + first + probe - (length if first + probe >= length else 0)
                j, slope = I64(terms.side_columns[k]), terms.side_weights[k] * x[terms.side_partners[k]]
                bound, read = state.upper[j] if slope < 0 else state.lower[j], read + 1
                if slope == 0 or x[j] == bound or state.banned_until[j, 1 if slope < 0 else 0] > counts[1]:
                    continue
                distance = state.excess[side] / abs(slope)
                if state.whole[j]:
                    distance = max(np.ceil(distance - SLIGHT), 1.0)
                value = min(x[j] + distance, bound) if slope < 0 else max(x[j] - distance, bound)
                read += 4 + I64(terms.column_starts[j + 1]) - I64(terms.column_starts[j])
                gain, moves = _gain(terms, state, j, value - x[j]) + 1e-9 * below(stream, 1000), moves + 1
                if gain > most:
                    chosen, target, most = j, value, gain
                if moves == SAMPLED_MOVES:
                    break
        if most <= 1e-6:
            for k in range(counts[0]):
                state.weights[state.broken[k]] += 1.0
        read += 10 + (counts[0] // 4 if most <= 1e-6 else 0)
        if chosen >= 0:
            change, x[chosen] = target - x[chosen], target
            state.banned_until[chosen, 1 if change < 0 else 0] = counts[1] + 3 + below(stream, 10)
            for k in range(terms.column_starts[chosen], terms.column_starts[chosen + 1]):
                side = I64(terms.sides[k])
                _set_excess(
                    state, side, state.excess[side] + change * terms.weights[k] * x[terms.partners[k]]
                )
                read += 1
    return found, read
