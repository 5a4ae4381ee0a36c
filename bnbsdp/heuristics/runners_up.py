"""Points near a solution, which fill the list of the best few so that its last one gives a cutoff early.

The other heuristics return only their best point, yet the next best often differ from it in one or two binary
columns, or are its mirror image.
"""

from collections.abc import Callable

import numpy as np

from bnbsdp.heuristics.local.walk import couplings
from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Floats

# Pairs of flips are made of so many of the cheapest flips to 0, and of so many of those to 1.
FLIPS = 24
ROWS_AT_ONCE = 256


class Neighbours:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._products = problem, couplings(problem)
        self._by_column = problem.matrix.tocsc()
        self._flippable = problem.binary & (problem.lower < problem.upper)

    def explore(
        self, x: Floats, count: int, offer: Callable[[Floats], bool], cutoff: Callable[[], float]
    ) -> None:
        """Go from kept point to kept point, the best first, `count` times at most."""
        waiting = [x]
        for _ in range(count):
            if waiting:
                waiting += filter(offer, self._best(waiting.pop(), cutoff(), count))
                waiting.sort(key=self._problem.objective, reverse=True)

    def _best(self, x: Floats, cutoff: float, count: int) -> list[Floats]:
        """Up to `count` neighbours within the cutoff that meet the linear rows, and the mirror image."""
        problem, direction = self._problem, 1 - 2 * x
        gain = direction * (problem.cost + self._products @ x)
        sides = (np.flatnonzero(self._flippable & (x == value)) for value in (0, 1))
        columns = np.concatenate([side[np.argsort(gain[side], kind="stable")[:FLIPS]] for side in sides])
        gain, direction = gain[columns], direction[columns]

        # The diagonal stands for the single flips.
        change = (
            gain[:, None]
            + gain
            + self._products[columns][:, columns].toarray() * np.outer(direction, direction)
        )
        np.fill_diagonal(change, gain)
        first, second = np.nonzero(np.triu(change <= cutoff - problem.objective(x)))
        points = [np.where(self._flippable, 1 - x, x)]
        if not len(first):
            return points

        entries = self._by_column[:, columns].tocsr()
        rows = np.flatnonzero((np.diff(entries.indptr) > 0) & ~problem.quadratic_rows)
        shifts, activity = entries[rows].toarray().T * direction[:, None], (problem.matrix @ x)[rows]
        lower = (problem.row_lower - problem.row_tolerance)[rows] - activity
        upper = (problem.row_upper + problem.row_tolerance)[rows] - activity
        # A few rows at a time rule out most moves, and keep the table small.
        for start in range(0, len(rows), ROWS_AT_ONCE):
            block = slice(start, start + ROWS_AT_ONCE)
            shift = shifts[first, block] + shifts[second, block] * (first != second)[:, None]
            holds = ((lower[block] <= shift) & (shift <= upper[block])).all(axis=1)
            first, second = first[holds], second[holds]
        for k in np.argsort(change[first, second], kind="stable")[:count]:
            flipped = columns[[first[k], second[k]]]
            points.append(x.copy())
            points[-1][flipped] = 1 - x[flipped]
        return points
