import dimod
import numpy as np
import pytest
from dimod.serialization import coo

from bnbsdp import InputError, read
from tests.formats.contents import contents
from tests.truth import binary_points


def values(problem):
    return [problem.objective(x) for x in binary_points(problem.n_columns)]


def test_an_edge_list_gives_the_weight_of_each_cut(saved):
    problem = read(saved("3 5\n1 2 5\n3 2 -2\n2 2 9\n2 1 1\n1 3 0\n"), "maxcut")
    assert values(problem) == [6 * (a != b) - 2 * (b != c) for a, b, c in binary_points(3)]
    assert (problem.sense, problem.column_names) == ("max", ("x1", "x2", "x3"))
    assert "1 loops" in problem.notes[1]
    assert "1 repeated" in problem.notes[2]


@pytest.mark.parametrize(
    "text",
    [
        "3 2\n1 2\n2 3\n",
        "3,2,\nfrom,to,weight\n1,2,1\n2, 3, 1\n,,\n",
        '"3";"2";""\n"1";"2";"1"\n"2";"3";"1"\n',
        "3 2\n1.0 2.0 1.0\n2e0 3e0 1D0\n",
    ],
)
def test_other_spellings_of_an_edge_list(saved, text):
    assert contents(read(saved(text))) == contents(read(saved("3 2\n1 2 1\n2 3 1\n")))


def test_off_diagonal_entries_count_twice_only_in_biq_macs_layout(saved):
    assert values(read(saved("2 2\n1 1 -1\n1 2 5\n"))) == [0, -1, 0, 9]
    assert values(read(saved("0 0 -1\n0 1 5\n"), vartype="binary")) == [0, -1, 0, 4]
    assert values(read(saved("p qubo 0 2 1 1\n0 0 -1\n0 1 5\n"))) == [0, -1, 0, 4]


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_a_file_of_dimod_has_dimods_energies(saved, vartype):
    bqm = dimod.BQM({0: 1.5, 2: -2, 7: 0.25}, {(0, 2): 3, (7, 2): -1}, 0, vartype)
    problem = read(saved(coo.dumps(bqm, vartype_header=True)))
    points = 2 * binary_points(3) - 1 if vartype == "SPIN" else binary_points(3)
    assert values(problem) == bqm.energies((points.astype(np.int8), [0, 2, 7])).tolist()
    assert (problem.column_names, problem.spins) == (("x0", "x2", "x7"), vartype == "SPIN")


@pytest.mark.parametrize(
    "text",
    [
        "coef,j,i\n2,0,0\n5,1,0\n",
        ",row,col,value\n0,0,0,2\n1,0,1,5\n",
        "Costs for May\ni;j;weight;remark\n0;0;2;fixed\n0;1;5;\n",
    ],
)
def test_headings_say_which_columns_hold_the_entries(saved, text):
    assert values(read(saved(text), vartype="binary")) == [0, 2, 0, 7]


@pytest.mark.parametrize("cell", ["n/a", "", "(17)"])
def test_a_damaged_first_entry_is_named(saved, cell):
    with pytest.raises(InputError, match=r"line 1: .*number"):
        read(saved(f"0,0,{cell}\n0,1,5\n1,1,2\n"), vartype="binary")


def test_a_file_without_dimods_header_needs_a_vartype(saved):
    path = saved(coo.dumps(dimod.BQM({}, {(0, 1): 3}, 0, "SPIN")), "model.coo")
    with pytest.raises(InputError, match="--vartype"):
        read(path)
    assert values(read(path, vartype="spin")) == [3, -3, -3, 3]
    assert values(read(path, vartype=dimod.BINARY)) == [0, 0, 0, 3]
    assert values(read(saved(path.read_text()), vartype="spin")) == [3, -3, -3, 3]


@pytest.mark.parametrize(
    ("text", "vartype", "cause"),
    [
        ("# vartype=SPIN\n0 1 1\n", "binary", "the file says vartype=SPIN"),
        ("Minimize\n x\nEnd\n", "spin", "only a COO file"),
        ("0 0 1\n", "integer", "binary or spin"),
        ("# ObjectiveOffset 1,5\n2 1\n1 1 -1\n", None, "ObjectiveOffset"),
    ],
)
def test_a_vartype_or_an_offset_that_does_not_fit_is_refused(saved, text, vartype, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(text), vartype=vartype)


@pytest.mark.parametrize(
    ("format", "text", "line", "cause"),
    [
        ("maxcut", "3 2\n1 2 1\n", None, "truncated"),
        ("maxcut", "3 1\n1 2 1\n2 3 1\n", 3, "more follow"),
        ("maxcut", "3 1\n0 2 1\n", 2, "vertex 0 is outside 1 to 3"),
        ("maxcut", "3 1\n1.5 2 1\n", 2, "whole number"),
        ("maxcut", "3 2\n1 2 4\n2 3\n", 3, "two vertices and a weight"),
        ("maxcut", "3 2\n1 2\n2 3 4\n", 3, "first edge has none"),
        ("maxcut", "3 1\n1 2 1,5\n", 2, "decimal point"),
        ("maxcut", '3,1\n1,2,"2,000"\n', 2, "thousands"),
        ("maxcut", "3,1\n1,2,#DIV/0!\n", 2, "not a number"),
        ("maxcut", "1000000000 1\n1 2 1\n", 1, "too many vertices"),
        ("qubo", "2 2\n1 2 1\n2 1 1\n", 3, "one triangle"),
        ("coo", "# vartype=INTEGER\n0 0 1\n", 1, "BINARY or SPIN"),
        ("coo", "0 l 1\n0 0 1\n", 1, "expected numbers"),
        ("coo", ",1,2\n", None, "no line"),
        ("coo", "only words\n", None, "no line"),
        ("qbsolv", "0 0 1\n", 1, "p qubo"),
        ("qbsolv", "p qubo 0 2 1 0\n2 2 1\n", 2, "outside 0 to 1"),
    ],
)
def test_a_refusal_names_the_line_and_the_cause(saved, format, text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(saved(text), format)
    assert caught.value.line == line


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3 2\n1 2 1\n2 3 -1\n", "maxcut or qubo.*--format"),
        ("3 2\n1 1 1\n2 3 1\n", "maxcut or qubo.*--format"),
        ("2 2\n1 2 -1\n2 1 -1\n", "maxcut or qubo.*--format"),
        ("0 1 1\n1 2 1\n", "coo or an edge list.*--format"),
        ("Dear reader,\nthis is no model.\n", "--format"),
        ("c a graph\np edge 2 1\ne 1 2\n", "bnbsdp graph"),
    ],
)
def test_a_format_that_is_not_certain_is_asked_for(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(text))


def test_the_files_name_settles_what_its_content_leaves_open(saved):
    assert read(saved("3 2\n1 2 1\n2 3 -1\n", "signed.MC")).sense == "max"
    assert read(saved("Maximize\n x\nEnd\n", "misnamed.mps")).sense == "max"
    assert values(read(saved("2 1\n1 2 -3\n", "hollow.sparse"))) == [0, 0, 0, -6]
    assert values(read(saved("2 1\n1 2 3\n", "positive.qubo"))) == [0, 0, 0, 6]
    assert values(read(saved("2 2\n1 1 5\n1 2 -3\n", "converted.sparse.mc"))) == [0, -3, -3, 0]
    assert values(read(saved("p qubo 0 2 0 1\n0 1 3\n", "qbsolv.qubo"))) == [0, 0, 0, 3]


def test_a_full_diagonal_shows_a_qubo_and_edges_that_point_either_way_a_graph(saved):
    assert values(read(saved("2 3\n1 1 1\n2 2 1\n1 2 1\n"))) == [0, 1, 1, 4]
    assert read(saved("3 3\n1 2 1\n2 3 -1\n3 1 2\n")).sense == "max"
