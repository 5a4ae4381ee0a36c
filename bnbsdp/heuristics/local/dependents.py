"""Dependent columns: those whose best value follows from the others, such as slacks and clause columns.

The objective pushes such a column to one of its bounds, and it leaves that bound only as far as the sides
that it owns demand. A local search then moves the other columns alone, and sees their true cost.
"""

from typing import NamedTuple

import numpy as np

from bnbsdp.heuristics.local.sides import HUGE, Sides
from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import starts_of

# A dependent column may change a side that another owns. Chains longer than this are cut, as cycles are.
LONGEST_CHAIN = 64


class Dependents(NamedTuple):
    """A column's level is its value times its sign, and a lower level costs less."""

    dependent: Bools
    whole: Bools
    signs: Floats
    lowest: Floats
    highest: Floats
    starts: Ints  # of each column's part of `owned`
    owned: Ints
    owners: Ints  # of each side, or -1
    levels: Floats  # the level that a side demands of its owner for each unit of its excess
    spare: Floats  # the excess that a side's owner can make up for


def find_dependents(problem: Problem, sides: Sides, chosen: Bools) -> tuple[Dependents, Sides]:
    """The dependent columns apart from the `chosen` ones, and the sides without their owners' terms."""
    n, side, column = problem.n_columns, sides.side, sides.column
    signs = np.where(
        problem.cost != 0, np.sign(problem.cost), np.where(np.isfinite(problem.lower), 1.0, -1.0)
    )
    lowest, highest = np.sort([signs * problem.lower, signs * problem.upper], axis=0)
    dependent = ((problem.cost != 0) | ~problem.binary) & (lowest < highest) & ~chosen
    dependent[problem.pairs] = False
    helps = signs[column] * sides.weight < 0
    dependent &= np.isfinite(lowest) | (np.bincount(column[helps], minlength=n) > 0)
    dependent &= _sole_helpers(problem, sides, helps & dependent[column])
    idle = ~helps & _slack_terms(problem, sides) & np.isfinite(lowest)[column]
    dependent &= _acyclic(sides, helps & dependent[column], ~helps & ~idle & dependent[column])

    owns, idle = helps & dependent[column], idle & dependent[column]
    owners, rates = np.full(len(sides.limits), -1), np.ones(len(sides.limits))
    owners[side[owns]], rates[side[owns]] = column[owns], np.abs(sides.weight[owns])
    lowest, highest = np.clip([lowest, highest], -HUGE, HUGE)
    owned = side[owns][np.argsort(column[owns], kind="stable")].astype(np.uint32)
    spare = np.where(owners >= 0, rates * np.append(highest, 0.0)[owners], 0.0)
    resting = np.bincount(side[idle], np.abs(sides.weight[idle]) * lowest[column[idle]], len(owners))
    rest = sides.only(~owns & ~idle).with_limits(sides.limits - resting)
    starts, whole = starts_of(column[owns], n), problem.integer.copy()
    return Dependents(dependent, whole, signs, lowest, highest, starts, owned, owners, 1 / rates, spare), rest


def _sole_helpers(problem: Problem, sides: Sides, helping: Bools) -> Bools:
    """The columns with the best claim to each side that they help: not binary, or else in fewest sides."""
    side, column, count = sides.side[helping], sides.column[helping], len(sides.limits)
    lengths = np.bincount(sides.column, minlength=problem.n_columns)
    rank = (lengths + (problem.integer.astype(int) + problem.binary) * (count + 1))[column]
    best = np.full(count, np.iinfo(np.int64).max)
    np.minimum.at(best, side, rank)
    leads = rank == best[side]
    alone = leads & (np.bincount(side[leads], minlength=count)[side] == 1)
    return np.asarray(np.bincount(column[~alone], minlength=problem.n_columns) == 0)


def _slack_terms(problem: Problem, sides: Sides) -> Bools:
    """The terms of columns that lie in one equality only, and can meet it exactly.

    While such a column is off its bound the equality holds, so the side that it harms need not know of it.
    """
    row, column = sides.rows[sides.side], sides.column
    single = np.bincount(column, minlength=problem.n_columns)[column] == 2
    unit = problem.tolerance.whole[row] & (np.abs(sides.weight) == sides.scales[sides.side])
    return np.asarray(
        single & (problem.row_lower == problem.row_upper)[row] & (~problem.integer[column] | unit)
    )


def _acyclic(sides: Sides, owning: Bools, harming: Bools) -> Bools:
    """The columns whose values can be settled one after another."""
    owners = np.full(len(sides.limits), -1)
    owners[sides.side[owning]] = sides.column[owning]
    links = harming & (owners[sides.side] >= 0)
    source, target = sides.column[links], owners[sides.side[links]]
    waiting = np.ones(sides.n_columns, bool)
    for _ in range(LONGEST_CHAIN):
        before, waiting = waiting, np.bincount(target[waiting[source]], minlength=sides.n_columns) > 0
        if (before == waiting).all():
            break
    return ~waiting
