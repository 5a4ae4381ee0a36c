import gzip
import io
import os
import sys
import threading

import pytest

from bnbsdp import InputError, read
from bnbsdp.formats import text
from bnbsdp.formats.text import ReadingStopped, Source
from bnbsdp.model import limits
from bnbsdp.runtime.budget import Budget
from tests.files import DIALECTS
from tests.formats.contents import contents

SAMPLE = DIALECTS / "quadobj.mps"


@pytest.mark.parametrize("chunk", [4, 5, 7, 1000])
def test_lines_keep_their_numbers_however_the_file_is_cut_into_chunks(saved, monkeypatch, chunk):
    monkeypatch.setattr(text, "_CHUNK", chunk)
    source = Source(saved("één\r\n\r\n  \ntwo words\rthree\n\nlast"))
    numbered = [(source.line, line) for line in source.lines()]
    assert numbered == [(1, "één"), (4, "two words"), (5, "three"), (7, "last")]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_the_first_accent_may_come_late_in_a_file(saved, encoding):
    source = Source(saved(("x 1\n" * 150_000 + "größe€ 2\n").encode(encoding)))
    assert list(source.lines())[-2:] == ["x 1", "größe€ 2"]


@pytest.mark.parametrize("shift", [0, 1, 2])
def test_a_large_file_of_three_byte_characters_is_utf_8(saved, shift):
    assert set(Source(saved(" " * shift + "\n" + "容量容量容量\n" * 40_000)).lines()) == {"容量容量容量"}


def test_a_byte_that_windows_1252_lacks_does_not_cut_an_lp_line_short(saved):
    assert read(saved(b"Maximize\n caf\xe9\x81 + 2 y\nEnd\n")).cost.tolist() == [1, 2]


def test_standard_input_may_be_compressed(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(SAMPLE.read_bytes()))))
    assert contents(read("-")) == contents(read(SAMPLE))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe_is_read_once(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[SAMPLE.read_bytes()], daemon=True).start()
    assert contents(read(tmp_path / "pipe")) == contents(read(SAMPLE))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" \r\n\n", "empty"),
        (b"\xef\xbb\xbf", "empty"),
        (gzip.compress(b""), "empty"),
        (gzip.compress(SAMPLE.read_bytes())[:-20], "damaged or truncated"),
        (b"BZh9 is no bzip2", "damaged or truncated"),
        (b"\xfd7zXZ\0 is no xz file at all", "damaged or truncated"),
        (b"PK\x03\x04...", "zip archive"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (b"\xff\xfea\0\0\xd8a\0", "not a text file"),
        ("é\n".encode() * 300_000 + b"\xe9\n", "not valid UTF-8"),
    ],
)
def test_what_is_no_text_is_refused(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(content))


def test_bad_arguments_are_input_errors(tmp_path):
    for arguments, cause in [
        ([tmp_path / "absent.mps"], "absent.mps: cannot read"),
        ([tmp_path], "cannot read"),
        (["a\0b"], "path"),
        ([3], "path"),
        ([SAMPLE, "xlsx"], "unknown format"),
        ([SAMPLE, "mps", "up"], "min or max"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(*arguments)


@pytest.mark.parametrize("file", ["quadobj.mps", "terse.lp", "compressed_free_format.mps.gz"])
@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [
        ("COLUMNS", 5, "columns"),
        ("ROWS", 1, "rows"),
        ("NON_ZEROS", 10, "non-zeros"),
        ("LINES", 5, "lines"),
        ("LINE_LENGTH", 20, "characters in one line"),
        ("UNPACKED_BYTES", 100, "bytes once unpacked"),
    ],
)
def test_each_limit_is_enforced(monkeypatch, file, limit, value, cause):
    monkeypatch.setattr(text, "_CHUNK", 8)
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"{file}.*too many {cause}: the limit is {value}"):
        read(DIALECTS / file)


def test_a_compressed_line_of_a_gigabyte_is_refused_at_its_start(saved):
    with pytest.raises(InputError, match="line 1: too many characters"):
        read(saved(gzip.compress(b"x" * 10**7) * 10**2))


def test_reading_ends_when_a_stop_is_requested():
    with pytest.raises(ReadingStopped):
        read(SAMPLE, budget=Budget(stop_requested=lambda: True))


def test_the_manual_states_every_limit():
    page = (DIALECTS.parents[2] / "docs" / "limits.md").read_text("utf-8")
    assert [
        name for name in dir(limits) if name.isupper() and f"| {getattr(limits, name):,} |" not in page
    ] == []
