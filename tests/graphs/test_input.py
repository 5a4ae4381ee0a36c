import gzip
import time

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from bnbsdp import InputError, graphs
from bnbsdp.graphs.conversion import as_graph

PATH = {(1, 2): 1, (2, 3): 1, (3, 4): 1}


def edges(graph):
    pairs = [(graph.labels[i], graph.labels[j]) for i, j in graph.edges]
    return dict(zip(pairs, graph.edge_weights, strict=True))


@pytest.fixture
def read(tmp_path):
    def written_and_read(content):
        (tmp_path / "graph").write_bytes(content.encode() if isinstance(content, str) else content)
        return graphs.read(tmp_path / "graph")

    return written_and_read


@pytest.mark.parametrize(
    "content",
    [
        "p edge 4 3\ne 1 2\ne 2 3\ne 3 4\n",
        "\ufeffA path, café\r\nc p edge 9 9\r\n\r\nP COL\t4  3\r\nE 2 1\r\ne\t3\t2 # why\r\ne 4 3",
        "4\nc a title that is a number\np edge 4 3\ne 1 2\ne 2 3\ne 3 4\n",
        "p edge 4 3\ne 1 2\ne 2 3\ne 3 4\n".encode("utf-16"),
        gzip.compress(b"p edge 4 3\ne 1 2\ne 2 3\ne 3 4\n"),
        b"11\np edge 4 3\n\x00\x80\x40\x20",
        "4 3\n1 2 1\n2 3 1.0\n3 4 1e0\n",
        "% a path\n4 3\n1 2\n2 3\n3 4\n",
        "from,to,weight\n1,2,1\n2,3,1\n3,4,1\n",
    ],
)
def test_every_spelling_gives_the_same_graph(read, content):
    graph = read(content)
    assert (graph.labels, edges(graph), graph.notes) == ((1, 2, 3, 4), PATH, ())


def test_loops_repeats_and_a_wrong_count_are_noted(read):
    graph = read("p edge 5 4\ne 1 2\ne 2 1\ne 2 2\ne 2 3\ne 3 4\nn 2 7.5\n")
    assert edges(graph) == PATH and graph.vertex_weights.tolist() == [1, 7.5, 1, 1, 1]
    for word in "loops", "repeated", "announces 4", "no weight":
        assert any(word in note for note in graph.notes)


def test_weighted_repeats_add_up_and_a_zero_weight_is_an_edge(read):
    assert edges(read("3 3\n1 2 2\n2 1 -0.5\n1 3 0\n")) == {(1, 2): 1.5, (1, 3): 0}


def test_a_list_without_a_header_keeps_its_numbers(read):
    assert edges(read("0 10 2\n10 700 3\n")) == {(0, 10): 2, (10, 700): 3}
    assert edges(read("1 2\n2 3\n3 4\n")) == PATH


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("p edge 3 1\n\ne 1 4\n", 3, "outside 1 to 3"),
        ("p edge 3 1\ne 0 1\n", 2, "outside 1 to 3"),
        ("p edge 3 1\ne 1\n", 2, "two vertices"),
        ("p edge 3 1\ne 1 x\n", 2, "whole number"),
        ("p edge 3 1\ne 1 2\nq 1 2\n", 3, "starts with"),
        ("p edge 3 1\np edge 3 1\n", 2, "one line"),
        ("e 1 2\n", 1, "must come first"),
        ("p cnf 3 1\n1 -2 0\n", 1, "one line"),
        ("p edge 3 0\nn 1 2\nn 1 3\n", 3, "two different weights"),
        ("p edge 3 2\ne 1 2 5\ne 2 1 6\n", None, "different weights"),
        ("p edge 99999999999 0\n", 1, "too many vertices"),
        ("3 1\n1 2 nan\n", 2, "not a number"),
        ("4 9\n1 2\n2 3\n", None, "could be an edge"),
        ("NAME\nROWS\n", None, "neither"),
        ("", None, "empty"),
        (b"11\np edge 4 3\n\x00\x80", None, "need 4 bytes"),
    ],
)
def test_bad_files_name_the_line_and_the_cause(read, content, line, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(content)
    assert refusal.value.file.endswith("graph") and refusal.value.line == line


def test_the_binary_file_is_its_text_twin(public_data):
    text, binary = (
        graphs.read(public_data / "graphs" / name) for name in ("DSJC125.1.col", "DSJC125.1.col.b")
    )
    assert edges(text) == edges(binary) and len(text.edges) == 736


def test_networkx_keeps_labels_and_weights():
    source = nx.MultiGraph([("a", (0, 1), {"weight": 2}), ("a", (0, 1)), ("a", "a")])
    source.add_node("alone", weight=5)
    graph = graphs.as_graph(source)
    assert edges(graph) == {("a", (0, 1)): 3} and graph.vertex_weights.tolist() == [1, 1, 5]


def test_matrices_and_edge_lists():
    upper = np.array([[0, 2, 0], [0, 0, -1], [0, 0, 0]])
    for source in (
        upper,
        upper.T,
        (upper + upper.T).tolist(),
        sparse.csr_matrix(upper),
        [(0, 1, 2), (1, 2, -1)],
    ):
        assert edges(graphs.as_graph(source)) == {(0, 1): 2, (1, 2): -1}
    assert graphs.as_graph(graphs.from_matrix(upper, "xyz"), {"y": 4}).vertex_weights.tolist() == [1, 4, 1]


@pytest.mark.parametrize(
    ("source", "weights", "cause"),
    [
        ([[0, 1, 0], [2, 0, 0], [0, 0, 0]], None, "not symmetric"),
        (np.ones((2, 3)), None, "square"),
        ([[0, np.nan], [np.nan, 0]], None, "finite"),
        (nx.DiGraph([(0, 1)]), None, "directed"),
        ([(0, 1, "heavy")], None, "one number"),
        ([(0, 1)], {7: 1}, "not a vertex"),
        ([(0, 1)], [1, 2, 3], "one number"),
        (object(), None, "a graph is"),
    ],
)
def test_bad_objects_are_refused(source, weights, cause):
    with pytest.raises(InputError, match=cause):
        graphs.as_graph(source, weights)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (graphs.theta, ()),
        (graphs.stable_set, ()),
        (graphs.clique, ()),
        (graphs.maxcut, ()),
        (graphs.bisection, ()),
        (graphs.partition, ([5, 5],)),
        (graphs.k_partite, (2,)),
    ],
)
def test_converting_a_graph_counts_towards_the_time_limit(monkeypatch, function, arguments):
    def slow_conversion(*given):
        time.sleep(0.1)
        return as_graph(*given)

    monkeypatch.setattr(f"{function.__module__}.as_graph", slow_conversion)
    assert function(nx.petersen_graph(), *arguments, time_limit=0.1).status == "time_limit"


def test_a_printed_name_with_a_space_is_quoted():
    assert "'Ann Lee' Bo" in str(graphs.clique([("Ann Lee", "Bo")]))
