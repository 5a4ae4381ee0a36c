import pytest

from bnbsdp.util.display import csv_text, html_table, number, percent, printable, text_table


def test_control_characters_are_spelled_out_and_accents_stay():
    assert printable("a\x1b[2Jb\n\u202ec\x9b") == "a\\x1b[2Jb\\n\\u202ec\\x9b"
    assert printable("café [red] 変数") == "café [red] 変数"


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@SUM(A1)", "  =1"])
def test_a_name_is_no_formula(name):
    assert csv_text(name) == "'" + name


def test_plain_names_are_left_alone_in_csv():
    assert csv_text("x-1.mps") == "x-1.mps"


def test_numbers():
    values = [None, float("inf"), -0.0, 123456789012.0, 0.1 + 0.2]
    assert [number(value) for value in values] == ["-", "-", "0", "123456789012", "0.3"]
    assert [percent(share) for share in (None, -1e-12, 0.098)] == ["-", "0.00%", "9.80%"]


def test_tables_align_and_escape():
    assert text_table([["a", 1], ["b\tc", 100]], "<>") == "a       1\nb\\tc  100"
    table = html_table([["<b>", 1]], "<>", header=["a&b", "c"])
    assert "&lt;b&gt;" in table and "a&amp;b" in table and "<b>" not in table
