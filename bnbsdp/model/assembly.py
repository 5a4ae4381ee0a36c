"""Bringing loose arrays into the canonical form of a `Problem`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bnbsdp.model.integrality import is_binary
from bnbsdp.model.monomials import Monomials
from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import entry_rows


def canonical(matrix: Any, shape: tuple[int, int] | None = None) -> sparse.csr_array:
    """A float64 CSR copy with sorted int32 indices, repeats added up and no stored zeros."""
    result = sparse.csr_array(matrix, shape=shape, dtype=np.float64, copy=True)
    result.sum_duplicates()
    result.eliminate_zeros()
    result.indices = result.indices.astype(np.int32, copy=False)
    result.indptr = result.indptr.astype(np.int32, copy=False)
    return result


def assemble(
    cost: ArrayLike,
    matrix: Any = None,
    row_lower: ArrayLike = -np.inf,
    row_upper: ArrayLike = np.inf,
    *,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = 1.0,
    integer: ArrayLike = True,
    products: tuple[ArrayLike, ArrayLike, ArrayLike, ArrayLike] = ((), (), (), ()),
    monomials: Monomials | None = None,
    column_names: Sequence[str] | None = None,
    row_names: Sequence[str] | None = None,
    **details: Any,
) -> Problem:
    """Build a `Problem` from data that is known to be valid; `details` are its remaining fields.

    `products` is (row, i, j, weight): the terms weight * x_i * x_j, with row -1 for the objective. They may
    repeat, come in either order, and be squares. Those with a factor that is not binary join `monomials`.
    """
    cost = np.array(cost, dtype=np.float64)
    n = len(cost)
    matrix = canonical((0, n) if matrix is None else matrix)
    m = matrix.shape[0]
    row, i, j = (np.asarray(part, dtype=np.int64) for part in products[:3])
    weight = np.asarray(products[3], dtype=np.float64)
    lower, upper, integer = _filled(lower, n), _filled(upper, n), _filled(integer, n, bool)

    binary = is_binary(lower, upper, integer)
    if len(row) and not binary.all() and not (plain := binary[i] & binary[j]).all():
        other = _distinct_monomials(row[~plain], i[~plain], j[~plain], weight[~plain], (m + 1, n))
        monomials = other.joined(monomials) if len(other.row) else monomials
        row, i, j, weight = row[plain], i[plain], j[plain], weight[plain]

    square = i == j
    if square.any():
        linear = canonical((weight[square], (row[square] + 1, i[square])), (m + 1, n))
        if (squares := linear[[0]].toarray()[0]).any():
            cost += squares
            details["square_cost"] = squares
        matrix = canonical(matrix + linear[1:])
    pairs: Ints = np.empty((0, 2), np.int32)
    pair_cost, pair_matrix = np.empty(0), sparse.csr_array((m, 0))
    if not square.all():
        pairs, terms = _distinct_pairs(row[~square] + 1, i[~square], j[~square], weight[~square], (m + 1, n))
        pair_cost, pair_matrix = terms[[0]].toarray()[0], canonical(terms[1:])

    return Problem(
        cost=cost,
        matrix=matrix,
        row_lower=_filled(row_lower, m),
        row_upper=_filled(row_upper, m),
        lower=lower,
        upper=upper,
        integer=integer,
        pairs=pairs,
        pair_cost=pair_cost,
        pair_matrix=pair_matrix,
        monomials=monomials,
        column_names=tuple(column_names if column_names is not None else (f"x{k}" for k in range(n))),
        row_names=tuple(row_names if row_names is not None else (f"r{k}" for k in range(m))),
        **details,
    )


def _filled(values: ArrayLike, size: int, dtype: type = np.float64) -> Any:
    return np.array(np.broadcast_to(np.asarray(values, dtype=dtype), size))


def _distinct_monomials(row: Ints, i: Ints, j: Ints, weight: Floats, shape: tuple[int, int]) -> Monomials:
    pairs, terms = _distinct_pairs(row + 1, i, j, weight, shape)
    factors = pairs[terms.indices].astype(np.int64).ravel()
    return Monomials(entry_rows(terms) - 1, terms.data, np.full(terms.nnz, 2), factors)


def _distinct_pairs(
    row: Ints, i: Ints, j: Ints, weight: Floats, shape: tuple[int, int]
) -> tuple[Ints, sparse.csr_array]:
    """The pairs i <= j whose terms do not cancel, and a column for each with its weight in every row."""
    height, n = shape
    keys, pair = np.unique(np.minimum(i, j) * n + np.maximum(i, j), return_inverse=True)
    terms = canonical((weight, (row, pair)), (height, len(keys)))
    used = np.flatnonzero(np.bincount(terms.indices))
    return np.column_stack(np.divmod(keys[used], max(n, 1))).astype(np.int32), terms[:, used]
