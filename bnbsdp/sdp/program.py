"""Programs in mixed form: semidefinite, non-negative and free variables, equalities and inequalities."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError

Matrix: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix
RELATIONS = ("=", "<=", ">=")
# The Schur complement is dense: this many constraints take 5 GB.
MOST_CONSTRAINTS = 25_000
# The blocks are dense too, and about 20 copies are alive at once: this is one block of order 7,000.
MOST_ENTRIES = 50_000_000


@dataclass(frozen=True, eq=False)
class Block:
    """Some variables of a `Program`. `semidefinite`, `nonnegative` and `free` make one.

    Attributes:
        kind: Which of the three it is.
        cost: The matrix C, or the vector c.
        rows: The coefficients in the constraints. Row i is `A[i]`, flattened like `cost`.
    """

    kind: Literal["semidefinite", "nonnegative", "free"]
    cost: Floats
    rows: sparse.coo_array


@dataclass(frozen=True, eq=False, init=False)
class Program:
    """Optimise the sum of `C•X` over the blocks, where for each i the sum of their `A[i]•X` is `rhs[i]`.

    This is the *primal* program. Its *dual* optimises `rhs @ y`, with a multiplier `y[i]` for each
    constraint. The dual's slack S is `C - sum of y[i] * A[i]` in a minimisation, and the negative of that in
    a maximisation. The arguments are kept as attributes.

    Args:
        blocks: The variables, from `semidefinite`, `nonnegative` and `free`. Each block has one row for each
            constraint.
        rhs: The right-hand side of each constraint.
        relations: `"="`, `"<="` or `">="`, for all constraints or for each.
        maximize: Whether to maximise.

    Raises:
        InputError: There is no block, the numbers of constraints do not agree, or a relation is unknown.
    """

    blocks: tuple[Block, ...]
    rhs: Floats
    relations: tuple[str, ...]
    maximize: bool

    def __init__(
        self,
        blocks: Iterable[Block],
        rhs: ArrayLike,
        relations: str | Sequence[str] = "=",
        maximize: bool = False,
    ) -> None:
        rhs = finite_array(rhs, "the right-hand side", dimensions=1)
        relations = (relations,) * len(rhs) if isinstance(relations, str) else tuple(relations)
        blocks = tuple(blocks) if isinstance(blocks, Iterable) else ()
        if len(relations) != len(rhs) or not set(relations) <= set(RELATIONS):
            raise InputError(
                f"each of the {len(rhs)} constraints needs one of the relations {', '.join(RELATIONS)}"
            )
        if not blocks or not all(isinstance(block, Block) for block in blocks):
            raise InputError("a program needs a list of blocks made by semidefinite, nonnegative or free")
        for index, block in enumerate(blocks):
            if block.rows.shape[0] != len(rhs):
                raise InputError(
                    f"block {index} has {block.rows.shape[0]} rows for {len(rhs)} right-hand sides"
                )
        vars(self).update(blocks=blocks, rhs=rhs, relations=relations, maximize=bool(maximize))

    def with_slacks(self) -> "Program":
        """The same program with equalities only; the slacks, if any, are one more block at the end."""
        signs = np.array([{"=": 0.0, "<=": 1.0, ">=": -1.0}[relation] for relation in self.relations])
        if not signs.any():
            return self
        columns = sparse.diags_array(signs, format="csc")[:, np.flatnonzero(signs)]
        slacks = nonnegative(np.zeros(columns.shape[1]), columns)
        return Program([*self.blocks, slacks], self.rhs, maximize=self.maximize)


def semidefinite(cost: Matrix, rows: Matrix | Iterable[Matrix | None]) -> Block:
    """A positive semidefinite matrix X of variables.

    As X is symmetric, only symmetric parts of the data count.

    Args:
        cost: The square matrix C, dense or sparse, which adds `C•X` to the objective.
        rows: For each constraint a matrix `A[i]`, which adds `A[i]•X` to it: dense, sparse, or None for zero.
            Or one sparse matrix whose rows are the flattened `A[i]`.

    Returns:
        A block for `Program`.

    Raises:
        InputError: The shapes do not agree, or an entry is not finite.
    """
    C = square_array(cost, "the cost of a semidefinite block")
    order = len(C)
    flat = flattened(rows, C.shape)
    mirrored = flat.col.astype(np.int64) % order * order + flat.col // order
    halves = (np.tile(flat.data / 2, 2), (np.tile(flat.row, 2), np.concatenate([flat.col, mirrored])))
    return Block("semidefinite", (C + C.T) / 2, sparse.coo_array(halves, shape=flat.shape))


def nonnegative(cost: ArrayLike, rows: Matrix) -> Block:
    """A vector x >= 0 of variables.

    Args:
        cost: The vector c, which adds `c @ x` to the objective.
        rows: A dense or sparse matrix with one row for each constraint, which adds `rows @ x` to them.

    Returns:
        A block for `Program`.

    Raises:
        InputError: The shapes do not agree, or an entry is not finite.
    """
    return _vector_block("nonnegative", cost, rows)


def free(cost: ArrayLike, rows: Matrix) -> Block:
    """A vector x of variables of any sign.

    Args:
        cost: The vector c, which adds `c @ x` to the objective.
        rows: A dense or sparse matrix with one row for each constraint, which adds `rows @ x` to them.

    Returns:
        A block for `Program`.

    Raises:
        InputError: The shapes do not agree, or an entry is not finite.
    """
    return _vector_block("free", cost, rows)


def check_size(constraints: int, entries: int) -> None:
    if constraints > MOST_CONSTRAINTS:
        raise InputError(f"the SDP has {constraints:,} constraints; the limit is {MOST_CONSTRAINTS:,}")
    if entries > MOST_ENTRIES:
        raise InputError(f"the SDP's blocks have {entries:,} entries in all; the limit is {MOST_ENTRIES:,}")


def flattened(matrices: Any, shape: tuple[int, ...]) -> sparse.coo_array:
    """The matrices of a list as the rows of one sparse matrix, which may also be given as it is."""
    size = shape[0] * shape[1]
    if sparse.issparse(matrices):
        return _sparse_array(matrices, "the flattened matrices", (matrices.shape[0], size))
    if not isinstance(matrices, Iterable):
        raise InputError(f"expected a list of matrices, not {type(matrices).__name__}")
    parts = [
        _sparse_array(sparse.coo_array(shape) if matrix is None else matrix, f"matrix {index}", shape)
        for index, matrix in enumerate(matrices)
    ]
    if not parts:
        return sparse.coo_array((0, size))
    rows = np.repeat(np.arange(len(parts)), [part.nnz for part in parts])
    columns = np.concatenate([np.ravel_multi_index(part.coords, shape) for part in parts])
    return sparse.coo_array(
        (np.concatenate([part.data for part in parts]), (rows, columns)), (len(parts), size)
    )


def finite_array(values: Any, name: str, dimensions: int) -> Floats:
    try:
        dense = values.toarray() if sparse.issparse(values) else values
        array = np.array(dense).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers") from None
    if array.ndim != dimensions:
        raise InputError(
            f"{name} must be a {'vector' if dimensions == 1 else 'matrix'}, not of shape {array.shape}"
        )
    if not np.isfinite(array).all():
        raise InputError(f"{name} has an entry that is not finite")
    return array


def square_array(values: Any, name: str) -> Floats:
    array = finite_array(values, name, dimensions=2)
    if not array.size or array.shape[0] != array.shape[1]:
        raise InputError(f"{name} must be a square matrix, not of shape {array.shape}")
    return array


def _vector_block(kind: Literal["nonnegative", "free"], cost: ArrayLike, rows: Any) -> Block:
    c = finite_array(cost, f"the cost of a {kind} block", dimensions=1)
    if not sparse.issparse(rows):
        rows = finite_array(rows, "the rows", dimensions=2)
    return Block(kind, c, _sparse_array(rows, "the rows", (rows.shape[0], len(c))))


def _sparse_array(matrix: Any, name: str, shape: tuple[int, ...]) -> sparse.coo_array:
    result = sparse.coo_array(matrix if sparse.issparse(matrix) else finite_array(matrix, name, dimensions=2))
    result.data = finite_array(result.data, name, dimensions=1)
    if result.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, not {result.shape}")
    return result
