import csv
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from click.testing import CliRunner

import bnbsdp
from bnbsdp import InputError, graphs
from bnbsdp.cli import commands
from bnbsdp.formats.graph_files.reading import reads_as_graph
from tests.truth import binary_points

CASES = Path(__file__).parents[1] / "data" / "cases"
NAMED = {("Anna Lee", "Ben"): 1.5, ("Ben", "c"): -2, ("Anna Lee", "c"): 1200}


def edges(graph):
    pairs = [tuple(sorted((graph.labels[i], graph.labels[j]), key=str)) for i, j in graph.edges]
    return dict(zip(pairs, graph.edge_weights, strict=True))


@pytest.fixture
def saved(tmp_path):
    def save(text, name="graph"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "case",
    list(csv.DictReader((CASES / "graphs.csv").read_text().splitlines())),
    ids=lambda case: case["file"],
)
def test_cases(case):
    run = CliRunner().invoke(commands, [*case["command"].split(), str(CASES / case["file"]), "--json"])
    answer = json.loads(run.stdout)
    assert (answer["status"], answer["objective"]) == ("optimal", float(case["objective"]))


@pytest.mark.parametrize(
    "text",
    [
        "Anna Lee,Ben,1.5\nBen,c,-2\nc,Anna Lee,1200\n",
        '"Anna Lee" Ben 1.5\nBen c -2 # why\nc "Anna Lee" 1200\n',
        "Anna Lee\tBen\t1.5\nBen\tc\t-2\nc\tAnna Lee\t1200\n",
        "Who,Whom,How much\nAnna Lee,Ben,1.5\nBen,c,-2\nc,Anna Lee,1200\n",
        ",source,target,weight\n0,Anna Lee,Ben,1.5\n1,Ben,c,-2\n2,c,Anna Lee,1200\n",
        "sep=;\nFriends, 2024\nWeight (kg);To;From\n1,5;Anna Lee;Ben\n-2;Ben;c\n1.200;c; Anna\xa0Lee\n;;\n",
        'node1,node2,note,cost\nAnna Lee,Ben,"a,\nb",1.5\nBen,c,#2,-2\nc,Anna Lee,,1200\n',
        "Anna Lee,Ben,{'weight': 1.5, 'a': 0}\nBen,c,{'weight': np.int64(-2)}\nc,Anna Lee,{'weight': 1200}\n",
        ",Anna Lee,Ben,c\nAnna Lee,0,1.5,1200\nc,1200,-2,0\nBen,1.5,0,-2\n",
        "Anna Lee,Ben,c\n0,1.5,1200\n1.5,0,-2\n1200,-2,0\n",
    ],
)
def test_tables_with_names(saved, text):
    assert edges(graphs.read(saved(text))) == NAMED


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u v\nv w\n", {("u", "v"), ("v", "w")}),
        ("v1,v2\nv3,v4\n", {("v1", "v2"), ("v3", "v4")}),
        ("c d\ne f\np q\n", {("c", "d"), ("e", "f"), ("p", "q")}),
        ("u v\n1 2\n2 3\n", {(1, 2), (2, 3)}),
        ("person1,person2\nAl,Bo\n", {("Al", "Bo")}),
        ("source,target\n#a,#b\n#b,x\n", {("#a", "#b"), ("#b", "x")}),
        ("source,target\n007,7\n7,hub\n", {("007", "7"), ("7", "hub")}),
        ("source,target\nZo\xeb,Al\nZoe\u0308,Bo\n", {("Al", "Zo\xeb"), ("Bo", "Zo\xeb")}),
        ("A path\n3 2\n1 2\n2 3\n", {(1, 2), (2, 3)}),
        ("from A to B\n1 2 5\n2 3 1\n", {(1, 2), (2, 3)}),
        ("a;b;1,5\nb;c;2\n", {("a", "b"), ("b", "c")}),
        ("3 2 J\n1 2 1\n2 3 1\n", {(1, 2), (2, 3)}),
        ("p edge 3 4\ne 1 2\ne 2 3\n", {(1, 2), (2, 3)}),
    ],
)
def test_no_edge_is_taken_for_a_heading_and_no_heading_for_an_edge(saved, text, expected):
    assert set(edges(graphs.read(saved(text)))) == expected


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("g", "p edge 4 3\ne 1 2\ne 2 3\n", "truncated"),
        ("g", "p edge 4 4\ne 1 2\ne 2 1\n", "truncated"),
        ("g", "4 4\n1 2 1\n2 3 1\n", "truncated"),
        ("g", "4 4\n1 2\n2 3\n", "truncated"),
        ("g", "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n", "truncated"),
        ("g", "graph [\n node [ id 0 ]\n", "truncated"),
        ("g", "<graphml><graph>", "truncated"),
        ("g", '*Vertices 3\n1 "a"\n', "truncated"),
        ("g", "*Vertices 2\n*Edges\n1 2 heavy\n", "not a number"),
        ("g.graph", "3 2\n2\n1 3\n", "truncated"),
        ("g.graph", "3 2\n1 2\n2 3\n", "--format edges"),
        ("g", "l 2 5\n2 3 1\n3 4 1\n", "title or an edge"),
        ("g", "a b\nb c 2\nc d 3\n", "title or an edge"),
        ("g", "a,b,n/a\nb,c,2\nc,d,3\n", "title or an edge"),
        ("g", "a b\nd e\n1 2\n2 3\n", "title or an edge"),
        ("g", "1 2\n2 x\n3 4\n", "whole number"),
        ("g", "from,to,weight\na,b,1\nb,c,\n", "a weight"),
        ("g", "from,to,weight\na,b,1\nTotal,,1\n", "two vertices"),
        ("g", "from,to,weight\na,b,1,5\n", "more cells"),
        ("g", 'from,to\na,"b\nb,c\n', "quoted"),
        ("g", "from,to,cost,length\na,b,1,2\n", "cost or length"),
        ("g", "0 1 0 0\n0 0 1 0\n0 0 0 1\n1 0 0 0\n", "not symmetric"),
    ],
)
def test_refusals(saved, name, text, cause):
    with pytest.raises(InputError, match=cause):
        graphs.read(saved(text, name))


@pytest.mark.parametrize(
    "text",
    [
        "3 2\n1 2 5\n2 3 -1\n",
        "3 2\n1 2 5\n2 1 5\n2 3 -1\n3 2 -1\n",
        "3 4\n1 2 5\n2 1 5\n2 3 -1\n3 2 -1\n",
        "3 3\n1 2 2\n2 1 3\n2 3 -1\n",
        "3 3 2\n2 1 5\n3 2 -1\n",
        "weight,from,to\n5,1,2\n-1,2,3\n",
        "a b 5\nb c -1\n",
        "0 5 0\n5 0 -1\n0 -1 0\n",
    ],
)
def test_solve_and_graph_read_the_same_cuts(saved, text):
    problem, graph = bnbsdp.read(saved(text), "maxcut"), graphs.read(saved(text))
    for x in binary_points(3):
        assert problem.objective(x) == graph.cut_weight(x) == 5 * (x[0] != x[1]) - (x[1] != x[2])


def _dense(graph, path):
    np.savetxt(path, nx.to_numpy_array(graph))


def _matrix_market(graph, path):
    with open(path, "wb") as file:
        scipy.io.mmwrite(file, nx.to_scipy_sparse_array(graph))


@pytest.mark.parametrize(
    ("format", "write"),
    [
        ("pajek", nx.write_pajek),
        ("gml", nx.write_gml),
        ("graphml", nx.write_graphml),
        ("edges", nx.write_edgelist),
        ("edges", nx.write_weighted_edgelist),
        ("edges", lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path)),
        ("edges", lambda graph, path: nx.write_weighted_edgelist(graph.to_directed(), path)),
        ("matrix", lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path)),
        ("matrix", _dense),
        ("mtx", _matrix_market),
    ],
)
def test_what_libraries_write(tmp_path, format, write):
    source = nx.Graph()
    source.add_weighted_edges_from([(1, 2, 1.5), (2, 3, -2.0), (3, 4, 7.0), (1, 4, 1e-9)])
    write(source, tmp_path / "g")
    for graph in graphs.read(tmp_path / "g"), graphs.read(tmp_path / "g", format=format):
        assert list(map(str, graph.labels)) == list("1234")
        assert (graph.weight_matrix == nx.to_numpy_array(source)).all()


def test_metis_has_weights_and_blank_lines_for_isolated_vertices(saved):
    graph = graphs.read(saved("% a path\n5 2\n3\n\n1 4\n3\n\n", "g.metis"))
    assert graph.n_vertices == 5 and edges(graph) == {(1, 3): 1, (3, 4): 1}
    graph = graphs.read(saved("3 1 011\n4 2 7\n5 1 7\n6\n"), format="metis")
    assert edges(graph) == {(1, 2): 7} and graph.vertex_weights.tolist() == [4, 5, 6]


def test_pajek_needs_no_line_for_each_vertex(saved):
    graph = graphs.read(saved("*Vertices 4\n*Arcs\n1 2 3\n*Edgeslist\n2 3 4\n"))
    assert edges(graph) == {(1, 2): 3, (2, 3): 1, (2, 4): 1}


def test_a_solution_is_not_taken_for_a_graph(saved):
    assert reads_as_graph(CASES / "named_vertices.csv")
    assert not reads_as_graph(saved("# objective 3\nx1 1\nx2 0\nx3 1\n"))


def test_public_files_have_their_counts(public_data):
    for name, n, m in [("gset/G1.txt.gz", 800, 19176), ("modularity/football.net", 115, 613)]:
        graph = graphs.read(public_data / name)
        assert (graph.n_vertices, len(graph.edges), graph.edge_weights.sum()) == (n, m, m)


def test_pandas_objects_go_by_their_labels():
    rows = [(weight, "x", v, u) for (u, v), weight in NAMED.items()]
    table = pd.DataFrame(rows, columns=["Weight", "note", "target", "source"])
    matrix = nx.to_pandas_adjacency(
        nx.from_pandas_edgelist(table.rename(columns=str.lower), edge_attr="weight")
    )
    for source in table, table.drop(columns="note"), matrix, matrix.iloc[:, ::-1], pd.Series(NAMED):
        assert edges(graphs.as_graph(source)) == NAMED
    graph = graphs.as_graph(matrix, pd.Series({"c": 3, "Ben": 2}))
    assert dict(zip(graph.labels, graph.vertex_weights, strict=True)) == {"Anna Lee": 1, "Ben": 2, "c": 3}
    with pytest.raises(InputError, match="same labels"):
        graphs.from_matrix(matrix.rename(columns={"c": "d"}))
    with pytest.raises(InputError, match="lacks"):
        graphs.as_graph(table.replace(-2, np.nan))


def test_a_list_of_weights_goes_by_the_integer_labels():
    for source in [(2, 0), (0, 1)], nx.Graph([(2, 0), (0, 1)]):
        graph = graphs.as_graph(source, [10, 11, 12])
        assert dict(zip(graph.labels, graph.vertex_weights, strict=True)) == {0: 10, 1: 11, 2: 12}


def test_the_keys_of_a_multigraph_are_not_weights():
    source = nx.MultiGraph([(0, 1), (0, 1), (1, 2)])
    for view in source.edges, source.edges(data=True), list(source.edges(keys=True, data=True)):
        assert edges(graphs.from_edges(view)) == edges(graphs.as_graph(view)) == {(0, 1): 2, (1, 2): 1}
    with pytest.raises(InputError, match="keys"):
        graphs.as_graph(list(source.edges))


@pytest.mark.parametrize("kind", [list, np.array, lambda rows: tuple(map(tuple, rows))])
def test_two_edges_are_not_a_matrix(kind):
    assert edges(graphs.as_graph(kind([[0, 1], [1, 2]]))) == {(0, 1): 1, (1, 2): 1}
    assert edges(graphs.as_graph(kind([[0, 1, 0.5], [1, 2, 3]]))) == {(0, 1): 0.5, (1, 2): 3}
    assert edges(graphs.as_graph(kind([[0, 3], [3, 0]]))) == {(0, 1): 3}


@pytest.mark.parametrize(
    ("arguments", "n"),
    [("k-partite --k 2000", 100_000), ("k-partite --k 2000", 5000), ("stable-set --complement", 9000)],
)
def test_a_model_past_the_limits_is_refused_before_it_is_built(arguments, n):
    run = CliRunner().invoke(commands, ["graph", *arguments.split(), "-"], input=f"p edge {n} 1\ne 1 2\n")
    assert run.exit_code == 2 and "too many" in run.stderr
