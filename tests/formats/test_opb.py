import itertools
from operator import eq, ge, le

import numpy as np
import pytest

import bnbsdp
from bnbsdp import InputError
from bnbsdp.formats.exact import read_exact
from bnbsdp.proof import verify

TEXT = """* #variable= 5 #constraint= 3 #product= 2 sizeproduct= 4
* x5 is in no term
min: +2 x1 -3 x1 ~x2 +4 ~x3
  -5 x4 x3 ;
+1 x1 +1 x2 +1 ~x4 >= 2;
-2 ~x1 ~x3 +1 x2 = +1 ; +3 x3 +1 x4 <= 3 ;
"""


def test_every_point_has_the_value_and_the_feasibility_that_the_text_gives(saved):
    problem = bnbsdp.read(saved(TEXT.replace("-5 x4 x3", "-5 x4 x3 +7 ~x1 x2 x4")))
    assert problem.column_names == ("x1", "x2", "x3", "x4", "x5")
    for a, b, c, d, e in itertools.product((0, 1), repeat=5):
        x = np.array([a, b, c, d, e], float)
        assert problem.objective(x) == 2 * a - 3 * a * (1 - b) + 4 * (1 - c) - 5 * c * d + 7 * (1 - a) * b * d
        holds = a + b + 1 - d >= 2 and b - 2 * (1 - a) * (1 - c) == 1 and 3 * c + d <= 3
        assert problem.is_feasible(x) == holds


def test_the_checker_verifies_a_certificate_against_the_file(saved, tmp_path):
    path = saved(TEXT)
    assert bnbsdp.solve(bnbsdp.read(path), certificate=tmp_path / "proof").objective == 0
    assert verify(path, tmp_path / "proof").bound == 0


def test_huge_numbers_keep_their_units(saved):
    big = "0" * 24
    text = f"max: +3{big} a +2{big} b -4{big} a b +1{big} c ;\n+5{big} a +6{big} c <= 9{big[1:]}1 ;"
    path = saved(text, "huge.opb")
    with pytest.warns(RuntimeWarning, match="costs .* are rounded"):
        result = bnbsdp.solve(bnbsdp.read(path))
    assert (result.status, result.objective) == ("optimal", 3e24)


@pytest.mark.parametrize(("relation", "holds"), [("<=", le), (">=", ge), ("=", eq)])
def test_a_row_of_huge_numbers_has_exactly_its_points(saved, relation, holds):
    unit = 3**40
    for limit in 5 * unit - 1, 5 * unit, 5 * unit + 1, -(10**29), 10**29:
        text = f"+{5 * unit} a -{6 * unit} b +{11 * unit} ~c {relation} {limit} ;"
        path = saved(text, "row.opb")
        problem, exact = bnbsdp.read(path), read_exact(path)
        assert problem.matrix.toarray().tolist() == [[exact.rows[0].linear[j] for j in range(3)]]
        for a, b, c in itertools.product((0, 1), repeat=3):
            wanted = holds(unit * (5 * a - 6 * b + 11 * (1 - c)), limit)
            assert problem.is_feasible(np.array([a, b, c], float)) == wanted


def test_a_row_whose_sums_are_rounded_is_warned_of(saved):
    problem = bnbsdp.read(saved(f"+{2**52} a +{2**52} b +1 c >= 5 ;", "row.opb"))
    with pytest.warns(RuntimeWarning, match="16 digits of that sum"):
        bnbsdp.solve(problem)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT.rstrip(" ;\n"), "truncated"),
        (TEXT.replace("#constraint= 3", "#constraint= 4"), "truncated"),
        (TEXT.replace(">= 2;", ">= 2"), "line 6: expected `;`"),
        (TEXT.replace("+1 x1 +1 x2", "x1 +1 x2"), "line 5: expected a term"),
        (TEXT.replace("+1 x1 +1 x2", "+1 +1 x2"), "expected a variable"),
        (TEXT.replace(">=", ">"), "not '>'"),
        (TEXT + "min: +1 x1 ;", "second objective"),
        (TEXT + "[3] +1 x1 >= 1 ;", "soft"),
        (TEXT.replace("+2 x1", f"+{'9' * 400} x1"), "too large"),
        (TEXT + f"+{2**53 + 1} x1 -{2**53} x2 >= 1 ;", "line 7: .* above 2.53"),
    ],
)
def test_faults_are_named(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        bnbsdp.read(saved(text))


def test_a_file_without_a_header_is_told_apart_from_lp_solves_format(saved):
    text = "min: +3 x1 +2 x2 ;\n+1 x1 +1 x2 >= 1 ;\n"
    assert bnbsdp.read(saved(text)).binary.all()
    for path in saved(text, "model.lp"), saved(text + "int x1;\n"):
        with pytest.raises(InputError):
            bnbsdp.read(path)
