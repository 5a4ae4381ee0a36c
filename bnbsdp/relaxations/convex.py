"""The continuous minimum of a convex objective, as a bound on the whole model.

Over binary columns x_j^2 = x_j, so any diagonal gives the same objective, and the SDP looks for the best one.
ADMM only nears it, and McCormick's LP ignores it. But if the user's own diagonal makes the objective convex,
then every tangent plane lies below it, and the LP's safe bound on that plane holds for the model. The point
and the multipliers come from the operator splitting of Stellato, Banjac, Goulart, Bemporad and Boyd.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import assemble, canonical
from bnbsdp.model.box import Box
from bnbsdp.model.parameters.search import RootParameters
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.presolve.side_ranges import side_columns, with_side_ranges
from bnbsdp.relaxations.lp.safe_bound import dual_bound
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

# A matrix passes for convex if no eigenvalue is below this share of the largest entry: data is rounded.
NEARLY_CONVEX = 1e-6
# The iterations between two bounds, the most such rounds, and the relative gap and residual that end them.
ROUND, MOST_ROUNDS, ACCURACY = 40, 50, 1e-8
OVER_RELAXATION = 1.6


def convex_bound(problem: Problem, tuning: RootParameters, budget: Budget) -> tuple[float, Floats] | None:
    """A safe bound on a minimising problem and the point that gives it; None unless it is convex."""
    if problem.n_columns > tuning.convex_columns or not (program := ConvexProgram.of(problem, budget)):
        return None
    budget, best = budget.portion(tuning.convex_work), -math.inf
    for x, y, feasible in program.iterates(budget):
        best, value = max(best, program.bound(x, y)), program.value(x)
        gap = value - program.concavity(x) - best
        if budget.exhausted or (feasible and gap <= ACCURACY * abs(value) + 2 * program.allowance):
            break
    return (best, x) if math.isfinite(best) else None


@dataclass(frozen=True)
class ConvexProgram:
    """Minimise x'Qx plus the objective of `linear`, whose columns have finite bounds."""

    Q: Floats
    linear: Problem
    least_eigenvalue: float  # at most that of Q, and at most 0
    allowance: float  # for the rounding errors of a tangent plane

    @classmethod
    def of(cls, problem: Problem, budget: Budget) -> "ConvexProgram | None":
        if (terms := _quadratic_terms(problem)) is None:
            return None
        sparse_q, cost = terms
        diagonal, entries = sparse_q.diagonal(), sparse_q.tocoo()
        largest = np.abs(entries.data).max(initial=0.0)
        # Nearly every objective that is not convex already fails on a pair of columns.
        sizes = np.sqrt(np.maximum(diagonal, 0)) + math.sqrt(NEARLY_CONVEX * largest)
        if not largest or (np.abs(entries.data) > sizes[entries.row] * sizes[entries.col]).any():
            return None
        rows, n = np.flatnonzero(~problem.nonlinear_rows), problem.n_columns
        limits = problem.row_lower[rows], problem.row_upper[rows]
        linear = assemble(cost, problem.matrix[rows], *limits, constant=problem.constant)
        linear = replace(linear, lower=problem.lower, upper=problem.upper, integer=problem.integer)
        box: Box | None = problem.box
        if side_columns(problem).any():
            box = (
                Propagator(linear).propagate(linear.box)
                if problem.monomials
                else with_side_ranges(problem, linear.box)
            )
        if box is None or not np.isfinite([box.lower, box.upper]).all():
            return None

        Q = sparse_q.toarray()
        budget.spend(1e-3 + 1e-10 * n**3)
        least = np.linalg.eigvalsh(Q)[0] - 4 * EPSILON * n * np.linalg.norm(Q)
        least = max(least, (2 * diagonal - (1 + n * EPSILON) * np.abs(Q).sum(axis=1)).min())  # Gershgorin
        if least < -NEARLY_CONVEX * largest:
            return None
        reach = np.maximum(-box.lower, box.upper)
        size = reach @ np.abs(Q) @ reach + (np.abs(cost) + np.abs(problem.cost)) @ reach
        allowance = 4 * EPSILON * (n * size + abs(problem.constant))
        return cls(Q, replace(linear, lower=box.lower, upper=box.upper), min(least, 0.0), allowance)

    def value(self, x: Floats) -> float:
        return float(x @ self.Q @ x + self.linear.objective(x))

    def concavity(self, x: Floats) -> float:
        """How far the objective may fall below its tangent plane at x."""
        farthest = np.maximum(x - self.linear.lower, self.linear.upper - x)
        return float(-self.least_eigenvalue * farthest @ farthest)

    def bound(self, x: Floats, y: Floats) -> float:
        """Safe for any point x of the box and any multipliers y of the rows."""
        linear, slope = self.linear, self.Q @ x
        tangent = replace(linear, cost=linear.cost + 2 * slope, constant=float(linear.constant - slope @ x))
        value = dual_bound(tangent, linear.lower, linear.upper, y.copy()).value
        return value - self.concavity(x) - self.allowance

    def iterates(self, budget: Budget) -> Iterator[tuple[Floats, Floats, bool]]:
        """Points of the box with multipliers, and whether the rows hold. The first is nearest to 0."""
        linear, n, m = self.linear, self.linear.n_columns, self.linear.n_rows
        x = np.clip(0.0, linear.lower, linear.upper)
        yield x, np.zeros(m), linear.is_feasible(x)

        # The rows, and the bounds below them, have length 1 once every column has the range 1.
        ranges = np.where(linear.upper > linear.lower, linear.upper - linear.lower, 1.0)
        rows = sparse.vstack([linear.matrix, sparse.eye_array(n)], format="csr")
        lengths = np.sqrt(rows.power(2) @ ranges**2)
        weights = 1 / np.where(lengths > 0, lengths, 1.0)
        rows = canonical(rows * weights[:, None])
        lower = weights * np.append(linear.row_lower, linear.lower)
        upper = weights * np.append(linear.row_upper, linear.upper)
        transposed, gram = canonical(rows.T), (rows.T @ rows).toarray()
        natural = (self.Q.diagonal() * ranges**2).mean()
        z, y, rho, factored = rows @ x, np.zeros(m + n), natural, 0.0
        for _ in range(MOST_ROUNDS):
            if not factored / 3 < rho < 3 * factored:
                inverse, factored = np.linalg.inv(2 * self.Q + rho * gram), rho
                budget.spend(1e-10 * n**3)
            for _ in range(ROUND):
                x = inverse @ (transposed @ (factored * z + y) - linear.cost)
                target = z + OVER_RELAXATION * (rows @ x - z) - y / factored
                before, z = z, np.clip(target, lower, upper)
                y = factored * (z - target)
            budget.spend(5e-4 + ROUND * (2.5e-5 + 4e-10 * n**2 + 3e-9 * rows.nnz))
            # The penalty balances the two residuals, each beside the size of its own terms.
            primal, dual = np.abs(rows @ x - z).max(), factored * np.abs(z - before).max()
            balance = (primal + 1e-30) / (dual / max(np.abs(y).max(), 1e-3 * natural) + 1e-30)
            rho = float(np.clip(factored * np.clip(balance, 1e-2, 1e2) ** 0.5, 1e-4 * natural, 1e4 * natural))
            yield np.clip(x, linear.lower, linear.upper), (weights * y)[:m], primal <= ACCURACY


def _quadratic_terms(problem: Problem) -> tuple[sparse.csr_array, Floats] | None:
    """The symmetric Q and the c of the objective x'Qx + c.x as it was written; None for any other.

    Where the squares are not known, it may be a pure quadratic form, whose minimum is at 0.
    """
    n, (i, j), weight, squares = problem.n_columns, problem.pairs.T, problem.pair_cost, problem.square_cost
    monomials = problem.monomials and problem.monomials.select(problem.monomials.cost != 0)
    if monomials:
        if (monomials.degree > 2).any():
            return None
        i, j = np.append(i, monomials.factors[::2]), np.append(j, monomials.factors[1::2])
        weight = np.append(weight, monomials.weight)
    if not weight.any():
        return None
    if len(squares) != n:
        pure = not monomials and (problem.cost >= 0).all() and problem.is_feasible(np.zeros(n))
        if not pure and not monomials:
            return None
        squares = problem.cost * pure
    squares = squares * problem.binary
    half = canonical(
        (np.append(weight, squares) / 2, (np.append(i, range(n)), np.append(j, range(n)))), (n, n)
    )
    return canonical(half + half.T), problem.cost - squares
