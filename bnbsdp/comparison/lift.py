"""The lifted LP M(P, box) of Lovász and Schrijver, which is the first level of Sherali and Adams' RLT.

Its RLT cuts are every row and column bound times every binary x_j and 1 - x_j, with X_jj = x_j. They are
added as they are violated.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import assemble, canonical
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.attained import Attained
from bnbsdp.relaxations.homogenisation import homogenised
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints

# An RLT cut from forms of length 1 counts as violated below minus this; HiGHS itself allows 1e-7.
VIOLATION = 5e-7
# Cuts added in a round, for each column of the lifted LP: more mean fewer rounds, but larger LPs.
ADDED_PER_COLUMN = 1.0
LEAST_ADDED = 2000
# Cuts are evaluated in blocks of this many.
BLOCK = 2_000_000


def setting_up_work(problem: Problem) -> float:
    """The nominal seconds before the first bound. HiGHS cannot be stopped while it takes in the columns."""
    return 1e-6 * problem.n_columns**2


class LiftedLp:
    """The LP over x and the entries X_ij above the diagonal, for a minimising problem with finite bounds."""

    def __init__(self, problem: Problem) -> None:
        n = problem.n_columns
        i, j = np.triu_indices(n, 1)
        # Where each entry of the matrix (1, x)(1, x)' is found in the vector (1, x, X_ij).
        self._place = place = np.diag(np.arange(n + 1))
        place[0] = place[:, 0] = np.arange(n + 1)
        place[i + 1, j + 1] = place[j + 1, i + 1] = n + 1 + np.arange(len(i))
        self._forms, self._binary = _unit_forms(problem), np.repeat(problem.binary, 2)
        least = np.where(problem.binary, 0, np.minimum(problem.lower, 0))
        most = np.where(problem.binary, 1, np.maximum(problem.upper, 0))

        own = np.concatenate([np.arange(n), place[tuple(problem.pairs.T + 1)] - 1])
        embedding = sparse.eye_array(n + len(i), format="csr")[own]
        self._lp = LpRelaxator(
            assemble(
                np.concatenate([problem.cost, problem.pair_cost]) @ embedding,
                sparse.hstack([problem.matrix, problem.pair_matrix]) @ embedding,
                problem.row_lower,
                problem.row_upper,
                lower=np.append(problem.lower, np.minimum(least[i], least[j])),
                upper=np.append(problem.upper, np.maximum(most[i], most[j])),
                integer=False,
                constant=problem.constant,
            )
        )

    def rounds(self, budget: Budget) -> Iterator[Attained]:
        """What is attained after each round of separation. Only the last has a feasible point."""
        lp, attained = self._lp, Attained(engine="lp")
        while not budget.interrupted:
            solution = lp.solve(lp.problem.box, None, np.inf, budget)
            attained = replace(
                attained,
                bound=max(attained.bound, solution.value),
                rounds=attained.rounds + 1,
                constraints=lp.linear.n_rows,
            )
            if solution.x is None:
                yield attained
                return
            violated, violation = self._most_violated(solution.x)
            if not len(violated):
                yield replace(
                    attained, estimate=lp.problem.objective(solution.x), violation=0.0, converged=True
                )
                return
            yield (attained := replace(attained, violation=violation))
            if not budget.interrupted:
                rows = self._multiplied_out(violated)
                lp.add_rows(canonical(-rows[:, 1:]), rows[:, [0]].toarray().ravel())

    def _most_violated(self, point: Floats) -> tuple[Ints, float]:
        """The numbers 2 n f + 2 j + side of the cuts from form f times x_j (side 0) or 1 - x_j (side 1).

        With them comes the worst violation.
        """
        X = np.concatenate([[1.0], point])[self._place]
        factors = np.stack([X[:, 1:], X[:, :1] - X[:, 1:]], axis=2).reshape(len(X), -1) * self._binary
        width, most = factors.shape[1], max(int(ADDED_PER_COLUMN * len(point)), LEAST_ADDED)
        numbers, values = np.zeros(0, int), np.zeros(0)
        step = BLOCK // max(width, 1) + 1
        for first in range(0, self._forms.shape[0], step):
            slacks = (self._forms[first : first + step] @ factors).ravel()
            found = np.flatnonzero(slacks < -VIOLATION)
            numbers, values = np.append(numbers, first * width + found), np.append(values, slacks[found])
            worst = np.argsort(values, kind="stable")[:most]
            numbers, values = numbers[worst], values[worst]
        return numbers, -float(values.min(initial=0))

    def _multiplied_out(self, numbers: Ints) -> sparse.csr_array:
        """These cuts as rows over (1, x, X_ij)."""
        form, factor = np.divmod(numbers, 2 * (len(self._place) - 1))
        terms = self._forms[form].tocoo()
        j, side = np.divmod(factor[terms.row], 2)
        weights = np.concatenate([terms.data * (1 - 2 * side), terms.data * side])
        places = np.concatenate([self._place[terms.col, j + 1], terms.col])
        shape = len(numbers), 1 + self._lp.problem.n_columns
        return canonical((weights, (np.tile(terms.row, 2), places)), shape)


def _unit_forms(problem: Problem) -> sparse.csr_array:
    """The linear rows and the column bounds as forms u with u.(1, x) >= 0, of length 1."""
    linear = ~problem.quadratic_rows
    matrix = sparse.vstack([problem.matrix[linear], sparse.eye_array(problem.n_columns)], format="csr")
    lower = np.concatenate([problem.row_lower[linear], problem.lower])
    upper = np.concatenate([problem.row_upper[linear], problem.upper])
    forms, finite = homogenised(matrix, lower, upper)
    forms = forms[finite]
    lengths = np.sqrt((forms * forms).sum(axis=1))
    forms.data /= np.repeat(lengths, np.diff(forms.indptr))
    return forms
