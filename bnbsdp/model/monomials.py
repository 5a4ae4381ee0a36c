"""The products of a model that are not those of two binary columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import spans

OBJECTIVE = -1  # in place of a row
UNCERTIFIABLE = "a certificate needs a model whose products are each of two binary columns"


@dataclass(frozen=True, eq=False)
class Monomials:
    """Term k adds weight[k] times the product of its degree[k] factors to row[k], or to the objective.

    `factors` lists them term after term: j for column j, and ~j for the complement 1 - x_j of a binary one.
    A term has either two factors, which are columns of any kind, or three or more distinct binary ones.
    """

    row: Ints
    weight: Floats
    degree: Ints
    factors: Ints

    @classmethod
    def of(cls, terms: Iterable[tuple[int, Sequence[int], float]]) -> "Monomials | None":
        """From (row, factors, weight); None if there is no term."""
        terms = list(terms)
        if not terms:
            return None
        rows, factors, weights = zip(*terms, strict=True)
        flat = np.fromiter(chain.from_iterable(factors), np.int64)
        return cls(np.array(rows), np.array(weights, float), np.array([len(each) for each in factors]), flat)

    def joined(self, other: "Monomials | None") -> "Monomials":
        if other is None:
            return self
        return Monomials(*(np.append(*parts) for parts in zip(self.arrays, other.arrays, strict=True)))

    @property
    def arrays(self) -> tuple[Ints, Floats, Ints, Ints]:
        return self.row, self.weight, self.degree, self.factors

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.degree) - self.degree

    @cached_property
    def columns(self) -> Ints:
        """The column of each of `factors`."""
        return np.maximum(self.factors, ~self.factors)

    @cached_property
    def cost(self) -> Floats:
        return np.where(self.row == OBJECTIVE, self.weight, 0.0)

    def matrix(self, n_rows: int) -> sparse.csr_array:
        """The weights in the rows, with a column for each term."""
        terms = np.flatnonzero(self.row != OBJECTIVE)
        return sparse.csr_array((self.weight[terms], (self.row[terms], terms)), shape=(n_rows, len(self.row)))

    def select(self, which: Bools) -> "Monomials | None":
        if not which.any():
            return None
        _, at = spans(self.starts[which], self.degree[which])
        return Monomials(self.row[which], self.weight[which], self.degree[which], self.factors[at])

    def in_rows(self, kept: Ints) -> "Monomials | None":
        """The terms of a model that keeps only these rows, which are in ascending order."""
        rest = self.select((self.row == OBJECTIVE) | np.isin(self.row, kept))
        return rest and replace(rest, row=np.searchsorted(np.append(OBJECTIVE, kept), rest.row) - 1)

    def with_scaled_cost(self, factor: float) -> "Monomials | None":
        scaled = replace(self, weight=np.where(self.row == OBJECTIVE, factor * self.weight, self.weight))
        return scaled.select(scaled.weight != 0)

    def values(self, x: Floats) -> Floats:
        """The product of each term's factors."""
        values = np.where(self.factors < 0, 1 - x[self.columns], x[self.columns])
        return np.multiply.reduceat(values, self.starts)

    def ranges(self, box: Box) -> Box:
        """Bounds on `values` in the box."""
        i, j = self.columns[self.starts], self.columns[self.starts + 1]
        with np.errstate(invalid="ignore"):
            corners = np.array(
                [one[i] * other[j] for one in (box.lower, box.upper) for other in (box.lower, box.upper)]
            )
        corners[np.isnan(corners)] = 0  # zero times a missing bound
        lower = np.where(i == j, np.maximum(corners.min(axis=0), 0), corners.min(axis=0))
        return Box(np.where(self.degree == 2, lower, 0), np.where(self.degree == 2, corners.max(axis=0), 1))

    def whole(self, integer: Bools) -> Bools:
        """The terms whose factors are all integer columns."""
        return np.logical_and.reduceat(integer[self.columns], self.starts)
