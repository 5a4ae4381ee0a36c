import json
import subprocess
import sys
import xml.etree.ElementTree as ElementTree

import pytest
from click.testing import CliRunner

from bnbsdp.cli import commands
from tests.search.watching import PATIENCE_SECONDS
from tests.sweeps import slow_case

# A five-cycle with a loop, a repeated edge, and an isolated vertex of weight 2.
GRAPH = "p edge 6 7\ne 1 2\ne 2 3\ne 3 4\ne 4 5\ne 5 1\ne 1 5\ne 3 3\nn 6 2\n"


def graph(arguments, *more):
    return CliRunner().invoke(commands, ["graph", *arguments.split(), *map(str, more), "-"], input=GRAPH)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("theta", {"value": pytest.approx(2 + 5**0.5)}),
        ("theta --complement", {"value": pytest.approx(5**0.5)}),
        ("stable-set", {"status": "optimal", "objective": 4, "bound": 4}),
        ("stable-set --method perfect", {"status": "not_perfect", "objective": None, "vertices": None}),
        ("clique --complement --node-limit 100", {"status": "optimal", "objective": 4}),
        ("maxcut", {"status": "optimal", "objective": 4, "bound": 4}),
        ("maxcut --method round", {"status": "optimal", "bound": pytest.approx(4.5225425)}),
        ("bisection", {"objective": 2}),
        ("partition --sizes 1,5", {"objective": 0, "parts": [[6], [1, 2, 3, 4, 5]]}),
        ("partition --sizes 2,2,2 --method search", {"status": "optimal", "objective": 3}),
        ("cluster --max-size 3", {"status": "optimal", "objective": 3}),
        ("modularity", {"status": "optimal", "objective": pytest.approx(0.08)}),
        ("kcut --k 3", {"status": "optimal", "objective": 5, "bound": 5}),
        ("k-partite --k 2", {"status": "optimal", "objective": 6}),
    ],
)
def test_json(arguments, expected):
    run = graph(arguments, "--json")
    document = json.loads(run.stdout)
    assert run.exit_code == 0 and {key: document[key] for key in expected} == expected
    assert "loops" in run.stderr and "repeated" in run.stderr


@pytest.mark.parametrize("arguments", ["theta", "clique --complement", "partition --sizes 2,2,2", "cluster"])
def test_plots_name_every_vertex(arguments, tmp_path):
    run = graph(arguments, "--plot", tmp_path / "graph.svg")
    texts = {element.text for element in ElementTree.parse(tmp_path / "graph.svg").iter()}
    assert run.exit_code == 0 and run.stdout.startswith("status") and set("123456") <= texts


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("partition --sizes 3,2", "add up to 5"),
        ("partition --sizes a", "whole numbers"),
        ("theta --k 0", "k must be"),
        ("theta --plot graph.doc", ".png"),
        ("maxcut --method round --time-limit -1", "time"),
    ],
)
def test_bad_arguments(arguments, cause):
    run = graph(arguments)
    assert (run.exit_code, run.stdout) == (2, "") and cause in run.stderr


@pytest.mark.parametrize(
    "arguments", ["maxcut", *map(slow_case, ["theta", "partition --sizes 3,3", "k-partite --k 2"])]
)
def test_the_time_limit_ends_a_read_and_leaves_the_usual_keys(arguments):
    command = [sys.executable, "-m", "bnbsdp", "graph", *arguments.split(), "-", "--time-limit=0", "--json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as silent_pipe:
        assert silent_pipe.wait(PATIENCE_SECONDS) == 0
        document = json.loads(silent_pipe.stdout.read())
    assert document == dict.fromkeys(json.loads(graph(arguments, "--json").stdout)) | {"status": "time_limit"}
