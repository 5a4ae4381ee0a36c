"""The cutting loop that strengthens the root's LP.

Each round asks every family in `separators/table.py` for cuts, adds the deepest, solves the LP again and
drops the cuts that have become slack. The loop ends when the bound stalls or its work is spent.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.integrality import fractional_columns
from bnbsdp.model.parameters.lp import DEFAULT_CUTS, LpCutParameters
from bnbsdp.relaxations.lp.cuts import LinearCuts
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.relaxations.lp.separators.table import FAMILIES, Family
from bnbsdp.relaxations.lp.solution import LpSolution
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats


def round_work(entries: int) -> float:
    """The nominal work of choosing, adding and dropping one round's cuts in an LP with so many entries."""
    return 2e-3 + 1e-7 * entries


@dataclass(frozen=True, slots=True)
class Strengthened:
    solution: LpSolution  # of the last LP
    cuts: LinearCuts  # those that it holds, over the model's own columns
    combinatorial: Bools  # for each cut, whether its family is combinatorial


class LpCuttingLoop:
    """Adds cuts to `lp`. Without `rounding`, only the combinatorial families are called."""

    def __init__(
        self,
        lp: LpRelaxator,
        box: Box,
        rounding: bool,
        parameters: LpCutParameters = DEFAULT_CUTS,
        families: Sequence[Family] = FAMILIES,
    ) -> None:
        self._lp, self._parameters = lp, parameters
        self._separators = [
            (family.separator(lp, box, parameters), family.combinatorial)
            for family in families
            if (rounding or family.combinatorial) and (family.takes_products or not len(lp.problem.pairs))
        ]
        self._combinatorial: Bools = np.empty(0, bool)

    def run(self, solution: LpSolution, budget: Budget) -> Strengthened:
        values = [solution.value]
        while solution.x is not None and len(values) <= self._parameters.most_rounds and not budget.exhausted:
            if self._stalled(values) or not self._add_cuts(solution.x, budget):
                break
            solution = self._solve(budget)
            values.append(solution.value)
            if solution.x is not None and self._drop_slack_cuts(solution.x):
                solution = self._solve(budget)
        return Strengthened(solution, self._cuts(), self._combinatorial)

    def _solve(self, budget: Budget) -> LpSolution:
        return self._lp.solve(self._lp.problem.box, None, np.inf, budget)

    def _cuts(self) -> LinearCuts:
        linear, rows = self._lp.linear, self._lp.added_rows
        return LinearCuts(linear.matrix[rows][:, : self._lp.problem.n_columns], linear.row_upper[rows])

    def _add_cuts(self, x: Floats, budget: Budget) -> bool:
        if not len(fractional_columns(x, self._lp.problem.integer)):
            return False
        budget.spend(round_work(self._lp.linear.matrix.nnz))
        found: list[LinearCuts] = []
        combinatorial: list[bool] = []
        for separator, is_combinatorial in self._separators:
            for cuts in separator.separate(x, budget):
                found.append(cuts)
                combinatorial += [is_combinatorial] * len(cuts)
        if not combinatorial:
            return False
        cuts = LinearCuts.joined(found)
        chosen = cuts.deepest(x, self._parameters)
        if len(chosen):
            matrix = cuts.matrix[chosen]
            matrix.resize(len(chosen), self._lp.linear.n_columns)
            self._lp.add_rows(matrix, cuts.upper[chosen])
            self._combinatorial = np.concatenate([self._combinatorial, np.array(combinatorial)[chosen]])
        return len(chosen) > 0

    def _drop_slack_cuts(self, x: Floats) -> bool:
        cuts = self._cuts()
        slack = cuts.upper - cuts.matrix @ x > self._parameters.largest_slack
        if slack.any():
            self._lp.delete_rows(self._lp.added_rows[slack])
            self._combinatorial = self._combinatorial[~slack]
        return bool(slack.any())

    def _stalled(self, values: list[float]) -> bool:
        rounds, share = self._parameters.stalled_rounds, self._parameters.stalled_share
        if len(values) <= rounds:
            return False
        recent = values[-1] - values[-1 - rounds]
        return not recent > share * (values[-1] - values[0]) + 1e-9 * abs(values[-1])
