"""pandas objects are aligned by their labels."""

import subprocess
import sys

import dimod
import pandas as pd
import pytest

from bnbsdp import InputError, Problem
from tests.formats.contents import contents
from tests.formats.test_constructors import assert_same_energies

ITEMS = ["tent", "stove", "map"]
VALUE = pd.Series([5, 4, 3], ITEMS)
USE = pd.DataFrame([[3, 2, 1], [1, 4, 0]], ["kg", "litres"], ITEMS)
ROOM = pd.Series({"kg": 4, "litres": 5})
PAIRS = pd.DataFrame([[0, 2, 0], [0, 0, -7], [1, 0, 0]], ITEMS, ITEMS)
PAIR_TERMS = {("tent", "stove"): 2, ("stove", "map"): -7, ("map", "tent"): 1}


def model(change):
    return Problem.from_arrays(
        VALUE,
        change(PAIRS),
        [(change(USE).loc[USE.index], None, change(ROOM)), (change(VALUE), 1, None)],
        bounds=(0, change(pd.Series([1, 0, 1], ITEMS))),
        integrality=change(pd.Series([1, 1, 1], ITEMS)),
        quadratic_rows=[(change(VALUE), change(PAIRS), None, 6)],
    )


def shuffled(values):
    return values.iloc[::-1] if values.ndim == 1 else values.iloc[::-1, [1, 2, 0]]


def test_the_order_of_a_series_or_a_table_makes_no_difference():
    problem = model(shuffled)
    assert contents(problem) == contents(model(lambda values: values))
    assert (problem.labels, problem.row_names) == (tuple(ITEMS), ("kg", "litres", "r2", "r3"))
    assert (problem.row_upper[:2].tolist(), problem.upper.tolist()) == ([4, 5], [1, 0, 1])


def test_whole_numbers_are_labels_too():
    cost, row = pd.Series([5, 4, 3]), pd.Series([1, 2, 3])
    assert Problem.from_arrays(cost, constraints=(row[::-1], 0, 1)).matrix.toarray().tolist() == [[1, 2, 3]]
    backwards = Problem.from_arrays(cost[::-1], constraints=(row, 0, 1))
    assert (backwards.labels, backwards.matrix.toarray().tolist()) == ((2, 1, 0), [[3, 2, 1]])


def test_column_names_give_the_order_or_rename():
    assert Problem.from_arrays(VALUE, column_names=ITEMS[::-1]).cost.tolist() == [3, 4, 5]
    renamed = Problem.from_arrays(VALUE, column_names="abc")
    assert (renamed.cost.tolist(), renamed.column_names, renamed.labels) == ([5, 4, 3], ("a", "b", "c"), None)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"constraints": (USE.rename(columns={"map": "mat"}), 0, 1)}, "lacks the label 'map'"),
        ({"constraints": (USE.assign(rope=1), 0, 1)}, "has the label 'rope'"),
        ({"constraints": (USE, 0, ROOM.rename({"kg": "lb"}))}, "lacks the label 'kg'"),
        ({"bounds": (0, pd.Series(1, ["map", "map", "tent"]))}, "twice"),
    ],
)
def test_labels_that_do_not_match_are_refused(keywords, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_arrays(VALUE, **keywords)


@pytest.mark.parametrize("pairs", [shuffled(PAIRS), PAIRS.reset_index(drop=True), pd.Series(PAIR_TERMS)])
def test_qubos_and_ising_models_have_dimods_energies(pairs):
    assert_same_energies(Problem.from_qubo(pairs), dimod.BQM.from_qubo(PAIR_TERMS))
    expected = dimod.BQM.from_ising(VALUE.to_dict(), PAIR_TERMS)
    assert_same_energies(Problem.from_ising(VALUE, pairs), expected)
    assert_same_energies(Problem.from_ising(VALUE.to_dict(), pairs), expected)


def test_the_constructors_do_not_import_pandas():
    code = "import sys, bnbsdp; bnbsdp.Problem.from_qubo([[1]]); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
