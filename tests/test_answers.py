"""Small models that tempt a solver into a false verdict. `answers.csv` has each one's command and answer."""

import csv
import json
import runpy
from pathlib import Path

import pytest
from click.testing import CliRunner

from bnbsdp.cli import commands

CASES = Path(__file__).parent / "data" / "cases"
ANSWERS = list(csv.DictReader((CASES / "answers.csv").read_text().splitlines()))


@pytest.mark.parametrize("case", ANSWERS, ids=lambda case: case["file"])
def test_the_answer_is_right(case, monkeypatch):
    monkeypatch.chdir(CASES)
    command, *flags = case["command"].split()
    if command == "python":
        assert runpy.run_path(case["file"])["got"] == pytest.approx(float(case["objective"]))
        return
    flags += ["--jobs", "1"] if command == "solve" else []
    result = json.loads(CliRunner().invoke(commands, [command, case["file"], *flags, "--json"]).stdout)
    assert result["status"] == case["expect"]
    if not case["objective"]:
        assert result["objective"] is None
    elif command == "solve" and "." not in case["objective"]:  # a relative tolerance would hide a step
        assert result["objective"] == int(case["objective"])
    else:
        precision = 1e-9 if command == "solve" else 1e-6
        assert result["objective"] == pytest.approx(float(case["objective"]), rel=precision)
