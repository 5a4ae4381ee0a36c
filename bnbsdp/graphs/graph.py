"""A simple undirected graph with weights on its edges and vertices, under the user's own labels."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bnbsdp.formats.graph_files.listing import Listing
from bnbsdp.model.limits import MATRIX_ORDER, require_within
from bnbsdp.model.tolerances import INFINITY
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """An undirected graph without loops or parallel edges. `as_graph` and `read` make one.

    Attributes:
        labels: Your own key for each vertex. Every array below goes by position in these.
        edges: Distinct pairs i < j. An edge of weight 0 is still an edge.
        edge_weights: The weight of each edge.
        vertex_weights: The weight of each vertex.
        notes: What was assumed in making the input such a graph.
        n_vertices: The number of vertices.
        adjacent: The dense matrix that says which vertices an edge joins.
        weight_matrix: The dense symmetric matrix of the edges' weights.
        laplacian: The diagonal matrix of its row sums, less `weight_matrix`.
    """

    labels: tuple[Hashable, ...]
    edges: Ints
    edge_weights: Floats
    vertex_weights: Floats
    notes: tuple[str, ...] = ()

    @property
    def n_vertices(self) -> int:
        return len(self.labels)

    @property
    def n_non_edges(self) -> int:
        return math.comb(self.n_vertices, 2) - len(self.edges)

    @cached_property
    def adjacent(self) -> Bools:
        return self._symmetric(np.ones(len(self.edges), bool))

    @cached_property
    def weight_matrix(self) -> Floats:
        return self._symmetric(self.edge_weights)

    @property
    def laplacian(self) -> Floats:
        return np.diag(self.weight_matrix.sum(axis=1)) - self.weight_matrix

    def complement(self) -> "Graph":
        """The same vertices, joined by an edge of weight 1 wherever this graph has none."""
        edges = np.argwhere(np.triu(~self.adjacent, 1))
        return replace(self, edges=edges, edge_weights=np.ones(len(edges)))

    def induced(self, kept: Bools) -> "Graph":
        """The subgraph on the vertices where the boolean array `kept` is true."""
        inside = kept[self.edges].all(axis=1)
        edges = (np.cumsum(kept) - 1)[self.edges[inside]]
        return Graph(self.named(kept), edges, self.edge_weights[inside], self.vertex_weights[kept])

    def named(self, chosen: Bools) -> tuple[Hashable, ...]:
        return tuple(self.labels[i] for i in np.flatnonzero(chosen))

    def is_stable(self, chosen: Bools) -> bool:
        return not chosen[self.edges].all(axis=1).any()

    def cut_weight(self, part: Ints | Bools) -> float:
        """The weight of the edges between different parts, where vertex i is in `part[i]`."""
        return float(self.edge_weights @ (part[self.edges[:, 0]] != part[self.edges[:, 1]]))

    def _symmetric(self, values: np.ndarray) -> np.ndarray:
        require_within(self.n_vertices, MATRIX_ORDER, "vertices for a dense matrix")
        matrix = np.zeros((self.n_vertices, self.n_vertices), values.dtype)
        i, j = self.edges.T
        matrix[i, j] = matrix[j, i] = values
        return matrix

    def __repr__(self) -> str:
        return f"<Graph: {self.n_vertices} vertices, {len(self.edges)} edges>"


def listed_graph(listing: Listing) -> Graph:
    """Drop the loops of a listing and merge its repeats, with a note for each."""
    labels, repeats, notes = listing.labels, listing.repeats, list(listing.notes)
    n, pairs, weights = len(labels), np.sort(listing.ends, axis=1), listing.weights
    loops = pairs[:, 0] == pairs[:, 1]
    if loops.any():
        notes.append(f"loops are ignored ({loops.sum()} found)")
    pairs, weights = pairs[~loops], weights[~loops]

    _, first, edge_of = np.unique(pairs @ [n, 1], return_index=True, return_inverse=True)
    merged = np.bincount(edge_of, weights).astype(float) if repeats == "add" else weights[first]
    if repeats == "once" and (clashes := pairs[merged[edge_of] != weights]).size:
        i, j = clashes[0]
        raise InputError(f"the edge {labels[i]} {labels[j]} is given twice, with different weights")
    if len(first) < len(pairs):
        treatment = "have their weights added" if repeats == "add" else "count once"
        notes.append(f"repeated edges {treatment} ({len(pairs) - len(first)} found)")
    return Graph(
        tuple(labels),
        pairs[first],
        merged,
        checked_weights(listing.vertex_weights, n, "a vertex"),
        tuple(notes),
    )


def checked_weights(weights: ArrayLike, count: int, owner: str) -> Floats:
    try:
        values = np.array(np.broadcast_to(np.asarray(weights, dtype=float), count))
    except (TypeError, ValueError):
        raise InputError(f"the weight of {owner} must be one number, for each of {count}") from None
    if not (np.abs(values) < INFINITY).all():
        raise InputError(f"the weight of {owner} is not a finite number below {INFINITY:g}")
    return values


def weight_unit(weights: Floats) -> float:
    """A power of two near the largest weight. Dividing by it is exact, and gives data of size 1."""
    return math.ldexp(1.0, math.frexp(np.abs(weights).max(initial=0.0))[1])
