"""A problem with rows added or removed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Floats, Ints


def with_rows(
    problem: Problem,
    matrix: sparse.csr_array,
    upper: Floats | float,
    lower: Floats | float = -np.inf,
    names: Sequence[str] = (),
) -> Problem:
    """The problem with the rows lower <= matrix x <= upper after its own. Rows without names are cuts."""
    count = matrix.shape[0]
    no_products = sparse.csr_array((count, len(problem.pairs)))
    return replace(
        problem,
        matrix=canonical(sparse.vstack([problem.matrix, matrix], format="csr")),
        pair_matrix=canonical(sparse.vstack([problem.pair_matrix, no_products], format="csr")),
        row_lower=np.append(problem.row_lower, np.broadcast_to(lower, count)),
        row_upper=np.append(problem.row_upper, np.broadcast_to(upper, count)),
        row_names=problem.row_names + (tuple(names) or ("cut",) * count),
    )


def without_rows(problem: Problem, rows: Ints) -> Problem:
    if not len(rows):
        return problem
    kept = np.delete(np.arange(problem.n_rows), rows)
    return replace(
        problem,
        matrix=canonical(problem.matrix[kept]),
        pair_matrix=canonical(problem.pair_matrix[kept]),
        monomials=problem.monomials and problem.monomials.in_rows(kept),
        row_lower=problem.row_lower[kept],
        row_upper=problem.row_upper[kept],
        row_names=tuple(problem.row_names[i] for i in kept),
        inherited_tolerance=problem.inherited_tolerance[kept[kept < len(problem.inherited_tolerance)]],
    )
