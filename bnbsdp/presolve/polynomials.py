"""Polynomials of degree at most two in the columns, and their substitution into one another."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bnbsdp.model.monomials import OBJECTIVE as OBJECTIVE
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_tolerance import EXACT_LIMIT, is_whole
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import entry_rows, spans

ONE = -1  # in place of a column: the factor 1

# A sum below this share of its terms is taken for the rounding error of terms that cancel.
ROUNDING_NOISE = 1e-14
# Files that print twelve digits leave up to this share. Such a remainder is dropped from a row only if it
# stays below UNSEEN_SHARE of the row's tolerance.
PRINTING_NOISE, UNSEEN_SHARE = 1e-10, 1e-2


class Terms(NamedTuple):
    """The polynomial of each owner (a row or a column) is the sum of its weight * x[first] * x[second]."""

    owner: Ints
    first: Ints
    second: Ints
    weight: Floats

    @classmethod
    def of(cls, owner: ArrayLike, first: ArrayLike, second: ArrayLike, weight: ArrayLike) -> "Terms":
        """Terms from parts that broadcast against each other."""
        shape = np.broadcast(owner, first, second, weight).shape
        o, i, j = (np.full(shape, part, np.int64).ravel() for part in (owner, first, second))
        return cls(o, i, j, np.full(shape, weight, np.float64).ravel())

    @classmethod
    def joined(cls, *parts: "Terms") -> "Terms":
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    def select(self, which: Bools | Ints) -> "Terms":
        return Terms(self.owner[which], self.first[which], self.second[which], self.weight[which])

    def renumbered(self, new: Ints) -> "Terms":
        """The same terms where column j is called new[j]; the owners stay."""
        new = np.append(new, ONE)
        return Terms(self.owner, new[self.first], new[self.second], self.weight)

    def values(self, x: Floats) -> Floats:
        """The value of each term."""
        x = np.append(x, 1.0)
        return self.weight * x[self.first] * x[self.second]

    def merged(self) -> "Terms":
        """Like terms added up, without those that cancel but for rounding."""
        terms, size = self.summed()
        return terms.select(~cancels(terms.weight, size, ROUNDING_NOISE))

    def summed(self) -> tuple["Terms", Floats]:
        """Like terms added up, and for each sum the total of its terms' absolute values.

        The result has first > second, and a square is read as its binary column.
        """
        first, second = np.maximum(self.first, self.second), np.minimum(self.first, self.second)
        second = np.where(first == second, ONE, second)
        order = np.lexsort((first * (first.max(initial=0) + 2) + second, self.owner))
        keys = np.stack([self.owner[order], first[order], second[order]])
        starts = np.flatnonzero(np.diff(keys, prepend=ONE - 1).any(axis=0))
        total = np.add.reduceat(self.weight[order], starts)
        size = np.add.reduceat(np.abs(self.weight[order]), starts)
        owner, first, second = keys[:, starts]
        return Terms(owner, first, second, total), size


def cancels(total: Floats, size: Floats, share: float) -> Bools:
    """Whether each sum is within `share` of the size of its terms. An exact whole number is never noise."""
    exact = (total != 0) & is_whole(total) & is_whole(size) & (size < EXACT_LIMIT)
    return (np.abs(total) <= share * size) & ~exact


def snapped(values: Floats) -> Floats:
    """Whole numbers in place of values such as 0.3 / 0.1, so that whole costs stay whole."""
    whole = np.rint(values)
    return np.where(np.isclose(values, whole, 4 * EPSILON, 0), whole, values)


def terms_of(problem: Problem) -> Terms:
    """The objective and the rows of a problem."""
    assert problem.monomials is None
    costly, paired = np.flatnonzero(problem.cost), problem.pair_matrix
    factors = problem.pairs[paired.indices]
    return Terms.joined(
        Terms.of(OBJECTIVE, ONE, ONE, problem.constant),
        Terms.of(OBJECTIVE, costly, ONE, problem.cost[costly]),
        Terms.of(OBJECTIVE, problem.pairs[:, 1], problem.pairs[:, 0], problem.pair_cost),
        Terms.of(entry_rows(problem.matrix), problem.matrix.indices, ONE, problem.matrix.data),
        Terms.of(entry_rows(paired), factors[:, 1], factors[:, 0], paired.data),
    )


def substituted(terms: Terms, columns: Ints, definitions: Terms, n_columns: int) -> Terms:
    """`terms` with each of `columns` replaced by the polynomial that it owns in `definitions`.

    No definition may use one of `columns`, and those of a product's factors must be affine.
    """
    definitions = definitions.select(np.argsort(definitions.owner, kind="stable"))
    lengths = np.bincount(definitions.owner, minlength=n_columns)
    starts = np.cumsum(lengths) - lengths
    defined = np.zeros(n_columns + 1, dtype=bool)
    defined[columns] = True

    for _ in ("first factor", "second factor"):
        hit = terms.select(defined[terms.first])
        which, position = spans(starts[hit.first], lengths[hit.first])
        outer, inner = hit.select(which), definitions.select(position)
        left = np.maximum(inner.first, inner.second)
        right = np.where(outer.second == ONE, np.minimum(inner.first, inner.second), outer.second)
        expanded = Terms(outer.owner, left, right, outer.weight * inner.weight)
        owner, first, second, weight = Terms.joined(terms.select(~defined[terms.first]), expanded)
        terms = Terms(owner, second, first, weight)
    return terms
