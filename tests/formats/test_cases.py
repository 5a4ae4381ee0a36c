"""Files as other programs write them and people type them, which a naive reader gets wrong."""

from fractions import Fraction

import pytest
from click.testing import CliRunner

from bnbsdp import read, solve
from bnbsdp.cli import commands
from bnbsdp.proof import verify
from tests.files import ROOT
from tests.formats.test_dialects import true_optimum
from tests.formats.test_round_trips import assert_exact_reading_agrees

CASES = ROOT / "tests" / "data" / "cases"
OPTIMA = {
    "column_named_end.lp": 10,
    "columns_only_in_products.mps": -7,
    "endless_range_kiln.mps": -7,
    "inline_subject_empty.lp": 0,
    "lazy_rows_with_a_level.lp": 8,
    "names_in_brackets.lp": 9,
    "no_objective_section.lp": 0,
    "objective_offset.qs": 23,
    "reference_row.mps": -5,
    "slash_comment_rows.lp": 2,
    "terms_like_exponents.lp": 11,
    "user_cuts.lp": 9,
}


@pytest.mark.parametrize("file", OPTIMA)
def test_a_case_has_its_optimum_in_floats_and_in_fractions(file):
    problem = read(CASES / file)
    assert true_optimum(problem) == OPTIMA[file]
    assert_exact_reading_agrees(CASES / file, None, problem)


@pytest.mark.parametrize("file", ["inline_subject_empty.lp", "no_objective_section.lp"])
def test_a_model_without_an_objective_keeps_its_rows(file):
    assert read(CASES / file).row_names[1] == "apart"


@pytest.mark.parametrize(
    ("file", "value"), [("cases/objective_offset.qs", 23), ("dialects/pulp4_maximize.mps", 51)]
)
def test_the_checker_proves_the_value_in_the_users_terms(tmp_path, file, value):
    solve(read(CASES.parent / file), certificate=tmp_path / "proof", jobs=1, bound="lp", heuristics=False)
    verdict = verify(CASES.parent / file, tmp_path / "proof")
    assert (verdict.valid, verdict.objective) == (True, Fraction(value))


def test_every_command_that_reads_a_model_takes_the_vartype(saved, tmp_path):
    model, proof = str(saved("0 1 3\n", "spins.coo")), str(tmp_path / "proof")
    for command, *more in [
        ("solve", "--jobs", "1", "--bound", "lp", "--no-heuristics", "--certificate", proof),
        ("verify", proof),
        ("bounds", "--levels", "lp", "--optimum", "-3"),
    ]:
        refused = CliRunner().invoke(commands, [command, model, *more])
        assert refused.exit_code != 0 and "--vartype" in f"{refused.output} {refused.exception}"
        done = CliRunner().invoke(commands, [command, model, *more, "--vartype", "spin", "--json"])
        assert done.exit_code == 0 and '": -3' in done.stdout
