"""Side columns in the lifting: the free columns that are not binary.

A value z in [l, u] is the mean of a coin that shows l or u. So z gets an index of its own, and the matrix
of a point is the mean of ss' over independent coins. It is psd with a unit diagonal, and satisfies the
hypermetric cuts. Only z^2 comes out wrong: a row that holds z may be multiplied by any form that does not,
and gives no face. The engines and the safe bound need not know of any of this.

Where no finite range is found for a column, its rows are left out. A slack with a high penalty has a cost
that would drown the rest of the objective, so its range is narrowed to what the cutoff allows.
"""

from typing import NamedTuple

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.integrality import rounded_inwards
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.presolve.propagation import LARGEST_BOUND
from bnbsdp.presolve.side_ranges import side_columns, with_side_ranges
from bnbsdp.util.arrays import Bools, Floats, Ints

# What ranges rest on: the number of rows, as a lazy one may ask more of a slack, and the sides' bounds.
Premises = tuple[int, bytes]


class Narrowing(NamedTuple):
    """Ranges that lose only points above `cutoff`, in a node and in descendants with the same `premises`."""

    premises: Premises
    lower: Floats
    upper: Floats
    cutoff: float


class Ranged(NamedTuple):
    box: Box  # finite. A column without a range is fixed where it costs least
    left_out: Bools  # the rows of those columns
    rounding: Floats  # for each row, the error of its side columns' terms
    empty: bool  # the node has no feasible point
    bottomless: bool  # a column without a range can lower the objective without end: there is no bound
    premises: Premises
    narrowing: Narrowing | None  # if one applies


class SideColumns:
    def __init__(self, problem: Problem) -> None:
        self._problem, self.mask = problem, side_columns(problem)
        self._sizes = abs(problem.matrix[:, self.mask])
        self.rows: Bools = np.diff(self._sizes.indptr) > 0
        self._last: tuple[Premises | None, Box | None] = None, None

    def ranged(self, box: Box, narrowing: Narrowing | None = None) -> Ranged:
        """The ranges depend on the side columns' bounds alone, so most nodes have those of the last one."""
        side, cost = self.mask, self._problem.cost[self.mask]
        key = self._problem.n_rows, box.lower[side].tobytes() + box.upper[side].tobytes()
        if key != self._last[0]:
            self._last = key, with_side_ranges(self._problem, box)
        narrowed = self._last[1] or box
        lower, upper = narrowed.lower[side], narrowed.upper[side]
        endless = ~(upper - lower < LARGEST_BOUND)
        cheapest = Box(lower, upper).cheapest(cost)
        lower, upper = np.where(endless, np.where(np.isinf(cheapest), 0.0, cheapest), [lower, upper])
        if narrowing := narrowing if narrowing and narrowing.premises == key else None:
            lower, upper = narrowing.lower, narrowing.upper
        return Ranged(
            box.narrowed(np.flatnonzero(side), lower, upper),
            self._sizes @ endless > 0,
            8 * EPSILON * (self._sizes @ np.maximum(-lower, upper)),
            self._last[1] is None,
            bool(np.isinf(cheapest).any()),
            key,
            narrowing,
        )

    def narrowed(
        self, ranged: Ranged, columns: Ints, at_ends: Floats, cutoff: float, share: float
    ) -> Narrowing | None:
        """From the safe bounds `at_ends` for the two faces of each column's coin. A mean has their mean.

        None unless some range shrinks to the given share of its width.
        """
        box, (least, most) = ranged.box, np.sort(at_ends, axis=0)
        with np.errstate(all="ignore"):
            kept = (cutoff - least) / (most - least) * (1 + 1e-6) + 1e-9
        if not (chosen := (least <= cutoff) & (kept <= share)).any():
            return None
        columns, rising = columns[chosen], (at_ends[1] > at_ends[0])[chosen]
        lower, upper = box.lower[columns], box.upper[columns]
        width = kept[chosen] * (upper - lower) + 4 * EPSILON * np.maximum(-lower, upper)
        ends = np.where(rising, lower, upper - width), np.where(rising, lower + width, upper)
        box = box.narrowed(columns, *rounded_inwards(*ends, self._problem.integer[columns]))
        return Narrowing(ranged.premises, box.lower[self.mask], box.upper[self.mask], cutoff)
