import shlex
import subprocess
import sys

import pytest

from bnbsdp import InputError
from scripts.benchmarking import summary
from scripts.benchmarking.libraries import INSTANCES, run_bnbsdp
from scripts.benchmarking.processes import Worker
from scripts.benchmarking.records import Answer, Case, Outcome, Row, check, read_rows
from scripts.benchmarking.solvers import given_rival
from scripts.benchmarking.suites import SUITES
from tests.files import ROOT
from tests.scripts.unruly_solver import misbehave
from tests.search.watching import PATIENCE_SECONDS

SCRIPT = ROOT / "scripts" / "benchmark.py"


@pytest.mark.parametrize(
    ("outcome", "published", "verdict"),
    [
        (Outcome("optimal", 2460049.0001), "2460049", "ok"),
        (Outcome("optimal", 2460048), "2460049", "WRONG"),
        (Outcome("optimal", 568.1007), "568.101", "ok"),
        (Outcome("optimal", 568.11), "568.101", "WRONG"),
        (Outcome("infeasible"), "7", "WRONG"),
        (Outcome("time_limit", 6, 9), "7", "ok"),
        (Outcome("time_limit"), "7", "ok"),
        (Outcome("time_limit", 8, 9), "7", "WRONG"),
        (Outcome("time_limit", None, 6), "7", "WRONG"),
        (Outcome("optimal", 7), "", "unchecked"),
    ],
)
def test_a_maximum_is_checked_against_its_published_value(outcome, published, verdict):
    assert check(outcome, Answer.published(published), "max") == verdict


def test_a_solution_of_an_infeasible_model_is_wrong():
    infeasible = Answer.published("", "infeasible")
    assert check(Outcome("infeasible"), infeasible, "min") == "ok"
    assert check(Outcome("time_limit", 3), infeasible, "min") == "WRONG"


def test_the_summary_charges_the_limit_and_compares_on_the_files_that_the_rival_solved():
    def row(file, solver, seconds, status="optimal"):
        labels = {"suite": "s", "file": file, "solver": solver, "time_limit": 31, "check": "ok"}
        return Row(status, 10, 10 if status == "optimal" else 12, 5, seconds, **labels)

    rows = [row("a", "us", 1), row("b", "us", 7), row("a", "them", 7), row("b", "them", 33, "time_limit")]
    text = summary.markdown("title", rows)
    assert "| b | 10 | 7.00 | 5 |  | gap 20.0% | 5 |  |" in text
    assert "| us | 2 of 2 | 0 | 3.00 |" in text
    assert "| them | 1 of 2 | 0 | 15.00 |  | 1 | 7.00 | 4.00 | 7.00 |" in text
    assert summary.performance_ratios(rows) == {"us": [1, 1], "them": [7]}


def test_solutions_are_compared_by_their_gap_to_the_best_and_by_its_integral():
    def row(solver, objective, solutions):
        labels = {"suite": "s", "file": "a", "solver": solver, "time_limit": 10, "check": "ok"}
        return Row("time_limit", objective, 200, 5, 10.1, solutions=solutions, sense="max", **labels)

    rows = [row("us", 100, ((1, 50), (3, 100))), row("them", 80, ((5, 80),)), row("none", None, ())]
    text = summary.markdown("title", rows)
    assert "| us | 0 | 1 of 1 | 2.00 |" in text
    assert "| them | 0 | 0 of 1 | 6.00 |" in text
    assert "| none | 1 | 0 of 1 | 10.00 |" in text


def python(code):
    return shlex.join([sys.executable, "-c", code, "{}"])


def test_a_rival_is_read_by_its_patterns_and_killed_at_the_limit(tmp_path):
    case = Case("knapsack", INSTANCES / "knapsack.mps", None, "max")
    talker = given_rival(
        "talker", python("print('opt=1 opt=795 nodes=3 cpu=0.25')"), [r"cpu=(?P<seconds>\S+)"]
    )
    outcome = talker.solve(case, PATIENCE_SECONDS, tmp_path)
    assert (outcome.status, outcome.objective, outcome.nodes, outcome.seconds) == ("optimal", 795, 3, 0.25)
    sleeper = given_rival("sleeper", python("import time; time.sleep(600)"), [])
    assert sleeper.solve(case, 0.1, tmp_path).status == "time_limit"


def test_a_worker_that_hangs_or_crashes_is_replaced():
    worker = Worker(misbehave, len, {})
    statuses = [
        worker.solve("hang", None, 600, timeout=0.1).status,
        worker.solve("crash", None, 0, timeout=PATIENCE_SECONDS).status,
        worker.solve("fine", None, 0, timeout=PATIENCE_SECONDS).status,
    ]
    worker.close()
    assert statuses == ["killed", "crashed", "optimal"]


def test_a_run_writes_checked_rows_a_table_and_a_profile(public_data, tmp_path):
    liar = "liar=" + python("print('optimum: 3088')")
    arguments = ["miplib", "--files", "p0033*", "--beside", "highs", "--rival", liar, "--out", tmp_path]
    subprocess.run([sys.executable, SCRIPT, *arguments], check=True, capture_output=True)
    rows = read_rows(tmp_path / "miplib.csv")
    assert [(row.solver, row.check) for row in rows] == [("bnbsdp", "ok"), ("highs", "ok"), ("liar", "WRONG")]
    assert "| p0033.mps | 3089 |" in (tmp_path / "miplib.md").read_text()
    assert (tmp_path / "miplib.png").read_bytes().startswith(b"\x89PNG")


def test_every_suite_finds_its_files(public_data, tmp_path):
    for name, suite in SUITES.items():
        assert next(iter(suite.entries())).make(tmp_path).path.exists(), name


def test_a_tuning_parameter_reaches_the_search_and_its_work_is_counted():
    model, options = INSTANCES / "knapsack.mps", {"jobs": 1, "bound": "lp"}
    usual = run_bnbsdp(model, None, None, options)
    without_cuts = run_bnbsdp(model, None, None, options | {"root.cut_work": 0, "root.cut_lps": 0})
    assert usual.objective == without_cuts.objective
    assert 0 < usual.nominal_seconds != without_cuts.nominal_seconds
    with pytest.raises(InputError, match="cut_work"):
        run_bnbsdp(model, None, None, {"root.cut_wok": 0})
