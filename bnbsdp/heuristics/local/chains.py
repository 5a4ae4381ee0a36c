"""Moves under rows: a flip, a change of choice or an exchange, and then a chain of repairs.

Each repair moves a random column of a side that the chain has broken. That yields swaps under a cardinality
or a capacity, insertions in an order and detours in a path, as in Glover's ejection chains. The chain ends
once Metropolis's rule takes it. Broken sides cost a penalty, whose weight rises while they stay broken.
"""

import numpy as np

from bnbsdp.heuristics.local.chain_kernels import Journal, Objective, State, settle_all, walk
from bnbsdp.heuristics.local.choices import Choices, find_choices
from bnbsdp.heuristics.local.dependents import Dependents, find_dependents
from bnbsdp.heuristics.local.randomness import EXPONENTIALS, stream_from
from bnbsdp.heuristics.local.sides import HUGE, Sides
from bnbsdp.heuristics.local.walk import Tally, couplings, typical_change
from bnbsdp.heuristics.rounding import trivial_points
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_edits import without_rows
from bnbsdp.util.arrays import Bools, Floats

# The nominal work of a trial, of each step of a chain, of each term that is read, and of each slope changed.
TRIAL_WORK, STEP_WORK, TERM_WORK, SLOPE_WORK = 3.5e-8, 5e-8, 3e-9, 6e-10
# The couplings of at most this many columns are also kept as a full matrix, where a look-up is one step.
LARGEST_FULL = 1500


class Structure:
    """Which columns a move chooses, and which follow."""

    def __init__(self, problem: Problem) -> None:
        self.choices: Choices
        self.dependents: Dependents
        self.choices, kept_rows = find_choices(problem)
        others = without_rows(problem, kept_rows)
        self.dependents, self.sides = find_dependents(others, Sides.of(others), self.choices.items >= 0)
        self.decisions: Bools = (problem.lower < problem.upper) & ~self.dependents.dependent
        self.all_binary = bool(problem.binary[self.decisions].all())


class ChainWalk:
    """For a model whose decisions are all binary."""

    def __init__(self, problem: Problem, structure: Structure, rng: np.random.Generator) -> None:
        self._problem, self._structure, self._rng = problem, structure, rng
        self._matrix = matrix = couplings(problem)
        n, n_sides = problem.n_columns, len(structure.sides.limits)
        full = matrix.toarray() if matrix.nnz and n <= LARGEST_FULL else np.zeros((0, 0))
        links = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data
        movable = np.flatnonzero(structure.decisions)
        self._objective = Objective(*links, full, movable, structure.decisions, EXPONENTIALS)
        self._terms = structure.sides.lists()
        self.size, self.scale = len(movable), typical_change(problem)
        self._penalties, self._stream = np.full(n_sides, self.scale), stream_from(rng)
        self._journal = Journal.blank(n, n_sides)
        self._corner = next(iter(trivial_points(problem)), np.clip(0.0, problem.lower, problem.upper))
        self.restart(None)

    def restart(self, x: Floats | None) -> None:
        self._state = self._state_at(self._random_point() if x is None else x)

    def advance(self, sweeps: int, temperature: float) -> Tally:
        structure, trials = self._structure, sweeps * self.size
        model = self._objective, self._terms, structure.choices, structure.dependents
        counts = walk(*model, self._state, self._journal, trials, temperature, self.scale)
        rises, taken, steps, terms, slopes = counts
        work = trials * TRIAL_WORK + steps * STEP_WORK + terms * TERM_WORK + slopes * SLOPE_WORK
        return Tally(work, rises, taken)

    def best(self) -> Floats | None:
        """The dependent columns are worked out afresh, without the rounding errors of the walk."""
        return self._state_at(self._state.best).x[:-1] if self._state.values[1] < HUGE else None

    def _random_point(self) -> Floats:
        choices, rng = self._structure.choices, self._rng
        x = self._corner.copy()
        x[choices.members] = 0.0
        used: set[int] = set()
        for item in rng.permutation(len(choices.starts) - 1):
            members = rng.permutation(choices.members[choices.starts[item] : choices.starts[item + 1]])
            # Distinct places while they last: exchanges alone could not reach a permutation.
            chosen = next((j for j in members if choices.places[j] not in used), members[0])
            x[chosen] = 1.0
            used.add(choices.places[chosen])
        return x

    def _state_at(self, x: Floats) -> State:
        problem, structure = self._problem, self._structure
        choices, dependents = structure.choices, structure.dependents
        x = np.append(np.where(dependents.dependent, 0.0, x), 1.0)
        holders, chosen = (
            np.zeros(len(choices.starts) - 1, np.int64),
            choices.members[x[choices.members] > 0.5],
        )
        holders[choices.items[chosen]] = chosen
        slopes, excess = problem.cost + self._matrix @ x[:-1], structure.sides.excess(x)
        values = np.array([0.0, HUGE])
        state = State(x, slopes, excess, self._penalties, holders, x[:-1].copy(), values, self._stream)
        settle_all(self._terms, dependents, state, self._journal)
        return state
