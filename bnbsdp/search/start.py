"""A starting solution, as the user gives it."""

from collections.abc import Hashable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import INTEGRALITY
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError

Start = ArrayLike | Mapping[Hashable, float]


def start_point(problem: Problem, start: Start) -> Floats:
    """The point that a vector, or the values of some columns by name or label, stands for."""
    if isinstance(start, Mapping):
        start = _listed(problem, start)
    try:
        x = np.array(start, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("start must hold numbers, as a vector or by column name") from None
    if x.shape != (problem.n_columns,):
        raise InputError(f"start has the shape {x.shape}, but the model has {problem.n_columns} columns")
    if problem.spins:
        x[x == -1] = 0
    whole = np.rint(x)
    return np.where(problem.integer & np.isclose(x, whole, rtol=0, atol=INTEGRALITY), whole, x)


def _listed(problem: Problem, values: Mapping[Hashable, float]) -> list[float]:
    columns: dict[Hashable, int] = {name: j for j, name in enumerate(problem.column_names)}
    columns |= {label: j for j, label in enumerate(problem.labels or ())}
    x: list[float] = np.where(problem.lower == problem.upper, problem.lower, 0.0).tolist()
    for key, value in values.items():
        if key not in columns:
            raise InputError(f"start names {key!r}, which is no column of the model")
        x[columns[key]] = value
    return x
