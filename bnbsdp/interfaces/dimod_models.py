"""Turning dimod's constrained quadratic models into a `Problem`."""

import math
from collections.abc import Hashable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from bnbsdp.formats.constructors import label_names
from bnbsdp.interfaces.expressions import ColumnSpec, Expression, RowSpec, gathered
from bnbsdp.model.cost_steps import common_step
from bnbsdp.model.problem import Problem
from bnbsdp.util.errors import InputError

# dimod's stand-in for an integer without a bound. That of a real is past our own `INFINITY`.
_NO_BOUND = 2.0**53 - 1


def convert_cqm(cqm: Any) -> Problem:
    """The CQM's variables come first, with a spin s as the 0-1 column (s + 1) / 2.

    Each soft constraint adds a column for its violation.
    """
    cqm = cqm.spin_to_binary(inplace=False) if spin_columns(cqm).any() else cqm
    index = {label: column for column, label in enumerate(cqm.variables)}
    columns = [_column(cqm, label, name) for label, name in zip(index, label_names(index), strict=True)]
    objective = _expression(cqm.objective, index)
    costs, squares, rows = list(zip(objective.columns, objective.weights, strict=True)), [], []
    for label, constraint in cqm.constraints.items():
        left, relation = constraint.lhs, constraint.sense.value
        lower = -math.inf if relation == "<=" else constraint.rhs
        upper = math.inf if relation == ">=" else constraint.rhs
        row = RowSpec(str(label), _expression(left, index), lower, upper)
        if not left.is_soft():
            rows.append(row)
            continue
        k, name = len(columns), f"violation[{label}]"
        if left.penalty() == "linear":
            unit, column = 1.0, ColumnSpec(name, 0, math.inf, False)
            costs.append((k, left.weight()))
        else:
            unit, most = _violation_steps(row)
            column = ColumnSpec(name, 0, most, True)
            squares.append((k, k, left.weight() * unit**2))
        columns.append(column)
        rows += _softened(row, k, unit)
    used, weights = zip(*costs, strict=True) if costs else ((), ())
    problem = gathered(
        columns, Expression(objective.constant, used, weights, [*objective.products, *squares]), rows
    )
    return replace(problem, labels=(*index, *problem.column_names[len(index) :]))


def spin_columns(cqm: Any) -> np.ndarray:
    return np.array([cqm.vartype(label).name == "SPIN" for label in cqm.variables], dtype=bool)


def _column(cqm: Any, label: Hashable, name: str) -> ColumnSpec:
    integer = cqm.vartype(label).name != "REAL"
    lower, upper = (
        math.copysign(math.inf, bound) if integer and abs(bound) >= _NO_BOUND else bound
        for bound in (cqm.lower_bound(label), cqm.upper_bound(label))
    )
    return ColumnSpec(name, lower, upper, integer)


def _expression(terms: Any, index: dict[Hashable, int]) -> Expression:
    linear = dict(terms.iter_linear())
    products = [(index[u], index[v], bias) for u, v, bias in terms.iter_quadratic()]
    return Expression(terms.offset, [index[label] for label in linear], list(linear.values()), products)


def _softened(row: RowSpec, column: int, unit: float) -> list[RowSpec]:
    """Each side of the row, which may be passed by `unit` times the column."""
    body = row.body
    return [
        RowSpec(
            row.name, replace(body, columns=[*body.columns, column], weights=[*body.weights, weight]), *limits
        )
        for weight, limits in ((unit, (row.lower, math.inf)), (-unit, (-math.inf, row.upper)))
        if not all(map(math.isinf, limits))
    ]


def _violation_steps(row: RowSpec) -> tuple[float, int]:
    """A step of which every violation of a row of binary columns is a multiple, and the most steps.

    The square of the violation is then that of a bounded integer.
    """
    body = row.body
    weights = np.array([*body.weights, *(weight for _, _, weight in body.products)])
    level = (row.upper if math.isinf(row.lower) else row.lower) - body.constant
    numbers = np.append(weights, level)
    step = common_step(numbers[numbers != 0]) if numbers.any() else Fraction(1)
    if step is None:
        cause = "its numbers are not multiples of one step: round them, or use penalty='linear'"
        raise InputError(f"the soft constraint {row.name} has a quadratic penalty, but {cause}")
    above = weights[weights > 0].sum() - level if row.upper < math.inf else 0.0
    below = level - weights[weights < 0].sum() if row.lower > -math.inf else 0.0
    return float(step), round(max(above, below, 0.0) / float(step))
