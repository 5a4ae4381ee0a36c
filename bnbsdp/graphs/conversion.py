"""Graphs from the objects that users hold."""

import os
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bnbsdp.formats.graph_files.headings import named_columns, remaining_columns
from bnbsdp.formats.graph_files.listing import Listing
from bnbsdp.formats.graph_files.matrix import matrix_listing
from bnbsdp.graphs.graph import Graph, checked_weights, listed_graph
from bnbsdp.graphs.reading import read
from bnbsdp.util.errors import InputError

VertexWeights = Mapping[Hashable, float] | ArrayLike | None

_NO_GRAPH = "a graph is a path, a networkx graph, a square matrix, a table of edges or a list of edges"


def as_graph(source: Any, weights: VertexWeights = None) -> Graph:
    """Make a `Graph` from whatever holds one. Every graph function does this with its first argument.

    | Source | Form |
    |---|---|
    | `Graph` | It is taken as it is |
    | Path | Any file that `read` takes |
    | networkx graph | Undirected. Both kinds of weight are the attribute `weight`; parallel edges add up |
    | Matrix | As for `from_matrix` |
    | List of edges | As for `from_edges`. Rows of an array count too, unless they form an adjacency matrix |
    | DataFrame | A table with columns such as `source`, `target` and `weight`; or a labelled matrix |

    Args:
        source: One of the above. A missing weight is 1.
        weights: Weights for the vertices, in place of the source's. A dict or a Series goes by label, with 1
            where it has none. A list goes by the labels in rising order if they are integers, and otherwise
            by the order of the vertices.

    Returns:
        The graph. Loops are dropped and repeated edges merged, as its `notes` say.

    Raises:
        InputError: The source is none of these or is directed, or a weight is not finite or fits no vertex.
    """
    graph = _converted(source)
    return graph if weights is None else replace(graph, vertex_weights=_vertex_weights(graph, weights))


def _vertex_weights(graph: Graph, weights: Any) -> np.ndarray:
    if _is_frame(weights):
        if weights.shape[1] != 1:
            raise InputError("the weights must be one column of the table")
        weights = weights.iloc[:, 0]
    if _is_series(weights):
        if not weights.index.is_unique:
            raise InputError("the index of the weights has a vertex twice")
        weights = dict(weights.items())
    if isinstance(weights, Mapping):
        for label in weights.keys() - set(graph.labels):
            raise InputError(f"a weight is given for {label!r}, which is not a vertex")
        return checked_weights([weights.get(v, 1.0) for v in graph.labels], graph.n_vertices, "a vertex")
    values = checked_weights(weights, graph.n_vertices, "a vertex")
    if all(isinstance(label, Integral) for label in graph.labels):
        return values[np.argsort(np.argsort(np.array(graph.labels)))]
    return values


def _is_frame(source: Any) -> bool:
    return hasattr(source, "iloc") and source.ndim == 2


def _is_series(source: Any) -> bool:
    return hasattr(source, "iloc") and source.ndim == 1


def _converted(source: Any) -> Graph:
    if isinstance(source, Graph):
        return source
    if isinstance(source, str | os.PathLike):
        return read(source)
    if _is_frame(source):
        return _from_frame(source)
    if _is_series(source):
        return from_edges(source)
    if hasattr(source, "is_multigraph"):
        return _from_networkx(source)
    if sparse.issparse(source):
        return from_matrix(source)
    if not isinstance(source, Iterable):
        raise InputError(_NO_GRAPH)
    if not isinstance(source, list | tuple | np.ndarray):
        return from_edges(source)
    if isinstance(source, list) and all(isinstance(edge, tuple) for edge in source):
        return from_edges(source)
    return from_edges(_edges_in(source)) if _holds_edges(source) else from_matrix(source)


def _holds_edges(rows: Any) -> bool:
    """Whether rows of two or three entries are edges. A square of them is a matrix if it looks like one."""
    try:
        A = np.asarray(rows, dtype=float)
    except (TypeError, ValueError):
        return True
    if A.ndim != 2 or A.shape[1] not in (2, 3) or (A[:, :2] % 1 != 0).any():
        return False
    loops = A[:, 0] == A[:, 1]
    if len(A) != A.shape[1]:
        return not loops.all()
    hollow, symmetric = not A.diagonal().any(), (A == A.T).all()
    return not (loops.any() or ((hollow and symmetric) if len(A) == 2 else (hollow or symmetric)))


def _edges_in(rows: Any) -> Iterable[Sequence[Any]]:
    """An array with weights holds its vertices as floats."""
    if not isinstance(rows, np.ndarray):
        return list(rows)
    if rows.dtype.kind != "f":
        return list(rows.tolist())
    return [(int(u), int(v), *weight) for u, v, *weight in rows.tolist()]


def from_edges(edges: Iterable[Sequence[Any]], vertices: Iterable[Hashable] = ()) -> Graph:
    """Make a `Graph` from its edges.

    Args:
        edges: Pairs `(u, v)` or triples `(u, v, weight)`, with any labels. Repeated pairs count once; but if
            any weight is given, repeats add up. It may also be a view of a networkx graph's edges, a
            DataFrame, or a dict or Series from pairs to weights.
        vertices: Further labels, such as those without an edge. They come first, in this order.

    Returns:
        The graph, whose vertices have the weight 1.

    Raises:
        InputError: An edge has another form, or a weight is not finite.
    """
    if _is_frame(edges):
        return _from_edge_frame(edges, vertices)
    return listed_graph(_listing(_plain_edges(edges), vertices))


def _plain_edges(edges: Any) -> list[Sequence[Any]]:
    if type(edges).__module__.startswith("networkx") and callable(edges):
        # Iterating over the edges of a multigraph gives keys where weights would be.
        return list(edges(data="weight", default=1.0))
    if isinstance(edges, Mapping) or _is_series(edges):
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair, _ in edges.items()):
            raise InputError("the keys of the edges' weights must be pairs of vertices")
        return [(*pair, weight) for pair, weight in edges.items()]
    edges = list(edges)
    if _ends_in_keys(edges):
        raise InputError(
            "the third entries count 0, 1, ... for each pair, as the keys of a multigraph do: pass the graph "
            "itself, or write weights as floats"
        )
    return edges


def _ends_in_keys(edges: list[Any]) -> bool:
    seen: Counter[frozenset[Hashable]] = Counter()
    for edge in edges:
        if not (isinstance(edge, tuple) and len(edge) == 3 and type(edge[2]) is int):
            return False
        pair = frozenset(edge[:2])
        if edge[2] != seen[pair]:
            return False
        seen[pair] += 1
    return bool(edges)


def _listing(edges: Iterable[Any], vertices: Iterable[Hashable]) -> Listing:
    position = {label: i for i, label in enumerate(dict.fromkeys(vertices))}
    ends, weights, weighted = [], [], False
    for edge in edges:
        sized = isinstance(edge, Sequence | np.ndarray) and not isinstance(edge, str)
        if sized and len(edge) in (3, 4) and isinstance(edge[-1], Mapping):  # networkx's attributes
            edge = (edge[0], edge[1], edge[-1].get("weight", 1.0))
        if not sized or len(edge) not in (2, 3):
            raise InputError(f"an edge is (u, v) or (u, v, weight), not {edge!r}")
        ends.append([position.setdefault(label, len(position)) for label in edge[:2]])
        weights.append(edge[2] if len(edge) == 3 else 1.0)
        weighted |= len(edge) == 3
    pairs, values = np.array(ends, np.int64).reshape(-1, 2), checked_weights(weights, len(ends), "an edge")
    return Listing(list(position), pairs, values, "add" if weighted else "once")


def from_matrix(matrix: Any, labels: Sequence[Hashable] | None = None) -> Graph:
    """Make a `Graph` from the matrix of its edges' weights, in which 0 is no edge.

    Args:
        matrix: Dense or sparse, and symmetric or with one triangle filled. The columns of a DataFrame are
            matched to its rows by their labels.
        labels: A label for each vertex. By default they are the DataFrame's, or else 0 to n - 1.

    Returns:
        The graph, whose vertices have the weight 1.

    Raises:
        InputError: The matrix is not of that form, or the labels do not fit it.
    """
    if _is_frame(matrix):
        matrix, labels = _aligned(matrix, labels)
    try:
        A = sparse.csr_array(matrix if sparse.issparse(matrix) else np.asarray(matrix, dtype=float))
    except (TypeError, ValueError):
        raise InputError(_NO_GRAPH) from None
    return listed_graph(matrix_listing(A, list(range(A.shape[0]) if labels is None else labels)))


def _aligned(frame: Any, labels: Sequence[Hashable] | None) -> tuple[Any, Sequence[Hashable]]:
    rows, columns = frame.index.tolist(), frame.columns.tolist()
    if _is_labelled_matrix(frame):
        order = list(labels) if labels is not None and set(labels) == set(rows) else rows
        # A matrix that was read from a CSV file has its numbers as text above the columns.
        row_of, column_of = ({str(name): k for k, name in enumerate(names)} for names in (rows, columns))
        frame = frame.iloc[[row_of[str(v)] for v in order], [column_of[str(v)] for v in order]]
        return frame, order if labels is None else labels
    unnamed = list(range(len(rows)))
    if len(rows) != len(columns) or unnamed not in (rows, columns):
        raise InputError("the rows and the columns of an adjacency matrix must have the same labels")
    return frame, labels if labels is not None else columns if rows == unnamed else rows


def _is_labelled_matrix(frame: Any) -> bool:
    rows, columns = (set(map(str, axis)) for axis in (frame.index, frame.columns))
    return rows == columns and frame.shape == (len(rows), len(rows))


def _from_frame(frame: Any) -> Graph:
    n, width = frame.shape
    if frame.columns.tolist() == list(range(width)) and frame.index.tolist() == list(range(n)):
        return _converted(frame.to_numpy())
    if n == width and (
        _is_labelled_matrix(frame) or not (named_columns(frame.columns) or _holds_edges(frame))
    ):
        return from_matrix(frame)
    return _from_edge_frame(frame, ())


def _from_edge_frame(frame: Any, vertices: Iterable[Hashable]) -> Graph:
    columns = named_columns(frame.columns) or remaining_columns(frame.columns)
    if columns is None:
        raise InputError("a table of edges needs the columns 'source' and 'target', and perhaps 'weight'")
    used = frame.iloc[:, [k for k in columns if k is not None]]
    if (missing := used.isna().any(axis=1)).any():
        raise InputError(f"row {missing.idxmax()!r} of the table lacks a vertex or its weight")
    edges = zip(*(used.iloc[:, k].tolist() for k in range(used.shape[1])), strict=True)
    return listed_graph(_listing(edges, vertices).undirected())


def _from_networkx(source: Any) -> Graph:
    """Both kinds of weight are the attribute `weight`. Parallel edges add up, as in networkx's own cuts."""
    if source.is_directed():
        raise InputError("the graph is directed: pass its to_undirected()")
    graph = listed_graph(_listing(source.edges(data="weight", default=1.0), source.nodes))
    return as_graph(graph, dict(source.nodes(data="weight", default=1.0)))
