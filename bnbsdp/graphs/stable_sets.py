"""The heaviest stable set, clique and induced k-partite subgraph.

Each is a 0-1 model with a row for every edge, which the search solves from a greedy start. A clique is a
stable set of the complement. A k-partite subgraph is also bounded by Narasimhan and Manber's theta_k.
"""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy import sparse

from bnbsdp.graphs.answers import Answer, GraphStatus
from bnbsdp.graphs.conversion import VertexWeights, as_graph
from bnbsdp.graphs.graph import Graph
from bnbsdp.graphs.lovasz import theta
from bnbsdp.graphs.models import check_rows, k_partite_model, stable_set_model
from bnbsdp.graphs.perfect import las_vegas
from bnbsdp.graphs.running import Clock, check_method, check_positive, judged, last_answer, searched
from bnbsdp.model.events import Event, Progress
from bnbsdp.model.limits import MATRIX_ORDER, require_within
from bnbsdp.model.options import checked_options
from bnbsdp.model.result import Status
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

# The share of a time limit that theta_k may take before the search gets the rest.
THETA_SHARE = 0.5
# The greedy start looks at the clock after this many vertices, so on a small graph it is always maximal.
GREEDY_BATCH = 10_000


def stable_set(
    graph: Any,
    method: Literal["search", "perfect"] = "search",
    *,
    weights: VertexWeights = None,
    **options: Any,
) -> Answer:
    """Find the heaviest set of vertices with no edge among them, also called an independent set.

    Args:
        graph: A graph.
        method: `"search"` proves the optimum on any graph. `"perfect"` finds it in a perfect graph from
            values of `theta` alone, and needs whole weights. On another graph it gives a proved optimum or no
            set at all, with theta as the bound. It uses `jobs` workers, by default from 70 vertices on.
        weights: The vertices' weights, as for `as_graph`.
        **options: Keywords of `bnbsdp.solve`.

    Returns:
        The set as `vertices`, and its weight.
    """
    check_method(method, "search", "perfect")
    clock, graph = Clock(options), as_graph(graph, weights)
    total = float(np.maximum(graph.vertex_weights, 0).sum())
    if method == "perfect":
        nothing = Answer(GraphStatus.FAILED, None, total)
        return last_answer(nothing, partial(las_vegas, graph), graph.n_vertices, **clock.rest())
    model, start = stable_set_model(graph), _greedy_classes(graph, 1, clock.budget)
    answer, x = searched(model, start, total, **clock.rest())
    return replace(answer, vertices=graph.named(x > 0))


def clique(
    graph: Any,
    method: Literal["search", "perfect"] = "search",
    *,
    weights: VertexWeights = None,
    **options: Any,
) -> Answer:
    """Find the heaviest set of vertices that are all adjacent. This is `stable_set` in the complement.

    Args:
        graph: A graph in which at most 2,000,000 pairs of vertices have no edge.
        method: As for `stable_set`.
        weights: The vertices' weights, as for `as_graph`.
        **options: Keywords of `bnbsdp.solve`.

    Returns:
        The set as `vertices`, and its weight.
    """
    clock, graph = Clock(options), as_graph(graph, weights)
    check_rows(graph.n_non_edges, "pairs of vertices without an edge")
    return stable_set(graph.complement(), method, **clock.rest())


def k_partite(graph: Any, k: int, *, weights: VertexWeights = None, **options: Any) -> Answer:
    """Find the heaviest set of vertices that `k` colours can colour, so that no edge joins two of one colour.

    The search is exact, and ends early if it meets the bound `theta(graph, k)`.

    Args:
        graph: A graph of at most 10,000 vertices.
        k: The number of colours.
        weights: The vertices' weights, as for `as_graph`.
        **options: `callback`, and the `options` of `bnbsdp.solve`, such as `time_limit`.

    Returns:
        The vertices of each colour as `parts`, and their weight. `bound` is always that of theta, so the
        status can be `optimal` below it.
    """
    check_positive(k, "k")
    callback = options.pop("callback", None)
    checked_options(**options)  # before theta_k, which may take long
    clock, graph = Clock(options), as_graph(graph, weights)
    classes = max(min(k, graph.n_vertices), 1)
    require_within(graph.n_vertices, MATRIX_ORDER, "vertices for the dense matrix of theta_k")
    model, x = k_partite_model(graph, classes), _greedy_classes(graph, classes, clock.budget)
    bound = theta(graph, k, time_limit=THETA_SHARE * clock.seconds_left, callback=callback)

    def meets_bound(objective: float | None) -> bool:
        return objective is not None and judged(model, objective, bound.value).status is Status.OPTIMAL

    def listen(event: Event) -> Any:
        reply = callback(event) if callback else None
        return (isinstance(event, Progress) and meets_bound(event.objective)) or reply

    answer = Answer(Status.INTERRUPTED, model.objective(x), None)
    if bound.status is not Status.INTERRUPTED:
        answer, x = searched(model, x, bound.value, callback=listen, **clock.rest())
    status = Status.OPTIMAL if meets_bound(answer.objective) else answer.status
    return Answer(status, answer.objective, bound.value, parts=_colour_classes(graph, x))


def _greedy_classes(graph: Graph, k: int, budget: Budget) -> Floats:
    """A point of `k_partite_model`, so that even the shortest search has an answer.

    Vertices join the first set that can take them, in the order of their weight for each neighbour.
    """
    n, weights = graph.n_vertices, graph.vertex_weights
    tails, heads = np.vstack([graph.edges, graph.edges[:, ::-1]]).T
    adjacent = sparse.csr_array((np.ones(len(tails), bool), (tails, heads)), shape=(n, n))
    ends = adjacent.indptr
    chosen, blocked = np.zeros((k, n)), np.zeros((k, n), bool)
    for done, vertex in enumerate(np.argsort(-weights / (1 + np.diff(ends)), kind="stable"), 1):
        if done % GREEDY_BATCH == 0 and budget.interrupted:
            break
        colour = blocked[:, vertex].argmin()
        if weights[vertex] > 0 and not blocked[colour, vertex]:
            chosen[colour, vertex] = 1
            blocked[colour, adjacent.indices[ends[vertex] : ends[vertex + 1]]] = True
    first_vertices = [np.append(members, 1).argmax() for members in chosen]
    return chosen[np.argsort(first_vertices)].ravel()


def _colour_classes(graph: Graph, x: Floats) -> tuple[tuple[Hashable, ...], ...]:
    return tuple(graph.named(chosen > 0) for chosen in x.reshape(-1, graph.n_vertices)) if len(x) else ()
