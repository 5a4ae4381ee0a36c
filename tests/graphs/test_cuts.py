import math

import networkx as nx
import numpy as np
import pytest

from bnbsdp import InputError, graphs
from bnbsdp.graphs.rounding import swapped
from tests.graphs.brute_force import cut_weight, cuts, random_graph


@pytest.mark.parametrize("method", ["search", "round"])
@pytest.mark.parametrize("seed", range(6))
def test_cuts_and_bounds_enclose_the_optimum(seed, method):
    graph = random_graph(seed, most=10, negative=seed % 2)
    half = len(graph) // 2
    heaviest, lightest = cuts(graph).max(), cuts(graph, [half, len(graph) - half]).min()
    cut, split = graphs.maxcut(graph, method, jobs=1), graphs.bisection(graph, method, jobs=1)
    assert cut.objective == cut_weight(graph, [cut.vertices]) <= heaviest <= cut.bound
    assert split.objective == cut_weight(graph, [split.vertices]) >= lightest >= split.bound
    assert len(set(split.vertices)) == half
    assert method == "round" or cut.status == split.status == "optimal"
    assert cut.status == "feasible" or cut.objective == heaviest
    assert split.status == "feasible" or split.objective == lightest


@pytest.mark.parametrize("seed", range(6))
def test_partitions_have_their_sizes_and_a_valid_bound(seed):
    graph = random_graph(seed, negative=seed % 2)
    sizes = [1, len(graph) - 1 - len(graph) // 3, len(graph) // 3]
    answer = graphs.partition(graph, sizes)
    assert [len(part) for part in answer.parts] == sizes and set(sum(answer.parts, ())) == set(graph)
    assert answer.objective == cut_weight(graph, answer.parts) >= cuts(graph, sizes).min() >= answer.bound


def test_closed_forms_of_the_bounds():
    cycle = graphs.maxcut(nx.cycle_graph(5), "round")
    assert (cycle.status, cycle.objective) == ("optimal", 4)
    assert cycle.bound == pytest.approx(2.5 * (1 + math.cos(math.pi / 5)))
    assert graphs.maxcut(nx.complete_graph(5), "round").bound == pytest.approx(25 / 4)
    assert graphs.bisection(nx.complete_graph(7), "round").bound == pytest.approx(12)
    assert graphs.bisection(nx.hypercube_graph(4), "round").bound == pytest.approx(8)
    assert graphs.partition(nx.complete_graph(6), [3, 2, 1]).bound == pytest.approx(6 * (6 - 3) / 2)


def test_a_planted_partition_is_found():
    sizes = [12, 20, 16]
    graph = nx.random_partition_graph(sizes, 0.7, 0.05, seed=1)
    shuffled = graphs.from_edges(graph.edges, np.random.default_rng(0).permutation(48).tolist())
    assert list(map(set, graphs.partition(shuffled, sizes).parts)) == graph.graph["partition"]


def test_rounding_without_time_still_answers():
    graph = nx.petersen_graph()
    split, parts = (
        graphs.bisection(graph, "round", time_limit=0),
        graphs.partition(graph, [5, 5], time_limit=0),
    )
    assert split.objective == cut_weight(graph, [split.vertices]) >= 5 >= split.bound
    assert parts.objective == cut_weight(graph, parts.parts) >= 5 >= parts.bound


def test_swaps_end_where_no_single_swap_pays():
    graph = graphs.as_graph(random_graph(3, most=14, negative=True))
    part = swapped(graph.weight_matrix, np.arange(graph.n_vertices) % 3)
    for i, j in np.ndindex(len(part), len(part)):
        other = part.copy()
        other[[i, j]] = part[[j, i]]
        assert graph.cut_weight(other) >= graph.cut_weight(part)


@pytest.mark.parametrize("n", [0, 1, 2, 3])
def test_tiny_graphs(n):
    for method in "search", "round":
        assert graphs.maxcut(nx.path_graph(n), method).objective == max(n - 1, 0)
        assert graphs.bisection(nx.path_graph(n), method).objective == (n > 1)
    if n:
        assert graphs.partition(nx.path_graph(n), [n]).objective == 0
        assert graphs.partition(nx.path_graph(n), [1] * n).bound == pytest.approx(n - 1)
        assert graphs.partition(nx.empty_graph(n), [1] * n).status == "optimal"


@pytest.mark.parametrize("sizes", [[2, 2], [5, 0], [6, -1], [2.5, 2.5], []])
def test_sizes_must_fit(sizes):
    with pytest.raises(InputError, match="size"):
        graphs.partition(nx.path_graph(5), sizes)


def test_a_search_without_time_is_bounded_by_the_weights_of_the_edges():
    graph = nx.gnp_random_graph(40, 0.3, seed=0)
    assert graphs.maxcut(graph, time_limit=0).bound <= graph.number_of_edges()
    assert graphs.bisection(graph, time_limit=0).bound >= 0
