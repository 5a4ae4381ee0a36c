"""Graphs from the objects that users hold."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bnbsdp.graphs.graph import Graph, checked_weights, simple_graph
from bnbsdp.graphs.reading import read
from bnbsdp.util.errors import InputError

VertexWeights = Mapping[Hashable, float] | ArrayLike | None


def as_graph(source: Any, weights: VertexWeights = None) -> Graph:
    """A graph from a `Graph`, a path, a networkx graph, an adjacency matrix or a list of edges as tuples.

    `weights` replaces the vertex weights: by label (1 where missing), or in the order of the vertices.
    """
    graph = _converted(source)
    if weights is None:
        return graph
    if isinstance(weights, Mapping):
        for label in weights.keys() - set(graph.labels):
            raise InputError(f"a weight is given for {label!r}, which is not a vertex")
        weights = [weights.get(label, 1.0) for label in graph.labels]
    return replace(graph, vertex_weights=checked_weights(weights, graph.n_vertices, "a vertex"))


def _converted(source: Any) -> Graph:
    if isinstance(source, Graph):
        return source
    if isinstance(source, str | os.PathLike):
        return read(source)
    if hasattr(source, "is_multigraph"):
        return _from_networkx(source)
    if isinstance(source, list | set) and all(isinstance(edge, tuple) for edge in source):
        return from_edges(source)
    return from_matrix(source)


def from_edges(edges: Iterable[Sequence[Any]], vertices: Iterable[Hashable] = ()) -> Graph:
    """A graph from pairs (u, v) or triples (u, v, weight), and any further `vertices`.

    Repeated pairs count once; if any weight is given, repeats are added up.
    """
    position = {label: i for i, label in enumerate(dict.fromkeys(vertices))}
    ends, weights, weighted = [], [], False
    for edge in edges:
        if len(edge) not in (2, 3):
            raise InputError(f"an edge is (u, v) or (u, v, weight), not {edge!r}")
        ends.append([position.setdefault(label, len(position)) for label in edge[:2]])
        weights.append(edge[2] if len(edge) == 3 else 1.0)
        weighted |= len(edge) == 3
    return simple_graph(list(position), ends, weights, repeats="add" if weighted else "once")


def from_matrix(matrix: Any, labels: Sequence[Hashable] | None = None) -> Graph:
    """A graph from a dense or sparse matrix of edge weights, symmetric or with one triangle filled."""
    try:
        A = sparse.csr_array(
            matrix if sparse.issparse(matrix) else np.asarray(matrix, dtype=float), dtype=float
        )
    except (TypeError, ValueError):
        raise InputError(
            "a graph is a path, a networkx graph, a square matrix or a list of edges as tuples"
        ) from None
    n = A.shape[0]
    if A.shape != (n, n):
        raise InputError(f"an adjacency matrix must be square, not of shape {A.shape}")
    checked_weights(A.data, len(A.data), "an edge")
    labels = list(range(n) if labels is None else labels)
    if not len(labels) == len(set(labels)) == n:
        raise InputError(f"the matrix needs {n} different labels")
    above, below = sparse.triu(A, 1), sparse.tril(A, -1).T
    if above.count_nonzero() and below.count_nonzero() and abs(above - below).max() > 1e-12 * abs(A).max():
        raise InputError("the adjacency matrix is not symmetric")
    half = sparse.triu(A if above.count_nonzero() else A.T).tocoo()
    half.eliminate_zeros()
    return simple_graph(labels, np.column_stack([half.row, half.col]), half.data, repeats="add")


def _from_networkx(source: Any) -> Graph:
    """Both kinds of weight are the attribute `weight`. Parallel edges add up, as in networkx's own cuts."""
    if source.is_directed():
        raise InputError("the graph is directed: pass its to_undirected()")
    graph = from_edges(source.edges(data="weight", default=1.0), source.nodes)
    return as_graph(graph, dict(source.nodes(data="weight", default=1.0)))
