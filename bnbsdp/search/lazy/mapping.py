"""Writing rows over the original's columns as rows of a presolved model."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_edits import with_rows
from bnbsdp.model.row_tolerance import is_whole
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.presolve.edits import limit_error, moved_limits
from bnbsdp.presolve.polynomials import ONE, cancels
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.recovery.rounds import KINDS
from bnbsdp.util.arrays import Bools, Floats
from bnbsdp.util.csr import entry_rows


@dataclass(frozen=True, eq=False)
class ColumnMap:
    """original x = matrix @ presolved x + offset, for the columns that are not `lost`.

    A column is lost if it became a product, or if recovery set it to the value that its cost prefers. A row
    that holds it might rule that value out, and so needs a model that still has the column.
    """

    matrix: sparse.csr_array
    offset: Floats
    lost: Bools

    @classmethod
    def of(cls, presolved: Presolved, n_columns: int) -> "ColumnMap":
        # The last row, and the last column, stand for the constant 1.
        size, width = len(presolved.integer) + 1, len(presolved.columns) + 1
        places = np.append(presolved.columns, size - 1), np.arange(width)
        matrix, lost = canonical((np.ones(width), places), (size, width)), np.zeros(size, dtype=bool)
        for step in (step for step in reversed(presolved.steps) if len(step.columns)):
            owner, first, second, weight = step.terms
            others = np.delete(np.arange(size), step.columns)
            places = np.append(owner, others), np.append(np.maximum(first, second) % size, others)
            undo = canonical((np.append(weight, np.ones(len(others))), places), (size, size))
            matrix, lost = undo @ matrix, abs(undo) @ lost > 0
            lost[step.columns if step.rule in KINDS else owner[np.minimum(first, second) != ONE]] = True
        matrix = matrix[:n_columns]
        return cls(canonical(matrix[:, :-1]), matrix[:, [-1]].toarray().ravel(), lost[:n_columns])

    def appended(self, searched: Problem, rows: Problem) -> Problem:
        """The searched model with the rows, which keep the tolerance that they have as written."""
        matrix = canonical(rows.matrix @ self.matrix)
        if matrix.nnz:
            sizes = (abs(rows.matrix) @ abs(self.matrix))[entry_rows(matrix), matrix.indices]
            matrix.data[cancels(matrix.data, sizes, 4 * EPSILON)] = 0
        row, offsets = entry_rows(rows.matrix), self.offset[rows.matrix.indices]
        inexact = (offsets != 0) & ~(is_whole(offsets) & is_whole(rows.matrix.data))
        whole = np.bincount(row, inexact, rows.n_rows) == 0
        error = limit_error(rows, abs(rows.matrix) @ np.abs(self.offset), whole)
        moved = moved_limits(rows, rows.matrix @ self.offset, error)
        earlier = searched.inherited_tolerance
        tolerances = np.pad(earlier, (0, searched.n_rows - len(earlier))), moved["inherited_tolerance"]
        longer = with_rows(searched, matrix, moved["row_upper"], moved["row_lower"], rows.row_names)
        return replace(longer, inherited_tolerance=np.concatenate(tolerances))
