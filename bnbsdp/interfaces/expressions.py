"""Gathering a model from the linear and quadratic expressions of a modelling library."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bnbsdp.formats.constructors import distinct_names, from_arrays
from bnbsdp.model.problem import Problem


@dataclass(frozen=True, slots=True)
class Expression:
    """constant + sum of weights * x[columns] + sum of w * x[i] * x[j] over the (i, j, w) of products."""

    constant: float = 0.0
    columns: Sequence[int] = ()
    weights: Sequence[float] = ()
    products: Sequence[tuple[int, int, float]] = ()


class ColumnSpec(NamedTuple):
    name: str
    lower: float
    upper: float
    integer: bool


class RowSpec(NamedTuple):
    name: str
    body: Expression
    lower: float = -math.inf
    upper: float = math.inf


def gathered(
    columns: Sequence[ColumnSpec], objective: Expression, rows: Sequence[RowSpec], **details: Any
) -> Problem:
    """The model, with its quadratic rows after the linear ones. `details` go to `from_arrays`."""
    n = len(columns)
    linear = [row for row in rows if not row.body.products]
    quadratic = [row for row in rows if row.body.products]
    limits = np.reshape([_limits(row) for row in linear], (-1, 2)).T
    return from_arrays(
        _linear_parts([objective], n).toarray()[0],
        _quadratic_part(objective, n),
        (_linear_parts([row.body for row in linear], n), *limits),
        integrality=[column.integer for column in columns],
        bounds=([column.lower for column in columns], [column.upper for column in columns]),
        quadratic_rows=[
            (_linear_parts([row.body], n), _quadratic_part(row.body, n), *_limits(row)) for row in quadratic
        ],
        constant=objective.constant,
        column_names=distinct_names(column.name for column in columns),
        row_names=distinct_names(row.name for row in (*linear, *quadratic)),
        **details,
    )


def _limits(row: RowSpec) -> tuple[float, float]:
    return row.lower - row.body.constant, row.upper - row.body.constant


def _linear_parts(expressions: Sequence[Expression], n: int) -> sparse.csr_array:
    starts = np.cumsum([0, *(len(expression.columns) for expression in expressions)])
    columns = np.fromiter(chain.from_iterable(expression.columns for expression in expressions), np.int64)
    weights = np.fromiter(chain.from_iterable(expression.weights for expression in expressions), np.float64)
    return sparse.csr_array((weights, columns, starts), shape=(len(expressions), n))


def _quadratic_part(expression: Expression, n: int) -> sparse.coo_array:
    i, j, weights = np.array(expression.products, dtype=np.float64).reshape(-1, 3).T
    return sparse.coo_array((weights, (i.astype(np.int64), j.astype(np.int64))), shape=(n, n))
