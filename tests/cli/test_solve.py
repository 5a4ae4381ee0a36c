import json
import os
import signal
import subprocess
import sys
import textwrap
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from click.testing import CliRunner

import bnbsdp
from bnbsdp.cli import commands
from bnbsdp.formats.solution import read_solution
from bnbsdp.formats.writing import write
from tests.search.models import market_split
from tests.search.watching import PATIENCE_SECONDS, all_gone, pool_workers, wait_until
from tests.sweeps import slow, slow_case

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
SOLVE = [sys.executable, "-m", "bnbsdp", "solve"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


@pytest.fixture
def model(tmp_path):
    def written(columns):
        problem, optimum = market_split(columns)
        write(problem, tmp_path / "model.mps")
        return tmp_path / "model.mps", optimum

    return written


def solve(*arguments, **details):
    return CliRunner().invoke(
        commands, ["solve", "--bound", "lp", "--jobs", "1", *map(str, arguments)], **details
    )


def test_json_holds_the_documented_fields_and_progress_goes_elsewhere(model):
    path, optimum = model(14)
    run = solve(path, "--json")
    result = json.loads(run.stdout)
    assert run.exit_code == 0 and "14 columns" in run.stderr
    assert [result[key] for key in ("status", "objective", "bound", "gap", "workers")] == [
        "optimal",
        optimum,
        optimum,
        0,
        1,
    ]
    assert result["relaxations"].keys() == {"lp", "ipm", "admm", "potential"}
    assert sum(bnbsdp.read(path).cost[int(name[1:])] for name in result["solution"]) == optimum
    assert json.loads(solve(path, "--json", "--maximize").stdout)["objective"] >= optimum


def test_a_written_solution_serves_as_a_start(model, tmp_path):
    path, optimum = model(14)
    run = solve(path, "--quiet", "--solution", tmp_path / "best.sol")
    assert f"objective  {optimum:g}\n" in run.stdout and run.stderr == ""
    run = solve(path, "--json", "--start", tmp_path / "best.sol", "--node-limit", 0)
    assert json.loads(run.stdout)["objective"] == optimum


@pytest.mark.parametrize("flag", ["--solution", "--checkpoint", "--certificate", "--report"])
def test_a_bad_output_path_is_reported_before_the_search(model, tmp_path, flag):
    path, _ = model(14)
    for bad in (tmp_path / "missing" / "file", tmp_path, path):
        run = solve(path, flag, bad)
        assert (run.exit_code, run.stdout) == (2, "")
        assert run.stderr.startswith(f"error: {bad}:") and run.stderr.count("\n") == 1


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_leaves_the_result_on_standard_output(model):
    path, optimum = model(14)
    run = solve(path, "--json", "--solution", "/dev/full")
    assert json.loads(run.stdout)["objective"] == optimum
    assert run.exit_code == 2 and "cannot write" in run.stderr


def test_bad_input_gets_one_message(model, tmp_path):
    for arguments in ([tmp_path / "absent.mps"], [model(14)[0], "--time-limit", "-1"]):
        run = solve(*arguments)
        assert (run.exit_code, run.stdout, run.stderr.count("\n")) == (2, "", 1)


def test_help_does_not_load_numpy():
    run = subprocess.run([sys.executable, "-X", "importtime", "-m", "bnbsdp", "--help"], check=True, **PIPES)
    assert "solve" in run.stdout and "numpy" not in run.stderr


def test_the_time_limit_ends_a_read_from_a_silent_pipe():
    with subprocess.Popen(
        [*SOLVE, "-", "--time-limit", "0.1", "--json"], stdin=subprocess.PIPE, **PIPES
    ) as run:
        assert run.wait(PATIENCE_SECONDS) == 0
        assert json.loads(run.stdout.read())["status"] == "time_limit"


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", slow_case("SIGTERM"), slow_case("SIGHUP"), "SIGKILL"])
def test_a_signal_leaves_a_solution_and_no_process(model, name, tmp_path):
    (path, optimum), best = model(50), tmp_path / "best.sol"
    command = [*SOLVE, path, "--bound", "lp", "--jobs", "2", "--json", "--quiet", "--solution", best]
    with subprocess.Popen(command, start_new_session=True, **PIPES) as run:
        try:
            parent = psutil.Process(run.pid)
            wait_until(lambda: pool_workers(parent) and best.exists())
            children = parent.children(recursive=True)
            # Ctrl-C reaches the whole group, here while the worker is starting.
            (os.killpg if name == "SIGINT" else os.kill)(run.pid, signal.Signals[name])
            output, log = run.communicate(timeout=PATIENCE_SECONDS)
        finally:
            run.kill()
    wait_until(lambda: all_gone(children))
    assert "semlock" not in log
    problem = bnbsdp.read(path)
    assert problem.is_feasible(read_solution(best, problem))
    if name != "SIGKILL":
        result = json.loads(output)
        assert (run.returncode, result["status"], log) == (130, "interrupted", "")
        assert result["bound"] <= optimum


# Runs until its checkpoint has been replaced with new nodes in it, and then sends itself a signal.
SIGNALLED_RUN = """
import os, signal, sys, time, bnbsdp
model, checkpoint, name, jobs = sys.argv[1:]
versions = []
def watch(event):
    if getattr(event, "workers", 0):
        versions.append(os.path.exists(checkpoint) and os.stat(checkpoint).st_mtime_ns)
        os.kill(os.getpid(), signal.Signals[name]) if versions[0] != versions[-1] else time.sleep(0.4)
signal.signal(signal.SIGINT, signal.default_int_handler)
problem = bnbsdp.read(model)
print(bnbsdp.solve(problem, bound="lp", jobs=int(jobs), checkpoint=checkpoint, callback=watch).status)
"""


@posix_only
@slow
def test_a_run_that_is_interrupted_resumed_killed_and_resumed_proves_the_optimum(model, tmp_path):
    (path, optimum), checkpoint, nodes = model(28), tmp_path / "search.checkpoint", [0]
    for name, jobs, ending in (("SIGINT", "1", (0, "interrupted\n")), ("SIGKILL", "2", (-9, ""))):
        run = subprocess.run([sys.executable, "-c", SIGNALLED_RUN, path, checkpoint, name, jobs], **PIPES)
        assert (run.returncode, run.stdout) == ending, run.stderr
        nodes.append(
            json.loads(solve(path, "--checkpoint", checkpoint, "--node-limit", 0, "--json").stdout)["nodes"]
        )
        assert nodes[-1] > nodes[-2]
    result = json.loads(solve(path, "--checkpoint", checkpoint, "--json").stdout)
    assert (result["status"], result["objective"]) == ("optimal", optimum) and result["nodes"] > nodes[-1]


def test_a_time_limit_of_zero_still_returns_the_start_and_refuses_a_bad_model(model, tmp_path, monkeypatch):
    monkeypatch.setattr("bnbsdp.cli.reading.LEAST_READING_SECONDS", PATIENCE_SECONDS)
    path, optimum = model(14)
    solve(path, "--solution", tmp_path / "best.sol")
    result = json.loads(solve(path, "--json", "--start", tmp_path / "best.sol", "--time-limit", 0).stdout)
    assert result["bound"] <= result["objective"] == optimum
    assert solve("-", "--time-limit", 0, input="no model").exit_code == 2


def test_opposite_senses_are_refused(model):
    run = solve(model(14)[0], "--minimize", "--maximize")
    assert run.exit_code == 2 and "not both" in run.stderr


def test_a_dash_is_no_name_for_an_output_file(model):
    run = solve(model(14)[0], "--solution", "-")
    assert run.exit_code == 2 and "name a file" in run.stderr


@posix_only
def test_on_a_small_terminal_the_summary_is_still_in_sight(tmp_path):
    names = [f"{'long' * 25}{j}" for j in range(30)]
    write(bnbsdp.Problem.from_arrays([-1] * 30, column_names=names), tmp_path / "model.lp")
    screen, device = os.openpty()
    with subprocess.Popen([*SOLVE, tmp_path / "model.lp", "--quiet"], stdout=device):
        os.close(device)
        lines = []
        with open(screen) as output, suppress(OSError):  # Linux ends a terminal's output with an error
            while line := output.readline():
                lines += textwrap.wrap(line, 80) or [""]
    assert {"status", "objective", "bound"} <= {word for line in lines[-23:] for word in line.split()}
