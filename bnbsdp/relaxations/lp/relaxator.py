"""The LP bound of a node: HiGHS proposes multipliers, and the safe bound judges them.

The dual simplex method starts from the parent's basis. Where its result does not pass our checks, the LP is
solved again as `precise.py` describes.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.parameters.lp import DEFAULT_SIMPLEX, SimplexParameters
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_edits import with_rows, without_rows
from bnbsdp.relaxations.interface import NodeBound, OnPoint, RelaxedPoint, WarmStart
from bnbsdp.relaxations.lp.mccormick import linearise
from bnbsdp.relaxations.lp.precise import solve_precisely
from bnbsdp.relaxations.lp.safe_bound import DualBound, dual_bound, proves_infeasible
from bnbsdp.relaxations.lp.sampling import sampled_basis
from bnbsdp.relaxations.lp.simplex import Basis, LpStatus, Simplex
from bnbsdp.relaxations.lp.solution import LpSolution
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints


class LpRelaxator:
    """Bounds the nodes of one minimising problem on one warm-started HiGHS model."""

    def __init__(
        self, problem: Problem, parameters: SimplexParameters = DEFAULT_SIMPLEX, linear: Problem | None = None
    ) -> None:
        """`linear` is the LP to hold, if that is not McCormick's."""
        self.problem, self._parameters = problem, parameters
        self.linear = linear or linearise(problem)
        self._first_added = self.linear.n_rows
        self.simplex = Simplex(self.linear, parameters)
        self._is_cold = True

    def bound(
        self, box: Box, warm: WarmStart | None, cutoff: float, on_point: OnPoint | None, budget: Budget
    ) -> NodeBound:
        """Solve the LP, have its point rounded, and fix columns by their reduced costs."""
        solution = self.solve(box, warm, cutoff, budget)
        if solution.x is not None:
            if on_point is not None:
                cutoff = on_point(RelaxedPoint(solution.x, value=solution.value, warm=solution.basis))
            if solution.value <= cutoff:
                box = solution.dual.narrowed(box, self.problem.integer, cutoff)
        return NodeBound(
            solution.value, "lp", box, solution.x, warm=solution.basis, reason=solution.dual.reason
        )

    def solve(self, box: Box, warm: WarmStart | None, cutoff: float, budget: Budget) -> LpSolution:
        """Solve until the safe bound passes the cutoff, the LP is optimal, or every method has failed."""
        if self._is_cold and warm is None:
            warm = sampled_basis(self.linear, self._parameters, budget)
        self._is_cold = False
        lower, upper = self._load(box, warm)
        status = self.simplex.run(cutoff, budget)
        solution = self._judge(status, lower, upper, cutoff)
        if status is LpStatus.CUT_OFF and solution.value <= cutoff:
            solution = self._judge(self.simplex.run(np.inf, budget), lower, upper, cutoff)
        settled = solution.x is not None and solution.value > -np.inf
        if settled or solution.closes(cutoff) or budget.interrupted:
            return solution
        solution = self._solve_from_scratch(box, cutoff, budget)
        self.simplex.restart(solution.basis if isinstance(solution.basis, Basis) else None)
        return solution

    def solve_precisely(self, box: Box, cutoff: float, budget: Budget) -> LpSolution:
        """Solve from scratch, for when the result of `solve` is too inexact to settle the box."""
        return self._solve_from_scratch(box, cutoff, budget)

    def _solve_from_scratch(self, box: Box, cutoff: float, budget: Budget) -> LpSolution:
        lower, upper = self._implied_bounds(box)
        node_lp = replace(self.linear, lower=lower, upper=upper)
        solution = solve_precisely(node_lp, cutoff, self._parameters, budget)
        x = solution.x
        return solution if x is None else replace(solution, x=x[: self.problem.n_columns], point=x)

    def probe(
        self, box: Box, warm: WarmStart | None, cutoff: float, pivots: int, budget: Budget
    ) -> DualBound:
        """The safe bound after at most so many pivots."""
        lower, upper = self._load(box, warm)
        return self._dual(self.simplex.run(cutoff, budget, pivots), lower, upper)

    def add_rows(self, matrix: sparse.csr_array, upper: Floats) -> None:
        """Append matrix x <= upper to `linear`, keeping the basis."""
        self.linear = with_rows(self.linear, matrix, upper)
        self.simplex.add_rows(matrix, np.full(len(upper), -np.inf), upper)

    def delete_rows(self, rows: Ints) -> None:
        self.linear = without_rows(self.linear, rows)
        self.simplex.delete_rows(rows)

    @property
    def added_rows(self) -> Ints:
        """The rows of `linear` that came from `add_rows`, in that order."""
        return np.arange(self._first_added, self.linear.n_rows)

    def _bounds(self, box: Box) -> tuple[Floats, Floats]:
        """The bounds of the columns of `linear`: those of the box, and then those of the products."""
        lower, upper = box.lower, box.upper
        if len(self.problem.pairs):
            lower = np.concatenate([lower, self.linear.lower[len(lower) :]])
            upper = np.concatenate([upper, self.linear.upper[len(upper) :]])
        return lower, upper

    def _implied_bounds(self, box: Box) -> tuple[Floats, Floats]:
        """The same with the products that the box fixes, whose costs then add no rounding error to a bound.

        Only continuous columns need that: a box without any is settled by its one point.
        """
        if self.problem.integer.all():
            return self._bounds(box)
        products = self.problem.products
        return np.append(box.lower, products(box.lower)), np.append(box.upper, products(box.upper))

    def _load(self, box: Box, warm: WarmStart | None) -> tuple[Floats, Floats]:
        lower, upper = self._bounds(box)
        self.simplex.load(lower, upper, warm if isinstance(warm, Basis) else None)
        return lower, upper

    def _dual(self, status: LpStatus, lower: Floats, upper: Floats) -> DualBound:
        if status is LpStatus.INFEASIBLE:
            ray = self.simplex.dual_ray()
            if proves_infeasible(self.linear, lower, upper, ray):
                return DualBound.infeasible(ray, len(lower))
        return dual_bound(self.linear, lower, upper, self.simplex.multipliers())

    def _judge(self, status: LpStatus, lower: Floats, upper: Floats, cutoff: float) -> LpSolution:
        dual = self._dual(status, lower, upper)
        if status is not LpStatus.OPTIMAL or dual.value > cutoff or (x := self.simplex.point()) is None:
            return LpSolution(dual)
        return LpSolution(dual, x[: self.problem.n_columns], self.simplex.basis(), point=x)
