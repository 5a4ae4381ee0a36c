"""What every reduction must keep, and small models that give each something to find."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.presolve.edits import InfeasibleError, normalise_columns
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.reduce import presolve
from bnbsdp.runtime.budget import Budget
from tests.linearisations import INF, Sketch, mixed_solution, random_edges
from tests.truth import feasible_points, optimum


def presolved(problem, **options):
    """The presolved model and the notes of the log."""
    events = []
    return presolve(problem, Options(**options), Budget(emit=events.append)), [event.text for event in events]


def reduced_by(reduction, problem):
    """The model after this one reduction, and whether that found anything."""
    model = normalise_columns(Presolved.unchanged(problem))
    try:
        reduced = reduction(model, Budget())
    except InfeasibleError:
        return replace(model, infeasible=True), True
    return reduced, reduced is not model


def assert_equivalent(problem, model, best="enumerate"):
    """The optimum is kept, and feasible points of the 0-1 `model` restore to ones of the same value."""
    best = optimum(problem) if best == "enumerate" else best
    points, values = ((), ()) if model.infeasible else feasible_points(model.problem)
    if best is None:
        assert not len(points)
        return
    assert min(values) == pytest.approx(problem.sign * best, rel=1e-12, abs=1e-6)
    for k in {*np.linspace(0, len(points) - 1, 12).astype(int), np.argmin(values)}:
        x = model.restore(points[k])
        assert problem.violation(x) is None
        assert problem.sign * problem.objective(x) == pytest.approx(values[k], rel=1e-12, abs=1e-6)


def assert_mixed_equivalent(problem, model, best):
    """The same for any columns, by SCIP."""
    value, x = (None, None) if model.infeasible else mixed_solution(model.problem)
    assert value == (None if best is None else pytest.approx(problem.sign * best, abs=1e-5))
    if x is not None:
        assert problem.violation(model.restore(x)) is None
        assert problem.sign * problem.objective(model.restore(x)) == pytest.approx(model.problem.objective(x))


def quadratic(cost, edges, matrix=None, lower=-INF, upper=INF, **details):
    i, j, w = np.array(edges, dtype=float).reshape(-1, 3).T
    return assemble(cost, matrix, lower, upper, products=(np.full(len(w), -1), i, j, w), **details)


def max_cut(n, edges, *rows):
    degree = np.zeros(n)
    for i, j, w in edges:
        degree[[i, j]] += w
    return quadratic(degree, [(i, j, -2 * w) for i, j, w in edges], *rows, sense="max")


def structured_model(seed):
    """Short rows, packings, big-M rows and copies of rows, around a point that most of them admit."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 11))
    planted = (rng.random(n) < 0.35).astype(float)
    rows, limits = [], []
    kinds = rng.choice(5, 2)
    for _ in range(rng.integers(1, n + 4)):
        row, kind = np.zeros(n), rng.choice(kinds)
        support = rng.choice(n, min(n, [2, 2, 3, 4, 5][kind]), replace=False)
        row[support] = rng.choice([[1], [1, -1], [1], [1, 2, -3, 9, -9], [2, 4, 6, 15]][kind], len(support))
        if rows and rng.random() < 0.15:
            row = rows[rng.integers(len(rows))] * rng.choice([-2, 0.1, 3])
        level = row @ planted + (rng.random() < 0.03)
        above = max(level, 1) if kind in (0, 2) else level + rng.integers(2)
        rows.append(row)
        limits.append([(-INF, above), (level, INF), (level, level)][rng.choice(3, p=[0.65, 0.2, 0.15])])
    cost = rng.integers(-9, 4, n) + 1000 * (np.array(rows[0]) * (rng.random() < 0.3))
    edges = random_edges(rng, n, rng.choice([0, 0.3]), (-40, -3, -1, 2, 5, 40))
    return quadratic(cost, edges, np.array(rows), *np.array(limits, dtype=float).T)


def small_quadratic_rows(seed):
    rng = np.random.default_rng(seed)
    terms = [(row, *rng.choice(5, 3, replace=False)[:2], rng.integers(-3, 4)) for row in (0, 1, 1, 2)]
    matrix = rng.integers(-2, 3, (3, 5)) * (rng.random((3, 5)) < 0.2)
    return assemble(rng.integers(-5, 6, 5), matrix, -2, rng.integers(0, 3, 3), products=np.array(terms).T)


def penalised(cost, edges, sets, weight, total=1):
    """The QUBO cost + edges + weight * (sum - total)^2 for each of the sets."""
    cost, edges = np.array(cost, dtype=float), list(edges)
    for members in sets:
        cost[list(members)] += weight * (1 - 2 * total)
        edges += [(i, j, 2 * weight) for i, j in combinations(members, 2)]
    return quadratic(cost, edges, constant=float(weight * total**2 * len(sets)))


def assignment_sets(rows, columns):
    grid = np.arange(rows * columns).reshape(rows, columns)
    return [*grid, *grid.T]


def penalised_model(seed):
    """Penalties from far too small to huge, on disjoint, crossing or random sets."""
    rng = np.random.default_rng(seed)
    n = 9
    sets, total = [
        (np.arange(n).reshape(3, 3), 1),
        (assignment_sets(3, 3), 1),
        ([rng.choice(n, 3, replace=False) for _ in range(4)], 1),
        ([range(7)], rng.choice([0.5, 2, 3.5])),
    ][seed % 4]
    edges = random_edges(rng, n, 0.5, (-1, -0.5, 1))
    return penalised(rng.integers(-30, 31, n), edges, sets, rng.choice([5, 12, 25, 60, 1e6]), total)


def mixed_model(seed):
    """Continuous, general-integer and binary columns, some without bounds, in sparse rows with big-Ms."""
    rng = np.random.default_rng(seed)
    sketch, n = Sketch(), int(rng.integers(2, 9))
    ranges = [(0, 1), (0, 1), (0, 5), (-3, -2), (-2.5, 4), (0, 40), (0, INF), (-INF, INF), (2, 2)]
    for _ in range(n):
        sketch.column(float(rng.integers(-4, 6)), *ranges[rng.integers(len(ranges))], rng.random() < 0.55)
    # A search need not end if two integer columns have no bounds.
    for column in [column for column in sketch.columns if column[3] and column[2] == INF][1:]:
        column[3] = False
    planted = [np.clip(rng.integers(-2, 4), np.ceil(lower), upper) for _, lower, upper, _ in sketch.columns]
    for _ in range(rng.integers(0, 7)):
        support = rng.choice(n, rng.integers(1, min(n, 4) + 1), replace=False)
        terms = {j: rng.choice([1, 1, -1, -1, 2, -3, 0.5, 50, -1000]) for j in support}
        level = sum(a * planted[j] for j, a in terms.items()) + 0.5 * (rng.random() < 0.1)
        kinds = [(-INF, level + 2), (level - 1, INF), (level, level), (level - 2, level + 1)]
        sketch.row(terms, *kinds[rng.integers(4)])
    return sketch.problem(rng)
