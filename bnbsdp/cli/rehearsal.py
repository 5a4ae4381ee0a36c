"""Small solves that between them call every kernel, with the types that real solves pass.

A new kernel needs nothing here if one of these solves reaches it. Otherwise `tests/cli/test_compile.py`
fails and names it, and the remedy is one more model or setting.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bnbsdp import graphs, sdp
from bnbsdp.api import solve
from bnbsdp.comparison.compare import compare_bounds
from bnbsdp.heuristics.portfolio import Portfolio
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent

# Every model is solved under each of these, for a few nodes.
SETTINGS: tuple[dict[str, Any], ...] = (
    {},
    {"bound": "lp"},
    {"bound": "lp", "enumeration_size": 20},
    {"bound": "sdp", "engine": "admm", "heuristics": False},
    {"bound": "sdp", "engine": "ipm"},
)
NODES = 4


def rehearse() -> None:
    rng = np.random.default_rng(0)
    for problem in _models(rng):
        for settings in SETTINGS:
            solve(problem, jobs=1, node_limit=NODES, callback=lambda event: None, **settings)
        _search_beside_the_tree(problem)
    solve(_ladder(rng, 700), jobs=1, node_limit=1, presolve=False, callback=lambda event: None)
    _search_beside_the_tree(_assignment(rng, 5))
    compare_bounds(_knapsack(rng, 6))
    graphs.cluster(_adjacency(rng, 14) + np.eye(14) / 3 - 1 / 3, max_size=5, jobs=1, node_limit=NODES)
    graphs.theta(_adjacency(rng, 8))
    matrices = rng.random((40, 10, 10))
    sdp.solve(sdp.Program([sdp.semidefinite(np.eye(10), list(matrices))], matrices.trace(axis1=1, axis2=2)))


def _search_beside_the_tree(problem: Problem) -> None:
    """A solve would start these searches only after a while."""
    Portfolio(problem, Options(), Incumbent(problem)).run(0.15, Budget())


def _models(rng: np.random.Generator) -> Iterator[Problem]:
    yield _knapsack(rng, 24)
    yield _lot_sizing(8)

    signs = np.triu(rng.choice([-1.0, 1.0], (45, 45)), 1)
    signs += signs.T
    yield Problem.from_qubo(signs - np.diag(signs.sum(axis=1)))

    edges = np.argwhere(np.triu(_adjacency(rng, 30)))
    yield assemble(-rng.integers(5, 9, 30), np.eye(30)[edges].sum(axis=1), -np.inf, 1)

    weights = rng.integers(1, 30, (1, 20))
    pairs = np.argwhere(np.triu(_adjacency(rng, 20)))
    rows, limits = np.vstack([weights, np.ones(20)]), [weights.sum() // 3, 8]
    products = np.full(len(pairs), -1), pairs[:, 0], pairs[:, 1], rng.integers(-20, 10, len(pairs))
    yield assemble(-rng.integers(1, 20, 20), rows, [-np.inf, 8], limits, products=products)


def _ladder(rng: np.random.Generator, columns: int) -> Problem:
    """Large and sparse, for the low-rank bound and odd-cycle cuts."""
    i = np.tile(np.arange(columns - 2), 2)
    products = np.full(len(i), -1), i, i + np.repeat([1, 2], columns - 2), rng.choice([-2, 2], len(i))
    return assemble(rng.integers(-2, 3, columns), products=products)


def _knapsack(rng: np.random.Generator, columns: int) -> Problem:
    weights = rng.integers(10, 100, (3, columns))
    profits = weights.sum(axis=0) + rng.integers(0, 40, columns)
    return assemble(-profits, weights, -np.inf, weights.sum(axis=1) // 2)


def _lot_sizing(periods: int) -> Problem:
    """The columns are the amounts made, the stocks and the set-ups."""
    unit, zero, demand = np.eye(periods), np.zeros((periods, periods)), 20.0 + np.arange(periods)
    rows = np.block([[unit, np.eye(periods, k=-1) - unit, zero], [unit, zero, -150 * unit]])
    limits = np.append(demand, np.full(periods, -np.inf)), np.append(demand, np.zeros(periods))
    cost, upper, integer = np.repeat([[0, 1, 90], [np.inf, np.inf, 1], [0, 0, 1]], periods, axis=1)
    return assemble(cost, rows, *limits, upper=upper, integer=integer > 0)


def _assignment(rng: np.random.Generator, order: int) -> Problem:
    unit, ones = np.eye(order), np.ones((1, order))
    return assemble(rng.random(order**2), np.vstack([np.kron(unit, ones), np.kron(ones, unit)]), 1, 1)


def _adjacency(rng: np.random.Generator, order: int) -> Any:
    upper = np.triu(rng.random((order, order)) < 0.3, 1)
    return (upper | upper.T).astype(float)
