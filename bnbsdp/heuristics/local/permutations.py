"""Sweeps of exchanges, for a model whose only rows make its columns a permutation matrix."""

from typing import Any

import numpy as np

from bnbsdp.heuristics.local.chains import LARGEST_FULL
from bnbsdp.heuristics.local.choices import Choices
from bnbsdp.heuristics.local.randomness import allowances_from, below, stream_from
from bnbsdp.heuristics.local.walk import Tally, couplings, typical_change
from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import U64, tight_kernel

# The nominal work of a trial, and of each slope that an exchange changes.
TRIAL_WORK, SLOPE_WORK = 5e-9, 4e-10


def is_permutation(problem: Problem, choices: Choices) -> bool:
    order, n = len(choices.table), problem.n_columns
    return (
        choices.exchanges == 8
        and problem.n_rows == 2 * order
        and len(choices.members) == order**2 == n <= LARGEST_FULL
    )


class PermutationWalk:
    """Its arrays are by cell: item i in place a is the cell i * order + a."""

    def __init__(self, problem: Problem, choices: Choices, rng: np.random.Generator) -> None:
        self._rng, self._order, self._columns = rng, len(choices.table), choices.table.ravel()
        self._cost = problem.cost[self._columns]
        self._couplings = np.ascontiguousarray(
            couplings(problem).toarray()[np.ix_(self._columns, self._columns)]
        )
        # Two cells of one item or one place are never both 1, and an exchange is simpler without them.
        for shared in np.divmod(np.arange(self._order**2), self._order):
            self._couplings[shared[:, None] == shared] = 0.0
        self.size, self.scale = self._order * (self._order - 1) // 2, typical_change(problem)
        self._noise = allowances_from(rng, self.size), stream_from(rng)
        self.restart(None)

    def restart(self, x: Floats | None) -> None:
        order = self._order
        places = (
            self._rng.permutation(order)
            if x is None
            else x[self._columns].reshape(order, order).argmax(axis=1)
        )
        slopes = self._cost + self._couplings[order * np.arange(order) + places].sum(axis=0)
        self._state = places.astype(np.uint64), slopes, places.astype(np.uint64), np.zeros(2)

    def advance(self, sweeps: int, temperature: float) -> Tally:
        rises, taken, made = _exchange(self._couplings, self._state, self._noise, sweeps, temperature)
        return Tally(sweeps * self.size * TRIAL_WORK + made * len(self._cost) * SLOPE_WORK, rises, taken)

    def best(self) -> Floats:
        x = np.zeros(len(self._columns))
        x[self._columns[self._order * np.arange(self._order) + self._state[2].astype(int)]] = 1.0
        return x


@tight_kernel
def _exchange(
    couplings: Floats,
    state: tuple[Ints, Floats, Ints, Floats],
    noise: tuple[Floats, Any],
    sweeps: int,
    temperature: float,
) -> tuple[int, int, int]:
    """`values` holds the objective and its record, both counted from the restart."""
    places, slopes, best, values = state
    allowances, stream = noise
    order, pairs = len(places), len(places) * (len(places) - 1) // 2
    value, taken, made = values[0], 0, 0
    for _ in range(sweeps):
        k = U64(below(stream, len(allowances) - pairs))
        for i in range(order):
            for j in range(i):
                ia, ib = U64(i * order) + places[i], U64(i * order) + places[j]
                ja, jb = U64(j * order) + places[i], U64(j * order) + places[j]
                change = (
                    slopes[ib] + slopes[ja] - slopes[ia] - slopes[jb] + couplings[ia, jb] + couplings[ib, ja]
                )
                k += U64(1)
                if change <= temperature * allowances[k]:
                    value, made, taken = value + change, made + 1, taken + (change > 0)
                    places[i], places[j] = places[j], places[i]
                    for cell in range(len(slopes)):
                        gained = couplings[ib, cell] + couplings[ja, cell]
                        slopes[cell] += gained - couplings[ia, cell] - couplings[jb, cell]
                    if value < values[1]:
                        values[1] = value
                        for item in range(order):
                            best[item] = places[item]
    values[0] = value
    return sweeps * pairs - made + taken, taken, made
