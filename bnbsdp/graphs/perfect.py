"""The heaviest stable set of a perfect graph, by the Las Vegas method of Alizadeh's Theorem 5.5.

In a perfect graph theta is the weight of the heaviest stable set, for any weights and in every induced
subgraph. Random weights that only break ties make that set unique with probability at least 1/2. Then a
vertex is in it exactly if its weight and the theta of its non-neighbours add up to the theta of the graph,
and all vertices can be asked at once. A set is returned only if it is stable and its weight meets theta.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bnbsdp.graphs.answers import Answer, GraphStatus
from bnbsdp.graphs.graph import Graph
from bnbsdp.graphs.lovasz import theta_bracket
from bnbsdp.model.events import Stage
from bnbsdp.model.options import Options
from bnbsdp.model.result import Status
from bnbsdp.model.row_tolerance import EXACT_LIMIT, is_whole
from bnbsdp.runtime.batch import Lost, run_batch
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.errors import InputError

# All of these attempts fail on a perfect graph with a probability below one in a million.
ATTEMPTS = 20
# Theta is computed to within RESOLUTION, which leaves room for one whole number only, but never to a
# relative accuracy finer than BEST_ACCURACY.
RESOLUTION = 0.01
BEST_ACCURACY = 1e-10
# The share of theta by which rounding may have moved its bounds.
ROUNDING = 1e-11
# From this size on, the values of theta take longer than the start of the worker pool.
POOL_VERTICES = 70

Interval = tuple[float, float]


def las_vegas(graph: Graph, options: Options, budget: Budget) -> Iterator[Answer]:
    """First an answer with the bound alone, and then one with the set or with the proof of imperfection."""
    graph = graph.induced(graph.vertex_weights > 0)
    weights = graph.vertex_weights
    if not is_whole(weights).all() or weights.sum() >= EXACT_LIMIT:
        raise InputError("the method for perfect graphs needs whole vertex weights: use the search")
    unit = float(np.gcd.reduce(weights.astype(np.int64))) or 1.0
    graph = replace(graph, vertex_weights=weights / unit)

    intervals = [theta_interval(graph, budget)]
    heaviest = math.floor(intervals[0][1])
    answer = Answer(GraphStatus.FAILED, None, unit * intervals[0][1])
    yield answer
    jobs = options.jobs or (None if graph.n_vertices >= POOL_VERTICES else 1)
    rng = np.random.default_rng(options.seed)
    for _ in range(ATTEMPTS):
        if any(map(_excludes_integers, intervals)) or budget.interrupted:
            break
        isolated = _with_ties_broken(graph, heaviest, rng)
        (lower, _), *rests = intervals = _theta_intervals(isolated, jobs, budget)
        chosen = isolated.vertex_weights + [upper for _, upper in rests] > lower - 0.5
        if graph.is_stable(chosen) and graph.vertex_weights[chosen].sum() == heaviest:
            yield Answer(Status.OPTIMAL, unit * heaviest, unit * heaviest, graph.named(chosen))
            return
    if any(map(_excludes_integers, intervals)):
        yield replace(answer, status=GraphStatus.NOT_PERFECT)


def theta_interval(graph: Graph, budget: Budget) -> Interval:
    total = max(graph.vertex_weights.sum(), 1.0)
    bracket = theta_bracket(graph, accuracy=float(np.clip(RESOLUTION / total, BEST_ACCURACY, 1e-6)))
    bracket.close(budget)
    return bracket.lower * (1 - ROUNDING), bracket.upper * (1 + ROUNDING)


def _excludes_integers(interval: Interval) -> bool:
    """With whole weights, this proves that the graph is not perfect."""
    return math.isfinite(interval[1]) and math.floor(interval[1]) < interval[0]


def _with_ties_broken(graph: Graph, heaviest: int, rng: np.random.Generator) -> Graph:
    """Weights F w + u with u drawn from 1..2n, and F above the sum of u over any stable set."""
    n = graph.n_vertices
    extra = rng.integers(1, 2 * n + 1, n)
    most_vertices = np.searchsorted(np.cumsum(np.sort(graph.vertex_weights)), heaviest, side="right")
    factor = np.sort(extra)[::-1][:most_vertices].sum() + 1
    return replace(graph, vertex_weights=factor * graph.vertex_weights + extra)


def _theta_intervals(graph: Graph, jobs: int | None, budget: Budget) -> list[Interval]:
    """Theta of the graph, and then of each vertex's non-neighbours."""
    apart = ~graph.adjacent & ~np.eye(graph.n_vertices, dtype=bool)
    graphs = [graph, *map(graph.induced, apart)]
    intervals = [(0.0, math.inf)] * len(graphs)
    for done, (index, interval) in enumerate(run_batch(theta_interval, graphs, jobs, budget), 1):
        if not isinstance(interval, Lost):
            intervals[index] = interval
        budget.emit(Stage("values of theta", done, len(graphs)))
    return intervals
