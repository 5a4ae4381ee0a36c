"""The rows that the user's function returns, checked and written over the model's columns."""

import math
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import assemble, canonical
from bnbsdp.model.problem import Problem
from bnbsdp.model.storage import Arrays
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError

_SHAPE = "lazy must return a list of rows (coefficients, lower, upper), with a dict of coefficients"


class LinearRows(NamedTuple):
    """lower <= matrix x <= upper, over the columns of the original model."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    @classmethod
    def none(cls, n_columns: int) -> "LinearRows":
        return cls(canonical((0, n_columns)), np.empty(0), np.empty(0))

    @property
    def n_rows(self) -> int:
        return len(self.lower)

    def after(self, count: int) -> "LinearRows":
        return LinearRows(self.matrix[count:], self.lower[count:], self.upper[count:])

    def joined(self, other: "LinearRows") -> "LinearRows":
        matrix = canonical(sparse.vstack([self.matrix, other.matrix], format="csr"))
        return LinearRows(matrix, np.append(self.lower, other.lower), np.append(self.upper, other.upper))

    def as_problem(self, model: Problem) -> Problem:
        """These rows alone on the model's columns, which gives them the tolerances of listed rows."""
        columns: dict[str, Any] = {"lower": model.lower, "upper": model.upper, "integer": model.integer}
        names: dict[str, Any] = {"column_names": model.column_names, "row_names": ("lazy",) * self.n_rows}
        return assemble(np.zeros(model.n_columns), self.matrix, self.lower, self.upper, **columns, **names)

    def to_arrays(self) -> Arrays:
        entries = {"values": self.matrix.data, "columns": self.matrix.indices, "starts": self.matrix.indptr}
        return entries | {"lower": self.lower, "upper": self.upper}

    @classmethod
    def from_arrays(cls, arrays: Arrays, n_columns: int) -> "LinearRows":
        entries = arrays["values"], arrays["columns"], arrays["starts"]
        return cls(canonical(entries, (len(arrays["lower"]), n_columns)), arrays["lower"], arrays["upper"])


def checked_rows(answer: Any, problem: Problem, column_of: Mapping[Hashable, int]) -> LinearRows:
    """The distinct rows of an answer. A limit of None is no limit."""
    if answer is None:
        return LinearRows.none(problem.n_columns)
    if not isinstance(answer, Iterable) or isinstance(answer, str | Mapping):
        raise InputError(f"{_SHAPE}, or None; not {answer!r:.80}")
    rows = list(dict.fromkeys(_checked_row(row, column_of) for row in answer))
    entries = np.array([(i, j, value) for i, row in enumerate(rows) for j, value in row[0]]).reshape(-1, 3)
    matrix = canonical((entries[:, 2], entries[:, :2].T.astype(int)), (len(rows), problem.n_columns))
    lower, upper = np.array([row[1:] for row in rows]).reshape(-1, 2).T
    if problem.spins:  # the user's a.s is 2 a.x - sum(a)
        return LinearRows(2 * matrix, lower + matrix.sum(axis=1), upper + matrix.sum(axis=1))
    return LinearRows(matrix, lower, upper)


def _checked_row(
    row: Any, column_of: Mapping[Hashable, int]
) -> tuple[tuple[tuple[int, float], ...], float, float]:
    if not (isinstance(row, tuple | list) and len(row) == 3 and hasattr(row[0], "items")):
        raise InputError(f"{_SHAPE}; one of its rows is {row!r:.80}")
    terms = []
    for key, value in row[0].items():
        if key not in column_of:
            raise InputError(f"a lazy row names {key!r}, which is no column of the model")
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"a lazy row has the coefficient {value!r} for {key!r}: it must be a number")
        terms.append((column_of[key], float(value)))
    lower, upper = (-math.inf if row[1] is None else row[1]), (math.inf if row[2] is None else row[2])
    numbers = isinstance(lower, Real) and isinstance(upper, Real)
    if not (numbers and lower <= upper and lower < math.inf and upper > -math.inf):
        raise InputError(f"a lazy row has the limits {row[1]!r} and {row[2]!r}, which no number lies between")
    return tuple(sorted(terms)), float(lower), float(upper)
