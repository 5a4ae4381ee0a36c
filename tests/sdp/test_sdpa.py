import gzip
from decimal import Decimal

import numpy as np
import pytest

from bnbsdp import InputError, sdp
from tests.files import csv_rows
from tests.sdp.programs import assert_certified, mixed_program

# min 4 x1 + x2 with [[x1, 1], [1, x2]] psd, x1 >= 1 and x2 <= 5: the optimum is 5, at (1, 1).
SAMPLE = """\
" A sample
2
2
2 -2
4 1
0 1 1 2 -1
0 2 1 1 1
0 2 2 2 -5
1 1 1 1 1
1 2 1 1 1
2 1 2 2 1
2 2 2 2 -1
"""
SPELLINGS = {
    "remarks": SAMPLE.replace(
        "\n2\n2\n2 -2\n4 1", "\n* more\n2 = mDIM\n2=nBLOCK\n(2, -2) = bLOCKsTRUCT\n{+4.0,1}"
    ),
    "title": "Problem no. 3\n\n# by hand\n" + SAMPLE,
    "Windows": "\ufeff" + SAMPLE.replace("\n", "\r\n").replace(" ", "\t"),
    "wrapped objective": SAMPLE.replace("4 1\n", "0.4D+01\n1e0\n"),
    "lower triangle": SAMPLE.replace("0 1 1 2 -1", "0 1 2 1 -1 * mirrored"),
    "both triangles": SAMPLE + "0 1 2 1 -1",
    "commas": SAMPLE.replace(" ", ","),
}
FAULTS = [
    (SAMPLE + "0 1 2 1 3", "line 13: .* already given in line 6"),
    (SAMPLE + "1 1 1 1 1", "line 13: .* already given in line 9"),
    (SAMPLE + "3 1 1 1 1", "line 13: there is no matrix 3"),
    (SAMPLE + "1 3 1 1 1", "no block 3"),
    (SAMPLE + "1 1 0 1 1", "outside block 1"),
    (SAMPLE + "1 2 1 2 1", "off the diagonal"),
    (SAMPLE + "1 1 2 2 0,5", "five numbers"),
    (SAMPLE + "1 1 2 2", "five numbers"),
    (SAMPLE + "1 1 2 2 nan", "not a number"),
    (SAMPLE + "*INTEGER\n*1", "integer variables"),
    (SAMPLE + "*RANK1\n*1", "RANK1"),
    (SAMPLE.replace("4 1\n", "4\n"), "line 6: expected 2 numbers for the objective"),
    (SAMPLE.replace("2 -2\n", "2 0\n"), "size of a block"),
    (SAMPLE.replace("2 -2\n", "2000000 -2\n"), "limit"),
    ("2\n2\n", "ends before the sizes"),
    ("NAME model\nROWS\n", "SDPA's sparse format"),
]


def read_text(tmp_path, text):
    (tmp_path / "sample.dat-s").write_bytes(gzip.compress(text.encode()))
    return sdp.read_sdpa(tmp_path / "sample.dat-s")


@pytest.mark.parametrize("text", [SAMPLE, *SPELLINGS.values()], ids=["plain", *SPELLINGS])
def test_spellings(text, tmp_path):
    solution = sdp.solve(read_text(tmp_path, text))
    assert solution.objective == pytest.approx(5)
    assert solution.y == pytest.approx([1, 1])


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_faults_are_named(text, message, tmp_path):
    with pytest.raises(InputError, match=f"sample.dat-s.*{message}"):
        read_text(tmp_path, text)


@pytest.mark.parametrize("seed", range(4))
def test_a_written_program_keeps_its_optimum(seed, tmp_path):
    program = mixed_program(seed)
    sdp.write_sdpa(program, tmp_path / "first.dat-s", "two\nlines")
    copy = sdp.read_sdpa(tmp_path / "first.dat-s")
    sign = 1 if program.maximize else -1
    assert sign * sdp.solve(copy).objective == pytest.approx(sdp.solve(program).objective, rel=1e-6)
    np.testing.assert_array_equal(copy.blocks[0].rows.toarray(), program.blocks[0].rows.toarray())


def test_the_solution_has_the_layout_of_csdp(tmp_path):
    sdp.write_solution(sdp.solve(read_text(tmp_path, SAMPLE)), tmp_path / "sample.sol")
    y, *lines = (tmp_path / "sample.sol").read_text().splitlines()
    entries = {place: float(value) for place, value in (line.rsplit(" ", 1) for line in lines)}
    slack = {"1 1 1 1": 1, "1 1 1 2": 1, "1 1 2 2": 1, "1 2 1 1": 0, "1 2 2 2": 4}
    primal = {"2 1 1 1": 1, "2 1 1 2": -1, "2 1 2 2": 1, "2 2 1 1": 3, "2 2 2 2": 0}
    assert list(map(float, y.split())) == pytest.approx([1, 1])
    assert entries == pytest.approx(slack | primal, abs=1e-3)


def test_sdplib_values(public_data):
    rows = [row for row in csv_rows(public_data / "sdplib" / "reference.csv") if row["optimum"]]
    # These take most of the time, and each has a smaller or equal sibling. The benchmark checks them all.
    left_out = ("arch4", "gpp250", "mcp250-3", "mcp500-3", "maxG11", "theta4", "thetaG11", "truss8")
    for row in (row for row in rows if not row["file"].startswith(left_out)):
        solution = sdp.solve(sdp.read_sdpa(public_data / "sdplib" / row["file"]))
        last_digit = 10.0 ** Decimal(row["optimum"]).as_tuple().exponent
        share = 1e-3 if row["file"].startswith(("hinf", "qap")) else 1e-6
        published = pytest.approx(float(row["optimum"]), rel=share, abs=last_digit)
        assert solution.solved, row["file"]
        assert (solution.objective, solution.dual_objective) == (published, published), row["file"]


@pytest.mark.parametrize(("name", "status"), [("infd1", "primal_infeasible"), ("infp1", "dual_infeasible")])
def test_sdplib_certificates(public_data, name, status):
    program = sdp.read_sdpa(public_data / "sdplib" / f"{name}.dat-s")
    assert_certified(program, sdp.solve(program), status)
