"""Good partitions: annealing from random ones and from the rounded relaxation, with merges and splits.

Items that must be together count as one. Pairs that must be apart, loads past their limits and violated rows
of the model are priced, and a price rises for as long as the search ends on the wrong side of it.
"""

import math

import numpy as np
from scipy import sparse

from bnbsdp.heuristics.context import STEP_WORK, Context
from bnbsdp.heuristics.partition_annealing import THRESHOLDS, anneal
from bnbsdp.model.problem import Problem
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints

_TEMPERATURES = 20
_TRIAL_WORK = 1.5e-8
# No run has more trials, however many items there are.
_MOST_TRIALS = 2_000_000
# A run from a good partition has this share of the trials.
_SHORT = 0.1
# After this many roundings, and then after twice as many, comes a run of that many times the usual length.
_FIRST_LONG_RUN = 4
# How often a run is repeated at higher prices.
_REPRICINGS = 4
# A cost beyond this many times the median stands for "never" or "always", and does not set the temperature.
_OUTLIER = 100


def search_partitions(context: Context, budget: Budget) -> Floats | None:
    """Anneal from random partitions, and go on from each result with two classes merged or one split."""
    search, rng, tuning = (
        context.workspace.shared(PartitionSearch),
        context.workspace.rng,
        context.workspace.partition,
    )
    for _ in range(tuning.restarts if search.order > 1 else 0):
        labels, value = search.improve(rng.permutation(search.order) % search.classes, 1.0, context, budget)
        for change in search.merged, search.split, search.merged, search.split:
            if budget.interrupted:
                return None
            found = search.improve(change(labels, rng), _SHORT, context, budget)
            labels, value = found if found[1] < value else (labels, value)
    return None


def round_to_partition(context: Context, budget: Budget) -> Floats | None:
    """Gather the items around pivots by the relaxation's T (Ailon, Charikar and Newman), and anneal."""
    search, rng = context.workspace.shared(PartitionSearch), context.workspace.rng
    search.wait -= 1
    if context.point is not None and search.wait <= 0:
        search.roundings += 1
        search.wait = context.workspace.partition.rounding_delay * math.sqrt(search.roundings)
        search.improve(search.rounded(context.point.x, rng), _SHORT, context, budget)
        # A search that goes on may lack the best partition, so it gets ever longer runs, ever more seldom.
        if search.roundings.bit_count() == 1 and search.roundings >= _FIRST_LONG_RUN:
            search.improve(rng.permutation(search.order) % search.classes, search.roundings, context, budget)
    return None


class PartitionSearch:
    """Its items are the groups that the bounds hold together. Costs are in units of a typical gain."""

    def __init__(self, problem: Problem) -> None:
        assert problem.partition is not None
        self._problem, self._partition = problem, problem.partition
        partition, self._free = problem.partition, problem.box.free
        x = problem.lower.copy()
        x[self._free] = partition.flipped[self._free]
        self._group = partition.labels(x)
        self._first_items = np.unique(self._group, return_index=True)[1]
        self.order = len(self._first_items)
        self.classes = min(partition.classes, self.order)
        self._all_used = partition.all_used and self.classes == partition.classes
        self._ends = self._group[partition.ends[self._free].T]

        costs = self._between_groups(problem.cost)
        sizes = np.abs(costs[costs != 0])
        usual = np.where(np.abs(costs) < _OUTLIER * np.median(sizes), costs, 0) if len(sizes) else costs
        # With least loads the sizes hardly change, so a cost that all pairs have decides nothing.
        if (partition.least > 0).any():
            usual = usual - usual.mean()
        # A typical gain is the norm of an item's costs with as many others as fit in a class.
        share = (partition.most / partition.weights.sum(axis=1)).min(initial=1.0)
        self._unit = float(np.linalg.norm(usual)) * math.sqrt(share / self.order) or 1.0
        apart = self._between_groups(partition.signs) == 0
        np.fill_diagonal(apart, False)
        self._costs = costs / self._unit
        self._costs += apart * (2 * np.abs(self._costs).sum(axis=1).max() + 1)
        loads = [np.bincount(self._group, weights) for weights in partition.weights]
        self._weights = np.array(loads).reshape(len(loads), self.order)
        self._load_prices = 2 / np.maximum(self._weights.mean(axis=1), 1e-30)
        self._row_prices = np.zeros(problem.n_rows)
        self._row_steps = 0.3 * self._unit / np.maximum(abs(problem.matrix).sum(axis=1), 1e-30)
        self._row_steps *= np.sqrt(np.diff(problem.matrix.indptr))
        self.roundings, self.wait = 0, 0.0

    def improve(self, labels: Ints, length: float, context: Context, budget: Budget) -> tuple[Ints, float]:
        """Anneal, and offer the result. Returns it and its objective, which is infinite if infeasible."""
        problem, partition, tuning = self._problem, self._partition, context.workspace.partition
        heat, longer = (tuning.loaded_heat, tuning.loaded_trials) if len(partition.most) else (1.0, 1.0)
        heat *= tuning.warm if length < 1 else tuning.hot
        trials = int(min(longer * tuning.trials * self.order**2, _MOST_TRIALS / max(length, 1)) * length)
        labels = labels.astype(np.int64)
        temperatures = np.append(heat * (tuning.cold / heat) ** np.linspace(0, 1, _TEMPERATURES), 0.0)
        if problem.n_rows and problem.is_feasible(x := partition.point(labels[self._group])):
            context.incumbent.offer(x)
        for _ in range(_REPRICINGS):
            costs, prices = self._costs, self._load_prices
            if self._row_prices.any():
                costs = costs + self._between_groups(self._row_prices @ problem.matrix) / self._unit
            limits = self._weights * prices[:, None], partition.least * prices, partition.most * prices
            each, seed = trials // _TEMPERATURES + self.order, int(context.workspace.rng.integers(2**63))
            anneal(costs, limits, self.classes, self._all_used, labels, temperatures, each, THRESHOLDS, seed)
            budget.spend(3 * STEP_WORK + _TRIAL_WORK * trials)
            x = partition.point(labels[self._group])
            if problem.is_feasible(x):
                context.incumbent.offer(x)
                self._row_prices *= 0.8
                return labels, problem.objective(x)
            if budget.interrupted:
                break
            self._raise_prices(labels, x)
        return labels, math.inf

    def rounded(self, x: Floats, rng: np.random.Generator) -> Ints:
        together = self._partition.together(x)[np.ix_(self._first_items, self._first_items)]
        nearest, pivots = np.zeros(self.order), list[int]()
        noise = 0.4 * rng.random(self.order)
        while len(pivots) < self.classes and (self._all_used or nearest.min() < 0.5):
            pivots.append(int(np.argmin(nearest + noise)))
            nearest = np.maximum(nearest, together[pivots[-1]])
        return np.asarray(together[pivots].argmax(axis=0))

    def merged(self, labels: Ints, rng: np.random.Generator) -> Ints:
        """With a random class joined to the one that it costs least with."""
        own = labels == rng.choice(np.unique(labels))
        costs = np.bincount(labels, self._costs[own].sum(axis=0))
        others = np.unique(labels[~own])
        return np.where(own, others[costs[others].argmin()], labels) if len(others) else labels

    def split(self, labels: Ints, rng: np.random.Generator) -> Ints:
        """With the half of a random item's class that is closest to it moved to the smallest class."""
        item, labels = rng.integers(self.order), labels.copy()
        members = np.flatnonzero(labels == labels[item])
        closest = members[np.argsort(np.where(members == item, -np.inf, self._costs[item, members]))]
        labels[closest[: len(members) // 2]] = np.bincount(labels, minlength=self.classes).argmin()
        return labels

    def _between_groups(self, costs: Floats) -> Floats:
        """Costs on the columns, as what it costs to put each two groups together."""
        on_pairs = (costs * self._partition.signs)[self._free]
        matrix = sparse.coo_array((on_pairs, tuple(self._ends)), (self.order, self.order)).toarray()
        return np.asarray(matrix + matrix.T)

    def _raise_prices(self, labels: Ints, x: Floats) -> None:
        problem, partition = self._problem, self._partition
        used = (np.bincount(labels, minlength=self.classes) > 0) | self._all_used
        for r, weights in enumerate(self._weights):
            loads = np.bincount(labels, weights, self.classes)[used]
            missed = loads.min() < partition.least[r] or loads.max() > partition.most[r]
            if missed and self._load_prices[r] * weights.mean() < _OUTLIER * self.order:
                self._load_prices[r] *= 2
        activity, slack = problem.activity(x), problem.row_tolerance
        above, below = activity > problem.row_upper + slack, activity < problem.row_lower - slack
        self._row_prices += self._row_steps * (above.astype(float) - below)
