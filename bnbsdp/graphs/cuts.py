"""Maximum cuts, minimum bisections, and partitions into parts of given sizes.

The exact methods hand a 0-1 model to the search. The others solve one SDP for a bound and round its matrix:
Goemans and Williamson's for a cut, Boppana's for a bisection, and Donath and Hoffman's for a partition.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy import sparse

from bnbsdp.graphs import rounding
from bnbsdp.graphs.answers import Answer, GraphStatus
from bnbsdp.graphs.conversion import as_graph
from bnbsdp.graphs.graph import Graph, weight_unit
from bnbsdp.graphs.models import bisection_model, maxcut_model, one_hot_model
from bnbsdp.graphs.running import Clock, check_method, check_positive, judged, last_answer, searched
from bnbsdp.graphs.spectral import Bracket, SpectralProgram
from bnbsdp.model.assembly import assemble
from bnbsdp.model.events import Stage
from bnbsdp.model.options import Options
from bnbsdp.model.result import Status
from bnbsdp.relaxations.sdp.node_sdp import Face, Lagrangian
from bnbsdp.relaxations.sdp.safe_bound import sphere_bound
from bnbsdp.runtime.budget import Budget
from bnbsdp.sdp.product_program import ProductIterate, ProductProgram
from bnbsdp.sdp.product_solver import solve_product_program
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.errors import InputError

Method = Literal["search", "round"]

# The share of a time limit that the bound may take; the rest is for rounding.
BOUND_SHARE = 0.7


def maxcut(graph: Any, method: Method = "search", **options: Any) -> Answer:
    """Split the vertices in two so that the edges between the sides weigh the most.

    Args:
        graph: A graph. Weights may be negative.
        method: `"search"` proves the optimum. `"round"` takes Goemans and Williamson's bound, and the best of
            many of their random cuts, each improved by a tabu search.
        **options: Keywords of `bnbsdp.solve`.

    Returns:
        One side as `vertices`, and the weight of the cut.
    """
    check_method(method, "search", "round")
    clock, graph = Clock(options), as_graph(graph)
    if method == "round" and graph.edge_weights.any():
        first = Answer(GraphStatus.FEASIBLE, 0.0, _greatest_cut(graph), ())
        return last_answer(first, partial(_rounded_maxcut, graph), graph.n_vertices, **clock.rest())
    start = np.zeros(graph.n_vertices)
    answer, x = searched(maxcut_model(graph), start, _greatest_cut(graph), **clock.rest())
    return replace(answer, vertices=graph.named(x > 0))


def bisection(graph: Any, method: Method = "search", **options: Any) -> Answer:
    """Split the vertices into halves so that the edges between them weigh the least.

    Args:
        graph: A graph. Weights may be negative.
        method: `"search"` proves the optimum. `"round"` takes Boppana's bound, splits its vectors at medians,
            and improves the halves by Kernighan-Lin swaps.
        **options: Keywords of `bnbsdp.solve`.

    Returns:
        A side with `n // 2` of the n vertices as `vertices`, and the weight of the cut.
    """
    check_method(method, "search", "round")
    clock, graph = Clock(options), as_graph(graph)
    side = np.arange(graph.n_vertices) < graph.n_vertices // 2
    if method == "round" and graph.edge_weights.any():
        first = Answer(GraphStatus.FEASIBLE, graph.cut_weight(side), _least_cut(graph), graph.named(side))
        return last_answer(first, partial(_rounded_bisections, graph), graph.n_vertices, **clock.rest())
    answer, x = searched(bisection_model(graph), side.astype(float), _least_cut(graph), **clock.rest())
    return replace(answer, vertices=graph.named(x > 0))


def partition(graph: Any, sizes: Sequence[int], method: Method = "round", **options: Any) -> Answer:
    """Split the vertices into parts of given sizes, with little weight on the edges between the parts.

    Args:
        graph: A graph. Weights may be negative.
        sizes: The number of vertices in each part.
        method: `"round"` takes Donath and Hoffman's bound, clusters its vectors, and improves the parts by
            Kernighan-Lin swaps. `"search"` proves the optimum.
        **options: Keywords of `bnbsdp.solve`.

    Returns:
        The `parts`, in the order of the sizes, and the weight between them.

    Raises:
        InputError: The sizes do not add up to the number of vertices.
    """
    check_method(method, "search", "round")
    clock, graph = Clock(options), as_graph(graph)
    for size in sizes:
        check_positive(size, "the size of a part")
    if sum(sizes) != graph.n_vertices or not len(sizes):
        raise InputError(f"the sizes add up to {sum(sizes)}, but the graph has {graph.n_vertices} vertices")
    if method == "search":
        return _searched_partition(graph, np.array(sizes), clock)
    first = _partition_answer(graph, np.repeat(np.arange(len(sizes)), sizes), _least_cut(graph))
    return last_answer(
        first, partial(_rounded_partitions, graph, np.array(sizes)), graph.n_vertices, **clock.rest()
    )


def _searched_partition(graph: Graph, sizes: Ints, clock: Clock) -> Answer:
    n, k, start = graph.n_vertices, len(sizes), np.repeat(np.arange(len(sizes)), sizes)
    if k == 2:
        answer, x = searched(
            bisection_model(graph, int(sizes[1])), 1.0 * start, _least_cut(graph), **clock.rest()
        )
        return replace(answer, parts=(graph.named(x == 0), graph.named(x > 0)))
    # Sizes that differ by at most one follow from a range for all, which keeps the classes interchangeable.
    allowed = (np.full(k, sizes.min()), np.full(k, sizes.max())) if np.ptp(sizes) <= 1 else (sizes, sizes)
    weights = graph.edge_weights
    model = one_hot_model(n, graph.edges, -weights, allowed, float(weights.sum()), "min")
    point = (start[:, None] == np.arange(k)).ravel().astype(float)
    answer, x = searched(model, point, _least_cut(graph), **clock.rest())
    members = x.reshape(n, k).T > 0
    matched = np.argsort(members.sum(axis=1), kind="stable")[np.argsort(np.argsort(sizes, kind="stable"))]
    return replace(answer, parts=tuple(graph.named(members[c]) for c in matched))


def _rounded_maxcut(graph: Graph, options: Options, budget: Budget) -> Iterator[Answer]:
    least, Y = _least_over_unit_diagonal(-graph.laplacian / 4, None, budget)
    model, bound = maxcut_model(graph), min(-least, _greatest_cut(graph))
    heaviest = -np.inf
    for side in rounding.hyperplane_cuts(graph, Y, np.random.default_rng(options.seed), budget):
        if (weight := graph.cut_weight(side)) > heaviest:
            heaviest, answer = weight, judged(model, weight, bound)
            yield replace(answer, vertices=graph.named(side))
            if answer.status is Status.OPTIMAL:
                return


def _rounded_bisections(graph: Graph, options: Options, budget: Budget) -> Iterator[Answer]:
    n, model = graph.n_vertices, bisection_model(graph)
    # J.Y = 1 for an odd n is the same as Y1 = 0 with one more, isolated vertex.
    cost = np.pad(graph.laplacian / 4, (0, n % 2))
    balanced = Face.null_space(np.ones((1, len(cost))))
    bound, Y = _least_over_unit_diagonal(cost, balanced, budget)
    starts = rounding.median_splits(rounding.vectors_of(Y[:n, :n]), np.random.default_rng(options.seed))
    for part in _improvements(graph, starts, budget):
        answer = judged(model, graph.cut_weight(part), max(bound, _least_cut(graph)))
        yield replace(answer, vertices=graph.named(part > 0))


def _rounded_partitions(graph: Graph, sizes: Ints, options: Options, budget: Budget) -> Iterator[Answer]:
    """The matrix Y that says which vertices share a part has the sizes as its eigenvalues, and the weight
    of the cut is (J - Y).A / 2."""
    A = graph.weight_matrix
    program = SpectralProgram(A, np.eye(len(A), dtype=bool), np.sort(sizes)[::-1].astype(float))
    bracket = Bracket(program, float(np.abs(A).sum()))
    with _time_for_bound(budget) as share:
        bracket.close(share)
    bound = max(float(A.sum() - bracket.upper) / 2, _least_cut(graph))
    rng = np.random.default_rng(options.seed)
    for part in _improvements(
        graph, rounding.clusterings(rounding.vectors_of(bracket.matrix), sizes, rng), budget
    ):
        yield _partition_answer(graph, part, bound)


def _partition_answer(graph: Graph, part: Ints, bound: float) -> Answer:
    # With three parts or more, a cut is any sum of edge weights, so the steps are those of the edges.
    answer = judged(assemble(graph.edge_weights), graph.cut_weight(part), bound)
    return replace(answer, parts=tuple(graph.named(part == c) for c in range(part.max() + 1)))


def _improvements(graph: Graph, starts: Iterable[Ints], budget: Budget) -> Iterator[Ints]:
    """Improve each start by swaps, and yield those that are the lightest so far."""
    lightest = np.inf
    for done, start in enumerate(starts, 1):
        part = rounding.swapped(graph.weight_matrix, start)
        if (weight := graph.cut_weight(part)) < lightest:
            lightest = weight
            yield part
        budget.emit(Stage("rounding", done, detail=f"lightest cut {lightest:.10g}"))
        if budget.interrupted:
            return


@contextmanager
def _time_for_bound(budget: Budget) -> Iterator[Budget]:
    share = replace(budget, deadline=Budget.of_seconds(BOUND_SHARE * budget.seconds_left).deadline)
    yield share
    if share.seconds_left <= 0:
        budget.note("the time limit stopped the bound before it had converged", warning=True)


def _least_cut(graph: Graph) -> float:
    return float(np.minimum(graph.edge_weights, 0).sum())


def _greatest_cut(graph: Graph) -> float:
    return float(np.maximum(graph.edge_weights, 0).sum())


def _least_over_unit_diagonal(cost: Floats, face: Face | None, budget: Budget) -> tuple[float, Floats]:
    """A safe bound on min C.Y over diag Y = 1 and Y psd in the face, and a Y close to it."""

    def report(iterate: ProductIterate) -> bool:
        budget.emit(Stage("semidefinite bound", detail=f"{unit * abs(iterate.diagonal.sum()):.8g}"))
        return False

    n, none, unit = len(cost), np.zeros(0, int), weight_unit(cost)
    cost, basis = cost / unit, face.basis if face else None
    program = ProductProgram(
        cost, basis, sparse.csr_array((0, n)), none, none, np.zeros((0, n, n)), np.zeros(0), np.zeros(0, bool)
    )
    with _time_for_bound(budget) as share:
        iterate = solve_product_program(program, "ipm", report, share)
    costs = cost.diagonal()
    lagrangian = Lagrangian(cost - np.diag(costs), float(costs.sum()), float(np.abs(cost).sum()))
    return unit * sphere_bound(lagrangian, costs - iterate.diagonal, face).value, iterate.matrix
