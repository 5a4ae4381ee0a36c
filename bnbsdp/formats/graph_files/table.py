"""Splitting a table of edges or an adjacency matrix into cells.

The separator is chosen once for the file, because a name may hold blanks and a title may hold commas.
"""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from bnbsdp.formats.numbers import is_number
from bnbsdp.formats.text import Source
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError

# So many lines are looked at to find the separator and the layout.
SAMPLE = 200

_COMMENT_LINE = re.compile(r"\s*(?:[#%*\\]|//)")
_COMMENT_AFTER_WORDS = re.compile(r"\s(?:[#%*\\]|//)|(?<=\d)[#%](?=\s*[^\W\d])")
# Between separators a name such as `Gate #2` is no comment.
_COMMENT_AFTER_CELLS = re.compile(r'\s+#\s[^"]*$|(?<=\d)\s+(?:[#%]|//)[^,;"]*$')
_HASHTAG = re.compile(r'[,;\t]\s*"?#\w')
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_BLANKS_AND_DECIMAL_COMMA = re.compile(r"[^\s,]+\s+[^\s,]+\s+[-+]?[\d.]+,[\d,.]+")
# networkx ends a line with the edge's attributes, as Python prints a dictionary.
_ATTRIBUTES = re.compile(r"(?<=[\s,;])\{(?:['\"].*)?\}\s*$")


class TableRow(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """The rows of a file without its comments. `separator` is None where blanks separate the cells."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._hashtags = any(map(_HASHTAG.search, islice(source.lines(), SAMPLE)))
        self.separator = _separator(list(islice(self._lines(), SAMPLE)))
        self.sample = list(islice(self.rows(), SAMPLE))
        source.line = None

    def rows(self, start: int = 0) -> Iterator[TableRow]:
        """The rows from line `start` on, without empty cells at their ends."""
        for cells in self._split_at_blanks() if self.separator is None else self._split_at(self.separator):
            while cells and not cells[-1]:
                cells.pop()
            if cells and (line := self.source.line or 0) >= start:
                yield TableRow(line, cells)

    def numbers(self, start: int) -> Floats | None:
        """The rows from line `start` on, many times quicker, if they are a rectangle of plain numbers."""
        blocks, skipped = [], start - 1
        try:
            for batch in self.source.batches():
                if skipped:
                    pieces = batch.split("\n", skipped)
                    batch, skipped = pieces[-1], skipped - len(pieces) + 1
                if batch.strip() and not skipped:
                    blocks.append(
                        np.loadtxt(batch.split("\n"), delimiter=self.separator, comments=None, ndmin=2)
                    )
            return np.concatenate(blocks)
        except InputError:
            raise
        except ValueError:
            return None

    def _lines(self) -> Iterator[str]:
        for line in self.source.lines():
            # Where later cells begin with `#`, so may the first.
            if not _COMMENT_LINE.match(line) or (self._hashtags and re.match(r"#\w", line)):
                yield line

    def _split_at_blanks(self) -> Iterator[list[str]]:
        for line in self._lines():
            attributes = _ATTRIBUTES.search(line) if "{" in line else None
            line = line[: attributes.start()] if attributes else line
            if '"' not in line:
                cells = _COMMENT_AFTER_WORDS.split(line, 1)[0].rstrip(",; \t").split()
            else:
                cells = []
                for name, word in _WORD.findall(line):
                    if _COMMENT_LINE.match(word):
                        break
                    cells.append(name or word)
            yield [*cells, attributes[0].strip()] if attributes else cells

    def _split_at(self, separator: str) -> Iterator[list[str]]:
        def prepared(line: str) -> str:
            if "{" in line and (attributes := _ATTRIBUTES.search(line)):
                return line[: attributes.start()] + '"' + attributes[0].strip().replace('"', '""') + '"'
            return _COMMENT_AFTER_CELLS.sub("", line).rstrip() + "\n"

        lines = map(prepared, self._lines())
        try:
            for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
                if len(cells) == 1 and all(map(is_number, cells[0].split())):  # a line of counts
                    cells = cells[0].split()
                yield [cell.strip() for cell in cells]
        except csv.Error as error:
            raise InputError(f"a quoted cell is not closed properly ({error})") from None


def _separator(lines: list[str]) -> str | None:
    """What most lines are divided by. The later half decides, since titles come first."""
    bare = [_ATTRIBUTES.sub("{}", _QUOTED.sub("x", line)).strip() for line in lines]
    later = [line for line in bare[len(bare) // 2 :] if line.strip(",;") and not re.match(r"[cC]\s", line)]
    later = [line.split(" # ")[0].rstrip(",; \t") for line in later or bare]

    def mostly(found: list[bool]) -> bool:
        return 2 * sum(found) >= len(later) > 0

    if mostly([";" in line for line in later]):
        return ";"
    if mostly([bool(re.search(r"[^,]\t", line)) for line in later]):
        # Among bare numbers a tab is a blank like any other.
        mixed = any(re.search(r"(^|\t)[\d.]+ +-?[\d.]+(\t|$)", line) for line in later)
        return "\t" if not mixed and any(re.search(r"[^-+.\deE\s]", line) for line in bare) else None
    if mostly(["," in line and not _BLANKS_AND_DECIMAL_COMMA.fullmatch(line) for line in later]):
        return ","
    return None
