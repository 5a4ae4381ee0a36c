"""Lazy constraints and `explain`, under PuLP 3 and under PuLP 4."""

import math
from itertools import pairwise

import pulp
import pytest

from bnbsdp import BNBSDP, InputError


def row_of_five():
    model = pulp.LpProblem("row", pulp.LpMaximize)
    x = [model.add_variable(f"x{j}", cat="Binary") for j in range(5)]
    model += pulp.lpDot([1, 5, 3, 4, 2], x)
    return model, x


@pytest.mark.parametrize("shape", [list, iter, lambda rows: rows[0] if rows else None])
def test_the_function_reads_the_variables_and_returns_constraints(shape):
    model, x = row_of_five()

    def no_neighbours():
        return shape([a <= 1 - b for a, b in pairwise(x) if a.varValue + b.varValue > 1])

    model.solve(BNBSDP(msg=False, lazy=no_neighbours))
    assert [variable.varValue for variable in x] == [0, 1, 0, 1, 0]


def test_a_bad_answer_is_named_and_leaves_no_candidate_in_the_variables():
    model, x = row_of_five()
    for answer in ([True], 3):
        with pytest.raises(InputError, match="PuLP constraints"):
            model.solve(BNBSDP(msg=False, lazy=lambda answer=answer: answer))
        assert all(variable.varValue is None or math.isnan(variable.varValue) for variable in x)


def test_explain_names_the_constraints_and_follows_mip():
    model, x = row_of_five()
    model += pulp.lpSum(x) <= 4, "loose"
    model += 2 * x[0] + 2 * x[1] == 1, "odd"
    assert BNBSDP(msg=False).explain(model).rows == ["odd"]
    assert BNBSDP(msg=False, mip=False).explain(model).status == "feasible"
