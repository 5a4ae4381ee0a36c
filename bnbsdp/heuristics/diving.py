"""Diving: round one column, propagate, solve the LP again, until its point is integral."""

from collections.abc import Callable

import numpy as np

from bnbsdp.heuristics.context import STEP_WORK, Context
from bnbsdp.model.box import Box
from bnbsdp.model.integrality import fractional_columns
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints

# From the fractional columns and their values: a penalty for rounding each down, and one for rounding it up.
Rule = Callable[[Ints, Floats], Floats]
# From a box that was just narrowed in a column: what is left of it and its LP point, unless it is hopeless.
Relax = Callable[[Box, int], tuple[Box, Floats] | None]


def dive_by_next_rule(context: Context, budget: Budget) -> Floats | None:
    """The rules take turns, since none is the best on every model."""
    workspace, point, lp, best = context.workspace, context.point, context.lp, context.incumbent.x
    assert point is not None and lp is not None
    guided = upwards if best is None else towards(best)
    rules = (upwards, by_locks(workspace.problem.locks), guided, by_pseudocosts(lp.mean_gains))
    warm = point.warm

    def relax(box: Box, column: int) -> tuple[Box, Floats] | None:
        nonlocal warm
        budget.spend(STEP_WORK)
        step = lp.relax(box, column, warm, budget)
        if step is None or step.x is None:
            return None
        warm = step.warm
        return step.box, step.x

    rule = rules[workspace.call_number(dive_by_next_rule) % len(rules)]
    return dive(context.box, point.x, workspace.problem.integer, rule, relax, budget)


def dive(box: Box, x: Floats, integer: Bools, rule: Rule, relax: Relax, budget: Budget) -> Floats | None:
    """An integral LP point, or None once both sides of a column have failed."""
    while len(columns := fractional_columns(x, integer)):
        up, k = divmod(int(rule(columns, x[columns]).argmin()), len(columns))
        column = int(columns[k])
        sides = ((box.lower[column], np.floor(x[column])), (np.ceil(x[column]), box.upper[column]))
        if budget.exhausted:
            return None
        step = relax(box.narrowed(column, *sides[up]), column)
        step = step or relax(box.narrowed(column, *sides[1 - up]), column)
        if step is None:
            return None
        box, x = step
    return x


def _distances(values: Floats) -> Floats:
    return np.array([values % 1.0, -values % 1.0])


def upwards(columns: Ints, values: Floats) -> Floats:
    """Raise the largest fraction: in packing and partitioning rows, that settles the most."""
    return _distances(values) + np.array([[1.0], [0.0]])


def by_locks(locks: Floats) -> Rule:
    """Round where the fewest rows mind."""
    return lambda columns, values: locks[:, columns] + _distances(values)


def by_pseudocosts(gains: Floats) -> Rule:
    """Round where the other side would cost the most in comparison."""

    def rule(columns: Ints, values: Floats) -> Floats:
        costs = (gains[:, columns] + 1e-9) * _distances(values)
        return costs / costs[::-1]

    return rule


def towards(guide: Floats) -> Rule:
    """Round to where a known solution lies, the nearest column first."""
    return lambda columns, values: (
        _distances(values) + np.array([guide[columns] > values, guide[columns] < values])
    )
