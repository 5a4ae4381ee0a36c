"""Sweeps of single flips, for a model of binary columns without rows."""

from typing import Any

import numpy as np

from bnbsdp.heuristics.local.randomness import allowances_from, below, stream_from
from bnbsdp.heuristics.local.walk import Tally, couplings, typical_change
from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import tight_kernel

# The nominal work of a trial, of a flip, and of each slope that a flip changes.
TRIAL_WORK, FLIP_WORK, SLOPE_WORK = 1.6e-9, 1.5e-8, 8e-10


class FlipWalk:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng, self._stream = problem, rng, stream_from(rng)
        self._matrix = matrix = couplings(problem)
        self._links = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data
        self._free = problem.box.free.astype(np.uint32)
        self.size, self.scale = len(self._free), typical_change(problem)
        self._flip_work = FLIP_WORK + SLOPE_WORK * matrix.nnz / max(problem.n_columns, 1)
        self._allowances = allowances_from(rng, self.size)
        self.restart(None)

    def restart(self, x: Floats | None) -> None:
        problem = self._problem
        if x is None:
            x = np.clip(self._rng.integers(0, 2, problem.n_columns), problem.lower, problem.upper)
        self._directions, self._slopes = 1.0 - 2.0 * x, problem.cost + self._matrix @ x
        self._best, self._values = self._directions.copy(), np.zeros(2)

    def advance(self, sweeps: int, temperature: float) -> Tally:
        state = self._directions, self._slopes, self._best, self._values
        noise = self._allowances, self._stream
        rises, taken, flips = _sweep(self._links, self._free, state, noise, sweeps, temperature)
        return Tally(sweeps * self.size * TRIAL_WORK + flips * self._flip_work, rises, taken)

    def best(self) -> Floats:
        return (1.0 - self._best) / 2


@tight_kernel
def _sweep(
    links: tuple[Ints, Ints, Floats],
    free: Ints,
    state: tuple[Floats, Floats, Floats, Floats],
    noise: tuple[Floats, Any],
    sweeps: int,
    temperature: float,
) -> tuple[int, int, int]:
    """`values` holds the objective and its record, both counted from the restart."""
    starts, neighbours, weights = links
    directions, slopes, best, values = state
    allowances, stream = noise
    value, taken, flips = values[0], 0, 0
    for _ in range(sweeps):
        allowed = allowances[below(stream, len(allowances) - len(free)) :]
        for k in range(len(free)):
            j = free[k]
            direction = directions[j]
            change = direction * slopes[j]
            if change <= temperature * allowed[k]:
                value, flips, taken = value + change, flips + 1, taken + (change > 0)
                directions[j] = -direction
                for link in range(starts[j], starts[j + 1]):
                    slopes[neighbours[link]] += direction * weights[link]
        if value < values[1]:
            values[1] = value
            for i in range(len(best)):
                best[i] = directions[i]
    values[0] = value
    return sweeps * len(free) - flips + taken, taken, flips
