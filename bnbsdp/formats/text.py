"""Opening a file as people save it: packed or not, in any common encoding, with any line ends."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import os
import stat
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import chain
from typing import Any, BinaryIO

from bnbsdp.model import limits
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike

# Bytes or characters taken at a time: fewer cost speed, more delay the answer to a stop.
_CHUNK = 1 << 18
_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
}
_OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z"}
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
# What editors leave behind: byte order marks, zero-width spaces, the DOS end of file, typeset minus signs.
_REPAIRS = {"\ufeff": "", "\u200b": "", "\x1a": "", "\u2212": "-"}
# Python's Windows-1252 lacks five bytes, which Windows itself reads as control characters.
_REPAIRS |= {chr(0xDC00 + byte): chr(byte) for byte in b"\x81\x8d\x8f\x90\x9d"}


class ReadingStopped(Exception):
    """The budget's deadline passed, or a stop was requested, before the file was read."""


class Source:
    """An input file, or standard input for "-", that can be read any number of times.

    `line` is the number of the line that `lines` gave last, and `error` names it.
    """

    def __init__(self, path: PathLike, budget: Budget | None = None) -> None:
        if not isinstance(path, str | os.PathLike) or "\0" in str(path):
            raise InputError(f"expected the path of a file, not {quoted(str(path))}")
        self.path = os.fspath(path)
        self.name = "standard input" if self.path == "-" else self.path
        self.line: int | None = None
        self._budget = budget or Budget()
        with self._reporting_failures():
            self._piped = self._drain_pipe()

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.name, self.line)

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Add the file and the current line to every `InputError` that names no file."""
        try:
            yield
        except InputError as error:
            if error.file is not None:
                raise
            raise InputError(error.cause, self.name, error.line or self.line) from None

    def chunks(self) -> Iterator[bytes]:
        """The unpacked bytes, piece by piece."""
        size = 0
        with self._unpacked() as stream:
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                limits.require_within(size, limits.UNPACKED_BYTES, "bytes once unpacked", self.name)
                self._check_budget()
                yield chunk

    def lines(self) -> Iterator[str]:
        """The lines that are not blank, without their line ends."""
        count = 0
        for batch in self.batches():
            lines = batch.split("\n")
            for self.line, line in enumerate(lines, count + 1):
                if line and not line.isspace():
                    yield line
            count += len(lines) - 1
        self.line = None

    def batches(self) -> Iterator[str]:
        """The text, in pieces of whole lines."""
        encoding, _ = self._survey
        with self._unpacked() as stream, io.TextIOWrapper(stream, encoding, "surrogateescape") as text:
            while batch := text.read(_CHUNK) + text.readline():
                self._check_budget()
                for stray, repair in _REPAIRS.items():
                    batch = batch.replace(stray, repair)
                yield batch

    @property
    def line_count(self) -> int:
        return self._survey[1]

    @cached_property
    def _survey(self) -> tuple[str, int]:
        """The encoding and the number of lines, from a quick pass that applies the limits before parsing."""
        newlines = io.IncrementalNewlineDecoder(None, translate=True)
        encoding, lines, length, blank = "utf-8", 0, 0, True
        for found, decoded in self._decoded_chunks():
            encoding, text = found, newlines.decode(decoded)
            if "\0" in text:
                line = lines + text.count("\n", 0, text.index("\0")) + 1
                raise InputError("this is not a text file: it holds zero bytes", self.name, line)
            first_end = text.find("\n")
            length += len(text) if first_end < 0 else first_end
            limits.require_within(length, limits.LINE_LENGTH, "characters in one line", self.name, lines + 1)
            if first_end >= 0:
                lines += text.count("\n")
                length = len(text) - text.rfind("\n") - 1
            limits.require_within(lines, limits.LINES, "lines", self.name)
            blank = blank and not text.lstrip("\ufeff").strip()
        if blank:
            raise InputError("the file is empty", self.name)
        return encoding, lines

    def _decoded_chunks(self) -> Iterator[tuple[str, str]]:
        """The encoding and the text of each chunk. The first byte beyond ASCII may come late in a file."""
        chunks = self.chunks()
        for chunk in chunks:
            if not chunk.isascii() or b"\0" in chunk:
                break
            yield "ascii", chunk.decode()
        else:
            return
        import chardet  # loading it takes longer than reading and solving a small model

        sample = chunk + next(chunks, b"")
        encoding = chardet.detect(
            sample.rstrip(b"\x1a"), include_encodings=_ENCODINGS, max_bytes=len(sample)
        )["encoding"]
        if encoding is None:
            raise InputError("this is not a text file in UTF-8, UTF-16, UTF-32 or Windows-1252", self.name)
        errors = "surrogateescape" if encoding == "Windows-1252" else "strict"
        try:
            for text in codecs.iterdecode(chain([sample], chunks), encoding, errors):
                yield encoding, text
        except UnicodeDecodeError:
            raise InputError(f"the text is not valid {encoding.upper()}", self.name) from None

    def _drain_pipe(self) -> bytes | None:
        """The bytes of input that can be read only once; None for an ordinary file."""
        if self.path == "-":
            data = sys.stdin.buffer.read(limits.UNPACKED_BYTES + 1)
        elif stat.S_ISREG(os.stat(self.path).st_mode):
            return None
        else:
            with open(self.path, "rb") as pipe:
                data = pipe.read(limits.UNPACKED_BYTES + 1)
        limits.require_within(len(data), limits.UNPACKED_BYTES, "bytes", self.name)
        return data

    @contextmanager
    def _unpacked(self) -> Iterator[BinaryIO]:
        with (
            self._reporting_failures(),
            open(self.path, "rb") if self._piped is None else io.BytesIO(self._piped) as raw,
        ):
            start = raw.read(8)
            raw.seek(0)
            for magic, kind in _OTHER_ARCHIVES.items():
                if start.startswith(magic):
                    raise InputError(
                        f"this is a {kind} archive: unpack it, or use gzip, bzip2 or xz", self.name
                    )
            unpack = next((opener for magic, opener in _UNPACKERS.items() if start.startswith(magic)), None)
            with unpack(raw) if unpack else raw as stream:
                yield stream

    @contextmanager
    def _reporting_failures(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            if isinstance(error, OSError) and error.strerror:
                raise InputError(f"cannot read the file: {error.strerror.lower()}", self.name) from None
            raise InputError(f"the compressed data is damaged or truncated ({error})", self.name) from None

    def _check_budget(self) -> None:
        if self._budget.interrupted:
            raise ReadingStopped(self.name)


def split_fields(line: str) -> list[str]:
    """The fields of a line of a table, separated by blanks or as a spreadsheet saves them."""
    line = line.strip().rstrip(",; \t")
    words = line.split()
    if ";" in line or (words and "," in words[0]):
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=";" if ";" in line else ",", skipinitialspace=True))
            words = [cell.strip() for cell in cells]
    elif '"' in line:
        words = [word.strip('"') for word in words]
    while words and not words[-1]:
        words.pop()
    return words


def quoted(text: str, width: int = 60) -> str:
    """A piece of a file as a message may show it: short, and with no control characters."""
    text = text.strip()
    return repr(text if len(text) <= width else text[: width - 3] + "...")
