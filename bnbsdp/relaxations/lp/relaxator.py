"""The LP bound of a node: HiGHS proposes multipliers, and the safe bound judges them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_edits import with_rows, without_rows
from bnbsdp.relaxations.interface import Cost, NodeBound, OnPoint, RelaxedPoint, WarmStart
from bnbsdp.relaxations.lp.mccormick import linearise
from bnbsdp.relaxations.lp.safe_bound import FAR, DualBound, dual_bound, proves_infeasible
from bnbsdp.relaxations.lp.simplex import Basis, LpStatus, Restart, Simplex
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints


@dataclass(frozen=True, slots=True)
class LpSolution:
    """The value is safe: inf if the box is shown to hold no feasible point, -inf if nothing is known."""

    dual: DualBound  # where the value is inf, its multipliers are the ray
    x: Floats | None = None  # over the model's own columns; None unless the LP was solved to the end
    basis: Basis | None = None
    unbounded: bool = False

    @property
    def value(self) -> float:
        return self.dual.value


class LpRelaxator:
    """Bounds the nodes of one minimising problem on one warm-started HiGHS model."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.linear = linearise(problem)
        self.simplex = Simplex(self.linear)

    def estimate(self, box: Box) -> Cost:
        """A cold solve takes a pivot or two for each row, and each pivot passes over part of the matrix."""
        rows, entries = self.linear.n_rows, self.linear.matrix.nnz
        return Cost(1e-4 + 2e-9 * rows * entries, 500 * (rows + self.linear.n_columns) + 100 * entries)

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
        lower, upper = self._load(box, warm)
        status = self.simplex.run(cutoff, budget)
        solution = self._judge(status, lower, upper, cutoff)
        if status is LpStatus.CUT_OFF and solution.value <= cutoff:
            solution = self._judge(self.simplex.run(np.inf, budget), lower, upper, cutoff)
        for way in Restart:
            settled = solution.x is not None and solution.value > -np.inf
            if settled or solution.value > cutoff or solution.value == np.inf or budget.interrupted:
                break
            solution = self._judge(self.simplex.run_afresh(way, budget), lower, upper, cutoff)
            if solution.unbounded:
                break
        return solution

    def probe(
        self, box: Box, warm: WarmStart | None, cutoff: float, pivots: int, budget: Budget
    ) -> DualBound:
        """The safe bound after at most so many pivots."""
        lower, upper = self._load(box, warm)
        return self._dual(self.simplex.run(cutoff, budget, pivots), lower, upper)

    def precise_point(self, box: Box, budget: Budget) -> Floats | None:
        """An optimal point for when the usual one breaks a row.

        Fixed columns are removed, so that they cannot drift within HiGHS's tolerance, and far bounds are
        lifted, because a vertex on one has no digits left for the rows.
        """
        lower, upper = box.lower, box.upper
        near = Box(np.where(lower > -FAR, lower, -np.inf), np.where(upper < FAR, upper, np.inf))
        self._load(near, None)
        solved = self.simplex.run_afresh(Restart.PRESOLVED, budget) is LpStatus.OPTIMAL
        return self.simplex.point()[: len(lower)] if solved else None

    def add_rows(self, matrix: sparse.csr_array, upper: Floats) -> None:
        """Append matrix x <= upper to `linear`, keeping the basis."""
        self.linear = with_rows(self.linear, matrix, upper)
        self.simplex.add_rows(matrix, np.full(len(upper), -np.inf), upper)

    def delete_rows(self, rows: Ints) -> None:
        self.linear = without_rows(self.linear, rows)
        self.simplex.delete_rows(rows)

    def _load(self, box: Box, warm: WarmStart | None) -> tuple[Floats, Floats]:
        lower, upper = box.lower, box.upper
        if len(self.problem.pairs):
            lower = np.concatenate([lower, self.linear.lower[len(lower) :]])
            upper = np.concatenate([upper, self.linear.upper[len(upper) :]])
        self.simplex.load(lower, upper, warm if isinstance(warm, Basis) else None)
        return lower, upper

    def _dual(self, status: LpStatus, lower: Floats, upper: Floats) -> DualBound:
        if status is LpStatus.INFEASIBLE or not self.linear.matrix.nnz:
            ray = self.simplex.ray() if self.linear.matrix.nnz else self._broken_empty_rows()
            if proves_infeasible(self.linear, lower, upper, ray):
                return DualBound(np.inf, ray, np.zeros(len(lower)))
        return dual_bound(self.linear, lower, upper, self.simplex.multipliers())

    def _broken_empty_rows(self) -> Floats:
        """The ray of a model without entries, for which HiGHS gives none."""
        lower, upper, tolerance = self.linear.row_lower, self.linear.row_upper, self.linear.row_tolerance
        return 1.0 * (lower > tolerance) - (upper < -tolerance)

    def _judge(self, status: LpStatus, lower: Floats, upper: Floats, cutoff: float) -> LpSolution:
        dual = self._dual(status, lower, upper)
        if status is not LpStatus.OPTIMAL or dual.value > cutoff or dual.value == np.inf:
            return LpSolution(dual, unbounded=status is LpStatus.UNBOUNDED)
        x = np.minimum(np.maximum(self.simplex.point(), lower), upper)
        return LpSolution(dual, x[: self.problem.n_columns], self.simplex.basis())
