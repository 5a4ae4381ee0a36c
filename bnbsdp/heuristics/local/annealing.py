"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi), in runs that grow longer.

No temperature suits every model, so a run steers it by the share of the worsening moves that are taken,
as Lam and Delosme do. That share falls geometrically from the start of the run to its end.
"""

from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from bnbsdp.heuristics.context import STEP_WORK
from bnbsdp.heuristics.local.chains import ChainWalk, Structure
from bnbsdp.heuristics.local.crossover import crossed
from bnbsdp.heuristics.local.flips import FlipWalk
from bnbsdp.heuristics.local.permutations import PermutationWalk, is_permutation
from bnbsdp.heuristics.local.walk import Walk, couplings
from bnbsdp.heuristics.searcher import Searcher, is_dense
from bnbsdp.runtime.budget import Budget

# A run sets its temperature at least this often, and one call of a kernel takes at most about this work.
STAGES = 40
LONGEST_CALL = 0.02
# A stage has at least this many trials, since a share cannot be told from fewer.
FEWEST_TRIALS = 500


def anneal(searcher: Searcher) -> Iterator[None]:
    """Ends at once on a model with a decision that is not binary."""
    problem, tuning = searcher.problem, searcher.parameters
    searcher.spend_on_reading()
    if (walk := _walk_for(searcher)) is None or not walk.size:
        return
    thermostat, sweeps = Thermostat(walk, searcher.budget), float(tuning.first_sweeps)
    lost = False
    for run in count():
        # Every third run reheats the best solution a little, and so does one after a run that found none.
        best = searcher.best
        reheats = (lost or run % 3 == 2) and best is not None and problem.is_feasible(best)
        walk.restart(best if reheats else None)
        searcher.spend_on_reading(0.1)
        # Under rows the moves that are tallied are small ones, and the large ones may freeze much earlier.
        fresh = tuning.hot_run if problem.n_rows and run % 3 == 1 else tuning.plain_run
        for _ in thermostat.cool(int(sweeps), *(tuning.reheating if reheats else fresh)):
            # A first solution must not wait for the end of the run, nor a better one be lost to a stop.
            if (searcher.best is None or searcher.budget.interrupted) and (x := walk.best()) is not None:
                searcher.offer(x)
            yield
        if (x := walk.best()) is not None:
            searcher.offer(x, independent=not reheats)
            if isinstance(walk, FlipWalk) and best is not None and not is_dense(problem):
                searcher.offer(crossed(problem, searcher.shared(couplings), best, x))
                searcher.spend_on_reading(0.3)
        lost, sweeps = x is None, sweeps * tuning.run_growth
        yield


def _walk_for(searcher: Searcher) -> Walk | None:
    problem, rng = searcher.problem, searcher.rng
    if not problem.n_rows and problem.binary.all():
        return FlipWalk(problem, rng)
    structure = searcher.shared(Structure)
    if is_permutation(problem, structure.choices):
        return PermutationWalk(problem, structure.choices, rng)
    return ChainWalk(problem, structure, rng) if structure.all_binary else None


class Thermostat:
    """Cools a walk, and remembers the temperature that gave each share."""

    def __init__(self, walk: Walk, budget: Budget) -> None:
        self._walk, self._budget = walk, budget
        self._starts: dict[float, float] = {}
        self._sweeps_per_call = 1

    def cool(self, sweeps: int, hottest: float, coldest: float) -> Iterator[None]:
        """One run, from one share of the worsening moves to another. It pauses between its calls."""
        walk, temperature = self._walk, self._starts.get(hottest, self._walk.scale)
        per_stage = max(sweeps // STAGES, -(-FEWEST_TRIALS // walk.size))
        for stage, share in enumerate(np.geomspace(hottest, coldest, STAGES)):
            # The first run starts from a guess, which needs a few more corrections.
            for _ in range(1 if stage or hottest in self._starts else 8):
                rises, taken = yield from self._hold(per_stage, temperature)
                factor = ((share * rises + 1) / (taken + 1)) ** 0.25
                temperature *= min(max(factor, 0.5), 1.5)
                temperature = min(max(temperature, 1e-9 * walk.scale), 1e3 * walk.scale)
            if stage == 1:
                self._starts[hottest] = temperature
        yield from self._hold(max(per_stage // 2, 4), 0.0)

    def _hold(self, sweeps: int, temperature: float) -> Generator[None, None, tuple[int, int]]:
        rises = taken = 0
        while sweeps:
            now = min(sweeps, self._sweeps_per_call)
            tally = self._walk.advance(now, temperature)
            self._budget.spend(tally.work + STEP_WORK / 2)
            self._sweeps_per_call = max(int(now * LONGEST_CALL / tally.work), 1)
            rises, taken, sweeps = rises + tally.rises, taken + tally.taken, sweeps - now
            yield
        return rises, taken
