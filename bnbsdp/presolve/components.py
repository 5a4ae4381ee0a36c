"""The components of a model: the sets of columns that share no row and no product with the others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import assemble
from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Ints
from bnbsdp.util.csr import components, entry_rows


def component_labels(problem: Problem) -> Ints:
    """The number of each column's component."""
    n, matrix, paired = problem.n_columns, problem.matrix, problem.pair_matrix
    # More products than a model of two halves could have, or a full row, spare most dense models the search.
    dense = 2 * len(problem.pairs) > (n - 1) * (n - 2) or np.diff(matrix.indptr).max(initial=0) == n
    if problem.partition or dense:
        return np.zeros(n, np.int64)
    first = np.concatenate([matrix.indices, problem.pairs[paired.indices, 0], problem.pairs[:, 0]])
    second = np.concatenate([n + entry_rows(matrix), n + entry_rows(paired), problem.pairs[:, 1]])
    return np.unique(components(first, second, n + problem.n_rows)[:n], return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A minimising problem whose columns are dealt into parts, each of one or more whole components."""

    problem: Problem
    labels: Ints  # each column's part

    def __len__(self) -> int:
        return int(self.labels.max()) + 1

    @cached_property
    def columns(self) -> list[Ints]:
        return self._grouped(self.labels)

    def part(self, k: int) -> Problem:
        """The model of one part. The constant belongs to none."""
        problem, columns, rows, pairs = self.problem, self.columns[k], self._rows[k], self._pairs[k]
        matrix, paired = problem.matrix[rows], problem.pair_matrix[rows]
        first, second = np.searchsorted(columns, problem.pairs[np.append(pairs, paired.indices)]).T
        owner = np.append(np.full(len(pairs), -1), entry_rows(paired))
        entries = matrix.data, np.searchsorted(columns, matrix.indices), matrix.indptr
        return assemble(
            problem.cost[columns],
            sparse.csr_array(entries, shape=(len(rows), len(columns))),
            problem.row_lower[rows],
            problem.row_upper[rows],
            lower=problem.lower[columns],
            upper=problem.upper[columns],
            integer=problem.integer[columns],
            products=(owner, first, second, np.append(problem.pair_cost[pairs], paired.data)),
            column_names=[problem.column_names[j] for j in columns.tolist()],
            row_names=[problem.row_names[i] for i in rows.tolist()],
            inherited_tolerance=problem.tolerance.least[rows],
        )

    @cached_property
    def _rows(self) -> list[Ints]:
        """A row without entries goes to the first part."""
        problem, labels = self.problem, np.zeros(self.problem.n_rows, np.int64)
        labels[entry_rows(problem.matrix)] = self.labels[problem.matrix.indices]
        labels[entry_rows(problem.pair_matrix)] = self.labels[problem.pairs[problem.pair_matrix.indices, 0]]
        return self._grouped(labels)

    @cached_property
    def _pairs(self) -> list[Ints]:
        return self._grouped(self.labels[self.problem.pairs[:, 0]])

    def _grouped(self, labels: Ints) -> list[Ints]:
        ends = np.cumsum(np.bincount(labels, minlength=len(self)))
        return np.split(np.argsort(labels, kind="stable"), ends[:-1])
