"""Turning the values of a start into a solution of the original model. NaN marks a missing value.

With heuristics off, a start is completed by propagation and one LP only, and is not repaired.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bnbsdp.heuristics.portfolio import Portfolio
from bnbsdp.heuristics.searcher import is_dense
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import FEASIBILITY
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.presolve.reduce import presolve
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.search.nodes.root import narrowed_in_integers
from bnbsdp.util.arrays import Bools, Floats


def completed(problem: Problem, given: Floats, options: Options, budget: Budget) -> Floats | None:
    """A solution that has the given values, and is as good as a short search finds."""
    known = ~np.isnan(given)
    values = np.clip(np.where(problem.integer, np.rint(given), given), problem.lower, problem.upper)
    if budget.interrupted or not (np.abs(values - given)[known] <= FEASIBILITY).all():
        return None
    fixed = replace(
        problem, lower=np.where(known, values, problem.lower), upper=np.where(known, values, problem.upper)
    )
    # Even without reductions, presolve leaves a minimising model whose products are pairs.
    model = presolve(fixed, replace(options, presolve=False, provable=False), budget)
    if model.infeasible or (implied := Propagator(model.problem).propagate(model.problem.box)) is None:
        return None
    box, incumbent = narrowed_in_integers(model.problem, model.problem.box, implied), Incumbent(fixed, model)
    rest = replace(model.problem, lower=box.lower, upper=box.upper)
    _search(rest, int(problem.integer.sum()), incumbent, options, budget)
    return incumbent.original_x


def _search(rest: Problem, n_integers: int, incumbent: Incumbent, options: Options, budget: Budget) -> None:
    tuning, open_integers = options.parameters.heuristics, rest.integer[rest.box.free].sum()
    x: Floats | None = np.clip(0.0, rest.lower, rest.upper)
    if options.heuristics and open_integers:
        x = None
        if not is_dense(rest) and open_integers <= tuning.most_freed * n_integers:
            from bnbsdp.heuristics.sub_mip import search_box

            x, finished = search_box(
                rest, rest.box, None, options.seed % (1 << 30), budget.portion(tuning.start_work)
            )
            if finished and x is None:
                return
    if x is not None:
        _offer_with_best_continuous_values(rest, x, incumbent, options, budget)
    else:
        portfolio = Portfolio(rest, options, incumbent)
        for _ in range(math.ceil(tuning.start_work / tuning.first_work)):
            portfolio.run(tuning.first_work, budget)
            if incumbent.x is not None:
                return


def _offer_with_best_continuous_values(
    rest: Problem, x: Floats, incumbent: Incumbent, options: Options, budget: Budget
) -> None:
    if not rest.integer[rest.box.free].all():
        from bnbsdp.relaxations.lp.polishing import polished_point

        box = rest.box.fixed(rest.integer, x)
        polished = polished_point(rest, box, options.parameters.simplex, budget)
        if polished is not None and incumbent.offer(polished):
            return
    incumbent.offer(x)


def repaired(problem: Problem, given: Floats, options: Options, budget: Budget) -> Floats | None:
    """A solution near values that no solution has."""
    if not options.heuristics:
        return None
    given = np.where(np.isfinite(given), given, np.nan)
    given = np.clip(np.where(problem.integer, np.rint(given), given), problem.lower, problem.upper)
    for values in _relaxed(problem, given, options, budget):
        if (x := completed(problem, values, options, budget)) is not None:
            return x
    return None


def _relaxed(problem: Problem, given: Floats, options: Options, budget: Budget) -> Iterator[Floats]:
    """Values that keep less and less of the given ones."""
    yield given
    if not np.isnan(given[~problem.integer]).all():
        yield (given := np.where(problem.integer, given, np.nan))
    known, incidence = ~np.isnan(given), abs(problem.matrix)
    in_use = known & (given != 0)
    freed: Bools = known & (incidence.T @ _hopeless_rows(problem, given) > 0)
    # An item that leaves an overfull place needs the other columns of its own equality too.
    equalities = (problem.row_lower == problem.row_upper) & (incidence @ (freed & in_use) > 0)
    for columns in (freed, freed | (incidence.T @ equalities > 0)):
        if columns.any() and (in_use & ~columns).any():
            yield np.where(columns, np.nan, given)
    if problem.monomials is None and (x := _walked(problem, given, options, budget)) is not None:
        yield np.where(problem.integer, x, np.nan)


def _hopeless_rows(problem: Problem, given: Floats) -> Bools:
    """The linear rows that no values of the missing columns can meet."""
    lower, upper = (np.where(np.isnan(given), bounds, given) for bounds in (problem.lower, problem.upper))
    positive, negative = problem.matrix.maximum(0), problem.matrix.minimum(0)
    least, most = positive @ lower + negative @ upper, positive @ upper + negative @ lower
    excess = np.maximum(least - problem.row_upper, problem.row_lower - most)
    return np.asarray((excess > problem.row_tolerance) & ~problem.nonlinear_rows)


def _walked(problem: Problem, given: Floats, options: Options, budget: Budget) -> Floats | None:
    """The first feasible point of a weighting search from the given values."""
    from bnbsdp.heuristics.local.weighting import WeightingSearch

    model = presolve(problem, replace(options, presolve=False, provable=False), budget)
    if model.infeasible:
        return None
    inner, search = model.problem, WeightingSearch(model.problem, np.random.default_rng(options.seed))
    shifted = (np.nan_to_num(given) - model.restore(np.zeros(inner.n_columns)))[model.columns]
    search.restart(np.clip(shifted, inner.lower, inner.upper))
    portion = budget.portion(options.parameters.heuristics.start_work)
    while not portion.exhausted:
        if (x := search.advance(math.inf, portion)) is not None:
            return model.restore(x)
    return None
