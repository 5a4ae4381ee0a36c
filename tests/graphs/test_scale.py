import networkx as nx
import pytest

from bnbsdp import graphs
from tests.graphs.brute_force import cuts, random_graph


@pytest.mark.parametrize("scale", [1e-12, 1e-9, 1e9])
def test_cuts_keep_their_value_at_any_scale(scale):
    source = random_graph(3, most=10, negative=True)
    n = len(source)
    sizes = [n // 2, n - n // 2]
    graph = graphs.from_matrix(scale * nx.to_numpy_array(source))
    heaviest, lightest = cuts(source).max(), cuts(source, sizes).min()
    for method, best, answer, plain in [
        ("search", heaviest, graphs.maxcut(graph, jobs=1), None),
        ("search", lightest, graphs.bisection(graph, jobs=1), None),
        ("round", heaviest, graphs.maxcut(graph, "round"), graphs.maxcut(source, "round")),
        ("round", lightest, graphs.bisection(graph, "round"), graphs.bisection(source, "round")),
        ("round", lightest, graphs.partition(graph, sizes), graphs.partition(source, sizes)),
    ]:
        assert answer.objective / scale == pytest.approx(best)
        assert answer.bound / scale == pytest.approx(plain.bound if plain else best, rel=1e-4)
        assert method == "round" or answer.status == "optimal"


@pytest.mark.parametrize("scale", [1e-12, 1e-9, 1e9])
def test_stable_sets_keep_their_value_at_any_scale(scale):
    cycle, weights = nx.cycle_graph(5), [scale * weight for weight in (3, 4, 3, 2, 2)]
    for answer, best in [
        (graphs.stable_set(cycle, weights=weights, jobs=1), 6),
        (graphs.clique(cycle, weights=weights, jobs=1), 7),
        (graphs.k_partite(cycle, 2, weights=weights, jobs=1), 12),
    ]:
        assert (answer.status, answer.objective / scale) == ("optimal", pytest.approx(best))
    theta = graphs.theta(cycle, weights=[scale] * 5)
    assert (theta.status, theta.value / scale) == ("converged", pytest.approx(5**0.5))


def test_rounding_without_time_does_not_call_a_poor_cut_optimal():
    graph = graphs.from_matrix(1e-9 * nx.to_numpy_array(nx.petersen_graph()))
    assert graphs.partition(graph, [5, 5], time_limit=0).status != "optimal"
