"""The searches that run beside the tree, and the share of the work that each gets.

They run in the pauses of whatever else the thread does, so also while a long root is being solved. Each earns
credit as the other work goes on. It earns more while the bound is stalled and while it finds solutions, and
almost none early in a run, so that a model that is proved quickly does not even compile them.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bnbsdp.heuristics.context import Solutions
from bnbsdp.heuristics.rounding import trivial_points
from bnbsdp.heuristics.searcher import Search, Searcher, is_dense
from bnbsdp.model.options import Options
from bnbsdp.model.parameters.heuristics import Allowance
from bnbsdp.model.problem import Problem
from bnbsdp.runtime.budget import Budget

# The searches get their turn after this much other work.
PAUSE = 0.02


def _anneal(searcher: Searcher) -> Iterator[None]:
    from bnbsdp.heuristics.local.annealing import anneal

    return anneal(searcher)


def _anneal_with_lps(searcher: Searcher) -> Iterator[None]:
    from bnbsdp.heuristics.lp_annealing import anneal_with_lps

    return anneal_with_lps(searcher)


def _search_by_weights(searcher: Searcher) -> Iterator[None]:
    from bnbsdp.heuristics.local.weighting import search_by_weights

    return search_by_weights(searcher)


def _search_large_neighbourhoods(searcher: Searcher) -> Iterator[None]:
    from bnbsdp.heuristics.large_neighbourhoods import search_large_neighbourhoods

    return search_large_neighbourhoods(searcher)


@dataclass(slots=True)
class Account:
    """One search, and what it has cost and found."""

    name: str
    search: Search
    allowance: Allowance
    needs_solution: bool = False
    steps: Iterator[None] | None = None
    credit: float = 0.0
    work: float = 0.0
    useful_work: float = 0.0  # up to its last improvement

    def vigour(self, patience: float) -> float:
        """From 1 down to 0, as it goes on without finding anything."""
        return 1 / (1 + ((self.work - self.useful_work) / patience) ** 2)


class Portfolio:
    """The searches of one thread."""

    def __init__(self, problem: Problem, options: Options, incumbent: Solutions) -> None:
        self._options, self._tuning = options, options.parameters.heuristics
        self._rng, self._budget = np.random.default_rng([options.seed, 1]), Budget()
        self.accounts: dict[str, Account] = {}
        self._age = self._paid_until = 0.0  # in the other work
        self._ages: list[float] = []
        self._bounds: list[float] = []
        self.turn_to(problem, incumbent)

    def turn_to(self, problem: Problem, incumbent: Solutions) -> None:
        """Go on with another form of the model, after a restart or with new lazy rows. The accounts stay."""
        tuning, earlier = self._tuning, self.accounts
        self._searcher = Searcher(problem, tuning, self._rng, incumbent=incumbent, budget=self._budget)
        self.accounts = {}
        # A partition has moves of its own, and rows that these searches would not see.
        if not self._options.heuristics or problem.partition is not None or not len(problem.box.free):
            return
        weak_lp = is_dense(problem) or not problem.n_rows
        table = {
            "annealing": (_anneal, tuning.annealing if len(problem.pairs) else tuning.linear_annealing),
            "weighting": (_search_by_weights, tuning.weighting),
            "neighbourhoods": (
                _search_large_neighbourhoods,
                tuning.dense_neighbourhoods if weak_lp else tuning.neighbourhoods,
            ),
        }
        if not problem.n_rows:
            del table["weighting"]
        if not len(problem.pairs) and len(set(problem.integer[problem.box.free].tolist())) == 2:
            table["lp annealing"] = _anneal_with_lps, tuning.lp_annealing
        for name, (search, allowance) in table.items():
            account = earlier.get(name) or Account(
                name, search, allowance, name in ("neighbourhoods", "lp annealing")
            )
            self.accounts[name] = replace(account, allowance=allowance, steps=None)

    def before_root(self, budget: Budget) -> None:
        """Try the trivial points. A model whose root may take long also gets a short local search."""
        searcher, problem, tuning = self._searcher, self._searcher.problem, self._tuning
        if not self.accounts or budget.interrupted:
            return
        self._follow(budget)
        # A small linear model's LP comes at once, and a poor solution would only mislead its heuristics.
        large = problem.matrix.nnz > tuning.large_entries
        if large or len(problem.pairs):
            for x in trivial_points(problem):
                searcher.offer(x)
        if large or (len(problem.pairs) and len(problem.box.free) > tuning.large_columns):
            for account in list(self.accounts.values()):
                if account.name == "annealing" or (searcher.best is None and not account.needs_solution):
                    account.credit += tuning.first_work
                    self._spend(account, tuning.first_work)

    def observe(self, bound: float) -> None:
        """Note the tree's bound. One that rises fast needs little help."""
        if not self._ages or self._age > 1.05 * self._ages[-1]:
            self._ages.append(self._age)
            self._bounds.append(bound)

    def accompany(self, budget: Budget) -> None:
        """From now on, run in the pauses of the work that is spent on this budget or on its portions."""
        self._follow(budget)
        budget.on_spending, budget.on_bound = self._earn, self.observe

    def run(self, work: float, budget: Budget) -> None:
        """Search for about so much work, as a worker does that has no node."""
        self._follow(budget)
        own, end = self._budget, self._budget.work + work
        while own.work < end and not own.interrupted:
            accounts = list(self.accounts.values())
            if not any(shares := [self._share(account, 1.0, math.inf) for account in accounts]):
                return
            for account, share in zip(accounts, shares, strict=True):
                account.credit += PAUSE * share / sum(shares)
                self._spend(account, 0.0)

    def _follow(self, budget: Budget) -> None:
        """The searches stop with this budget, but their work is counted apart from the tree's."""
        own = self._budget
        own.deadline, own.stop_requested, own.emit = budget.deadline, budget.stop_requested, budget.emit

    def _earn(self, work: float) -> None:
        self._age += work
        if (elapsed := self._age - self._paid_until) < PAUSE:
            return
        self._paid_until, stall = self._age, self._stall()
        for account in list(self.accounts.values()):
            if not account.work and self._age < account.allowance.waiting:
                continue
            account.credit += elapsed * self._share(account, stall, self._age)
            self._spend(account, self._tuning.largest_refund * stall * account.allowance.ripeness(self._age))

    def _share(self, account: Account, stall: float, age: float) -> float:
        """The work that a search gets for each unit of the other work."""
        searcher, allowance, tuning = self._searcher, account.allowance, self._tuning
        if searcher.best is None:
            if account.needs_solution:
                return 0.0
            # A long run without a solution is of no use to anyone, so the share comes back.
            eager = max(account.vigour(tuning.patience_without_solution), min(age / tuning.barren_work, 1.0))
            return max(eager * tuning.share_without_solution, 2 * tuning.least_share)
        # Each further search that ends at the best value makes it likelier that this is the optimum.
        doubt = 3.0 ** -min(max(searcher.confirmed - 1, 0), 20)
        eager = allowance.share * stall * account.vigour((allowance.patience + account.useful_work) * doubt)
        return allowance.ripeness(age) * max(eager, tuning.least_share)

    def _stall(self) -> float:
        """1 if the gap is as wide as at half the present age, and near 0 if a good part of it has closed."""
        if (earlier := bisect_right(self._ages, self._age / 2) - 1) < 0:
            return 1.0
        before, gap = self._bounds[earlier], self._searcher.incumbent.cutoff - self._bounds[earlier]
        if not 0 < gap < math.inf:
            return 1.0
        return max(1 - (self._bounds[-1] - before) / gap / self._tuning.brisk_closing, 0.1)

    def _spend(self, account: Account, largest_refund: float) -> None:
        searcher, budget = self._searcher, self._budget
        # Starting a search loads kernels or HiGHS, which a trifle of credit does not justify.
        if account.steps is None and account.credit < account.allowance.entry:
            return
        while account.credit > 0 and not budget.interrupted:
            account.steps = account.steps or account.search(searcher)
            start, before = budget.work, searcher.improvements
            if next(account.steps, True):
                del self.accounts[account.name]
                return
            account.work += budget.work - start
            account.credit -= budget.work - start
            if searcher.improvements > before:
                # The work that has led to a better solution is paid back.
                account.credit += min(account.work - account.useful_work, largest_refund)
                account.useful_work = account.work
