import tracemalloc

import networkx as nx
import numpy as np
import pytest

from bnbsdp import InputError, graphs
from scripts.partition_models import all_partitions
from tests.graphs.brute_force import cut_weight, random_graph
from tests.sweeps import seeds, slow

SETTINGS = [{}, {"heuristics": False}, {"heuristics": False, "presolve": False}, {"bound": "lp"}]


def partitions(graph):
    vertices = np.array(list(graph))
    return [[set(vertices[row == c]) for c in range(row.max() + 1)] for row in all_partitions(len(graph))]


@pytest.mark.parametrize("seed", seeds(4, 8))
def test_clusters_and_cuts_agree_with_enumeration(seed):
    graph, options = random_graph(seed, 6, negative=True), {"jobs": 1} | SETTINGS[seed % 4]
    every, total = partitions(graph), graph.size("weight")
    for k, size in (None, None), (2, None), (None, 2), (3, 2):
        allowed = [p for p in every if len(p) <= (k or 9) and max(map(len, p)) <= (size or 9)]
        answer = graphs.cluster(graph, k, size, **options)
        assert set(map(frozenset, answer.parts)) in [set(map(frozenset, p)) for p in allowed]
        assert answer.status == "optimal" and answer.objective == total - cut_weight(graph, answer.parts)
        assert answer.objective == total - min(cut_weight(graph, p) for p in allowed)
    answer = graphs.k_cut(graph, k := 1 + seed % 3, **options)
    assert len(answer.parts) <= k and answer.objective == cut_weight(graph, answer.parts)
    assert answer.objective == max(cut_weight(graph, p) for p in every if len(p) <= k)


@pytest.mark.parametrize(("seed", "resolution"), [(0, 1), (1, 0.5), (2, 2.7), (7, 1)])
def test_modularity_is_that_of_networkx(seed, resolution):
    graph = random_graph(seed, 6)
    answer = graphs.modularity(graph, resolution, jobs=1, **SETTINGS[seed % 4])
    values = [
        nx.community.modularity(graph, p, resolution=resolution) for p in [answer.parts, *partitions(graph)]
    ]
    assert answer.status == "optimal" and [values[0], max(values)] == pytest.approx([answer.objective] * 2)


def test_the_karate_club_has_its_published_modularity():
    answer = graphs.modularity([*nx.karate_club_graph().edges], jobs=1)
    assert (answer.status, len(answer.parts)) == ("optimal", 4) and answer.objective == pytest.approx(
        0.4197896
    )


@pytest.mark.parametrize("sizes", [[7], [5, 2], [2, 3, 2], [1, 4, 2]], ids=str)
def test_the_exact_partition(sizes):
    graph = nx.gnp_random_graph(7, 0.6, seed=1)
    answer = graphs.partition(graph, sizes, method="search", jobs=1)
    best = min(cut_weight(graph, p) for p in partitions(graph) if sorted(map(len, p)) == sorted(sizes))
    assert (answer.status, answer.objective, [*map(len, answer.parts)]) == ("optimal", best, sizes)
    assert cut_weight(graph, answer.parts) == best


def test_tiny_graphs_and_isolated_vertices():
    assert graphs.cluster(nx.empty_graph(0)).parts == ()
    assert graphs.k_cut(nx.empty_graph(1), 3).parts == ((0,),)
    assert graphs.cluster([("a", "b", -1)]).parts == (("a",), ("b",))
    assert graphs.modularity(nx.disjoint_union(nx.path_graph(2), nx.empty_graph(2))).parts == (
        (0, 1),
        (2,),
        (3,),
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: graphs.cluster(nx.path_graph(5), k=2, max_size=2), "cannot hold"),
        (lambda: graphs.cluster(nx.path_graph(5), max_size=0), "max_size must"),
        (lambda: graphs.cluster(nx.path_graph(5), start={}), "takes no start"),
        (lambda: graphs.k_cut(nx.path_graph(5), 2, lazy=print), "takes no lazy"),
        (lambda: graphs.cluster(nx.empty_graph(2001)), "too many vertices"),
        (lambda: graphs.modularity([(1, 2, -1)]), "negative"),
        (lambda: graphs.modularity(nx.empty_graph(3)), "not defined"),
        (lambda: graphs.modularity(nx.path_graph(3), float("nan")), "resolution"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@slow
def test_the_rows_of_300_vertices_are_never_listed():
    graph = graphs.as_graph(nx.ring_of_cliques(15, 20))
    graphs.modularity(nx.path_graph(5), jobs=1)  # the kernels are loaded
    tracemalloc.start()
    answer = graphs.modularity(graph, jobs=1, node_limit=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sorted(map(len, answer.parts)) == [20] * 15 and peak < 100e6
