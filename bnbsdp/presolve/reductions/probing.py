"""Probing: set a binary column to 0 and to 1, propagate, and keep what follows.

The method is Savelsbergh's, "Preprocessing and probing techniques for mixed integer programming problems".
"""

import numpy as np

from bnbsdp.model.assembly import canonical
from bnbsdp.model.box import Box
from bnbsdp.model.row_tolerance import magnitudes, rounding_error
from bnbsdp.presolve.edits import InfeasibleError, amend, narrow, normalise_columns, tie
from bnbsdp.presolve.polynomials import UNSEEN_SHARE
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.presolve.reductions.rows import SIGNIFICANT
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import spans

# The nominal work of the Python around one propagation.
PROBE_WORK = 4e-5


def probe(model: Presolved, budget: Budget) -> Presolved:
    """Fix what both values of a column fix, tie what follows the column, and tighten its coefficients."""
    problem = model.problem
    if not problem.n_rows:
        return model
    findings = _Findings(model)
    columns = np.flatnonzero(problem.binary & (model.entries.column_length > 0))
    limit = budget.work + model.parameters.probing_work
    for j in columns[np.argsort(-model.entries.column_length[columns], kind="stable")].tolist():
        if budget.exhausted or budget.work > limit:
            break
        if findings.is_open(j) and findings.probe(j, budget):
            limit += model.parameters.probing_reward
    return findings.applied()


class _Findings:
    """What is known so far. No finding removes a feasible point, so each stays true beside the later ones."""

    def __init__(self, model: Presolved) -> None:
        problem = model.problem
        self.model, self.box, self.propagator = model, problem.box, Propagator(problem)
        self.tied: dict[int, tuple[int, bool]] = {}
        self.partners: set[int] = set()
        # The one-sided linear rows, written as values . x <= limit. A row is left alone if its slack cannot
        # be computed to within its tolerance.
        error = rounding_error(abs(problem.matrix) @ magnitudes(problem.box), model.entries.row_length)
        self.side = np.where(error <= problem.tolerance.base, model.entries.only_side, 0)
        self.values = model.entries.value * np.where(self.side < 0, -1, 1)[model.entries.row]
        self.limit = np.where(self.side < 0, -problem.row_lower, problem.row_upper)
        self.least_gain = SIGNIFICANT * problem.row_tolerance
        self.tightened = False

    def is_open(self, j: int) -> bool:
        return self.box.lower[j] < self.box.upper[j] and j not in self.tied

    def probe(self, j: int, budget: Budget) -> bool:
        """Try both values of column j, and say whether that showed anything."""
        zero, one = (self._propagated(j, value, budget) for value in (0.0, 1.0))
        if zero is None or one is None:
            if (left := zero or one) is None:
                raise InfeasibleError
            self.box = left
            return True
        hull = Box(np.minimum(zero.lower, one.lower), np.maximum(zero.upper, one.upper))
        found = bool(np.count_nonzero((hull.lower == hull.upper) & (self.box.lower < self.box.upper)))
        self.box = hull
        follows = (zero.lower == zero.upper) & (one.lower == one.upper) & (zero.lower != one.lower)
        for i in (follows & self.model.problem.binary).nonzero()[0].tolist():
            if not (i == j or i in self.tied or i in self.partners):
                self.tied[i], found = (j, bool(zero.lower[i])), True
                self.partners.add(j)
        return self._tighten(j, (zero, one), budget) or found

    def _propagated(self, j: int, value: float, budget: Budget) -> Box | None:
        box = self.propagator.propagate(self.box.narrowed(j, value, value), j)
        budget.spend(self.propagator.work + PROBE_WORK)
        return box

    def _tighten(self, j: int, boxes: tuple[Box, Box], budget: Budget) -> bool:
        """If x_j = v leaves a row of column j slack by d, take d off its limit for that value alone."""
        entries, problem = self.model.entries, self.model.problem
        rows = entries.by_column.indices[entries.by_column.indptr[j] : entries.by_column.indptr[j + 1]]
        rows = rows[self.side[rows] != 0]
        if not len(rows):
            return False
        which, at = spans(problem.matrix.indptr[rows], entries.row_length[rows])
        columns, least_gain, found = entries.column[at], self.least_gain[rows], False
        budget.spend(2e-8 * len(at))
        for value, box in enumerate(boxes):
            slack = self.limit[rows] - _greatest(which, self.values[at], columns, box)
            gains = slack > least_gain
            if np.count_nonzero(gains):
                self.values[at[columns == j][gains]] += slack[gains] if value else -slack[gains]
                self.limit[rows[gains]] -= 0 if value else slack[gains]
                found = self.tightened = True
        return found

    def applied(self) -> Presolved:
        model, problem = self.model, self.model.problem
        if self.tightened:
            matrix = problem.matrix.copy()
            unseen = UNSEEN_SHARE * problem.tolerance.base[model.entries.row]
            values = np.where(
                (np.abs(self.values) != np.abs(matrix.data)) & (np.abs(self.values) <= unseen), 0, self.values
            )
            matrix.data = values * np.where(self.side < 0, -1, 1)[model.entries.row]
            lower = np.where(self.side < 0, -self.limit, problem.row_lower)
            upper = np.where(self.side > 0, self.limit, problem.row_upper)
            model = amend(model, matrix=canonical(matrix), row_lower=lower, row_upper=upper)
        free = self.box.lower < self.box.upper
        tied = {i: to for i, to in self.tied.items() if free[i]}
        return normalise_columns(tie(narrow(model, self.box.lower, self.box.upper), "probing", tied))


def _greatest(which: Ints, values: Floats, columns: Ints, box: Box) -> Floats:
    """The greatest activity in the box of each of the rows that these entries belong to."""
    worst = np.where(values > 0, box.upper[columns], box.lower[columns])
    worst[values == 0] = 0
    return np.asarray(np.bincount(which, values * worst), float)
