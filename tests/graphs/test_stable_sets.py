import networkx as nx
import numpy as np
import pytest

from bnbsdp import InputError, graphs
from bnbsdp.graphs import perfect
from tests.graphs.brute_force import heaviest_k_partite, is_stable, random_graph, weight
from tests.sweeps import slow


def bipartite(n, rng):
    return nx.bipartite.random_graph(n // 2, n - n // 2, 0.3, seed=rng)


def chordal(n, rng):
    return nx.complete_to_chordal_graph(nx.gnp_random_graph(n, 2.5 / n, seed=rng))[0]


def comparability(n, rng):
    order = nx.DiGraph(np.triu(rng.random((n, n)) < 3 / n, 1).astype(int))
    return nx.Graph(nx.transitive_closure_dag(order))


def check_perfect_method(graph, rng, weighted, jobs=1):
    nx.set_node_attributes(graph, {v: int(rng.integers(1, 100)) if weighted else 1 for v in graph}, "weight")
    other = nx.complement(graph)
    nx.set_node_attributes(other, dict(graph.nodes(data="weight")), "weight")
    for method, joined, apart in (graphs.clique, graph, other), (graphs.stable_set, other, graph):
        answer = method(graph, "perfect", jobs=jobs)
        assert answer.status == "optimal" and is_stable(apart, answer.vertices)
        assert answer.objective == weight(graph, answer.vertices) == nx.max_weight_clique(joined)[1]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("family", [bipartite, chordal, comparability])
def test_the_perfect_method_agrees_with_networkx(family, weighted):
    rng = np.random.default_rng(5)
    check_perfect_method(family(12, rng), rng, weighted)


@slow
@pytest.mark.parametrize(("family", "jobs"), [(bipartite, 2), (chordal, 1)])
def test_the_perfect_method_on_forty_vertices_and_in_the_pool(family, jobs):
    rng = np.random.default_rng(6)
    check_perfect_method(family(40, rng), rng, weighted=family is not chordal, jobs=jobs)


def test_a_five_cycle_is_not_perfect():
    answer = graphs.clique(nx.cycle_graph(5), "perfect")
    assert (answer.status, answer.objective, answer.vertices) == ("not_perfect", None, None)
    assert answer.bound == pytest.approx(5**0.5)


def test_a_whole_theta_above_the_optimum_gives_no_set():
    """The Shrikhande graph has theta 4 in its complement, but no clique of four."""
    steps = [(1, 0), (0, 1), (1, 1)]
    graph = nx.Graph(
        [((i, j), ((i + a) % 4, (j + b) % 4)) for i in range(4) for j in range(4) for a, b in steps]
    )
    answer = graphs.clique(graph, "perfect")
    assert (answer.status, answer.vertices) == ("not_perfect", None) and answer.bound == pytest.approx(4)


def test_ties_that_are_never_broken_end_as_failed(monkeypatch):
    monkeypatch.setattr(perfect, "_with_ties_broken", lambda graph, heaviest, rng: graph)
    answer = graphs.stable_set(nx.path_graph(2), "perfect")
    assert (answer.status, answer.vertices) == ("failed", None)


def test_the_perfect_method_takes_large_zero_and_negative_weights_but_no_fractions():
    path = nx.path_graph(5)
    assert graphs.stable_set(path, "perfect", weights=[10**6, 2 * 10**6 + 2, 10**6 + 1, 0, -4]).vertices == (
        1,
    )
    assert graphs.stable_set(path, "perfect", weights=0).vertices == ()
    with pytest.raises(InputError, match="whole"):
        graphs.stable_set(path, "perfect", weights=0.5)


@pytest.mark.parametrize("seed", range(6))
def test_searches_agree_with_enumeration(seed):
    graph = random_graph(seed, negative=True)
    stable, clique = graphs.stable_set(graph, jobs=1), graphs.clique(graph, jobs=1)
    assert stable.status == clique.status == "optimal"
    assert stable.objective == stable.bound == weight(graph, stable.vertices) == heaviest_k_partite(graph, 1)
    assert is_stable(graph, stable.vertices) and is_stable(nx.complement(graph), clique.vertices)
    assert clique.objective == max([0, *(weight(graph, c) for c in nx.enumerate_all_cliques(graph))])

    k = 2 + seed % 2
    answer = graphs.k_partite(graph, k, jobs=1)
    chosen = sum(answer.parts, ())
    assert len(answer.parts) == k and len(set(chosen)) == len(chosen)
    assert all(is_stable(graph, part) for part in answer.parts)
    assert answer.status == "optimal" and answer.bound == pytest.approx(graphs.theta(graph, k).value)
    assert answer.objective == weight(graph, chosen) == heaviest_k_partite(graph, k) <= answer.bound


def test_a_search_without_time_still_answers():
    for answer in (
        graphs.clique(nx.petersen_graph(), time_limit=0),
        graphs.k_partite(nx.petersen_graph(), 2, time_limit=0),
    ):
        assert answer.status == "time_limit" and 0 < answer.objective <= answer.bound


def test_graphs_without_vertices():
    nothing = nx.empty_graph(0)
    for answer in graphs.clique(nothing), graphs.clique(nothing, "perfect"), graphs.k_partite(nothing, 2):
        assert (answer.status, answer.objective) == ("optimal", 0)


def test_labels_stay_text_in_a_notebook():
    answer = graphs.stable_set(nx.empty_graph(["<b>", "\x1b"]))
    assert "&lt;b&gt;" in answer._repr_html_() and "<b> \\x1b" in repr(answer)


@pytest.mark.parametrize("seed", range(8))
def test_a_search_without_time_still_gives_a_maximal_set(seed):
    graph = nx.gnp_random_graph(40, 0.3, seed=seed)
    chosen = graphs.stable_set(graph, time_limit=0).vertices
    assert is_stable(graph, chosen) and nx.is_dominating_set(graph, chosen)
    parts = graphs.k_partite(graph, 3, time_limit=0).parts
    assert all(part and is_stable(graph, part) for part in parts)
    assert sum(map(len, parts)) == len(set().union(*parts))


def test_a_graph_whose_model_would_have_too_many_rows_is_refused():
    with pytest.raises(InputError, match="too many pairs of vertices without an edge"):
        graphs.clique(nx.path_graph(5000))


def test_the_greedy_start_stops_at_the_time_limit(monkeypatch):
    monkeypatch.setattr("bnbsdp.graphs.stable_sets.GREEDY_BATCH", 3)
    graph = nx.cycle_graph(41)
    answer = graphs.stable_set(graph, time_limit=0, presolve=False)
    assert is_stable(graph, answer.vertices) and 0 < answer.objective < 3 and answer.bound >= 20


def test_numpys_true_stops_the_search_for_a_k_partite_subgraph():
    def stop_at_search(event):
        return np.bool_("maximising over" in getattr(event, "text", ""))

    pentagons = nx.disjoint_union_all([nx.cycle_graph(5)] * 5)  # theta is over 11, the optimum 10
    answer = graphs.k_partite(pentagons, 1, callback=stop_at_search, jobs=1)
    assert answer.status == "interrupted"
