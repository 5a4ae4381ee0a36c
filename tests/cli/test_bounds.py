import json
import os
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
from click.testing import CliRunner

from bnbsdp.cli import commands
from tests.files import LIFTED, csv_rows
from tests.search.watching import PATIENCE_SECONDS, all_gone, pool_workers, wait_until


def bounds(*arguments):
    return CliRunner().invoke(commands, ["bounds", "--jobs", "1", *map(str, arguments)])


def test_json_has_the_documented_fields():
    run = bounds(LIFTED / "clique6.mps", "--levels", "lp,lift", "--json")
    [row] = json.loads(run.stdout)
    assert run.exit_code == 0
    assert [row[key] for key in ("file", "sense", "best_known", "proved")] == ["clique6.mps", "max", 1, True]
    assert all(row["bounds"]["lift"].pop(key) > 0 for key in ("seconds", "rounds", "constraints"))
    assert row["bounds"]["lift"] == {
        "value": pytest.approx(2),
        "status": "converged",
        "gap_closed": pytest.approx(0.5),
        "estimate": pytest.approx(2),
        "violation": 0,
        "engine": "lp",
        "from": None,
        "recovered": False,
    }


def test_a_bad_file_gets_an_error_row_and_names_stay_text(tmp_path):
    hostile = shutil.copy(LIFTED / "clique6.mps", tmp_path / "=$a^$ [b]&.mps")
    (tmp_path / "bad.mps").write_text("ROWS\n Q row\nCOLUMNS\n")
    outputs = [f"--csv={tmp_path}/out.csv", f"--plot={tmp_path}/out.svg", f"--report={tmp_path}/out.html"]
    run = bounds(hostile, tmp_path / "bad.mps", LIFTED / "hole7.mps", "--levels", "lift", "--solve", *outputs)
    assert run.exit_code == 2 and "=$a^$ [b]&.mps" in run.stdout and "50.0%" in run.stdout
    first, second, third = csv_rows(tmp_path / "out.csv")
    assert (first["file"], float(first["lift"]), first["error"]) == ("'=$a^$ [b]&.mps", pytest.approx(2), "")
    assert "line 2" in second["error"] and not second["lift"]
    assert (third["solve_lp_status"], float(third["solve_lp_objective"])) == ("optimal", 3)
    assert third["solve_sdp_nodes"] == "", "so small a model is enumerated, and no SDP runs"
    for name in "out.svg", "out.html":
        assert ">=$a^$ [b]&amp;.mps</text>" in (tmp_path / name).read_text(encoding="utf-8")


def test_optima_come_from_a_table():
    files = LIFTED / "progressions20.mps", LIFTED / "wheel7.mps"
    run = bounds(*files, "--levels", "lp", "--optima", LIFTED / "reference.csv", "--json")
    assert [row["best_known"] for row in json.loads(run.stdout)] == [9, 3]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.mps"], "missing.mps"),
        (["a.mps", "--levels", "lp,sos"], "unknown level 'sos'"),
        (["a.mps", "b.mps", "--optimum", "1"], "--optima"),
        (["a.mps", "--csv", "a.mps"], "named twice"),
        (["a.mps", "--report", "no/such/folder.html"], "cannot write"),
    ],
)
def test_bad_arguments(arguments, cause):
    run = bounds(*arguments)
    assert (run.exit_code, run.stdout) == (2, "") and cause in run.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs signals and a named pipe")
def test_rows_are_written_as_they_finish_and_survive_ctrl_c(tmp_path):
    os.mkfifo(tmp_path / "never.mps")
    table = tmp_path / "out.csv"
    arguments = ["--jobs=2", "--levels=lp", "--json", f"--csv={table}", f"--optima={LIFTED}/reference.csv"]
    files = tmp_path / "never.mps", LIFTED / "hole7.mps", LIFTED / "wheel7.mps"
    command = [sys.executable, "-m", "bnbsdp", "bounds", *files, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: table.exists() and len(csv_rows(table)) == 2)
            workers = pool_workers(psutil.Process(process.pid))
        finally:
            process.send_signal(signal.SIGINT)
        output = process.communicate(timeout=PATIENCE_SECONDS)[0]
    assert process.returncode == 130 and len(workers) == 2
    assert [row["bounds"]["lp"]["value"] for row in json.loads(output)] == pytest.approx([3.5, 5])
    wait_until(lambda: all_gone(workers))
