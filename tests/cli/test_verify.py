import json

import pytest
from click.testing import CliRunner

from bnbsdp.cli import commands
from tests.proof.certified import SAMPLES

MODEL, SAMPLE = SAMPLES / "teams.lp", SAMPLES / "teams.cert"


def run(*arguments):
    return CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)


def test_a_valid_certificate():
    done = run("verify", MODEL, SAMPLE, "--json")
    expected = {"valid": True, "status": "optimal", "objective": 23.0, "bound": 23.0, "exact_bound": "23"}
    assert done.exit_code == 0
    assert json.loads(done.stdout).items() >= expected.items()
    assert run("verify", MODEL, SAMPLE).stdout.split()[:4] == ["valid", "yes", "status", "optimal"]


def test_a_rejection_exits_with_1():
    done = run("verify", MODEL, SAMPLE, "--minimize", "--json")
    answer = json.loads(done.stdout)
    assert (done.exit_code, answer["valid"], answer["status"], answer["bound"]) == (1, False, None, None)
    assert "sense" in answer["reason"]


def test_an_unreadable_certificate_exits_with_2(tmp_path):
    (tmp_path / "short.cert").write_bytes(SAMPLE.read_bytes()[:300])
    done = run("verify", MODEL, tmp_path / "short.cert", "--json")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "short.cert: the certificate is truncated" in done.stderr


@pytest.mark.parametrize(
    ("flags", "best"), [(["--format", "maxcut"], 2.6), (["--format", "maxcut", "--minimize"], -0.4)]
)
def test_solve_and_then_verify(tmp_path, flags, best):
    graph, proof = tmp_path / "graph.txt", tmp_path / "graph.cert"
    graph.write_text("4 5\n1 2 1.5\n2 3 0.7\n1 3 0.1\n3 4 0.4\n2 4 -0.8\n")
    assert run("solve", graph, "--certificate", proof, "--jobs", 1, *flags).exit_code == 0
    answer = json.loads(run("verify", graph, proof, "--json", *flags).stdout)
    assert (answer["valid"], answer["objective"], answer["bound"]) == (True, best, best)
