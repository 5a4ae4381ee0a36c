"""The heaviest stable set, clique and induced k-partite subgraph."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from bnbsdp.graphs.answers import Answer, Verdict
from bnbsdp.graphs.conversion import VertexWeights, as_graph
from bnbsdp.graphs.graph import Graph
from bnbsdp.graphs.lovasz import theta
from bnbsdp.graphs.models import k_partite_model, stable_set_model
from bnbsdp.graphs.perfect import las_vegas
from bnbsdp.graphs.running import check_method, check_positive, judged, last_answer, searched
from bnbsdp.model.arrays import Floats
from bnbsdp.model.budget import Budget
from bnbsdp.model.events import Event, Progress
from bnbsdp.model.options import checked_options
from bnbsdp.model.result import Status

# The share of a time limit that theta_k may take before the search gets the rest.
THETA_SHARE = 0.5


def stable_set(
    graph: Any,
    method: Literal["search", "perfect"] = "search",
    *,
    weights: VertexWeights = None,
    **options: Any,
) -> Answer:
    """The heaviest set of vertices with no edge among them. `options` are those of `solve`.

    `search` is exact on any graph. `perfect` needs whole weights, and finds the set in a perfect graph from
    values of theta alone; it returns a proved optimum or no set at all.
    """
    check_method(method, "search", "perfect")
    graph = as_graph(graph, weights)
    if method == "perfect":
        nothing = Answer(Verdict.FAILED, None, float(np.maximum(graph.vertex_weights, 0).sum()))
        return last_answer(nothing, lambda settings, budget: las_vegas(graph, settings, budget), **options)
    answer, x = searched(stable_set_model(graph), np.zeros(graph.n_vertices), **options)
    return replace(answer, vertices=graph.named(x > 0))


def clique(
    graph: Any,
    method: Literal["search", "perfect"] = "search",
    *,
    weights: VertexWeights = None,
    **options: Any,
) -> Answer:
    """The heaviest set of vertices that are all adjacent: `stable_set` in the complement."""
    return stable_set(as_graph(graph, weights).complement(), method, **options)


def k_partite(graph: Any, k: int, *, weights: VertexWeights = None, **options: Any) -> Answer:
    """The heaviest union of k disjoint stable sets, by a search that ends when it meets the bound theta_k."""
    check_positive(k, "k")
    graph, callback = as_graph(graph, weights), options.pop("callback", None)
    time_limit = checked_options(**options).time_limit
    clock = Budget.of_seconds(time_limit)
    bound = theta(graph, k, time_limit=time_limit and THETA_SHARE * time_limit, callback=callback)
    model = k_partite_model(graph, max(min(k, graph.n_vertices), 1))

    def meets_bound(objective: float | None) -> bool:
        return objective is not None and judged(model, objective, bound.value).status is Status.OPTIMAL

    def listen(event: Event) -> bool:
        stop = callback is not None and callback(event) is True
        return stop or (isinstance(event, Progress) and meets_bound(event.objective))

    x: Floats = np.zeros(model.n_columns)
    answer = Answer(Status.INTERRUPTED, 0.0, None)
    if bound.status is not Status.INTERRUPTED:
        options["time_limit"] = None if math.isinf(clock.deadline) else max(clock.seconds_left, 0.0)
        answer, x = searched(model, x, callback=listen, **options)
    status = Status.OPTIMAL if meets_bound(answer.objective) else answer.status
    return Answer(status, answer.objective, bound.value, parts=_colour_classes(graph, x))


def _colour_classes(graph: Graph, x: Floats) -> tuple[tuple[Hashable, ...], ...]:
    return tuple(graph.named(chosen > 0) for chosen in x.reshape(-1, graph.n_vertices)) if len(x) else ()
