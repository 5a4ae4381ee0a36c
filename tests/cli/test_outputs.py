import errno
import gzip
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import bnbsdp
from bnbsdp.cli import commands

INSTANCES = Path(__file__).parents[2] / "instances"
MODEL = b"Maximize\n obj: 2 a + 3 b + 2 c\nSubject To\n r: a + b + c <= 2\nBinary\n a b c\nEnd\n"
PROGRAM = b"1\n1\n2\n1\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 1\n"
VALUABLE = {
    "other.lp": MODEL,
    "no suffix": MODEL,
    "other.lp.gz": gzip.compress(MODEL),
    "other.mps": (INSTANCES / "knapsack.mps").read_bytes(),
    "graph.col": (INSTANCES / "graph.col").read_bytes(),
    "edges.txt": b"3 3\n1 2 5\n2 3 1\n1 3 2\n",
    "friends.csv": b"source,target\nann,bob\nbob,cy\n",
    "qubo.txt": b"2 3\n1 1 -1\n1 2 3\n2 2 -2\n",
    "spins.txt": b"0 1 1.5\n1 2 -1\n0 0 2\n",
    "program.txt": PROGRAM,
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.lp").write_bytes(MODEL)
    Path("program.dat-s").write_bytes(PROGRAM)


def run(line, *more):
    return CliRunner().invoke(commands, [*line.split(), *more])


@pytest.mark.parametrize("name", VALUABLE)
def test_no_output_replaces_a_model_or_a_graph(name):
    Path(name).write_bytes(VALUABLE[name])
    for line in (
        "bounds model.lp --csv",
        "bounds model.lp --report",
        "solve model.lp --solution",
        "solve model.lp --report",
        "solve model.lp --certificate",
        "solve model.lp --checkpoint",
        "sdp program.dat-s --solution",
    ):
        refused = run(line, name)
        assert (refused.exit_code, refused.stdout) == (2, "") and name in refused.stderr
    for keyword in ("certificate", "checkpoint"):
        with pytest.raises(bnbsdp.InputError):
            bnbsdp.solve(bnbsdp.read("model.lp"), **{keyword: name})
    assert Path(name).read_bytes() == VALUABLE[name]


@pytest.mark.parametrize(
    "line",
    [
        "bounds model.lp --levels lp --csv out",
        "solve model.lp --solution out",
        "solve model.lp --certificate out",
        "solve model.lp --checkpoint out",
        "sdp program.dat-s --solution out",
    ],
)
def test_a_command_runs_again_over_its_own_output(line):
    assert [run(line).exit_code, run(line).exit_code] == [0, 0]


def test_a_checkpoint_is_replaced_only_by_its_own_search():
    run("solve model.lp --checkpoint out")
    before = Path("out").read_bytes()
    assert run("solve model.lp --solution out").exit_code == 2
    assert Path("out").read_bytes() == before


def test_a_certificate_does_not_replace_the_start():
    Path("start.sol").write_text("=obj= 2\na 1\n")
    os.link("start.sol", "same.sol")
    with pytest.raises(bnbsdp.InputError, match="named twice"):
        bnbsdp.solve(bnbsdp.read("model.lp"), start="start.sol", certificate="same.sol")
    assert run("solve model.lp --start start.sol --solution start.sol").exit_code == 0
    assert Path("start.sol").read_text().startswith("=obj= 5")


def test_a_last_checkpoint_that_cannot_be_written_fails_the_command(monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    failed = run("solve model.lp --json --checkpoint out")
    assert (failed.exit_code, json.loads(failed.stdout)["objective"]) == (2, 5)


@pytest.mark.skipif(not Path("/dev/stdout").exists(), reason="needs /dev/stdout")
def test_standard_output_is_written_to_when_it_leads_to_a_file():
    with open("log", "w") as log:
        print("earlier", file=log, flush=True)
        command = ["solve", "model.lp", "--json", "--quiet", "--solution", "/dev/stdout"]
        subprocess.run([sys.executable, "-m", "bnbsdp", *command], stdout=log, check=True)
    earlier, result, objective, *_ = Path("log").read_text().splitlines()
    assert (earlier, json.loads(result)["objective"], objective) == ("earlier", 5, "=obj= 5")
