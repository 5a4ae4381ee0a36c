"""A model file read with every number as an exact fraction, for the certificate checker."""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

from bnbsdp.formats.builder import OBJECTIVE, Builder, Number
from bnbsdp.formats.numbers import parse_fraction
from bnbsdp.formats.reading import build
from bnbsdp.model.problem import Sense
from bnbsdp.util.files import PathLike


@dataclass(frozen=True, slots=True)
class ExactExpression:
    """sum linear[j] x_j + sum products[i, j] x_i x_j, with i < j and no zero coefficient."""

    linear: dict[int, Fraction]
    products: dict[tuple[int, int], Fraction]


@dataclass(frozen=True, slots=True)
class ExactModel:
    """The columns and rows of the file's `Problem`, in the same order. None stands for "no limit"."""

    sense: Sense
    constant: Fraction
    objective: ExactExpression
    rows: tuple[ExactExpression, ...]
    row_lower: tuple[Fraction | None, ...]
    row_upper: tuple[Fraction | None, ...]
    lower: tuple[Fraction | None, ...]
    upper: tuple[Fraction | None, ...]
    integer: tuple[bool, ...]
    column_names: tuple[str, ...]
    row_names: tuple[str, ...]


def read_exact(
    path: PathLike, format: str | None = None, sense: str | None = None, vartype: str | None = None
) -> ExactModel:
    """Read a file as `bnbsdp.read` does, but with 0.1 meaning 1/10."""
    built = build(path, format, sense, vartype=vartype, number=parse_fraction)
    objective, *rows = _expressions(built)
    return ExactModel(
        sense=built.sense,
        constant=Fraction(built.constant),
        objective=objective,
        rows=tuple(rows),
        row_lower=tuple(map(_limit, built.row_lower)),
        row_upper=tuple(map(_limit, built.row_upper)),
        lower=tuple(map(_limit, built.lower)),
        upper=tuple(map(_limit, built.upper)),
        integer=tuple(map(bool, built.integer)),
        column_names=tuple(built.columns),
        row_names=tuple(built.row_names),
    )


def _limit(value: Number) -> Fraction | None:
    return None if value in (math.inf, -math.inf) else Fraction(value)


def _expressions(built: Builder) -> list[ExactExpression]:
    """The objective and then each row, with repeats added up and squares taken as their columns."""
    rows = range(OBJECTIVE, len(built.row_names))
    sums = {row: ExactExpression(defaultdict(Fraction), defaultdict(Fraction)) for row in rows}
    for row, column, value in zip(built.term_rows, built.term_columns, built.term_values, strict=True):
        sums[row].linear[column] += value
    for row, i, j, weight in zip(*built.products, strict=True):
        if i == j:
            sums[row].linear[i] += weight
        else:
            sums[row].products[min(i, j), max(i, j)] += weight
    return [
        ExactExpression(
            {column: value for column, value in total.linear.items() if value},
            {pair: weight for pair, weight in total.products.items() if weight},
        )
        for total in sums.values()
    ]
