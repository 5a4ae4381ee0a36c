"""Small models that tempt a solver into a false verdict. `answers.csv` has each one's command and answer."""

import csv
import json
import runpy
from pathlib import Path

import pytest
from click.testing import CliRunner

import bnbsdp
from bnbsdp.cli import commands

CASES = Path(__file__).parent / "data" / "cases"
ANSWERS = list(csv.DictReader((CASES / "answers.csv").read_text().splitlines()))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("case", ANSWERS, ids=lambda case: case["file"])
def test_the_answer_is_right(case, monkeypatch):
    monkeypatch.chdir(CASES)
    command, *flags = case["command"].split()
    if command == "python":
        if hasattr(pytest.importorskip("pulp"), "LpSolveStatus"):
            pytest.skip("PuLP 4 has no such way to make a variable")
        assert runpy.run_path(case["file"])["got"] == pytest.approx(float(case["objective"]))
        return
    flags += ["--jobs", "1"] if command == "solve" else []
    result = json.loads(CliRunner().invoke(commands, [command, case["file"], *flags, "--json"]).stdout)
    assert result["status"] == case["expect"]
    if not case["objective"]:
        assert result["objective"] is None
    elif command == "solve" and "." not in case["objective"] and _is_pure_in_costs(case["file"]):
        assert result["objective"] == int(case["objective"])  # a relative tolerance would hide a step
    else:
        assert result["objective"] == pytest.approx(float(case["objective"]), rel=1e-6)


def _is_pure_in_costs(file):
    """Whether only integer columns have a cost."""
    problem = bnbsdp.read(file)
    return problem.integer[problem.cost != 0].all()
