"""Adaptive large-neighbourhood search (Ropke and Pisinger; Hendel).

A step frees some integer columns of the best solution, fixes the others, and has HiGHS search what is left.
A kind of neighbourhood is drawn the more often the more it has found for its work. It grows while HiGHS
finishes it, and shrinks when it does not.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bnbsdp.heuristics.local.chains import Structure
from bnbsdp.heuristics.searcher import Searcher, is_dense
from bnbsdp.heuristics.sub_mip import search_box
from bnbsdp.model.box import Box
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import entry_rows, incidence

# A neighbourhood grows or shrinks by this factor.
RESIZING = 1.25
# Kinds that use the LP are left out for a model with more entries, and if it takes more than this work.
LARGEST_LP, LP_WORK = 300_000, 0.5

# From a solution, a key for each column. Those with the least keys are freed.
Keys = Callable[[Floats], Floats]


@dataclass(slots=True)
class Kind:
    keys: Keys
    # Whether it fixes columns that are in use, and only those others that follow. That suits assignments.
    by_support: bool
    share: float  # of the columns that it frees
    work: float = 0.0
    improvements: float = 0.0


def search_large_neighbourhoods(searcher: Searcher) -> Iterator[None]:
    tuning, budget, rng = searcher.parameters, searcher.budget, searcher.rng
    searcher.spend_on_reading()
    neighbourhoods = Neighbourhoods(searcher)
    kinds, work = neighbourhoods.kinds(), tuning.sub_mip_work
    while kinds and (best := searcher.best) is not None:
        odds = np.array([(kind.improvements + 0.5) / (kind.work + work) for kind in kinds]) ** 2
        kind = kinds[rng.choice(len(kinds), p=odds / odds.sum())]
        start, before = budget.work, searcher.improvements
        box = neighbourhoods.box(kind, best)
        outcome = search_box(searcher.problem, box, best, int(rng.integers(1 << 30)), budget.portion(work))
        if outcome.x is not None:
            searcher.offer(outcome.x, rough=True)
        improved, spent = searcher.improvements > before, budget.work - start
        for each in kinds:
            each.work, each.improvements = 0.97 * each.work, 0.97 * each.improvements
        kind.work, kind.improvements = kind.work + spent, kind.improvements + improved
        if not outcome.finished:
            kind.share /= RESIZING
        elif not improved:
            kind.share = min(kind.share * RESIZING ** (2 if spent < work / 4 else 1), tuning.most_freed)
        # The longer the search has been, the more work a step may take, so that larger ones come in reach.
        work += 0 if improved else tuning.sub_mip_growth * spent
        yield


class Neighbourhoods:
    """Dependent columns and continuous ones are always free."""

    def __init__(self, searcher: Searcher) -> None:
        self._searcher, self._problem, self._rng = searcher, searcher.problem, searcher.rng
        problem = searcher.problem
        structure = searcher.shared(Structure)
        # A column that depends on continuous decisions, as a set-up does, must be fixed like any other.
        chosen = structure.decisions if structure.all_binary else problem.lower < problem.upper
        self._columns = np.flatnonzero(problem.integer & chosen)
        self._propagator = Propagator(problem)
        self._rest = np.clip(0.0, problem.lower, problem.upper)

    def kinds(self) -> list[Kind]:
        if len(self._columns) < 4:
            return []
        share = self._searcher.parameters.first_freed
        keys = [self._at_random, self._near_one_column]
        kinds = [Kind(each, by_support, share) for each in keys for by_support in (False, True)]
        kinds.append(Kind(self._by_rows, False, share))
        return kinds if self._lp is None else [*kinds, Kind(self._against_lp, False, share)]

    def box(self, kind: Kind, x: Floats) -> Box:
        columns = self._columns[np.argsort(kind.keys(x)[self._columns], kind="stable")]
        self._searcher.spend_on_reading(0.1)
        if not kind.by_support:
            return self._fixing(columns[math.ceil(kind.share * len(columns)) + 1 :], x)
        used = columns[x[columns] != self._rest[columns]]
        kept = used[math.ceil(kind.share * len(used)) + 1 :]
        implied = self._propagator.propagate(self._fixing(kept, x)) or self._fixing(kept, x)
        free = implied.lower[columns] < implied.upper[columns]
        # Where little follows, as in a covering model, the least promising of the unused columns go too.
        unused = columns[free & (x[columns] == self._rest[columns])]
        if self._lp is not None:
            unused = unused[np.argsort(self._against_lp(x)[unused], kind="stable")]
        room = int(self._searcher.parameters.most_freed * len(columns)) - (len(used) - len(kept))
        return self._fixing(np.append(columns[~free], unused[max(room, 0) :]), x)

    def _fixing(self, columns: Ints, x: Floats) -> Box:
        return self._problem.box.narrowed(columns, x[columns], x[columns])

    def _at_random(self, x: Floats) -> Floats:
        return self._rng.random(len(x))

    def _by_rows(self, x: Floats) -> Floats:
        """Whole rows, the short ones first."""
        links, keys = self._links, np.full(len(x), np.inf)
        turns = self._rng.exponential(size=links.shape[0]) * np.diff(links.indptr) ** 0.5
        np.minimum.at(keys, links.indices, turns[entry_rows(links)])
        return keys * (1 + 1e-9 * self._at_random(x))

    def _near_one_column(self, x: Floats) -> Floats:
        """Where a random walk from a column in use is likely to end, if it favours cheap columns."""
        links, rng, columns = self._links, self._rng, self._columns
        used = columns[x[columns] != self._rest[columns]]
        nearness = np.zeros(len(x))
        nearness[rng.choice(used if len(used) else columns)] = 1.0
        passing = rng.exponential(size=links.shape[0]) / np.maximum(np.diff(links.indptr), 1)
        cheapness = (1 - np.argsort(np.argsort(self._problem.cost + 0.0, kind="stable")) / len(x)) ** 8
        for _ in range(6):
            spread = links.T @ (passing * (links @ (nearness * (cheapness + 1e-3))))
            nearness += 0.5 * spread / max(spread.sum(), 1e-300)
        return -(nearness + 1e-200) * (1 + self._at_random(x))

    def _against_lp(self, x: Floats) -> Floats:
        """The columns where the LP disagrees, as in RINS, and then those of small reduced cost."""
        assert self._lp is not None
        point, ranks = self._lp
        return np.asarray((ranks + 0.02) * self._rng.lognormal(0, 0.5, len(x)) - 0.05 * np.abs(point - x))

    @cached_property
    def _links(self) -> sparse.csr_array:
        """A row of ones for each row of the model, and for each product."""
        problem = self._problem
        products = incidence(problem.pairs, problem.n_columns)
        return sparse.csr_array(sparse.vstack([problem.matrix != 0, products], format="csr", dtype=float))

    @cached_property
    def _lp(self) -> tuple[Floats, Floats] | None:
        """The LP's point, and the share of the columns whose reduced cost is smaller than each one's."""
        problem, n = self._problem, self._problem.n_columns
        if is_dense(problem) or problem.matrix.nnz + 7 * len(problem.pairs) > LARGEST_LP:
            return None
        portion = self._searcher.budget.portion(LP_WORK)
        budget = replace(portion, stop_requested=lambda: portion.exhausted, parent=portion)
        solution = LpRelaxator(problem).solve(problem.box, None, math.inf, budget)
        if solution.x is None:
            return None
        costs = np.abs(solution.dual.reduced_costs[:n])
        return solution.x[:n], np.searchsorted(np.sort(costs[self._columns]), costs) / len(self._columns)
