"""Small random graphs, and their optima by enumeration."""

from itertools import combinations, product

import networkx as nx
import numpy as np


def random_graph(seed, most=8, negative=False):
    """A networkx graph with letters for labels and whole weights on its edges and vertices."""
    rng = np.random.default_rng(seed)
    shape = nx.gnp_random_graph(int(rng.integers(3, most + 1)), rng.uniform(0.25, 0.8), seed=seed)
    graph = nx.relabel_nodes(shape, dict(enumerate("qwertyuiopasdf")))
    for data in *graph.nodes.values(), *graph.edges.values():
        data["weight"] = int(rng.integers(-3 if negative else 1, 10))
    return graph


def weight(graph, vertices):
    return sum(graph.nodes[vertex].get("weight", 1) for vertex in vertices)


def is_stable(graph, vertices):
    return set(vertices) <= set(graph) and not graph.subgraph(vertices).number_of_edges()


def cut_weight(graph, parts):
    part_of = {vertex: c for c, part in enumerate(parts) for vertex in part}
    return sum(w for u, v, w in graph.edges(data="weight", default=1) if part_of.get(u) != part_of.get(v))


def heaviest_k_partite(graph, k):
    subsets = (set(s) for size in range(len(graph) + 1) for s in combinations(graph, size))
    stable = [s for s in subsets if not any(graph.has_edge(*pair) for pair in combinations(s, 2))]
    unions = {frozenset()}
    for _ in range(k):
        unions = {union | s for union in unions for s in stable}
    return max(weight(graph, union) for union in unions)


def cuts(graph, sizes=None):
    """The weight of every partition into parts of these sizes, or of every cut into two."""
    colourings = np.array(list(product(range(len(sizes or "ab")), repeat=len(graph))))
    for c, size in enumerate(sizes or ()):
        colourings = colourings[(colourings == c).sum(axis=1) == size]
    apart = colourings[:, :, None] != colourings[:, None, :]
    return (apart * nx.to_numpy_array(graph)).sum(axis=(1, 2)) / 2
