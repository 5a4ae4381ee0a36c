"""An LP that holds only some of its rows: a model's rows on demand, and odd-cycle cuts.

A solve is a sequence of rounds. Each adds rows that the point violates, and drops those that have been slack
for a while. Any set of rows gives a safe bound. A node's warm start carries its rows with its basis, so any
worker can go on from it, and what a worker's LP lets go waits in that worker's pool.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_edits import with_rows, without_rows
from bnbsdp.relaxations.interface import WarmStart
from bnbsdp.relaxations.lp.cuts import LinearCuts
from bnbsdp.relaxations.lp.differences import Differences
from bnbsdp.relaxations.lp.mccormick import linearise
from bnbsdp.relaxations.lp.pool import LASTING, CutPool, Rows
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.relaxations.lp.safe_bound import DualBound
from bnbsdp.relaxations.lp.simplex import Basis
from bnbsdp.relaxations.lp.size import LpForm
from bnbsdp.relaxations.lp.solution import LpSolution
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints

# A row of the model is wanted if it is violated by more than this, and slack if it has more room than that.
VIOLATED, SLACK = 1e-9, 1e-5

# Given the LP's value after each round so far and its last point, whether to go on separating odd cycles.
GoOn = Callable[[list[float], Floats], bool]


def exchange_work(rows: int, entries: int) -> float:
    """The nominal work of changing the rows of an LP of this size, and of HiGHS's setting up again."""
    return 1.5e-3 + 2e-6 * rows + 1e-7 * entries


def lp_of(problem: Problem, form: LpForm, options: Options) -> LpRelaxator:
    return PooledLp(problem, form, options) if any(form) else LpRelaxator(problem, options.parameters.simplex)


@dataclass(frozen=True, slots=True)
class PooledBasis:
    rows: Rows
    basis: WarmStart | None

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + (self.basis.nbytes if self.basis else 0)


class PooledLp(LpRelaxator):
    """`linear` has the equalities and McCormick's rows, which always stay, and then the rows now held."""

    def __init__(self, problem: Problem, form: LpForm, options: Options) -> None:
        self._tuning, self._cycle_tuning = options.parameters.pool, options.parameters.cycles
        self._rng, self._audit = np.random.default_rng(options.seed), options.audit
        self.differences = Differences(problem) if form.cycles else None
        whole = self.differences.linear if self.differences else linearise(problem)
        listed = np.flatnonzero(problem.row_lower != problem.row_upper)
        ages = np.full(len(listed), 0 if form.on_demand else LASTING)
        self._listed = Rows(
            whole.matrix[listed], whole.row_lower[listed], whole.row_upper[listed], listed, ages
        )
        self._staying, self._held = without_rows(whole, listed), self._listed[listed[:0]]
        super().__init__(problem, options.parameters.simplex, self._staying)
        self._pool = CutPool(self._held, self._tuning.pool_size * whole.n_columns)
        if not form.on_demand:
            self._exchange(listed[:0], self._listed)

    def solve(
        self, box: Box, warm: WarmStart | None, cutoff: float, budget: Budget, go_on: GoOn | None = None
    ) -> LpSolution:
        """Its point keeps all rows of the model. Cycles are separated for as long as that seems to pay."""
        self._take_over(warm, budget)

        def once() -> LpSolution:
            return LpRelaxator.solve(self, box, None, cutoff, budget)

        def pays(values: list[float], point: Floats) -> bool:
            return not budget.exhausted and self._is_gaining(values, cutoff)

        return self._in_rounds(once, box, go_on or pays, budget)

    def solve_precisely(self, box: Box, cutoff: float, budget: Budget) -> LpSolution:
        def once() -> LpSolution:
            return self._solve_from_scratch(box, cutoff, budget)

        return self._in_rounds(once, box, lambda values, _: self._is_gaining(values, cutoff), budget)

    def probe(
        self, box: Box, warm: WarmStart | None, cutoff: float, pivots: int, budget: Budget
    ) -> DualBound:
        if self.differences is None or self.differences.is_anchored:
            self._take_over(warm, budget)
            return super().probe(box, None, cutoff, pivots, budget)
        # Fixing a column that is not anchored changes nothing until there are cycles through it.
        rounds = self._cycle_tuning.probing_rounds
        return self.solve(box, warm, cutoff, budget, lambda values, _: len(values) <= rounds).dual

    def add_rows(self, matrix: sparse.csr_array, upper: Floats) -> None:
        self._exchange(np.empty(0, np.int64), Rows.of_cuts(LinearCuts(matrix, upper), LASTING))

    def delete_rows(self, rows: Ints) -> None:
        self._exchange(rows - self._staying.n_rows, self._held[rows[:0]])

    @property
    def added_rows(self) -> Ints:
        return self._staying.n_rows + np.flatnonzero((self._held.keys < 0) & (self._held.ages < 0))

    def _in_rounds(self, once: Callable[[], LpSolution], box: Box, go_on: GoOn, budget: Budget) -> LpSolution:
        values: list[float] = []
        best: DualBound | None = None
        is_root = box.lower is self.problem.lower and box.upper is self.problem.upper
        while True:
            solution = once()
            if solution.unbounded and len(rest := self._listed[~np.isin(self._listed.keys, self._held.keys)]):
                self._exchange(np.empty(0, np.int64), replace(rest, ages=np.full(len(rest), LASTING)))
                continue
            best = solution.dual if best is None or solution.value >= best.value else best
            if solution.x is None and budget.interrupted:
                return LpSolution(best, basis=PooledBasis(self._held, self.simplex.basis()))
            if solution.x is None or solution.point is None:
                return solution if solution.unbounded else LpSolution(best)
            values.append(solution.value)
            if is_root:
                budget.proved(solution.value)
            point = solution.point
            wanted = self._violated_rows(point, budget)
            if self.differences is not None:
                point = self.differences.completed(point, box, budget)
                if not len(wanted) and go_on(values, point):
                    wanted = self._violated_cycles(self.differences, point, box, budget)
            if not len(wanted):
                warm = PooledBasis(self._held, solution.basis)
                return LpSolution(solution.dual, point[: len(solution.x)], warm, point=point)
            if budget.interrupted:
                return LpSolution(best, basis=PooledBasis(self._held, solution.basis))
            self._held = self._held.aged(self._held.excess(solution.point) < -SLACK)
            # Dropping rows while the bound stands still could go round in circles.
            rising = len(values) == 1 or values[-1] - max(values[:-1]) > 1e-9 * abs(values[-1] - values[0])
            rising = rising and len(values) <= self._tuning.dropping_rounds
            self._exchange(np.flatnonzero((self._held.ages >= self._tuning.oldest) & rising), wanted)
            budget.spend(exchange_work(self.linear.n_rows, self.linear.matrix.nnz))

    def _is_gaining(self, values: list[float], cutoff: float) -> bool:
        """Whether more rounds like the last would close the gap or, without one, double the gain so far."""
        tuning = self._cycle_tuning
        if len(values) <= tuning.recent_rounds:
            return True
        gain = values[-1] - values[-1 - tuning.recent_rounds]
        wanted = cutoff - values[-1] if cutoff < math.inf else values[-1] - values[0]
        return gain * tuning.look_ahead > wanted * tuning.recent_rounds and gain > 0

    def _violated_rows(self, point: Floats, budget: Budget) -> Rows:
        if not len(self._listed):
            return self._listed
        budget.spend(3e-4 + 5e-9 * self._listed.matrix.nnz)
        return self._listed.most_violated(point, VIOLATED, self._held, self._rows_per_round, self._rng)

    def _violated_cycles(self, differences: Differences, point: Floats, box: Box, budget: Budget) -> Rows:
        tuning = self._cycle_tuning
        found = Rows.of_cuts(differences.graph(box).separate(point, tuning, self._rng, budget))
        if self._audit:
            self._audit(CycleRecord(self.problem, found))
        pooled = self._pool.rows
        budget.spend(6e-4 + 5e-9 * pooled.matrix.nnz)
        candidates = Rows.joined([found, pooled[pooled.excess(point) > tuning.least_violation]])
        return candidates.most_violated(
            point, tuning.least_violation, self._held, self._rows_per_round, self._rng
        )

    @property
    def _rows_per_round(self) -> int:
        return max(self._tuning.fewest_new_rows, int(self._tuning.new_rows_share * self.linear.n_columns))

    def _take_over(self, warm: WarmStart | None, budget: Budget) -> None:
        """Hold the rows of the warm start, with its basis. Without one, the last solve's serve."""
        if not isinstance(warm, PooledBasis):
            return
        if not np.array_equal(warm.rows.keys, self._held.keys):
            self._exchange(np.arange(len(self._held)), warm.rows)
            budget.spend(exchange_work(self.linear.n_rows, self.linear.matrix.nnz))
        self.simplex.start_from(warm.basis if isinstance(warm.basis, Basis) else None)

    def _exchange(self, dropped: Ints, added: Rows) -> None:
        """`dropped` are places among the rows that are held."""
        held = self._held
        if len(dropped):
            if self.differences is not None:
                self._pool.keep(held[dropped])
            self.simplex.delete_rows(self._staying.n_rows + dropped)
            held = held[np.delete(np.arange(len(held)), dropped)]
        if len(added):
            self.simplex.add_rows(added.matrix, added.lower, added.upper)
        self._held = held = Rows.joined([held, added])
        self.linear = with_rows(self._staying, held.matrix, held.upper, held.lower)

    def _bounds(self, box: Box) -> tuple[Floats, Floats]:
        return self.differences.bounds(box) if self.differences else super()._bounds(box)

    def _implied_bounds(self, box: Box) -> tuple[Floats, Floats]:
        return self.differences.bounds(box) if self.differences else super()._implied_bounds(box)


@dataclass(frozen=True, slots=True)
class CycleRecord:
    """What `Options.audit` is shown of each separation: rows over x and then the differences of the pairs."""

    problem: Problem
    cuts: Rows
