"""Finite ranges for side columns: the free columns that are not binary, in a model that is to be lifted.

A slack is usually written without an upper bound, but need never exceed what its rows can ask of it. The
ranges keep, for each value of the binary columns, one of the best values of the side columns. So they change
no optimum, nor the value of the LP.
"""

from dataclasses import replace

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.integrality import rounded_inwards
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_tolerance import rounding_error
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.presolve.reductions.big_m import needed_by_rows
from bnbsdp.util.arrays import Bools

# One column's range may give the next one its own. Such chains are followed for this many rounds.
MOST_ROUNDS = 6


def side_columns(problem: Problem) -> Bools:
    return ~problem.binary & (problem.lower < problem.upper)


def with_side_ranges(problem: Problem, box: Box) -> Box | None:
    """The box with narrower side columns, whatever values the binary ones take; None if it has no point."""
    side, propagator = side_columns(problem), Propagator(problem)
    # The extremes of a quadratic row are worked out for factors that are free.
    lower, upper = np.where(problem.binary, 0.0, box.lower), np.where(problem.binary, 1.0, box.upper)
    unbounded = np.inf
    for _ in range(MOST_ROUNDS):
        if (implied := propagator.propagate(Box(lower, upper))) is None:
            return None
        lower, upper = np.where(side, implied.lower, lower), np.where(side, implied.upper, upper)
        # Each step keeps a best point of what the step before it left, so they cannot run at once.
        for step in (_pushed_down, _pushed_up, _opposed):
            narrower = step(Entries(replace(problem, lower=lower, upper=upper)))
            lower, upper = np.where(side, narrower.lower, lower), np.where(side, narrower.upper, upper)
        before, unbounded = unbounded, int(np.isinf([lower, upper]).sum())
        if unbounded in (0, before):
            break
    return Box(np.where(side, lower, box.lower), np.where(side, upper, box.upper))


def _pushed_down(entries: Entries) -> Box:
    problem = entries.problem
    upper = np.clip(needed_by_rows(entries, -1), problem.lower, problem.upper)
    return Box(problem.lower, np.where(np.isfinite(upper), upper, problem.upper))


def _pushed_up(entries: Entries) -> Box:
    problem = entries.problem
    lower = np.clip(-needed_by_rows(entries, 1), problem.lower, problem.upper)
    return Box(np.where(np.isfinite(lower), lower, problem.lower), problem.upper)


def _opposed(entries: Entries) -> Box:
    """Deviations from a goal, both ways: they can shrink together until those of one way are all gone.

    Such a column stands in one row, has a lower bound and gains nothing by rising. Integer ones can shrink
    together only in equal steps.
    """
    problem, row, column, value = entries.problem, entries.row, entries.column, entries.value
    deviation = (entries.column_length == 1) & (problem.cost >= 0) & np.isfinite(problem.lower)
    deviation = (deviation & side_columns(problem))[column]
    whole, count = entries.per_row(deviation & problem.integer[column]), entries.per_row(deviation)
    largest = np.zeros(problem.n_rows)
    np.maximum.at(largest, row[deviation], np.abs(value[deviation]))
    alike = entries.per_row(deviation & (np.abs(value) == largest[row])) == count
    deviation &= ((count > 1) & ((whole == 0) | ((whole == count) & alike)))[row]
    if not deviation.any():
        return problem.box
    upper = problem.upper.copy()
    for sign in (1, -1):
        own, gone = deviation & (sign * value > 0), column[deviation & (sign * value < 0)]
        without = replace(problem, upper=problem.box.narrowed(gone, 0, problem.lower[gone]).upper)
        implied = Entries(without).implied_bound(1)[own]
        size = np.abs(implied) + np.abs(entries.limit(1)[own] / value[own])
        implied += rounding_error(size, entries.row_length[row[own]])
        upper[column[own]] = np.clip(implied, problem.lower[column[own]], problem.upper[column[own]])
    return Box(*rounded_inwards(problem.lower, upper, problem.integer))
