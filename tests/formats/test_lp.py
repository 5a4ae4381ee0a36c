from math import inf

import numpy as np
import pulp
import pyscipopt
import pytest

from bnbsdp import InputError, read


def model(objective="x + 2 y", rows="c: x + y <= 1", tail="Binary\n x y"):
    return f"Minimize\n {objective}\nSubject To\n {rows}\n{tail}\nEnd\n"


@pytest.mark.parametrize(
    ("objective", "values"),
    [
        ("obj: 3x-2y+1", [1, 4, -1, 2]),
        ("3 * x - - 2 y", [0, 3, 2, 5]),
        ("2 + .5 x\n + 1e1\n y - 1", [1, 1.5, 11, 11.5]),
        ("\n +1.5 x -4\n +2 y", [-4, -2.5, -2, -0.5]),
        ("0 x + y + [ 4 x * y + 2 x ^ 2 ] / 2", [0, 1, 1, 4]),
        ("cost : -[4x*y-2y^2]/2", [0, 0, 1, -1]),
        ("3 x * y", [0, 0, 0, 3]),
        ("obj:", [0, 0, 0, 0]),
        ("", [0, 0, 0, 0]),
    ],
)
def test_objectives(saved, objective, values):
    problem = read(saved(model(objective)))
    assert [problem.objective(np.array(x)) for x in ([0.0, 0], [1.0, 0], [0.0, 1], [1.0, 1])] == values


@pytest.mark.parametrize(
    ("row", "limits", "activity"),
    [
        ("x + 2 y => -1", (-1, inf), 3),
        ("x + 2 y ≤ 1", (-inf, 1), 3),
        ("1a-b: x\n + 2 y\n ==\n 2", (2, 2), 3),
        ("r: -1 <= x - y <= 4", (-1, 4), 0),
        ("r: 4 >= x + y >= 0", (0, 4), 2),
        ("r: -inf <= x <= 4", (-inf, 4), 1),
        ("r: 2 >= x + y", (-inf, 2), 2),
        ("r: x + y <= 1e30", (-inf, inf), 2),
        ("r: >= 5", (5, inf), 0),
        ("r: 0 >= 5", (-inf, -5), 0),
        ("r: x + [ 3 x * y + y^2 ] <= 1", (-inf, 1), 5),
    ],
)
def test_rows(saved, row, limits, activity):
    problem = read(saved(model(rows=row)))
    assert (*problem.row_lower, *problem.row_upper, *problem.activity(np.ones(2))) == (*limits, activity)


def test_a_row_ends_with_its_right_hand_side(saved):
    problem = read(saved(model(rows="x <= 1\n - y >= -2 named: x + y = 1")))
    assert problem.matrix.toarray().tolist() == [[1, 0], [0, -1], [1, 1]]
    assert problem.row_names == ("c1", "c2", "named")


@pytest.mark.parametrize(
    ("tail", "bounds", "integer"),
    [
        ("", (0, inf), False),
        ("Bounds\n x FREE", (-inf, inf), False),
        ("Bounds\n -Infinity <= x <= 3", (-inf, 3), False),
        ("Bounds\n 3 >= x\n x >= -1", (-1, 3), False),
        ("Bounds\n x <= 3\n -1 <= y", (0, 3), False),
        ("Bounds\n x = 2\nGenerals\n x", (2, 2), True),
        ("Integers x, y", (0, inf), True),
        ("Bounds\n x free\nbinaries\n x\ngen\nsemi-continuous\nSOS", (0, 1), True),
    ],
)
def test_bounds_and_kinds(saved, tail, bounds, integer):
    problem = read(saved(model(tail=tail)))
    assert (problem.lower[0], problem.upper[0], problem.integer[0]) == (*bounds, integer)


def test_names_may_be_keywords_or_have_subscripts(saved):
    names = ("bin", "end", "st", "max", "x[1,2]", "y(a,-1)", "z_('a',_2)")
    terms = " +\n ".join(names)
    problem = read(
        saved(model(terms, f"bounds: {terms} >= 1\n end - bin <= 0", "Binary\n " + "\n ".join(names)))
    )
    assert (problem.column_names, problem.row_names) == (names, ("bounds", "c2"))
    assert problem.binary.all()


def test_the_columns_of_pulp_may_be_named_like_any_section(tmp_path):
    names = ["End", "bin", "bounds", "end", "gen", "int", "max", "scenario", "sos", "st", "z"]
    written = pulp.LpProblem("keywords")
    written += pulp.lpSum(written.add_variable(name, 0, 3, "Integer") for name in names)
    written.writeLP(str(tmp_path / "model.lp"))
    problem = read(tmp_path / "model.lp")
    assert sorted(problem.column_names) == names
    assert problem.integer.all() and (problem.upper == 3).all()


def test_exponents_are_numbers_beside_a_column_named_e(saved):
    problem = read(saved(model("1e+10 e + 2e-5 x + 1e+06", "e + x >= -1e+10", "Bounds\n 1e-1 <= e <= 1e+30")))
    assert (*problem.cost, problem.constant, *problem.row_lower) == (1e10, 2e-5, 1e6, -1e10)


def test_names_may_begin_with_a_bracket(saved):
    names = ("(1,-2)", "((1,2),3)", "[1,2]", "('a',_1)b")
    assert read(saved(model(" + 2 ".join(names), "", ""))).column_names == names


def test_a_slash_after_the_objectives_bracket_is_no_comment(saved):
    assert read(saved(model("[ 4 x * y ]\n / 2\n/ 3 shifts"))).pair_cost.tolist() == [2]


def test_user_cuts_leave_no_trace_in_the_rows_that_follow(saved):
    rows = "a: x <= 1\nUser Cuts\n b: 5 x + [ x * y ] <= 0\nLazy Constraints\n c: y <= 1"
    problem = read(saved(model(rows=rows)))
    assert (problem.row_names, problem.matrix.toarray().tolist()) == (("a", "c"), [[1, 0], [0, 1]])
    assert not len(problem.pairs)


def test_keywords_may_share_a_line_or_end_in_a_colon(saved):
    problem = read(saved("MAXIMISE: 2 x\ns.t. c: x <= 4\nBounds:\n x <= 3\nend\n"))
    assert (problem.sense, *problem.cost, *problem.row_upper, *problem.upper) == ("max", 2, 4, 3)


def test_a_declared_column_that_is_never_used_is_noted(saved):
    assert "X" in read(saved(model(tail="Binary\n X y"))).notes[0]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (model("x y"), 2, "not 'y'"),
        (model("1,5 x"), 2, "comma"),
        (model("nan x"), 2, "not a number"),
        (model("inf x"), 2, "infinite"),
        (model("3 (x + y)"), 2, r"not '\('"),
        (model("[ x * y ]"), 3, "/ 2"),
        (model("[ x * y ] / 3"), 2, "expected 2"),
        (model("[ x * y * x ] / 2"), 2, "more than two"),
        (model("[ x ^ 3 ] / 2"), 2, "expected 2"),
        (model("[ x * z ] / 2"), 2, "column z .* not binary"),
        (model(rows="c: x + y <= 2 z\n + y >= 0"), 4, "end of row c"),
        (model(rows="c: x <= y"), 4, "expected a number"),
        (model(rows="c: 0 <= x >= 1"), 5, "both be"),
        (model(rows="c: x = 1 -> y <= 0"), 4, "indicator"),
        (model(tail="Semi-Continuous\n y"), 6, "y is semicontinuous"),
        (model(tail="SOS\n s1: S1:: x:1 y:2"), 6, "SOS"),
        (model(tail="General Constraints\n g: x = MAX ( y , 0 )"), 6, "general"),
        (model("x+6e+7y", "e + x <= 1"), 2, "could be one number, or hold the column e"),
        (model("3e1+2e2", "e1 + e2 <= 1"), 2, "column e1"),
        (model("1.000D+10 x"), 2, "column D"),
        (model("3 (x) + y"), None, "brackets"),
        (model().replace("Minimize", "Minimize multi-objectives"), 1, "several objectives"),
        (model(tail="Binary\n x y\nScenario low\nBounds\n x <= 0"), 7, "scenarios"),
        (model("x + bin", tail="General\nx\nbin\ny"), 7, "bin could be the column"),
        (model(tail="Generals\nend\nx"), 8, "earlier End"),
        (model().removesuffix("End\n"), None, "without End"),
        (model() + "General\n x\n", 8, "follows End"),
        ("max: 3x + 2y;\nc1: x + y <= 4;\n", 1, "lp_solve"),
        ("x + y <= 1\n", None, "Minimize or Maximize"),
    ],
)
def test_a_refusal_names_the_line_and_the_cause(saved, text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(saved(text), "lp")
    assert caught.value.line == line


def test_qplib_files_have_the_objective_that_scip_reads(public_data):
    for name in ("QPLIB_3762.lp", "jeu_100_25_1.lp"):
        path = public_data / "quadratic" / name
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.readProblem(str(path))
        problem, rng = read(path), np.random.default_rng(0)
        x = dict(zip(problem.column_names, rng.integers(0, 2, problem.n_columns), strict=True))
        for row in scip.getConss():
            if row.isLinear():
                scip.delCons(row)
        for variable in scip.getVars():
            if variable.name in x:
                scip.fixVar(variable, x[variable.name])
        scip.optimize()
        assert problem.objective(np.array(list(x.values()), float)) == pytest.approx(scip.getObjVal())
