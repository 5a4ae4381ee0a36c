"""A verdict for an LP on which the warm-started simplex method failed or was too inexact.

The fixed columns are substituted, and HiGHS solves from scratch with one method after another. The attempts
end at the first result that our own checks accept: a bound past the cutoff, a ray, or a feasible point whose
value meets the safe bound. Otherwise the best bound of all attempts stands.
"""

from dataclasses import replace

import numpy as np

from bnbsdp.model.parameters.lp import SimplexParameters
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.lp.rays import elastic_lp, proves_unbounded, recession_lp
from bnbsdp.relaxations.lp.safe_bound import DualBound, dual_bound, proves_infeasible
from bnbsdp.relaxations.lp.simplex import LpStatus, Method, Simplex
from bnbsdp.relaxations.lp.solution import LpSolution
from bnbsdp.relaxations.lp.substitution import substitute, substitution_work
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

METHODS = (
    Method(tolerance=1e-9, smallest_pivot=1e-9),
    Method(tolerance=1e-10, presolve=True, largest_cost_exponent=50),
    Method(tolerance=1e-9, primal=True, largest_cost_exponent=35),
    Method(tolerance=1e-9, shrinks_rows=True),
    Method(smallest_pivot=1e-9, presolve=True, largest_cost_exponent=1),
)
# A point meets the bound if they differ by this share of the objective's terms.
ACCURACY = 1e-10
# An attempt is taken to cycle after so many pivots, plus so many for each row and column.
PIVOTS, PIVOTS_PER_LINE = 10_000, 50


def solve_precisely(lp: Problem, cutoff: float, parameters: SimplexParameters, budget: Budget) -> LpSolution:
    """Solve a linear, minimising problem over its own box."""
    budget.spend(substitution_work(lp.n_rows, lp.matrix.nnz))
    substituted = substitute(lp)
    attempts = _Attempts(substituted.widened(), cutoff, parameters, budget)
    attempts.solve(substituted.lp)
    # A vertex of the fully widened rows is on the edge of their tolerance, so half of it is tried first.
    for share in (0.5, 1.0):
        if not attempts.settled and attempts.best.x is None:
            attempts.solve(substituted.widened(share))
    best = attempts.best
    return (
        best if best.x is None else replace(best, x=np.clip(best.x + substituted.origin, lp.lower, lp.upper))
    )


class _Attempts:
    """The best that is known of one LP. A ray counts only if it holds for the `widened` rows too."""

    def __init__(
        self, widened: Problem, cutoff: float, parameters: SimplexParameters, budget: Budget
    ) -> None:
        self._widened, self._cutoff, self._parameters, self._budget = widened, cutoff, parameters, budget
        self.best = LpSolution(dual_bound(widened, widened.lower, widened.upper, np.zeros(widened.n_rows)))
        self._point_rank = (True, np.inf)  # whether the best point breaks a row, and its value
        self._accurate = False
        # HiGHS gives no ray for a row without entries.
        empty = np.diff(widened.matrix.indptr) == 0
        self._take_dual_ray(empty * (1.0 * (widened.row_lower > 0) - (widened.row_upper < 0)))

    @property
    def settled(self) -> bool:
        best = self.best
        return self._accurate or best.unbounded or best.closes(self._cutoff) or self._budget.interrupted

    def solve(self, lp: Problem) -> None:
        for method in METHODS:
            if self.settled:
                break
            simplex, status = self._run(lp, method)
            if status is LpStatus.INFEASIBLE:
                self._take_dual_ray(simplex.dual_ray())
            elif status is LpStatus.UNBOUNDED:
                self._take_primal_ray(simplex.primal_ray())
            if not self.settled:
                self._take_solution(lp, simplex, status)
            if not self.settled and self.best.x is None and status is not LpStatus.UNBOUNDED:
                self._take_dual_ray(self._run(elastic_lp(lp), method)[0].multipliers())
            if not self.settled and self.best.value == -np.inf:
                self._take_primal_ray(self._run(recession_lp(lp), method)[0].point())

    def _run(self, lp: Problem, method: Method) -> tuple[Simplex, LpStatus]:
        simplex = Simplex(lp, self._parameters, method)
        pivots = PIVOTS + PIVOTS_PER_LINE * (lp.n_rows + lp.n_columns)
        return simplex, simplex.run(np.inf, self._budget, pivots)

    def _take_dual_ray(self, ray: Floats) -> None:
        lp = self._widened
        if proves_infeasible(lp, lp.lower, lp.upper, ray):
            self.best = LpSolution(DualBound.infeasible(ray, lp.n_columns))

    def _take_primal_ray(self, ray: Floats | None) -> None:
        if ray is not None and proves_unbounded(self._widened, ray):
            self.best = LpSolution(replace(self.best.dual, value=-np.inf), unbounded=True)

    def _take_solution(self, lp: Problem, simplex: Simplex, status: LpStatus) -> None:
        """Keep the better bound and the better point. Even a solve that failed may leave good ones."""
        dual = dual_bound(lp, lp.lower, lp.upper, simplex.multipliers())
        if dual.value > self.best.value:
            self.best = replace(self.best, dual=dual)
        if self.best.closes(self._cutoff):
            self.best = LpSolution(self.best.dual)
            return
        x = simplex.point()
        if x is None:
            return
        activity = lp.matrix @ x
        excess = np.maximum(lp.row_lower - activity, activity - lp.row_upper)
        broken = bool((excess > lp.tolerance.at(x, lp.products(x))).any())
        value = lp.objective(x)
        error = ACCURACY * float(np.abs(lp.cost) @ np.abs(x)) + 4 * abs(np.spacing(value))
        self._accurate = not broken and value - self.best.value <= error
        if self._accurate or (status is LpStatus.OPTIMAL and (broken, value) < self._point_rank):
            self.best, self._point_rank = LpSolution(self.best.dual, x, simplex.basis()), (broken, value)
