"""Turning a model of PuLP 3 or 4 into a `Problem`. PuLP's files would lose the objective's constant."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from bnbsdp.formats.constructors import distinct_names, finite, from_arrays
from bnbsdp.model.problem import Problem
from bnbsdp.util.errors import InputError

_MAXIMISE = -1  # pulp.LpMaximize
PLACEHOLDER = "__dummy"  # the column that PuLP adds to a constant objective


def convert_pulp(model: Any, quadratic: Iterable[Any] | None = None) -> tuple[Problem, list[Any]]:
    """The problem, and the PuLP variable of each of its columns."""
    if not all(hasattr(model, part) for part in ("variables", "constraints", "objective")):
        raise InputError(f"expected a pulp.LpProblem, not {type(model).__name__}")
    if _has_sos(model):
        raise InputError("special ordered sets (SOS) are not supported")
    products = [_checked_product(term) for term in (() if quadratic is None else quadratic)]
    listed = model.exported_variables() if hasattr(model, "exported_variables") else model.variables()
    factors = [variable for x, y, _ in products for variable in (x, y)]
    if factors:
        _check_owner(model, listed, factors)
    by_key = {_key(variable): variable for variable in (*listed, *factors) if variable.name != PLACEHOLDER}
    variables, column = list(by_key.values()), {key: k for k, key in enumerate(by_key)}
    row_names, rows = _named_rows(model)
    sides = np.array([-row.constant for row in rows], dtype=np.float64)
    senses = np.array([row.sense for row in rows])  # -1 for <=, 0 for =, 1 for >=
    i, j = (np.array([column[_key(term[side])] for term in products], dtype=np.int64) for side in (0, 1))
    weights = finite([weight for _, _, weight in products], "the weights of quadratic")
    objective = [] if model.objective is None else [model.objective + 0]  # it may be a bare variable
    problem = from_arrays(
        _coefficients(objective, ["the objective"], column).sum(axis=0),
        sparse.coo_array((weights, (i, j)), shape=(len(column), len(column))),
        (
            _coefficients(rows, [f"row {name}" for name in row_names], column),
            np.where(senses >= 0, sides, -np.inf),
            np.where(senses <= 0, sides, np.inf),
        ),
        integrality=[variable.cat in ("Integer", "Binary") for variable in variables],
        bounds=([v.lowBound for v in variables], [v.upBound for v in variables]),
        sense="max" if model.sense == _MAXIMISE else "min",
        constant=sum(expression.constant for expression in objective),
        column_names=distinct_names(str(variable.name) for variable in variables),
        row_names=distinct_names(row_names),
        name=str(model.name),
    )
    return problem, variables


def constraint_converter(variables: list[Any], names: Sequence[str]) -> Callable[[Any], tuple[Any, ...]]:
    """What turns a PuLP constraint into (coefficients by column name, lower, upper)."""
    name_of = dict(zip(map(_key, variables), names, strict=True))

    def convert(constraint: Any) -> tuple[Any, ...]:
        if not hasattr(constraint, "sense"):
            raise InputError(f"lazy must return PuLP constraints, not {constraint!r:.80}")
        coefficients = {}
        for variable, value in constraint.items():
            if _key(variable) not in name_of:
                raise InputError(f"a lazy constraint holds {variable.name}, which is not in the model")
            coefficients[name_of[_key(variable)]] = value
        side = -constraint.constant
        return coefficients, side if constraint.sense >= 0 else None, side if constraint.sense <= 0 else None

    return convert


def _key(variable: Any) -> Hashable:
    """What identifies a variable: names can repeat, and PuLP 4 makes a new wrapper for each use."""
    return variable.id if hasattr(variable, "id") else id(variable)


def _check_owner(model: Any, listed: list[Any], factors: list[Any]) -> None:
    """Refuse a factor of another model.

    PuLP 3 gives a variable no owner, and a factor need not stand in the model. There, only a stranger with
    the name of one of the model's variables shows the mistake.
    """
    names, keys = {variable.name for variable in listed}, set(map(_key, listed))
    owner = model._model.list_variables()[:1] if hasattr(model, "_model") else None
    for factor in factors:
        if owner is None:
            foreign = factor.name in names and _key(factor) not in keys
        else:
            foreign = not owner or factor._var.model_identity() != owner[0].model_identity()
        if foreign:
            raise InputError(f"variable {factor.name} in quadratic belongs to another model")


def _has_sos(model: Any) -> bool:
    if hasattr(model, "has_sos"):
        return bool(model.has_sos() if callable(model.has_sos) else model.has_sos)
    return bool(model.sos1 or model.sos2)


def _checked_product(term: Any) -> tuple[Any, Any, Any]:
    if not (isinstance(term, tuple | list) and len(term) == 3 and all(hasattr(x, "cat") for x in term[:2])):
        raise InputError(f"each term of quadratic must be (variable, variable, weight), not {term!r}")
    return term[0], term[1], term[2]


def _named_rows(model: Any) -> tuple[list[str], list[Any]]:
    if not callable(model.constraints):
        return list(model.constraints), list(model.constraints.values())
    rows = list(model.constraints())
    return [row.name or f"_C{k}" for k, row in enumerate(rows, 1)], rows


def _coefficients(expressions: list[Any], names: list[str], column: dict[Hashable, int]) -> sparse.coo_array:
    """A variable without a column is the placeholder, whose terms are left out."""
    lengths, columns, weights = [], [], []
    for expression in expressions:
        terms = expression.items()
        lengths.append(len(terms))
        for variable, value in terms:
            columns.append(column.get(_key(variable), -1))
            weights.append(value)
    rows, places = np.repeat(np.arange(len(lengths)), lengths), np.array(columns, dtype=np.int64)
    values, kept = np.array(weights, dtype=np.float64), places >= 0
    for row in rows[~np.isfinite(values)]:
        raise InputError(f"{names[row]} has a coefficient that is NaN or infinite")
    return sparse.coo_array((values[kept], (rows[kept], places[kept])), shape=(len(expressions), len(column)))
