"""Lovász's theta, and Narasimhan and Manber's theta_k, with vertex weights."""

from typing import Any

import numpy as np

from bnbsdp.graphs.answers import GraphStatus, Theta
from bnbsdp.graphs.conversion import VertexWeights, as_graph
from bnbsdp.graphs.graph import Graph
from bnbsdp.graphs.running import Clock, check_positive, supervised
from bnbsdp.graphs.spectral import ACCURACY, Bracket, SpectralProgram


def theta(graph: Any, k: int = 1, *, weights: VertexWeights = None, **options: Any) -> Theta:
    """max W.Y over 0 <= Y <= I with trace Y = k and Y_ij = 0 on the edges, where W_ij = sqrt(w_i w_j).

    No k disjoint stable sets weigh more. Negative weights count as zero, and k as at most the number of
    vertices. `options` are `time_limit` and `callback`, as in `solve`.
    """
    check_positive(k, "k")
    clock = Clock(options)
    bracket = theta_bracket(as_graph(graph, weights), k)
    stop = supervised(lambda _, budget: bracket.close(budget), **clock.rest())
    status = GraphStatus.CONVERGED if bracket.closed else stop or GraphStatus.STALLED
    return Theta(status, bracket.upper, min(bracket.lower, bracket.upper), bracket.matrix)


def theta_bracket(graph: Graph, k: int = 1, accuracy: float = ACCURACY) -> Bracket:
    adjacent = graph.adjacent  # first, because it refuses a graph that is too large for dense matrices
    weights = np.maximum(graph.vertex_weights, 0)
    root, ones = np.sqrt(weights), np.ones(min(k, graph.n_vertices))
    program = SpectralProgram(np.outer(root, root), adjacent, ones)
    return Bracket(program, float(weights.sum()), accuracy)
