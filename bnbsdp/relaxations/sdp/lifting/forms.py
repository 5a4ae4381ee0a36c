"""Homogenisation: every bound and row of a model as a form u with u.s >= 0.

Forms have the same ids at every node. Over n columns, form 0 is the constant 1, form 1 + 2j is x_j and
2 + 2j is 1 - x_j; form 1 + 2n + 2i is row i's activity less its lower limit, and 2 + 2n + 2i is its upper
limit less its activity.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.relaxations.homogenisation import homogenised
from bnbsdp.relaxations.sdp.cuts.rlt import FormTable
from bnbsdp.relaxations.sdp.lifting.substitution import NodeCoordinates
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import entry_rows


def literal_forms(columns: Ints) -> Ints:
    """The ids of x_j and 1 - x_j, for each of the columns in turn."""
    return (1 + 2 * columns[:, None] + np.arange(2)).ravel()


class Forms:
    """The forms over (1, x), each divided by its largest coefficient `scale`. A missing limit is empty."""

    def __init__(self, problem: Problem, across_rows: bool = True) -> None:
        n = problem.n_columns
        self._n_columns = n
        in_rows = np.unique(problem.pair_matrix.indices)
        self._pairs = problem.pairs[in_rows]
        rows = sparse.hstack([problem.matrix, problem.pair_matrix[:, in_rows]])
        sides, finite = homogenised(
            sparse.vstack([sparse.eye_array(n, rows.shape[1]), rows], format="csr"),
            np.concatenate([np.zeros(n), problem.row_lower]),
            np.concatenate([np.ones(n), problem.row_upper]),
        )
        terms = canonical(sparse.vstack([sparse.eye_array(1, sides.shape[1], format="csr"), sides]))

        largest = np.zeros(terms.shape[0])
        owners = entry_rows(terms)
        np.maximum.at(largest, owners, np.abs(terms.data) * (terms.indices > 0))
        self.scale: Floats = np.where(largest > 0, largest, 1.0)
        terms.data /= self.scale[owners]
        self._linear, self._quadratic = terms[:, : n + 1], terms[:, n + 1 :]
        self.size: Floats = abs(terms).sum(axis=1)
        self.rounding: Floats = 8 * EPSILON * self.size
        self.tolerance: Floats = self.of_rows(problem.row_tolerance) / self.scale + self.rounding
        self.quadratic: Bools = self.of_rows(problem.quadratic_rows)
        self.row_side: Bools = np.concatenate([np.zeros(1 + 2 * n, bool), finite[2 * n :]])
        # The id of the row side that is minus each form, or -1: an equality is such a pair.
        self.opposite: Ints = (
            _opposites(terms, np.flatnonzero(self.row_side)) if across_rows else np.full(len(largest), -1)
        )
        lower_sides = 1 + 2 * n + 2 * np.flatnonzero(problem.row_lower == problem.row_upper)
        self.opposite[lower_sides], self.opposite[lower_sides + 1] = lower_sides + 1, lower_sides

    def of_rows(self, values: Floats | Bools) -> np.ndarray:
        """A figure of each row, for the ids of its two sides; zero for the other forms."""
        return np.concatenate([np.zeros(1 + 2 * self._n_columns, values.dtype), np.repeat(values, 2)])

    def row_of(self, ids: Ints) -> Ints:
        return (ids - 1) // 2 - self._n_columns

    def at(self, node: NodeCoordinates) -> FormTable:
        n, order = self._n_columns, node.order
        entries = np.concatenate([[1], node.offset, node.slope[node.free]])
        places = np.concatenate([np.arange(n + 1), node.free + 1]), np.maximum(np.arange(-n, order), 0)
        linear = self._linear @ sparse.csr_array((entries, places), shape=(n + 1, order))
        if not len(self._pairs):
            return FormTable(canonical(linear), canonical((linear.shape[0], order**2)))
        targets, weights = node.expanded(self._pairs)
        pair = np.tile(np.arange(len(self._pairs)), 4)
        quadratic = self._quadratic @ canonical(
            (weights.ravel(), (pair, targets.ravel())), (len(pair) // 4, order**2)
        )
        linear = linear + quadratic[:, :order]
        quadratic.data[quadratic.indices < order] = 0
        return FormTable(canonical(linear), canonical(quadratic))


def _opposites(terms: sparse.csr_array, ids: Ints) -> Ints:
    """Sorting the forms by their value at a random point finds the one candidate for each."""
    marks = terms[ids] @ np.random.default_rng(0).uniform(1, 2, terms.shape[1])
    order = np.argsort(marks)
    partners = ids[order[np.minimum(np.searchsorted(marks, -marks, sorter=order), len(ids) - 1)]]
    cancel = abs(terms[ids] + terms[partners]).sum(axis=1) == 0
    opposite = np.full(terms.shape[0], -1)
    opposite[ids[cancel]] = partners[cancel]
    return opposite


@dataclass(frozen=True)
class Ranges:
    """Over the cube, a form takes the values from constant - reach to constant + reach (or fewer)."""

    constant: Floats
    reach: Floats

    @classmethod
    def of(cls, table: FormTable) -> "Ranges":
        linear = table.linear
        owners = entry_rows(linear)
        constant = np.bincount(owners, linear.data * (linear.indices == 0), linear.shape[0]).astype(float)
        reach = np.bincount(owners, np.abs(linear.data) * (linear.indices > 0), linear.shape[0]).astype(float)
        return cls(constant, reach + abs(table.quadratic).sum(axis=1) if table.quadratic.nnz else reach)


def loosened(table: FormTable, room: Floats) -> FormTable:
    """With `room` added to the constant of each form."""
    changed = np.flatnonzero(room)
    constants = sparse.csr_array((room[changed], (changed, 0 * changed)), table.linear.shape)
    return FormTable(canonical(table.linear + constants), table.quadratic)


def with_literals(table: FormTable, node: NodeCoordinates, columns: Ints) -> FormTable:
    """With (1 + s_j) / 2 and (1 - s_j) / 2 as the literals of these free columns, whatever their ranges."""
    ids, linear = literal_forms(columns), table.linear
    places = np.tile(ids, 2), np.append(0 * ids, np.repeat(node.position[columns], 2))
    halves = sparse.csr_array((np.append(0.5 + 0 * ids, ids % 2 - 0.5), places), linear.shape)
    others = ~np.isin(np.arange(linear.shape[0]), ids)
    return FormTable(canonical(linear * others[:, None] + halves), table.quadratic)


def tightened(table: FormTable, ranges: Ranges, chosen: Bools, rounding: Floats) -> FormTable:
    """Cap the coefficients of the chosen linear forms at what one literal needs to satisfy the form alone.

    The 0-1 points stay the same, and the relaxation gets stronger.
    """
    linear = table.linear
    owners = entry_rows(linear)
    shortfall = ranges.reach - ranges.constant - rounding
    cap = np.where(chosen, shortfall / 2, np.inf)[owners]
    excess = np.maximum(np.abs(linear.data) - cap, 0) * (linear.indices > 0)
    if not (excess > 1e-9).any():
        return table
    removed = np.bincount(owners, excess, linear.shape[0])
    capped = sparse.csr_array(
        (linear.data - np.sign(linear.data) * excess, linear.indices, linear.indptr), linear.shape
    )
    return loosened(FormTable(capped, table.quadratic), np.where(removed > 0, rounding - removed, 0.0))
