"""Rows used[c] <= used[c - 1], with which a modeller has put interchangeable colours or bins in order.

They hide the symmetry, and break little of it. Ordering the colours by their first use breaks far more, and
agrees with those rows if an item that takes a colour forces that colour's switch `used` to 1.
"""

from typing import NamedTuple

import numpy as np

from bnbsdp.model.problem import Problem
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.util.arrays import Ints


class SwitchOrder(NamedTuple):
    """The rows x[later] <= x[earlier]."""

    rows: Ints
    earlier: Ints
    later: Ints

    @classmethod
    def of(cls, entries: Entries, items: Ints) -> "SwitchOrder":
        """Among the binary columns of equal cost that belong to no item."""
        problem, side = entries.problem, entries.only_side
        limit = np.where(side < 0, problem.row_lower, problem.row_upper)
        rows = np.flatnonzero(entries.binary_rows & (entries.row_length == 2) & (side != 0) & (limit == 0))
        places = problem.matrix.indptr[rows, None] + np.arange(2)
        columns, values = entries.column[places], entries.value[places] * side[rows, None]
        earlier, later = np.where(values[:, :1] < 0, columns, columns[:, ::-1]).T
        kept = (values[:, 0] == -values[:, 1]) & (problem.cost[earlier] == problem.cost[later])
        kept &= ~np.isin(columns, items).any(axis=1)
        return cls(rows[kept], earlier[kept], later[kept])

    def sorted_colours(self, unordered: Problem, colours: Ints, first_items: int) -> Ints | None:
        """`colours`, which are interchangeable without these rows, in the order that the rows give them.

        None unless the rows order one switch of each colour, which each of the first items turns on.
        """
        switches = colours[(colours == self.earlier[0]).any(axis=1)].ravel()
        if not np.isin([self.earlier, self.later], switches).all():
            return None
        depth = np.zeros(unordered.n_columns)
        for _ in switches:
            np.maximum.at(depth, self.later, depth[self.earlier] + 1)
        if (depth[self.later] <= depth[self.earlier]).any():
            return None
        propagator = Propagator(unordered)
        for column in colours[:first_items, 0].tolist():
            implied = propagator.propagate(unordered.box.narrowed(column, 1, 1), column)
            if implied is not None and implied.lower[switches[0]] < 1:
                return None
        return colours[:, np.argsort(depth[switches], kind="stable")]
