"""Checking a user's arrays, and turning them into a `Problem`."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bnbsdp.formats.labelled import Labels, aligned, aligned_square, common_labels
from bnbsdp.model import limits
from bnbsdp.model.assembly import assemble
from bnbsdp.model.factors import continuous_factor_message, continuous_factors
from bnbsdp.model.problem import Problem, Sense
from bnbsdp.model.tolerances import INFINITY
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError


class _GivenRows(NamedTuple):
    matrix: sparse.coo_array
    lower: Floats
    upper: Floats
    labels: Labels | None


_SENSES: dict[str, Sense] = {
    **dict.fromkeys(("min", "minimize", "minimise", "minimum"), "min"),
    **dict.fromkeys(("max", "maximize", "maximise", "maximum"), "max"),
}


def checked_sense(sense: object) -> Sense:
    if str(sense).lower() not in _SENSES:
        raise InputError(f"the sense must be min or max, not {sense!r}")
    return _SENSES[str(sense).lower()]


def from_arrays(
    c: Any,
    Q: Any = None,
    constraints: Any = (),
    *,
    integrality: Any = True,
    bounds: Any = None,
    quadratic_rows: Iterable[tuple[Any, Any, float, float]] = (),
    sense: str = "min",
    constant: float = 0.0,
    column_names: Sequence[str] | None = None,
    row_names: Sequence[str] | None = None,
    name: str = "",
) -> Problem:
    """See `Problem.from_arrays`."""
    linear = [_linear_parts(block, f"constraints[{k}]") for k, block in enumerate(_as_list(constraints))]
    quadratic = [_quadratic_parts(row, f"quadratic_rows[{k}]") for k, row in enumerate(quadratic_rows)]
    bound_parts = _bound_parts(bounds)
    by_column = [c, Q, *(parts[0] for parts in linear), integrality, *bound_parts]
    by_column += [part for parts in quadratic for part in parts[:2]]
    labels = common_labels([*((values, -1) for values in by_column), (Q, 0)])
    if labels and len(set(labels)) < len(labels):
        raise InputError("the columns' labels must be distinct: pass .to_numpy() to go by position")
    column_names = None if column_names is None else list(column_names)
    if labels and column_names and set(column_names) == set(labels):
        labels = list(column_names)

    Q = aligned_square(Q, labels, "Q")
    cost = _cost(aligned(c, labels, "c"), Q)
    n = len(cost)
    blocks = [_linear_rows(parts, n, labels, f"constraints[{k}]") for k, parts in enumerate(linear)]
    squares = [] if Q is None else [(-1, checked_matrix(Q, n, "Q", square=True))]
    for k, parts in enumerate(quadratic):
        block, square = _quadratic_row(parts, n, labels, f"quadratic_rows[{k}]")
        squares.append((sum(len(block.lower) for block in blocks), square))
        blocks.append(block)
    blocks.append(_GivenRows(sparse.coo_array((0, n)), np.empty(0), np.empty(0), None))
    matrices, row_lower, row_upper, _ = zip(*blocks, strict=True)
    matrix = sparse.vstack(matrices)
    integer = _integer_columns(aligned(integrality, labels, "integrality"), n)
    if bounds is None and not integer.all():
        raise InputError(
            "continuous columns need bounds=: give bounds=(0, 1), or bounds=(0, None) for scipy's default"
        )
    lower, upper = _interval(*bound_parts, n, "bounds", labels)
    terms = [(np.full(q.nnz, row), q.row, q.col, q.data) for row, q in squares]
    rows, i, j, weights = np.hstack([np.empty((4, 0)), *terms])
    problem = assemble(
        cost,
        matrix,
        np.concatenate(row_lower),
        np.concatenate(row_upper),
        lower=lower,
        upper=upper,
        integer=integer,
        products=(rows, i, j, weights),
        column_names=_names(column_names, n, "column_names") or (label_names(labels) if labels else None),
        labels=tuple(labels) if labels and column_names is None else None,
        row_names=_names(row_names, matrix.shape[0], "row_names") or _row_names(blocks),
        sense=checked_sense(sense),
        constant=checked_scalar(constant, "the constant"),
        name=name,
    )
    for column in continuous_factors(problem):
        raise InputError(continuous_factor_message(problem.column_names[column]))
    return problem


def distinct_names(names: Iterable[str]) -> list[str]:
    """The names, with #2, #3, ... after those that repeat."""
    names = list(names)
    taken, uses = set(names), dict.fromkeys(names, 0)
    for place, name in enumerate(names):
        uses[name] += 1
        if uses[name] > 1:
            while f"{name}#{uses[name]}" in taken:
                uses[name] += 1
            names[place] = f"{name}#{uses[name]}"
    return names


def label_names(labels: Iterable[Hashable], prefix: str = "x") -> list[str]:
    return distinct_names(label if isinstance(label, str) else f"{prefix}{label}" for label in labels)


def _row_names(blocks: list[_GivenRows]) -> list[str] | None:
    if not any(block.labels for block in blocks):
        return None
    labels: Labels = []
    for block in blocks:
        labels += block.labels or range(len(labels), len(labels) + len(block.lower))
    return label_names(labels, "r")


def _floats(values: Any, what: str) -> Floats:
    if values is None:
        raise InputError(f"{what} must hold real numbers, not None")
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must hold real numbers: {error}") from None
    if np.isnan(array).any():
        raise InputError(f"there is a NaN in {what}")
    return array


def finite(values: Any, what: str) -> Floats:
    array = _floats(values, what)
    if (np.abs(array) >= INFINITY).any():
        raise InputError(
            f"there is an infinite value in {what}: coefficients must be below {INFINITY:g} in size"
        )
    return array


def checked_scalar(value: Any, what: str) -> float:
    array = finite(value, what)
    if array.ndim:
        raise InputError(f"{what} must be one number")
    return float(array)


def _vector(values: Any, size: int, what: str) -> Floats:
    array = _floats(values, what)
    if array.shape not in ((), (1,), (size,)):
        raise InputError(f"{what} must be one number or {size}, not of shape {array.shape}")
    return np.broadcast_to(array, size)


def _interval(lower: Any, upper: Any, size: int, what: str, labels: Labels | None) -> tuple[Floats, Floats]:
    """Limits, where None and anything from `INFINITY` on mean "no limit"."""
    sides = []
    for values, missing, side in ((lower, -np.inf, "lower"), (upper, np.inf, "upper")):
        values = aligned(values, labels, f"the {side} limit of {what}")
        if isinstance(values, list | tuple):
            values = [missing if value is None else value for value in values]
        vector = _vector(missing if values is None else values, size, f"the {side} limits of {what}")
        sides.append(np.where(np.abs(vector) < INFINITY, vector, np.copysign(np.inf, vector)))
        if (sides[-1] == -missing).any():
            raise InputError(f"one of the {side} limits of {what} is {-missing}")
    return sides[0], sides[1]


def checked_matrix(values: Any, columns: int | None, what: str, square: bool = False) -> sparse.coo_array:
    if not sparse.issparse(values):
        values = np.atleast_2d(finite(values, what))
    elif values.ndim == 1:
        values = values.reshape((1, -1))
    columns = values.shape[-1] if columns is None else columns
    if values.ndim != 2 or values.shape[1] != columns or (square and values.shape[0] != columns):
        expected = f"be {columns} by {columns}" if square else f"have {columns} columns"
        raise InputError(f"{what} must {expected}, but its shape is {values.shape}")
    limits.require_within(columns, limits.COLUMNS, "columns")
    limits.require_within(values.shape[0], limits.ROWS, "rows")
    matrix = sparse.coo_array(values, copy=True)
    limits.require_within(matrix.nnz, limits.NON_ZEROS, "non-zeros")
    matrix.data = finite(matrix.data, what)
    matrix.eliminate_zeros()
    return matrix


def _cost(c: Any, Q: Any) -> Floats:
    if c is None and Q is not None:
        return np.zeros(checked_matrix(Q, None, "Q", square=True).shape[0])
    cost = finite(c, "c")
    if cost.ndim != 1:
        raise InputError(f"c must be a vector, not of shape {cost.shape}")
    limits.require_within(len(cost), limits.COLUMNS, "columns")
    return cost


def _as_list(constraints: Any) -> list[Any]:
    """One constraint or several, each a `LinearConstraint` or its arguments (A, lb, ub)."""
    if constraints is None:
        return []
    if not isinstance(constraints, Iterable):
        return [constraints]
    if isinstance(constraints, tuple) and len(constraints) == 3:
        several = all(hasattr(part, "lb") or isinstance(part, tuple) for part in constraints)
        return list(constraints) if several else [constraints]
    return list(constraints)


def _linear_parts(block: Any, what: str) -> Sequence[Any]:
    if all(hasattr(block, part) for part in ("A", "lb", "ub")):
        block = (block.A, block.lb, block.ub)
    if not isinstance(block, tuple | list) or len(block) != 3:
        raise InputError(f"{what} must be a scipy.optimize.LinearConstraint or (A, lower, upper)")
    return block


def _quadratic_parts(row: Any, what: str) -> Sequence[Any]:
    if not isinstance(row, tuple | list) or len(row) != 4:
        raise InputError(f"{what} must be (a, Q, lower, upper)")
    return row


def _bound_parts(bounds: Any) -> tuple[Any, Any]:
    if bounds is None:
        return 0, 1
    if hasattr(bounds, "lb"):
        return bounds.lb, bounds.ub
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise InputError("bounds must be a scipy.optimize.Bounds or (lower, upper)")
    return bounds[0], bounds[1]


def _linear_rows(parts: Sequence[Any], n: int, columns: Labels | None, what: str) -> _GivenRows:
    table, lower, upper = parts
    axes = [(table, 0)] if getattr(table, "ndim", 0) == 2 else []
    rows = common_labels([*axes, (lower, 0), (upper, 0)])
    matrix = checked_matrix(aligned(table, columns, f"the matrix of {what}"), n, f"the matrix of {what}")
    lower, upper = _interval(lower, upper, matrix.shape[0], what, rows)
    return _GivenRows(matrix, lower, upper, rows if rows and len(rows) == matrix.shape[0] else None)


def _quadratic_row(
    parts: Sequence[Any], n: int, columns: Labels | None, what: str
) -> tuple[_GivenRows, sparse.coo_array]:
    """The linear part of (a, Q, lower, upper) with its limits, and Q."""
    square = checked_matrix(aligned_square(parts[1], columns, what), n, what, square=True)
    block = _linear_rows((np.zeros(n) if parts[0] is None else parts[0], *parts[2:]), n, columns, what)
    if len(block.lower) != 1:
        raise InputError(f"the linear part of {what} must be a vector")
    return block, square


def _integer_columns(integrality: Any, n: int) -> Any:
    kinds = _vector(True if integrality is None else integrality, n, "integrality")
    if np.isin(kinds, (2, 3)).any():
        raise InputError("semicontinuous and semi-integer columns (integrality 2 and 3) are not supported")
    if not np.isin(kinds, (0, 1)).all():
        raise InputError("integrality must be 0 for a continuous column and 1 for an integer one")
    return kinds == 1


def _names(names: Sequence[str] | None, size: int, what: str) -> list[str] | None:
    if names is None:
        return None
    given = [str(name) for name in names]
    if len(given) != size or len(set(given)) != size:
        raise InputError(f"{what} must be {size} distinct names")
    return given
