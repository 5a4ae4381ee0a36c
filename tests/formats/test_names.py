"""Awkward names in the files that we write."""

import highspy
import numpy as np
import pytest
from scipy import sparse

from bnbsdp import Problem, read
from bnbsdp.formats.solution import read_solution, write_solution
from bnbsdp.formats.writing import write
from tests.formats.contents import contents

NAMES = [
    "NAME",
    "objsense",
    "rhs",
    "RHS",
    "bound",
    "range",
    "obj",
    "a b",
    "a_b",
    "a  b",
    " a",
    "a #1",
    "#a",
    "#",
]
NAMES += [
    "a (obj:1)",
    "x[1,2]",
    "x-1",
    "y\u22121",
    "two\nlines",
    "",
    "end",
    "subject",
    "to",
    "e",
    "inflow",
    "7",
]
NAMES += ["$a", "*", "(a_b)", "größe", "'MARKER'", "a;", "ROWS", "ENDATA", "scenario"]
SIZE = len(NAMES)
RNG = np.random.default_rng(0)
PROBLEM = Problem.from_arrays(
    RNG.integers(1, 9, SIZE),
    constraints=(np.eye(SIZE) + np.eye(SIZE, k=1), RNG.integers(1, 5, SIZE), None),
    bounds=(0, RNG.integers(4, 9, SIZE)),
    constant=2.5,
    column_names=NAMES,
    row_names=NAMES,
)


def highs_on(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    return highs


@pytest.mark.parametrize("file", ["model.mps", "model.lp"])
def test_we_read_every_name_back_and_highs_reads_the_same_model(tmp_path, file):
    write(PROBLEM, tmp_path / file)
    ours, theirs = read(tmp_path / file), highs_on(tmp_path / file).getLp()
    assert (ours.column_names, ours.row_names) == (PROBLEM.column_names, PROBLEM.row_names)
    assert contents(ours) == contents(PROBLEM)

    matrix = sparse.csc_array((theirs.a_matrix_.value_, theirs.a_matrix_.index_, theirs.a_matrix_.start_))
    assert (matrix[:, :SIZE] != PROBLEM.matrix).nnz == 0
    assert (theirs.row_lower_, theirs.col_upper_[:SIZE]) == (list(PROBLEM.row_lower), list(PROBLEM.upper))
    assert list(theirs.col_cost_[:SIZE]) == list(PROBLEM.cost)
    assert {"rhs", "a_b", "#a", "größe"} <= set(theirs.col_names_)


def test_the_constant_of_an_lp_file_is_the_cost_of_a_fixed_column(tmp_path):
    write(PROBLEM, tmp_path / "model.lp")
    theirs = highs_on(tmp_path / "model.lp").getLp()
    assert (theirs.offset_, theirs.col_cost_[-1], theirs.col_lower_[-1], theirs.col_upper_[-1]) == (
        0,
        2.5,
        1,
        1,
    )


def test_a_solution_file_keeps_every_name(tmp_path):
    x = np.arange(1.0, SIZE + 1)
    write_solution(tmp_path / "best.sol", PROBLEM, x)
    assert read_solution(tmp_path / "best.sol", PROBLEM).tolist() == x.tolist()


@pytest.mark.parametrize("file", ["model.mps", "model.lp"])
@pytest.mark.parametrize("style", ["Raw", "Pretty", "Sparse"])
def test_what_highs_finds_for_our_file_is_a_start(tmp_path, file, style):
    write(PROBLEM, tmp_path / file)
    highs = highs_on(tmp_path / file)
    highs.run()
    highs.writeSolution(str(tmp_path / "highs.sol"), {"Raw": 0, "Pretty": 1, "Sparse": 4}[style])
    x = read_solution(tmp_path / "highs.sol", PROBLEM)
    assert x.tolist() == pytest.approx(highs.getSolution().col_value[:SIZE])
