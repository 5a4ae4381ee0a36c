import pytest

from bnbsdp import InputError, read
from bnbsdp.formats import size_check, text
from bnbsdp.formats.text import Source
from bnbsdp.formats.writing import write
from bnbsdp.model import limits
from tests.files import DIALECTS, csv_rows

READABLE = [row["file"] for row in csv_rows(DIALECTS / "expected.csv") if not row["message_mentions"]]


@pytest.mark.parametrize("file", READABLE)
def test_a_model_right_at_the_limits_is_read(monkeypatch, file):
    problem = read(DIALECTS / file)
    monkeypatch.setattr(limits, "COLUMNS", len(problem.cost))
    monkeypatch.setattr(limits, "ROWS", problem.n_rows)
    assert read(DIALECTS / file).column_names == problem.column_names


@pytest.mark.parametrize("chunk", [8, 100, 10_000])
def test_one_column_or_row_too_many_is_found_without_parsing(monkeypatch, tmp_path, chunk):
    problem = read(DIALECTS / "quadobj.mps")
    write(problem, tmp_path / "model.mps")
    write(problem, tmp_path / "model.lp")
    monkeypatch.setattr(text, "_CHUNK", chunk)
    monkeypatch.setattr(limits, "COLUMNS", len(problem.cost) - 1)
    monkeypatch.setattr(limits, "ROWS", problem.n_rows - 1)
    with pytest.raises(InputError, match="too many columns"):
        size_check.check_mps(Source(tmp_path / "model.mps"))
    with pytest.raises(InputError, match="too many rows"):
        size_check.check_lp(Source(tmp_path / "model.lp"))


DECLARED = """Minimize
 obj: x1 + y_a
Subject To
 c1 : x1 + z(1,2) + w[3] >= 1
Bounds
 0 <= w[3] <= 1e3 \\ not w4: a comment
 x1 free
# nor w5
Binaries
 y_a z(1,2)
Generals
 x1
End
nor w6
"""


@pytest.mark.parametrize("chunk", [8, 100, 10_000])
def test_the_declared_columns_of_an_lp_file_are_counted_exactly(monkeypatch, tmp_path, chunk):
    (tmp_path / "model.lp").write_text(DECLARED)
    monkeypatch.setattr(text, "_CHUNK", chunk)
    monkeypatch.setattr(limits, "COLUMNS", 4)
    assert read(tmp_path / "model.lp").n_columns == 4
    monkeypatch.setattr(limits, "COLUMNS", 3)
    with pytest.raises(InputError, match="too many columns"):
        size_check.check_lp(Source(tmp_path / "model.lp"))


def test_a_long_run_of_blank_lines_among_the_declarations_is_read(tmp_path):
    (tmp_path / "model.lp").write_text(DECLARED.replace("# nor", "\n" * limits.COLUMNS + " \t# nor"))
    assert read(tmp_path / "model.lp").n_columns == 4
