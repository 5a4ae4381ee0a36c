import numpy as np
import pytest

from bnbsdp import InputError, Problem
from bnbsdp.formats.solution import read_solution, write_solution
from bnbsdp.search.start import given_values

PROBLEM = Problem.from_arrays(
    [1, 2, 3], integrality=[1, 1, 0], bounds=(0, 1), column_names=["x[1,2]", "SITE 2", "größe"], constant=10
)


def test_a_written_solution_lists_the_non_zero_columns_and_reads_back_exactly(tmp_path):
    x = np.array([0, 1, 0.1 + 0.2])
    write_solution(tmp_path / "best.sol", PROBLEM, x)
    assert (tmp_path / "best.sol").read_text("utf-8") == "=obj= 12.9\nSITE 2 1\ngröße 0.30000000000000004\n"
    assert read_solution(tmp_path / "best.sol", PROBLEM).tolist() == x.tolist()


def test_a_fixed_column_that_is_left_out_takes_its_value(saved):
    problem = Problem.from_arrays([1, 1, 1], bounds=([0, 0, 3], [1, 1, 3]))
    assert read_solution(saved("x1 1\n"), problem).tolist() == [0, 1, 3]
    assert given_values(problem, {"x0": 0, "x1": 1}).tolist() == [0, 1, 3]


def test_spins_are_written_as_spins(tmp_path):
    problem = Problem.from_ising({"a": 1, "b": 2}, {})
    write_solution(tmp_path / "best.sol", problem, np.array([0.0, 1]))
    assert (tmp_path / "best.sol").read_text() == "=obj= 1\na -1\nb 1\n"
    assert read_solution(tmp_path / "best.sol", problem).tolist() == [0, 1]


@pytest.mark.parametrize(
    "text",
    [
        "solution status: optimal\nobjective value:   12.5\nx[1,2]   1 \t(obj:1)\ngröße  0.5 \t(obj:3)\n",
        "# Objective value = 12.5\nx[1,2] 0.9999999\nSITE 2 -0\ngröße 5e-1 # by hand\n",
        "\ufeffMy start, week 3\r\n=OBJ=\t12.5\r\n\r\nx[1,2]\t1\r\ngröße\t.5",
        "Optimal - objective value 12.5\n      0 x[1,2]   1   1\n**      2 größe   0.5   3\n",
        "Stopped on time - objective value 1\n 0 größe 7 0\n 0 x[1,2] 1 1\n 1 SITE_2 0 2\n 2 größe 0.5 3\n",
        '{"SolutionInfo": {}, "Vars": [{"VarName": "x[1,2]", "X": 1}, {"VarName": "größe", "X": "0.5"}]}',
        'name,value\n"x[1,2]",1\ngröße,0.5\n',
    ],
)
def test_other_writers_solutions(saved, text):
    assert read_solution(saved(text), PROBLEM).tolist() == [1, 0, 0.5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("=obj= 1\nx9 1\n", "line 2: the model has no column 'x9'"),
        ("größe 1\nSITE 3 1\n", "line 2: the model has no column 'SITE 3'"),
        ("=obj= 1\nSITE 3 1\n", "line 2: the model has no column 'SITE 3'"),
        ("größe 1\ngröße 0\n", "two different values"),
        ("größe 0,5\n", "decimal point"),
        ('größe,"2,000"\n', "thousands"),
        ("größe\n", "not a number"),
        ("=infeas=\n", "no solution"),
        ("Model status\nInfeasible\n\n# Primal solution values\nNone\n", "no solution"),
        ("Model status\nOptimal\n# Columns 3\ngröße 1\n", "truncated"),
        ("Optimal - objective value 1\n 0 x9 1 0\n", "line 2: the model has no column 'x9'"),
        ("just some words\n", "no column"),
    ],
)
def test_refusals(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_solution(saved(text), PROBLEM)
