"""The rows as local searches read them: one inequality for each finite limit."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import starts_of

# Stands for infinity, which the kernels must not see.
HUGE = 1e100
# A side counts as broken if its excess is above this.
SLIGHT = 1e-9


class TermLists(NamedTuple):
    """The terms for a kernel, by column and by side. A product is listed under both of its factors."""

    column_starts: Ints
    sides: Ints  # ascending within a column
    partners: Ints
    weights: Floats
    side_starts: Ints
    side_columns: Ints
    side_partners: Ints
    side_weights: Floats


@dataclass(frozen=True, slots=True)
class Sides:
    """The inequalities: the sum of weight * x[column] * x[partner] over a side's terms is at most its limit.

    A linear term's partner is `n_columns`, where a point holds a 1. Each side is scaled so that its mean
    coefficient is about 1, and one penalty suits all. A side's excess is its sum less its limit.
    """

    n_columns: int
    rows: Ints  # of each side; the objective counts as a row after the last
    scales: Floats
    limits: Floats
    side: Ints
    column: Ints
    partner: Ints
    weight: Floats

    @classmethod
    def of(cls, problem: Problem, with_objective: bool = False) -> "Sides":
        """The objective, if asked for, is the last side, with the limit 0."""
        n = problem.n_columns
        above, beneath = (
            np.flatnonzero(np.isfinite(each)) for each in (problem.row_upper, problem.row_lower)
        )
        terms = sparse.hstack([problem.matrix, problem.pair_matrix], format="csr")
        blocks, rows = [terms[above], -terms[beneath]], np.append(above, beneath)
        limits = np.append(problem.row_upper[above], -problem.row_lower[beneath])
        if with_objective:
            blocks.append(sparse.csr_array(np.append(problem.cost, problem.pair_cost)[None]))
            rows, limits = np.append(rows, problem.n_rows), np.append(limits, 0.0)
        entries = sparse.vstack(blocks, format="csr").tocoo()
        side, count = entries.row.astype(np.int64), len(rows)
        mean = np.bincount(side, np.abs(entries.data), count) / np.maximum(np.bincount(side, None, count), 1)
        scales = 2.0 ** (1 - np.frexp(mean)[1])
        column = np.append(np.arange(n), problem.pairs[:, 0])[entries.col]
        partner = np.append(np.full(n, n), problem.pairs[:, 1])[entries.col]
        return cls(n, rows, scales, limits * scales, side, column, partner, entries.data * scales[side])

    def excess(self, x: Floats) -> Floats:
        """For a point that ends with its 1."""
        values = self.weight * x[self.column] * x[self.partner]
        return np.bincount(self.side, values, len(self.limits)) - self.limits

    def only(self, kept: Bools) -> "Sides":
        """The same sides with some of their terms."""
        names = ("side", "column", "partner", "weight")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def with_limits(self, limits: Floats) -> "Sides":
        return replace(self, limits=limits)

    def lists(self) -> TermLists:
        product = self.partner < self.n_columns
        side, weight = np.append(self.side, self.side[product]), np.append(self.weight, self.weight[product])
        column = np.append(self.column, self.partner[product])
        partner = np.append(self.partner, self.column[product])
        by_side = np.argsort(side, kind="stable")
        by_column = by_side[np.argsort(column[by_side], kind="stable")]
        return TermLists(
            starts_of(column, self.n_columns),
            side[by_column].astype(np.uint32),
            partner[by_column].astype(np.uint32),
            weight[by_column],
            starts_of(side, len(self.limits)),
            column[by_side].astype(np.uint32),
            partner[by_side].astype(np.uint32),
            weight[by_side],
        )
