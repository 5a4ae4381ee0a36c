"""A model whose tree is as large as a test needs, and whose optimum a table gives."""

from functools import cache

import numpy as np

from bnbsdp.model.assembly import assemble


@cache
def market_split(columns, seed=0, largest=60):
    """Two equalities that halve random weights, where LP bounds are weak; with its optimum."""
    rng = np.random.default_rng(seed)
    weights, costs = rng.integers(1, largest, (2, columns)), rng.integers(1, 100, columns)
    weights[:, : columns // 2] *= 3
    target = weights[:, ::2].sum(axis=1)
    cheapest = np.full(target + 1, np.inf)  # of the choices that reach each pair of sums
    cheapest[0, 0] = 0
    for (a, b), cost in zip(weights.T, costs, strict=True):
        cheapest[a:, b:] = np.minimum(cheapest[a:, b:], cheapest[:-a, :-b] + cost)
    return assemble(costs, weights, target, target), cheapest[-1, -1]
