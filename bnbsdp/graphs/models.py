"""Graph problems as ordinary 0-1 programs, in which column i says whether vertex i is chosen."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bnbsdp.graphs.graph import Graph
from bnbsdp.model import limits
from bnbsdp.model.assembly import assemble
from bnbsdp.model.problem import Problem, Sense
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import incidence


def stable_set_model(graph: Graph) -> Problem:
    """max w.x with x_i + x_j <= 1 on every edge."""
    check_rows(len(graph.edges), "edges")
    limits.require_within(graph.n_vertices, limits.COLUMNS, "vertices")
    return assemble(
        graph.vertex_weights, incidence(graph.edges, graph.n_vertices), row_upper=1.0, sense="max"
    )


def maxcut_model(graph: Graph) -> Problem:
    return _cut_model(graph, "max")


def bisection_model(graph: Graph, size: int | None = None) -> Problem:
    """The lightest cut with `size` vertices on the chosen side, or else floor(n / 2)."""
    return _cut_model(graph, "min", np.ones((1, graph.n_vertices)), size or graph.n_vertices // 2)


def one_hot_model(
    n: int, pairs: Ints, costs: Floats, sizes: tuple[ArrayLike, ArrayLike], constant: float, sense: Sense
) -> Problem:
    """The constant plus the costs of the pairs that share a class; column i k + c puts vertex i in class c.

    `sizes` has the least and the most vertices of each of the k classes.
    """
    k = np.size(sizes[0])
    limits.require_within(
        k * n, limits.COLUMNS, "vertices in all classes together, each of which is a column"
    )
    limits.require_within(k * len(pairs), limits.NON_ZEROS, "pairs in all classes together")
    rows = [sparse.kron(sparse.eye_array(n), np.ones((1, k))), sparse.hstack([sparse.eye_array(k)] * n)]
    lower, upper = (np.append(np.ones(n), each) for each in sizes)
    first, second = (k * pairs.T[:, :, None] + np.arange(k)).reshape(2, -1)
    products = np.full(len(first), -1), first, second, np.repeat(costs, k)
    matrix = sparse.vstack(rows)
    return assemble(np.zeros(k * n), matrix, lower, upper, products=products, constant=constant, sense=sense)


def k_partite_model(graph: Graph, k: int) -> Problem:
    """k disjoint stable sets of the greatest weight; column c n + i puts vertex i into set c.

    The sets can be ordered by their first vertices, so set c needs none of the first c vertices.
    """
    n = graph.n_vertices
    limits.require_within(k * n, limits.COLUMNS, "vertices in the k sets together, each of which is a column")
    check_rows(k * len(graph.edges) + n, "vertices, and edges in the k sets together")
    stable = sparse.kron(sparse.eye_array(k), incidence(graph.edges, graph.n_vertices))
    disjoint = sparse.hstack([sparse.eye_array(n)] * k)
    rows = sparse.vstack([stable, disjoint])
    allowed = np.triu(np.ones((k, n))).ravel()
    return assemble(np.tile(graph.vertex_weights, k), rows, row_upper=1.0, upper=allowed, sense="max")


def check_rows(count: int, what: str) -> None:
    limits.require_within(count, limits.ROWS, f"{what}, each of which is a row of the model")


def _cut_model(graph: Graph, sense: Sense, row: np.ndarray | None = None, total: int = 0) -> Problem:
    """The edge ij is cut if x_i + x_j - 2 x_i x_j is 1."""
    limits.require_within(graph.n_vertices, limits.COLUMNS, "vertices")
    limits.require_within(len(graph.edges), limits.NON_ZEROS, "edges")
    weights = graph.edge_weights
    products = (np.full(len(weights), -1), graph.edges[:, 0], graph.edges[:, 1], -2 * weights)
    return assemble(
        weights @ incidence(graph.edges, graph.n_vertices), row, total, total, products=products, sense=sense
    )
