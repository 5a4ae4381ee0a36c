"""The cutting loop that strengthens the root's LP."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.tolerances import INTEGRALITY
from bnbsdp.relaxations.lp.cuts import Cuts
from bnbsdp.relaxations.lp.relaxator import LpRelaxator, LpSolution
from bnbsdp.relaxations.lp.separators.clique import CliqueSeparator
from bnbsdp.relaxations.lp.separators.cover import CoverSeparator
from bnbsdp.relaxations.lp.separators.rounding import LEAST_FRACTION, RoundingSeparator
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats

MOST_ROUNDS, CUTS_PER_ROUND = 50, 100
# The loop ends once so many rounds together have added less than this share of all that the cuts gained.
STALLED_ROUNDS, STALLED_SHARE = 3, 0.02
# A cut with more slack than this is dropped at once: keeping it for later makes the trees no cheaper.
SLACK = 1e-5
# A round looks at this many rows of the tableau, and at fewer if they would hold more entries than this.
TABLEAU_ROWS, TABLEAU_ENTRIES = 100, 300_000
# Cliques may take this share of the work that is left, in each round.
CLIQUE_SHARE = 0.25
ROUND_WORK, ENTRY_WORK = 2e-3, 1e-7


@dataclass(frozen=True, slots=True)
class Strengthened:
    solution: LpSolution  # of the last LP
    cuts: Cuts  # those that it holds, over the model's own columns
    combinatorial: Bools  # for each cut, whether it is a cover or a clique


class CuttingLoop:
    """Adds cuts to `lp`. Without `rounding`, only covers and cliques, which a certificate can justify."""

    def __init__(self, lp: LpRelaxator, box: Box, rounding: bool) -> None:
        self._lp, self._box = lp, box
        self._first_cut = lp.linear.n_rows
        self._covers = CoverSeparator(lp.problem, box)
        self._cliques = CliqueSeparator(lp.problem, box)
        self._rounding = rounding and not len(lp.problem.pairs)
        self._combinatorial: Bools = np.empty(0, bool)

    def run(self, solution: LpSolution, budget: Budget) -> Strengthened:
        values = [solution.value]
        while solution.x is not None and len(values) <= MOST_ROUNDS and not budget.exhausted:
            if _stalled(values) or not self._add_cuts(solution.x, budget):
                break
            solution = self._solve(budget)
            values.append(solution.value)
            if solution.x is not None and self._drop_slack_cuts(solution.x):
                solution = self._solve(budget)
        return Strengthened(solution, self._cuts(), self._combinatorial)

    def _solve(self, budget: Budget) -> LpSolution:
        return self._lp.solve(self._lp.problem.box, None, np.inf, budget)

    def _cuts(self) -> Cuts:
        linear, n = self._lp.linear, self._lp.problem.n_columns
        return Cuts(linear.matrix[self._first_cut :, :n], linear.row_upper[self._first_cut :])

    def _add_cuts(self, x: Floats, budget: Budget) -> bool:
        distance = np.abs(x - np.rint(x)) * self._lp.problem.integer
        if distance.max(initial=0.0) <= INTEGRALITY:
            return False
        budget.spend(ROUND_WORK + ENTRY_WORK * self._lp.linear.matrix.nnz)
        for_cliques = budget.portion(CLIQUE_SHARE * (budget.work_limit - budget.work))
        found = self._covers.separate(x, budget) + self._cliques.separate(x, for_cliques)
        n_combinatorial = sum(map(len, found))
        if self._rounding:
            found.append(self._rounding_cuts(x, distance, budget))
        if not sum(map(len, found)):
            return False
        cuts = Cuts.joined(found)
        chosen = cuts.deepest(x, CUTS_PER_ROUND)
        if len(chosen):
            matrix = cuts.matrix[chosen]
            matrix.resize(len(chosen), self._lp.linear.n_columns)
            self._lp.add_rows(matrix, cuts.upper[chosen])
            self._combinatorial = np.concatenate([self._combinatorial, chosen < n_combinatorial])
        return len(chosen) > 0

    def _rounding_cuts(self, x: Floats, distance: Floats, budget: Budget) -> Cuts:
        linear = self._lp.linear
        separator = RoundingSeparator(linear, self._box)
        count = min(TABLEAU_ROWS, TABLEAU_ENTRIES // (linear.n_columns + linear.n_rows))
        columns = np.argsort(-distance, kind="stable")[:count]
        tableau = self._lp.simplex.tableau_multipliers(columns[distance[columns] > LEAST_FRACTION])
        tableau[np.abs(tableau) < 1e-11] = 0.0
        single = separator.single_rows(x, self._first_cut)
        return separator.separate(x, sparse.vstack([single, sparse.csr_array(tableau)], format="csr"), budget)

    def _drop_slack_cuts(self, x: Floats) -> bool:
        cuts = self._cuts()
        slack = cuts.upper - cuts.matrix @ x > SLACK
        if slack.any():
            self._lp.delete_rows(self._first_cut + np.flatnonzero(slack))
            self._combinatorial = self._combinatorial[~slack]
        return bool(slack.any())


def _stalled(values: list[float]) -> bool:
    if len(values) <= STALLED_ROUNDS:
        return False
    recent = values[-1] - values[-1 - STALLED_ROUNDS]
    return not recent > STALLED_SHARE * (values[-1] - values[0]) + 1e-9 * abs(values[-1])
