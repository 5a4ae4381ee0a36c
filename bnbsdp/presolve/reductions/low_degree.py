"""Eliminating the binary columns that stand in no row and in at most three products.

Such a column adds x (c + sum_k q_k x_k) to the objective, so its best value adds min(0, c + sum_k q_k x_k).
That is a quadratic in the neighbours if there are up to two. With three it is one if the cubic term vanishes,
as it does for every vertex of a cut problem: the star becomes a triangle (Rehfeldt, Koch and Shinano).
"""

from dataclasses import replace

import numpy as np

from bnbsdp.model.tolerances import EPSILON
from bnbsdp.presolve.edits import with_terms
from bnbsdp.presolve.polynomials import OBJECTIVE, ONE, Terms, cancels, terms_of
from bnbsdp.presolve.presolved import THRESHOLD, Presolved, Step
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints

# Row s holds the values of the three neighbours that the binary digits of s give.
STATES = (np.arange(8)[:, None] >> np.arange(3)) & 1
# For each subset of at most two neighbours, their places; place 3 stands for the factor 1.
FIRST, SECOND = [3, 0, 1, 0, 2, 0, 1], [3, 3, 3, 1, 3, 2, 2]


def eliminate_low_degree(model: Presolved, budget: Budget) -> Presolved:
    problem, entries = model.problem, model.entries
    degree = np.bincount(problem.pairs.ravel(), minlength=problem.n_columns)
    few = (degree > 0) & (degree <= 3) & (problem.lower < problem.upper)
    if not few.any():
        return model
    columns = np.flatnonzero(
        few & entries.unblocked(1) & entries.unblocked(-1) & (entries.column_length == 0)
    )
    neighbours, weights = _stars(model, columns)
    cost = problem.cost[columns]
    polynomial = _coefficients(np.minimum(cost[:, None] + weights @ STATES.T, 0))
    size = np.abs(cost) + np.abs(weights).sum(axis=1)
    polynomial[cancels(polynomial, size[:, None], 8 * EPSILON)] = 0.0
    chosen = _apart(columns, neighbours, np.flatnonzero(polynomial[:, 7] == 0))
    if not len(chosen):
        return model
    columns, neighbours, weights = columns[chosen], neighbours[chosen], weights[chosen]

    kept = np.ones(problem.n_columns + 1, bool)
    kept[columns] = False
    terms = terms_of(problem)
    terms = terms.select(kept[terms.first] & kept[terms.second])
    added = Terms.of(OBJECTIVE, neighbours[:, FIRST], neighbours[:, SECOND], polynomial[chosen, :7])
    objective = Terms.joined(terms.select(terms.owner == OBJECTIVE), added.select(added.weight != 0)).merged()
    reduced = with_terms(problem, Terms.joined(objective, terms.select(terms.owner != OBJECTIVE)), kept[:-1])

    owners = model.columns[columns]
    gains = Terms.of(owners[:, None], neighbours, ONE, -np.column_stack([weights, cost[chosen]]))
    step = Step(THRESHOLD, owners, gains.select(gains.weight != 0).renumbered(model.columns))
    return replace(model, problem=reduced, columns=model.columns[kept[:-1]], steps=(*model.steps, step))


def _stars(model: Presolved, columns: Ints) -> tuple[Ints, Floats]:
    """For each column its neighbours, filled up to four with ONE, and the three products' costs."""
    problem = model.problem
    pair, end = np.nonzero(np.isin(problem.pairs, columns))
    order = np.argsort(problem.pairs[pair, end], kind="stable")
    pair, end = pair[order], end[order]
    star = np.searchsorted(columns, problem.pairs[pair, end])
    place = np.arange(len(star)) - np.searchsorted(star, star)
    neighbours, weights = np.full((len(columns), 4), ONE), np.zeros((len(columns), 3))
    neighbours[star, place], weights[star, place] = problem.pairs[pair, 1 - end], problem.pair_cost[pair]
    return neighbours, weights


def _coefficients(values: Floats) -> Floats:
    """From each row of values at `STATES`, the coefficient of the product of each set of neighbours."""
    for has_neighbour, bit in zip(STATES.T == 1, (1, 2, 4), strict=True):
        values[:, has_neighbour] -= values[:, np.flatnonzero(has_neighbour) - bit]
    return values


def _apart(columns: Ints, neighbours: Ints, candidates: Ints) -> Ints:
    """As many of the candidates as a greedy choice finds, of which none is another's neighbour."""
    chosen, blocked = [], set()
    stars = candidates.tolist(), columns[candidates].tolist(), neighbours[candidates].tolist()
    for k, column, others in zip(*stars, strict=True):
        if column not in blocked:
            chosen.append(k)
            blocked.update(others)
    return np.array(chosen, np.int64)
