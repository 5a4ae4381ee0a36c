"""The files of tests/data/dialects, as they are and as editors save them again."""

import bz2
import codecs
import gzip
import lzma
import re

import pytest

from bnbsdp import InputError, read, solve
from bnbsdp.model.events import Note
from tests.files import DIALECTS, csv_rows
from tests.formats.contents import contents
from tests.truth import milp_point, optimum

EXPECTED = csv_rows(DIALECTS / "expected.csv")


def rows(*expectations):
    return [pytest.param(row, id=row["file"]) for row in EXPECTED if row["expect"] in expectations]


def true_optimum(problem):
    return optimum(problem) if problem.binary.all() else problem.objective(milp_point(problem).round())


@pytest.mark.parametrize("row", rows("optimal", "infeasible"))
def test_a_valid_file_has_its_optimum(row):
    assert true_optimum(read(DIALECTS / row["file"])) == (
        float(row["objective"]) if row["objective"] else None
    )


@pytest.mark.parametrize("row", rows("refused"))
def test_a_refusal_names_the_file_and_the_cause(row):
    with pytest.raises(InputError) as caught:
        read(DIALECTS / row["file"])
    assert row["message_mentions"] in str(caught.value).partition(row["file"])[2]


@pytest.mark.parametrize(
    ("file", "word"),
    [
        ("pulp3_maximize.mps", "maximising"),
        ("pulp4_maximize.mps", "negated"),
        ("negative_upper_bound.mps", "x3"),
    ],
)
def test_an_assumption_is_noted_in_one_line(file, word):
    (note,) = read(DIALECTS / file).notes
    assert word in note


@pytest.mark.parametrize(("sense", "value"), [("max", 51), ("minimize", 11)])
def test_a_given_sense_settles_an_unknown_writers_comment(sense, value):
    assert optimum(read(DIALECTS / "sense_comment_unknown_writer.mps", sense=sense)) == value


# The sample of each format, and how it marks a comment.
SAMPLES = {
    "mps": ((DIALECTS / "quadobj.mps").read_text(), "*"),
    "lp": ((DIALECTS / "quadratic_halved.lp").read_text(), "\\"),
    "maxcut": ("4 3\n1 2 1.5\n2 3 2e1\n1 4 7\n", "#"),
    "qubo": ("3 3\n1 1 -4\n1 2 2e1\n2 3 -1.5\n", "%"),
    "coo": ("# vartype=SPIN\n0 0 -1.5\n0 1 2e1\n1 5 -1\n", "#"),
    "qbsolv": ("p qubo 0 3 1 2\n0 0 -1.5\n0 1 2e1\n1 2 -1\n", "c"),
}
EDITS = {
    "upper case": lambda text, mark: text.upper(),
    "lower case": lambda text, mark: text.lower(),
    "tabs": lambda text, mark: re.sub(" +", "\t", text),
    "no-break spaces": lambda text, mark: text.replace(" ", "\xa0"),
    "typeset minus signs": lambda text, mark: text.replace("-", "\u2212"),
    "no indentation": lambda text, mark: re.sub("(?m)^ +", "", text),
    "all indented": lambda text, mark: re.sub("(?m)^", "    ", text),
    "blank lines": lambda text, mark: "\n" + text.replace("\n", "  \n\n \t\n"),
    "no last line end": lambda text, mark: text.rstrip(),
    "DOS": lambda text, mark: text.replace("\n", "\r\n") + "\x1a",
    "old Mac": lambda text, mark: text.replace("\n", "\r"),
    "comment lines": lambda text, mark: text.replace("\n", f"\n{mark} 1 2 ROWS: End, größer\n"),
    "indented comments": lambda text, mark: text.replace("\n", f"\n   {mark} x1 obj 5\n"),
    "comments after data": lambda text, mark: text.replace("\n", f" {mark.replace('c', '#')} 7 more\n"),
    "title": lambda text, mark: f"Max cut für Zoë, 2024\nversion 2\n\n{text}",
    "accents": lambda text, mark: text.replace("x1", "größe").replace("cap", "容量"),
    "UTF-8 mark": lambda text, mark: text.encode("utf-8-sig"),
    "UTF-16": lambda text, mark: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text, mark: text.encode("utf-16-le"),
    "UTF-16, big end first": lambda text, mark: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-32": lambda text, mark: text.encode("utf-32"),
    "Windows-1252": lambda text, mark: f"{text}{mark} café\n".replace("x1", "é€").encode("cp1252"),
    "gzip": lambda text, mark: gzip.compress(text.encode()),
    "bzip2": lambda text, mark: bz2.compress(text.encode()),
    "xz": lambda text, mark: lzma.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_that_keeps_the_meaning_keeps_the_model_in_every_format(saved, edit):
    for format, (text, mark) in SAMPLES.items():
        clean = contents(read(saved(text), format))
        edited = saved(EDITS[edit](text, mark))
        assert contents(read(edited, format)) == clean, format
        assert contents(read(edited)) == clean, format


@pytest.mark.parametrize(("sense", "value"), [(None, 51), ("max", 51), ("min", -51)])
def test_a_maximisation_of_pulp_4_keeps_its_best_solution_under_any_sense(sense, value):
    assert optimum(read(DIALECTS / "pulp4_maximize.mps", sense=sense)) == value


def test_a_readers_warning_is_a_plain_string_that_reaches_the_log_as_a_warning():
    problem, events = read(DIALECTS / "negative_upper_bound.mps"), []
    solve(problem, callback=events.append, jobs=1, time_limit=0)
    assert problem.notes[0].startswith("column x3")
    assert Note(problem.notes[0], warning=True) in events
