"""Bottleneck objectives: one column t that has the only cost, and that rows of binary columns hold back.

In Kuby's model of dispersion, t <= d_ij + M (2 - x_i - x_j). Its LP is useless, but for the points that beat
a given value the row says only that x_i and x_j conflict, or nothing at all. So each literal of such a row,
and each row of two literals, has a level: the objective is at least that much where the literals are 1.
"""

from dataclasses import dataclass

import numpy as np

from bnbsdp.model.assembly import canonical
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_tolerance import is_whole, rounding_error
from bnbsdp.presolve.edits import add_rows, amend, drop_rows, narrow, normalise_columns
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.util.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Bottleneck:
    """Of a minimising problem. A lone literal is listed as a pair of two equal ones."""

    problem: Problem
    column: int
    columns: Ints  # of the pairs of literals, in two rows
    values: Bools  # at which those columns make the literals 1
    levels: Floats
    error: float  # of any level
    short_rows: Bools  # these say no more than their levels do

    @classmethod
    def of(cls, problem: Problem) -> "Bottleneck | None":
        costly = np.flatnonzero(problem.cost)
        if len(costly) != 1 or problem.pair_cost.any() or problem.binary[column := int(costly[0])]:
            return None
        cost, entries = problem.cost[column], Entries(problem)
        if problem.locks[int(cost > 0), column]:
            return None
        own, row = entries.column == column, entries.row
        weight = entries.per_row(own * entries.value)
        chosen = (weight != 0) & (entries.only_side != 0)
        chosen &= entries.per_row(~problem.binary[entries.column]) == 1
        if not (literal := chosen[row] & ~own).any():
            return None

        # Each row reads objective >= constant + factor * (limit - the terms of its binary columns).
        factor = cost / np.where(chosen, weight, np.inf)
        limit = np.where(chosen, np.where(entries.only_side > 0, problem.row_upper, problem.row_lower), 0.0)
        term, raises = entries.value * literal, factor[row] * entries.value < 0
        least, rise = limit - entries.per_row(term * ~raises), np.where(raises, -term, term)
        single = np.flatnonzero(literal)
        first, second = np.flatnonzero(literal & (entries.row_length == 3)[row]).reshape(-1, 2).T
        places = np.array([np.append(single, first), np.append(single, second)])
        sums = least[row[places[0]]] + np.append(rise[single], rise[first] + rise[second])
        levels = problem.constant + factor[row[places[0]]] * sums

        whole = is_whole(limit) & (entries.per_row(~is_whole(term)) == 0)
        errors = rounding_error(np.abs(limit) + entries.per_row(np.abs(term)), entries.row_length, whole)
        exact = (whole & is_whole(factor))[chosen].all() and is_whole(np.array(problem.constant))
        size = np.abs(levels).max() + abs(problem.constant)
        error = np.abs(factor * errors).max() + 2 * rounding_error(size, 1, bool(exact))
        short = chosen & (entries.row_length > 1) & (entries.row_length <= 3)
        return cls(problem, column, entries.column[places], raises[places], levels, float(error), short)

    @property
    def worst(self) -> float:
        """The objective at the worse bound of its column."""
        problem, cost = self.problem, self.problem.cost[self.column]
        return float(problem.constant + cost * (problem.upper if cost > 0 else problem.lower)[self.column])

    def between(self, model: Presolved, least: float, most: float) -> Presolved:
        """The model of this problem, with its objective held between two values. Raises InfeasibleError."""
        problem = self.problem
        ends = np.sort((np.array([least, most]) - problem.constant) / problem.cost[self.column])
        box = problem.box.narrowed(self.column, *ends)
        return narrow(model, box.lower, box.upper)

    def with_conflicts(self, model: Presolved, most: float) -> Presolved:
        """The model, less the literals and pairs whose level is above `most`. Raises InfeasibleError."""
        n, above = self.problem.n_columns, self.levels > most
        lone = self.columns[0] == self.columns[1]
        column, value = self.columns[0, above & lone], self.values[0, above & lone]
        lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
        lower[column[~value]], upper[column[value]] = 1, 0
        columns, values = self.columns[:, above & ~lone], self.values[:, above & ~lone]
        count = columns.shape[1]
        matrix = canonical(
            ((2.0 * values - 1).ravel(), (np.tile(np.arange(count), 2), columns.ravel())), (count, n)
        )
        return add_rows(
            narrow(model, lower, upper), matrix, -np.inf, values.sum(axis=0) - 1.0, ["conflict"] * count
        )

    def threshold_model(self, most: float) -> Presolved:
        """A model without an objective, which holds every point whose value is at most `most` - `error`."""
        model = self.with_conflicts(Presolved.unchanged(self.problem), most)
        model = self.between(model, -np.inf, most + 2 * self.error)
        problem = model.problem
        end = (problem.upper if problem.cost[self.column] > 0 else problem.lower)[self.column]
        box = problem.box.narrowed(self.column, end, end)
        model = amend(model, lower=box.lower, upper=box.upper, cost=0 * problem.cost)
        dropped = np.pad(self.short_rows, (0, problem.n_rows - len(self.short_rows)))
        return normalise_columns(drop_rows(model, dropped))
