"""What every reader feeds: a model under construction, in floats or in exact fractions."""

import math
from array import array
from collections.abc import Callable, Iterable, MutableSequence
from typing import Any

import numpy as np
from scipy import sparse

from bnbsdp.formats.numbers import parse_limit, parse_number
from bnbsdp.model import limits
from bnbsdp.model.assembly import assemble
from bnbsdp.model.factors import continuous_factor_message, continuous_factors
from bnbsdp.model.monomials import OBJECTIVE as OBJECTIVE
from bnbsdp.model.monomials import UNCERTIFIABLE, Monomials
from bnbsdp.model.problem import Problem, Sense
from bnbsdp.util.arrays import Ints
from bnbsdp.util.errors import InputError

# A float or a Fraction, as the builder parses them. Readers only add, negate, and scale by integers, so
# fractions stay exact. A missing limit is a float infinity in both cases.
Number = Any


def _extend(numbers: MutableSequence[Number], more: np.ndarray) -> None:
    if isinstance(numbers, array):
        numbers.frombytes(more.astype(numbers.typecode).tobytes())
    else:
        numbers.extend(more.tolist())


class Builder:
    """Columns and rows in the order of the file, with terms that add up where they repeat."""

    def __init__(
        self,
        number: Callable[[str], Number] = parse_number,
        sense: Sense | None = None,
        vartype: str | None = None,
    ) -> None:
        self.number = number
        self.forced_sense = sense
        self.vartype = vartype  # as the user gave it
        self.name = ""
        self.file_sense: Sense = "min"
        self.constant: Number = 0
        self.spins = False
        self.notes: list[str] = []
        self.columns: dict[str, int] = {}
        self.lower, self.upper, self.integer = self._numbers(), self._numbers(), bytearray()
        self.row_names: list[str] = []
        self.row_lower, self.row_upper = self._numbers(), self._numbers()
        self.term_rows, self.term_columns, self.term_values = array("i"), array("i"), self._numbers()
        self.products = array("i"), array("i"), array("i"), self._numbers()  # rows, two factors, weights
        self.monomials: list[tuple[int, list[int], Number]] = []  # row, three or more literals, weight
        self._factor_lines: dict[int, int | None] = {}

    @property
    def sense(self) -> Sense:
        return self.forced_sense or self.file_sense

    def _numbers(self) -> MutableSequence[Number]:
        return array("d") if self.number is parse_number else []

    def limit(self, text: str) -> Number:
        """Parse a bound or right-hand side, which may be infinite."""
        try:
            return self.number(text)
        except InputError:
            return parse_limit(text)

    def add_column(self, name: str, upper: Number = math.inf, integer: bool = False) -> int:
        limits.require_within(len(self.columns) + 1, limits.COLUMNS, "columns")
        column = self.columns[name] = len(self.columns)
        self.lower.append(0)
        self.upper.append(upper)
        self.integer.append(integer)
        return column

    def add_binaries(self, names: list[str]) -> None:
        """Many binary columns at once, whose names are new and distinct."""
        start, count = len(self.columns), len(names)
        limits.require_within(start + count, limits.COLUMNS, "columns")
        self.columns.update(zip(names, range(start, start + count), strict=True))
        _extend(self.lower, np.zeros(count, int))
        _extend(self.upper, np.ones(count, int))
        self.integer.extend(b"\1" * count)

    def add_row(self, name: str) -> int:
        limits.require_within(len(self.row_names) + 1, limits.ROWS, "rows")
        self.row_names.append(name)
        self.row_lower.append(-math.inf)
        self.row_upper.append(math.inf)
        return len(self.row_names) - 1

    def limit_row(self, row: int, lower: Number, upper: Number) -> None:
        if lower == math.inf or upper == -math.inf:
            raise InputError(f"row {self.row_names[row]} would have to be infinite")
        self.row_lower[row], self.row_upper[row] = lower, upper

    def add_term(self, row: int, column: int, value: Number) -> None:
        self.term_rows.append(row)
        self.term_columns.append(column)
        self.term_values.append(value)

    def add_product(self, row: int, first: int, second: int, weight: Number, line: int | None = None) -> None:
        if weight:
            rows, firsts, seconds, weights = self.products
            rows.append(row)
            firsts.append(first)
            seconds.append(second)
            weights.append(weight)
            self._factor_lines.setdefault(first, line)
            self._factor_lines.setdefault(second, line)

    def add_to_objective(self, first: Ints, second: Ints, weights: np.ndarray) -> None:
        """Many products of binary columns at once. A square stands for its column."""
        linear, paired = first == second, (first != second) & (weights != 0)
        terms = np.full(linear.sum(), OBJECTIVE), first[linear], weights[linear]
        products = np.full(paired.sum(), OBJECTIVE), first[paired], second[paired], weights[paired]
        lists = self.term_rows, self.term_columns, self.term_values, *self.products
        for numbers, more in zip(lists, (*terms, *products), strict=True):
            _extend(numbers, more)

    def add_literals(self, row: int, literals: Iterable[int], weight: Number) -> Number:
        """Add a product of any number of binary columns j and their complements ~j.

        Up to two of them are multiplied out. The constant that this leaves is returned, and not added.
        """
        distinct = dict.fromkeys(literals)
        if not weight or any(~literal in distinct for literal in distinct):
            return 0
        if len(distinct) > 2:
            self.monomials.append((row, list(distinct), weight))
            return 0
        terms: list[tuple[list[int], Number]] = [([], weight)]
        for j in distinct:
            longer = [([*columns, max(j, ~j)], value if j >= 0 else -value) for columns, value in terms]
            terms = longer if j >= 0 else terms + longer
        for columns, value in terms:
            if len(columns) == 2:
                self.add_product(row, columns[0], columns[1], value)
            elif columns:
                self.add_term(row, columns[0], value)
        return 0 if terms[0][0] else weight

    def drop_last_row(self) -> None:
        """Take back the row that was added last, whose terms must be the last ones too."""
        for part in (self.row_names, self.row_lower, self.row_upper):
            part.pop()
        row = len(self.row_names)
        while self.term_rows and self.term_rows[-1] == row:
            for numbers in (self.term_rows, self.term_columns, self.term_values):
                numbers.pop()
        while self.products[0] and self.products[0][-1] == row:
            for numbers in self.products:
                numbers.pop()
        while self.monomials and self.monomials[-1][0] == row:
            self.monomials.pop()

    def fold_into_constant(self, name: str) -> None:
        """Remove the last column, if it has this name, is fixed at 1 and stands in the objective alone."""
        column = len(self.columns) - 1
        if self.columns.get(name) != column or not self.lower[column] == self.upper[column] == 1:
            return
        terms = np.flatnonzero(np.asarray(self.term_columns) == column).tolist()
        if column in self._factor_lines or [self.term_rows[k] for k in terms] != [OBJECTIVE]:
            return
        self.constant += self.term_values.pop(terms[0])
        del self.term_rows[terms[0]], self.term_columns[terms[0]]
        del self.columns[name], self.lower[column], self.upper[column], self.integer[column]

    def negate_objective(self) -> None:
        self.constant = -self.constant
        for rows, values in ((self.term_rows, self.term_values), (self.products[0], self.products[3])):
            for k in np.flatnonzero(np.asarray(rows) == OBJECTIVE).tolist():
                values[k] = -values[k]
        self.monomials = [(row, each, -w if row == OBJECTIVE else w) for row, each, w in self.monomials]

    def validate(self) -> None:
        """Make the checks that need the whole model."""
        products = len(self.products[0]) + sum(len(literals) for _, literals, _ in self.monomials)
        limits.require_within(len(self.term_rows) + products, limits.NON_ZEROS, "non-zeros")
        names = list(self.columns)
        for bounds, impossible in ((self.lower, math.inf), (self.upper, -math.inf)):
            if impossible in bounds:
                raise InputError(f"the bounds of column {names[bounds.index(impossible)]} make it infinite")
        others = [
            j
            for j in self._factor_lines
            if not (self.integer[j] and self.lower[j] > -1 and self.upper[j] < 2)
        ]
        if self.number is not parse_number:
            if others or self.monomials:
                raise InputError(UNCERTIFIABLE)
        elif not all(self.integer[j] for j in others):
            for j in continuous_factors(self.problem()).tolist():
                raise InputError(continuous_factor_message(names[j]), line=self._factor_lines[j])

    def problem(self) -> Problem:
        shape = (len(self.row_names) + 1, len(self.columns))
        places = (np.asarray(self.term_rows) - OBJECTIVE, np.asarray(self.term_columns))
        terms = sparse.csr_array((np.asarray(self.term_values), places), shape=shape)
        return assemble(
            terms[[0]].toarray()[0],
            terms[1:],
            self.row_lower,
            self.row_upper,
            lower=self.lower,
            upper=self.upper,
            integer=np.asarray(self.integer),
            products=self.products,
            monomials=Monomials.of(self.monomials),
            column_names=tuple(self.columns),
            row_names=self.row_names,
            sense=self.sense,
            constant=float(self.constant),
            name=self.name,
            spins=self.spins,
            notes=tuple(self.notes),
        )
