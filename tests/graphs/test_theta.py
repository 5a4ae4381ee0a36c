import math

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from bnbsdp import InputError, graphs
from bnbsdp.graphs import spectral
from tests.files import csv_rows
from tests.graphs.brute_force import heaviest_k_partite, random_graph


@pytest.fixture(params=["interior points", "admm"])
def engine(request, monkeypatch):
    if request.param == "admm":
        monkeypatch.setattr(spectral, "FEW_CONSTRAINTS", -1)
        monkeypatch.setattr(spectral, "MOST_CONSTRAINTS", -1)


@pytest.mark.parametrize(
    ("graph", "value"),
    [
        *((nx.cycle_graph(n), n / (1 + 1 / math.cos(math.pi / n))) for n in (5, 7, 15)),
        *((nx.Graph(nx.paley_graph(q)), math.sqrt(q)) for q in (13, 29)),
        *((nx.kneser_graph(n, k), math.comb(n - 1, k - 1)) for n, k in [(5, 2), (7, 3)]),
        (nx.complete_graph(6), 1),
        (nx.empty_graph(4), 4),
        (nx.empty_graph(1), 1),
        (nx.empty_graph(0), 0),
    ],
)
def test_closed_forms(engine, graph, value):
    theta = graphs.theta(graph)
    assert theta.status == "converged" and theta.lower - 1e-12 <= value <= theta.value + 1e-12
    assert float(theta) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_sandwich_inequality_with_weights(engine, seed):
    """Between the heaviest stable set and the fractional cover by cliques."""
    from scipy.optimize import linprog

    graph = random_graph(seed, most=12)
    weights = [w for _, w in graph.nodes(data="weight")]
    cliques = [[vertex in clique for vertex in graph] for clique in nx.find_cliques(graph)]
    cover = -linprog(-np.array(weights), cliques, np.ones(len(cliques))).fun
    theta = graphs.theta(graph)
    assert heaviest_k_partite(graph, 1) <= theta.value and theta.lower <= cover + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_theta_k_bounds_k_stable_sets_and_comes_with_a_feasible_matrix(engine, seed):
    graph, k = random_graph(seed, most=7, negative=True), 2 + seed % 2
    theta = graphs.theta(graph, k)
    assert theta.status == "converged" and heaviest_k_partite(graph, k) <= theta.value
    Y, root = theta.matrix, np.sqrt([max(w, 0) for _, w in graph.nodes(data="weight")])
    spectrum = np.linalg.eigvalsh(Y)
    assert spectrum[0] >= -1e-12 and spectrum[-1] <= 1 + 1e-12 and spectrum.sum() == pytest.approx(k)
    assert not Y[nx.to_numpy_array(graph, weight=None) > 0].any()
    assert root @ Y @ root == pytest.approx(theta.lower)


@pytest.mark.parametrize("scale", [1e-8, 1e9])
def test_weights_of_any_size(engine, scale):
    assert graphs.theta(nx.cycle_graph(5), weights=scale).value == pytest.approx(scale * 5**0.5, rel=1e-6)


def test_k_is_checked_and_may_exceed_the_order():
    assert graphs.theta(nx.complete_graph(3), 7).value == pytest.approx(3)
    with pytest.raises(InputError, match="k must be"):
        graphs.theta(nx.complete_graph(3), 0)


def test_a_stopped_run_still_brackets_the_value():
    theta = graphs.theta(nx.Graph(nx.paley_graph(101)), time_limit=0)
    assert theta.status == "time_limit" and theta.lower <= math.sqrt(101) <= theta.value


def references(folder, name):
    rows = csv_rows(folder / "graphs" / name)
    return [(graphs.read(folder / "graphs" / row["file"]), row) for row in rows]


def test_published_values_of_theta(public_data):
    large = ("brock200_2.clq", "keller4.clq")
    for graph, row in references(public_data, "reference.csv"):
        assert len(graph.edges) == int(row["edges"])
        for column, own in ("theta", graph), ("theta_complement", graph.complement()):
            if row[column] and (graph.n_vertices <= 64 or row["file"] in large):
                last_digit = 10.0 ** -len(row[column].partition(".")[2]) if "ADMM" in row["source"] else 0
                assert graphs.theta(own).value == pytest.approx(float(row[column]), 2e-6, last_digit), row[
                    "file"
                ]


def test_published_bounds(public_data):
    for graph, row in references(public_data, "bounds.csv"):
        found = {f"theta_{k}": graphs.theta(graph, k).value for k in (1, 2, 3)}
        found["maxcut_bound"] = graphs.maxcut(graph, "round").bound
        found["bisection_bound"] = graphs.bisection(graph, "round").bound
        found["partition_bound"] = graphs.partition(graph, list(map(int, row["sizes"].split()))).bound
        for column, value in found.items():
            assert not row[column] or value == pytest.approx(float(row[column]), 1e-4, 1e-4), (
                row["file"],
                column,
            )


def test_a_graph_too_large_for_dense_matrices_is_refused_before_one_is_built():
    with pytest.raises(InputError, match="10,000"):
        graphs.theta(sparse.csr_array((500_000, 500_000)))
