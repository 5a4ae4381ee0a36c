import pytest

from bnbsdp import InputError
from bnbsdp.comparison.optima import Optima


def optima(tmp_path, text):
    (tmp_path / "optima.csv").write_text(text, encoding="utf-8")
    return Optima(tmp_path / "optima.csv")


@pytest.mark.parametrize(
    "text",
    [
        "file,optimum\np.mps,-3.5\nq.mps,\n",
        '\ufeffKnown values\r\n\r\nSource;"Best known";Name\r\nx;-3.5;P\r\n;;\r\ny;infeasible;q\r\n',
        "# values\n..\\models\\p.mps.gz\t-35e-1\n",
    ],
)
def test_layouts(tmp_path, text):
    table = optima(tmp_path, text)
    assert (table.of("folder/p.mps"), table.of("q.mps")) == (-3.5, None)


def test_the_closest_name_wins_and_a_doubtful_one_has_no_value(tmp_path):
    table = optima(tmp_path, "a/p.mps,1\nb/p.mps,2\np.lp,3\n")
    assert [table.of(name) for name in ("b/p.mps", "c/p.lp", "c/p.mps")] == [2, 3, None]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,rows\np,q\n", "columns"),
        ("file;optimum\np;1,5\n", "line 2.*decimal point"),
        ("p,1\np,2\n", "two"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        optima(tmp_path, text)


def test_an_opb_file_is_found_by_its_name_alone(tmp_path):
    assert optima(tmp_path, "name,optimum\np,2\n").of("folder/p.opb.gz") == 2
