import gzip
from math import inf

import highspy
import numpy as np
import pytest
from scipy import sparse

from bnbsdp import InputError, read
from tests.files import DIALECTS, csv_rows
from tests.formats.contents import contents

COLUMNS = " M 'MARKER' 'INTORG'\n x obj 1 cap 2\n y obj 3 cap 4\n M 'MARKER' 'INTEND'\n z cap 5\n"


def model(tail="", rows=" N obj\n L cap\n", columns=COLUMNS, head="NAME t\n"):
    return f"{head}ROWS\n{rows}COLUMNS\n{columns}{tail}ENDATA\n"


@pytest.mark.parametrize(
    ("lines", "column", "bounds", "integer"),
    [
        ("", 0, (0, 1), True),
        ("", 2, (0, inf), False),
        (" LO b x 2", 0, (2, inf), True),
        (" MI b x", 0, (-inf, inf), True),
        (" UP b z 4\n MI b z", 2, (-inf, 4), False),
        (" FR z", 2, (-inf, inf), False),
        (" FR b z 0", 2, (-inf, inf), False),
        (" BV z 1", 2, (0, 1), True),
        (" BV b z\n UP b z 0", 2, (0, 0), True),
        (" BV b z\n UP b z 5", 2, (0, 1), True),
        (" BV b z\n MI b z", 2, (0, 1), True),
        (" fx b z 2.5", 2, (2.5, 2.5), False),
        (" UP b z -1", 2, (-inf, -1), False),
        (" UP b z -1\n LO b z 0", 2, (0, -1), False),
        (" UI b z 1e30\n LI b z -Infinity", 2, (-inf, inf), True),
        (" UP b z 4\n UP other z 9", 2, (0, 4), False),
        (" UP MY SET    z                    4", 2, (0, 4), False),
    ],
)
def test_bounds(saved, lines, column, bounds, integer):
    problem = read(saved(model(f"BOUNDS\n{lines}\n")))
    assert (problem.lower[column], problem.upper[column], problem.integer[column]) == (*bounds, integer)


@pytest.mark.parametrize(
    ("kind", "width", "limits"),
    [
        ("L", -2, (5, 7)),
        ("G", -2, (7, 9)),
        ("E", 2, (7, 9)),
        ("E", -2, (5, 7)),
        ("L", 0, (7, 7)),
        ("E", "-1e30", (-inf, 7)),
    ],
)
def test_ranges_may_come_before_the_right_hand_sides(saved, kind, width, limits):
    problem = read(saved(model(f"RANGES\n cap {width}\nRHS\n RHS cap 7\n", rows=f" N obj\n {kind} cap\n")))
    assert (problem.row_lower[0], problem.row_upper[0]) == limits


@pytest.mark.parametrize(
    ("kind", "side", "width", "limits"),
    [
        ("L", "1e20", "1e20", (0, inf)),
        ("G", "-1e30", "1e30", (-inf, 0)),
        ("L", "1e20", "2e20", (-inf, inf)),
        ("L", "inf", "inf", (-inf, inf)),
    ],
)
def test_an_infinite_right_hand_side_with_an_infinite_range(saved, kind, side, width, limits):
    problem = read(saved(model(f"RHS\n cap {side}\nRANGES\n cap {width}\n", rows=f" N obj\n {kind} cap\n")))
    assert (problem.row_lower[0], problem.row_upper[0]) == limits


def test_only_the_first_set_of_right_hand_sides_counts_and_that_is_said(saved):
    problem = read(saved(model("RHS\n low cap 7\n high cap 9\n")))
    assert problem.row_upper[0] == 7
    assert "high" in problem.notes[0]


def test_name_may_follow_objsense_and_a_line_may_be_commented_out(saved):
    problem = read(saved(model("*x cap 9\n#y cap 9\n", head="OBJSENSE\n MAX\nNAME plan of 2024\n")))
    assert (problem.name, problem.sense, problem.column_names) == ("plan of 2024", "max", ("x", "y", "z"))


def test_objname_picks_the_objective(saved):
    problem = read(saved(model(rows=" N obj\n N cap\n", head="OBJSENSE MAXIMIZE\nOBJNAME\n cap\n")))
    assert (problem.sense, problem.cost.tolist(), problem.n_rows) == ("max", [2, 4, 5], 0)


def test_a_model_needs_no_objective_rows_or_columns(saved):
    assert read(saved(model(rows=" L cap\n", columns=" z cap 5\n"))).cost.tolist() == [0]
    assert read(saved(model(rows=" N obj\n", columns=""))).n_columns == 0


def test_lazy_rows_are_rows_and_user_cuts_are_dropped(saved):
    rows = " N obj\nLAZYCONS 2\n L cap\nUSERCUTS\n L cut\n"
    assert read(saved(model(rows=rows, columns=" z cap 5 cut 1\n"))).row_names == ("cap",)


def test_names_may_look_like_sections_numbers_or_comments(saved):
    columns = " RHS 1 2\n ROWS NAME 3 1 4\n $a #r 5\n *b 1 6 $ a remark\n RHS #r 7\n"
    text = model("RHS\n RHS 1 8\n #r 9\nBOUNDS\n UP $a 2\n", " N NAME\n L 1\n L #r\n", columns)
    problem = read(saved(text))
    assert problem.column_names == ("RHS", "ROWS", "$a", "*b")
    assert problem.matrix.toarray().tolist() == [[2, 4, 0, 6], [7, 0, 5, 0]]
    assert (problem.row_upper.tolist(), problem.upper[2]) == ([8, 9], 2)


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace("SITE 1 ", "SITÉ 1"),  # padded by bytes
        lambda text: text.replace("SITE ", "S  E "),
        lambda text: text.replace("                 -6", "  -6.00000000000000000000000"),
        lambda text: text.replace("    SITE 2    ", "\tSITE 2\t"),
    ],
)
def test_names_with_spaces_survive_a_shifted_layout(saved, edit):
    path = DIALECTS / "names_with_spaces.mps"
    assert contents(read(saved(edit(path.read_text())))) == contents(read(path))


@pytest.mark.parametrize(
    ("section", "objective", "activity"),
    [
        ("QUADOBJ\n x x 10\n y x 100\n", 109, 6),
        ("QSECTION obj\n x x 10\n x y 100\n", 109, 6),
        ("QMATRIX\n x x 10\n x y 100\n y x 100\n", 109, 6),
        ("QCMATRIX cap\n x x 10\n x y 100\n y x 100\n", 4, 216),
    ],
)
def test_each_quadratic_section_has_its_own_factor(saved, section, objective, activity):
    problem, x = read(saved(model(section))), np.array([1.0, 1, 0])
    assert (problem.objective(x), problem.activity(x)[0]) == (objective, activity)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (model("QUADOBJ\n x y 1\n y x 1\n"), 13, "one triangle"),
        (model("QMATRIX\n x y 1\n"), 12, "both triangles"),
        (model("QUADOBJ\n x y 1\n x z 1\n"), 13, "column z .* not binary"),
        (model("QUADOBJ\n x w 1\n"), 12, "'w' is not in COLUMNS"),
        (model("QCMATRIX\n x y 1\n"), 11, "must name its row"),
        (model("SOS\n S1 SOS s 1\n"), 12, "special ordered sets"),
        (model(columns=" S1 s 'MARKER' 'SOSORG'\n"), 6, "special ordered sets"),
        (model("BOUNDS\n SI b x 3\n"), 12, "x is semicontinuous"),
        (model("BOUNDS\n UP b w 3\n"), 12, "'w' is not in COLUMNS"),
        (model("BOUNDS\n UP b x\n"), 12, "no value"),
        (model("BOUNDS\n XX b x 1\n"), 12, "bound type"),
        (model("BOUNDS\n LO b x 1e30\n"), None, "column x .* infinite"),
        (model("RHS\n r cap 1,5\n"), 12, "decimal point"),
        (model("RHS\n r cap\n"), 12, "a row and a number"),
        (model("RHS\n r cap 1\n r cap 2\n"), 13, "two different values"),
        (model("RHS\n r cap -1e30\n"), None, "row cap .* infinite"),
        (model("RHS\n r cap 1e30\nRANGES\n r cap 1\n"), None, "no finite right-hand side"),
        (model("BUONDS\n UP b x 1\n"), 11, "BUONDS"),
        (model(columns=COLUMNS + " x cap 2\n"), 11, "column x gives row cap twice"),
        (model(columns=" x cap 1 cap 1\n"), 6, "twice"),
        (model(columns=" x cpa 1   obj   2\n"), 6, "'cpa' is not declared"),
        (model(columns=" x cap 1e25\n"), 6, "too large"),
        (model(rows=" N obj\n L cap\n G cap\n"), 5, "declared twice"),
        (model(head="NAME t\nOBJSENSE\n MAXI\n"), 3, "min or max"),
        (model(head="NAME t\nOBJSENCE\n MAX\n"), 2, "OBJSENCE"),
        (model(head="OBJSENCE\n MAX\nNAME t\n"), 2, "OBJSENSE"),
        (model(rows=" N obj 2 1 0 0\n N cap 1 0.5 1e-06 0\n"), 3, "several objectives"),
        (model("SCENARIOS 2\n NAME first\n"), 11, "scenarios"),
        (model("SCENARIOS\n NAME first\n"), 11, "scenarios"),
        (model("BOUNDS\n BV b w\nQUADOBJ\n x y 1\n"), 12, "'w' is not in COLUMNS"),
        (model(head="OBJNAME profit\n"), None, "profit"),
        (model() + "NAME t\nQUADOBJ\n x y 1\nENDATA\n", 13, "follows ENDATA"),
    ],
)
def test_a_refusal_names_the_line_and_the_cause(saved, text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(saved(text), "mps")
    assert caught.value.line == line


def test_every_miplib_file_reads_as_in_highs(public_data, tmp_path):
    for row in csv_rows(public_data / "miplib" / "reference.csv"):
        path = public_data / "miplib" / row["file"]
        highs = highspy.Highs()
        highs.silent()
        # Not every build of HiGHS unpacks files.
        unpacked = tmp_path / "unpacked.mps"
        unpacked.write_bytes(
            gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        )
        highs.readModel(str(unpacked))
        theirs, ours = highs.getLp(), read(path)
        columns = theirs.a_matrix_
        matrix = sparse.csc_array((columns.value_, columns.index_, columns.start_), shape=ours.matrix.shape)
        assert (matrix != ours.matrix).nnz == 0, path
        assert (list(ours.column_names), list(ours.row_names)) == (theirs.col_names_, theirs.row_names_), path
        assert ours.integer.tolist() == [bool(kind.value) for kind in theirs.integrality_], path
        assert (ours.constant, ours.cost.tolist()) == (theirs.offset_, list(theirs.col_cost_)), path
        assert (ours.lower.tolist(), ours.upper.tolist()) == (theirs.col_lower_, theirs.col_upper_), path
        assert ours.row_lower.tolist() == theirs.row_lower_, path
        assert ours.row_upper.tolist() == theirs.row_upper_, path
