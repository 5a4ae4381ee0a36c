import json
import signal
import threading
from itertools import islice

import pytest
from click.testing import CliRunner

from bnbsdp.cli import commands
from bnbsdp.sdp import solver

# In SDPA's words: min x with [[x, 2], [2, x]] psd; x >= 1 and -x >= 0; min -x with x >= 0.
BOUNDED = "1\n1\n2\n1\n0 1 1 2 -2\n1 1 1 1 1\n1 1 2 2 1\n"
INFEASIBLE = "1\n1\n-2\n1\n0 1 1 1 1\n1 1 1 1 1\n1 1 2 2 -1\n"
UNBOUNDED = "1\n1\n1\n-1\n1 1 1 1 1\n"


@pytest.fixture
def run(tmp_path):
    def invoke(text, *flags):
        (tmp_path / "model.dat-s").write_text(text)
        return CliRunner().invoke(commands, ["sdp", str(tmp_path / "model.dat-s"), *map(str, flags)])

    return invoke


@pytest.mark.parametrize("method", ["primal-dual", "potential"])
def test_json_and_solution(run, tmp_path, method):
    result = run(BOUNDED, "--json", "--method", method, "--tolerance", 1e-7, "--solution", tmp_path / "x.sol")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["status"]) == (0, "optimal")
    assert report["objective"] == pytest.approx(2)
    assert report["iterations"] > 0
    assert report["dimacs_errors"] == pytest.approx([0] * 6, abs=1e-7)
    assert float((tmp_path / "x.sol").read_text().split()[0]) == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "status"), [(INFEASIBLE, "primal_infeasible"), (UNBOUNDED, "dual_infeasible")]
)
def test_primal_and_dual_are_those_of_sdpa(run, text, status):
    report = json.loads(run(text, "--json").stdout)
    assert (report["status"], report["objective"]) == (status, None)
    assert status in run(text).stdout


def test_an_undecided_program_is_called_so(run):
    """max -trace Y with Y_11 = 0 and Y_12 = 1 has no solution, and no ray that shows it."""
    result = run("2\n1\n2\n0 2\n0 1 1 1 -1\n0 1 2 2 -1\n1 1 1 1 1\n2 1 1 2 1\n", "--json", "--quiet")
    assert json.loads(result.stdout)["status"] == "numerical_failure"
    assert "undecided" in result.stderr


def test_a_time_limit_is_a_status(run):
    result = run(BOUNDED, "--json", "--time-limit", 0)
    assert (result.exit_code, json.loads(result.stdout)["status"]) == (0, "time_limit")


def test_ctrl_c_inside_a_long_iteration_gives_the_best_iterate(run, monkeypatch, tmp_path):
    follow_path, released = solver.follow_path, threading.Event()

    def stuck_after_three(*arguments):
        yield from islice(follow_path(*arguments), 3)
        signal.raise_signal(signal.SIGINT)
        released.wait(60)

    monkeypatch.setattr(solver, "follow_path", stuck_after_three)
    result = run(BOUNDED, "--json", "--solution", tmp_path / "x.sol")
    released.set()
    report = json.loads(result.stdout)
    assert (result.exit_code, report["status"], report["iterations"]) == (130, "interrupted", 3)
    assert float((tmp_path / "x.sol").read_text().split()[0]) == report["objective"]


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (BOUNDED + "1 1 3 3 1", [], "model.dat-s, line 8"),
        (BOUNDED, ["--tolerance", -1], "tolerance"),
        (BOUNDED, ["--time-limit", "nan"], "time"),
    ],
)
def test_bad_input(run, text, flags, words):
    result = run(text, *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
