import gzip
import json
import pickle

import numpy as np
import pytest

from bnbsdp import InputError
from bnbsdp.proof import file_format, verify
from bnbsdp.proof.file_format import read_certificate, write_certificate
from tests.proof.certified import SAMPLES

MODEL, SAMPLE = SAMPLES / "teams.lp", SAMPLES / "teams.cert"
TEXT = gzip.decompress(SAMPLE.read_bytes())


def verified(tmp_path, content):
    (tmp_path / "given.cert").write_bytes(content)
    return verify(MODEL, tmp_path / "given.cert")


def test_the_sample_of_version_1_verifies():
    verdict = verify(MODEL, SAMPLE)
    assert (verdict.valid, verdict.status, verdict.objective, verdict.bound) == (True, "optimal", 23, 23)


def test_what_is_read_is_written_back_the_same(tmp_path):
    write_certificate(tmp_path / "copy.cert", *read_certificate(SAMPLE))
    assert gzip.decompress((tmp_path / "copy.cert").read_bytes()) == TEXT


@pytest.mark.parametrize("kept", [5, 40, -200, -9, -1])
def test_a_truncated_file(tmp_path, kept):
    with pytest.raises(InputError, match=r"given\.cert: the certificate is truncated"):
        verified(tmp_path, SAMPLE.read_bytes()[:kept])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (TEXT, "no certificate"),
        (pickle.dumps({"version": 1}), "no certificate"),
        (gzip.compress(b"[1, 2]\n"), "no certificate"),
        (gzip.compress(b"NAME model\n"), "line 1: malformed"),
        (gzip.compress(b"[" * 100_000), "line 1: malformed"),
        (gzip.compress(TEXT.replace(b'"version":1', b'"version":3')), "version 3"),
        (gzip.compress(TEXT.replace(b'"step":1', b'"step":"1e999999999"')), "no fraction"),
        (gzip.compress(TEXT.replace(b'"kind":"lifted"', b'"kind":"magic"')), "'magic' is missing or unknown"),
        (SAMPLE.read_bytes()[:-6] + b"\0" * 6, "damaged"),
    ],
    ids=range(10),
)
def test_a_file_that_is_no_certificate(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        verified(tmp_path, content)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        verify(MODEL, tmp_path / "absent.cert")


def test_a_bomb_is_refused_after_its_first_megabytes(tmp_path):
    gigabytes = gzip.compress(b" " * 2**22) * 1024
    with pytest.raises(InputError, match="too large: a line is over"):
        verified(tmp_path, gigabytes)


def test_the_limit_on_the_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(file_format, "LARGEST_FILE", len(TEXT) - 1)
    with pytest.raises(InputError, match="too large: it unpacks"):
        verify(MODEL, SAMPLE)


def test_changed_fields_end_in_a_true_verdict_or_a_message(tmp_path):
    rng = np.random.default_rng(0)
    odd = [
        None,
        -1,
        0,
        3,
        10**30,
        0.5,
        True,
        "",
        "inf",
        "-inf",
        "AAAAAAAA8H8=",
        "/////w==",
        [],
        [[]],
        [0, 0],
        {},
    ]

    def mutated(value):
        if isinstance(value, dict | list) and value and rng.random() < 0.85:
            key = rng.choice(list(value)) if isinstance(value, dict) else rng.integers(len(value))
            value[key] = mutated(value[key])
            return value
        return odd[rng.integers(len(odd))]

    outcomes = set()
    for _ in range(300):
        records = [json.loads(line) for line in TEXT.splitlines()]
        place = rng.integers(len(records)) * rng.integers(2)
        records[place] = mutated(records[place])
        try:
            verdict = verified(tmp_path, gzip.compress("\n".join(map(json.dumps, records)).encode(), 1))
        except InputError:
            outcomes.add("unreadable")
        else:
            assert not verdict.valid or verdict.bound == 23
            outcomes.add(verdict.valid)
    assert outcomes >= {"unreadable", False}
