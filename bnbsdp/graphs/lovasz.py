"""Lovász's theta, and Narasimhan and Manber's theta_k, with vertex weights."""

from typing import Any

import numpy as np

from bnbsdp.graphs.answers import GraphStatus, Theta
from bnbsdp.graphs.conversion import VertexWeights, as_graph
from bnbsdp.graphs.graph import Graph
from bnbsdp.graphs.running import Clock, check_positive, supervised
from bnbsdp.graphs.spectral import ACCURACY, Bracket, SpectralProgram


def theta(graph: Any, k: int = 1, *, weights: VertexWeights = None, **options: Any) -> Theta:
    """Compute Lovász's theta: an SDP bound on the weight of a set of vertices with no edge among them.

    With `k` above 1 it is Narasimhan and Manber's bound on the weight of k disjoint such sets. For a bound on
    cliques, pass the graph's complement. With w for the weights, it is the optimum of:

    ```text
    maximise    sum of sqrt(w[i] * w[j]) * Y[i, j]
    subject to  trace Y = k,  Y[i, j] = 0 on the edges,  Y has its eigenvalues in [0, 1]
    ```

    Args:
        graph: A graph of at most 10,000 vertices.
        k: The number of sets. It counts as at most the number of vertices.
        weights: The vertices' weights, as for `as_graph`. A negative one counts as 0.
        **options: `time_limit` and `callback`, as for `bnbsdp.solve`.

    Returns:
        Theta between an upper and a lower bound.
    """
    check_positive(k, "k")
    clock = Clock(options)
    bracket = theta_bracket(as_graph(graph, weights), k)
    stop = supervised(lambda _, budget: bracket.close(budget), len(bracket.matrix), **clock.rest())
    status = GraphStatus.CONVERGED if bracket.closed else stop or GraphStatus.STALLED
    return Theta(status, bracket.upper, min(bracket.lower, bracket.upper), bracket.matrix)


def theta_bracket(graph: Graph, k: int = 1, accuracy: float = ACCURACY) -> Bracket:
    adjacent = graph.adjacent  # first, because it refuses a graph that is too large for dense matrices
    weights = np.maximum(graph.vertex_weights, 0)
    root, ones = np.sqrt(weights), np.ones(min(k, graph.n_vertices))
    program = SpectralProgram(np.outer(root, root), adjacent, ones)
    return Bracket(program, float(weights.sum()), accuracy)
