"""The graph format of the second DIMACS challenge, as text and in binary."""

import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from bnbsdp.formats.graph_files.listing import Listing, truncated, vertex_number
from bnbsdp.formats.numbers import is_number, parse_count, parse_number
from bnbsdp.formats.text import Source, quoted, split_fields
from bnbsdp.model import limits
from bnbsdp.util.errors import InputError

_COMMENT = re.compile(r"#|%|//")
_BINARY_START = re.compile(rb"\s*(\d{1,9})\r?\n[cp]\s")
# So many lines are searched for the line `p`, not counting comments.
_LONGEST_TITLE = 50


@dataclass
class _Content:
    """What the lines so far have said."""

    n_vertices: int = 0
    n_edges: int = 0
    geometric: bool = False  # after a line `d`, the lines `v` hold coordinates
    ends: array = field(default_factory=lambda: array("q"))
    weights: array = field(default_factory=lambda: array("d"))
    vertex_weights: dict[int, float] = field(default_factory=dict)

    def vertex(self, text: str) -> int:
        return vertex_number(text, self.n_vertices) - 1

    def add_edge(self, fields: list[str]) -> None:
        if len(fields) not in (2, 3):
            raise InputError(f"expected two vertices and perhaps a weight, not {quoted(' '.join(fields))}")
        self.ends.extend((self.vertex(fields[0]), self.vertex(fields[1])))
        self.weights.append(parse_number(fields[2]) if len(fields) == 3 else 1.0)

    def weigh_vertex(self, fields: list[str]) -> None:
        if len(fields) != 2:
            raise InputError(f"expected a vertex and its weight, not {quoted(' '.join(fields))}")
        vertex, weight = self.vertex(fields[0]), parse_number(fields[1])
        if self.vertex_weights.setdefault(vertex, weight) != weight:
            raise InputError(f"vertex {vertex + 1} is given two different weights")

    def listing(self) -> Listing:
        n, found = self.n_vertices, len(self.weights)
        vertex_weights = np.ones(n)
        vertex_weights[list(self.vertex_weights)] = list(self.vertex_weights.values())
        ends = np.asarray(self.ends).reshape(-1, 2)
        listing = Listing(range(1, n + 1), ends, np.asarray(self.weights), "once", vertex_weights)
        # Some files list each edge once and count it twice. One that lists edges twice is cut in half.
        counts_twice = self.n_edges == 2 * found and len(np.unique(listing.pair_keys())) == found
        if found < self.n_edges and not counts_twice:
            raise truncated(self.n_edges, found)
        if found != self.n_edges:
            listing = listing.noting(f"the header announces {self.n_edges} edges, but {found} are listed")
        if 0 < len(self.vertex_weights) < n:
            listing = listing.noting(f"{n - len(self.vertex_weights)} vertices have no weight, and get 1")
        return listing


def read_dimacs(source: Source) -> Listing:
    if is_binary(source):
        return _read_binary(b"".join(source.chunks())).listing()
    return _read_lines(source.lines()).listing()


def is_binary(source: Source) -> bool:
    """Whether the file has the length of a preamble, and then a preamble with the sizes and no edges."""
    start = next(source.chunks(), b"")
    match = _BINARY_START.match(start)
    preamble = start[: match.end() - 2 + int(match[1])] if match else b""
    return b"\np " in preamble and b"\ne " not in preamble


def is_text(source: Source) -> bool:
    """Whether there is a line `p edge n m`, or all lines are DIMACS's. An edge list may name a vertex e."""
    records = list(islice(_records(source.lines()), _LONGEST_TITLE))
    if any(kind == "p" and len(fields) == 3 and all(map(is_number, fields[1:])) for kind, *fields in records):
        return True
    return bool(records) and all(map(_is_data, records))


def _records(lines: Iterable[str]) -> Iterator[list[str]]:
    for line in lines:
        fields = split_fields(_COMMENT.split(line.lower(), maxsplit=1)[0])
        if fields and fields[0] != "c":
            yield fields


def _is_data(fields: list[str]) -> bool:
    return fields[0] in ("p", "e", "n", "v") and len(fields) > 2 and all(map(is_number, fields[-2:]))


def _read_lines(lines: Iterable[str]) -> _Content:
    records = _records(lines)
    content = _header(records)
    for kind, *fields in records:
        if kind == "e":
            content.add_edge(fields)
        elif kind == "n" or (kind == "v" and not content.geometric and len(fields) <= 2):
            content.weigh_vertex(fields)
        elif kind == "d":
            content.geometric = True
        elif kind == "p":
            raise InputError("expected one line 'p edge VERTICES EDGES'")
        elif kind not in ("v", "x"):  # the coordinates and parameters of a generator
            raise InputError(f"a DIMACS line starts with c, p, e, n or v, not {quoted(kind)}")
    return content


def _header(records: Iterator[list[str]]) -> _Content:
    """The sizes on the line `p`. Text before it is a title."""
    kind, *fields = next(filter(_is_data, records), [""])
    if kind != "p":
        raise InputError("the line 'p edge VERTICES EDGES' must come first")
    if len(fields) > 3 or fields[0] == "cnf":
        raise InputError("expected one line 'p edge VERTICES EDGES'")
    n = parse_count(fields[-2], "the number of vertices")
    limits.require_within(n, limits.COLUMNS, "vertices")
    return _Content(n, parse_count(fields[-1], "the number of edges"))


def _read_binary(data: bytes) -> _Content:
    """After the preamble, row i of the lower triangle takes i // 8 + 1 bytes, highest bit first."""
    length, _, rest = data.lstrip().partition(b"\n")
    preamble, bitmap = rest[: int(length)], np.frombuffer(rest[int(length) :], np.uint8)
    content = _read_lines(preamble.decode("latin-1").splitlines())
    row_ends = np.cumsum(np.arange(content.n_vertices) // 8 + 1)
    needed = row_ends.max(initial=0)
    if len(bitmap) < needed or bitmap[needed:].tobytes().strip():
        raise InputError(f"{content.n_vertices} vertices need {needed} bytes of edges, not {len(bitmap)}")
    limits.require_within(int(np.bitwise_count(bitmap).sum()), limits.LINES, "edges")
    for i, end in enumerate(row_ends):
        neighbours = np.flatnonzero(np.unpackbits(bitmap[end - i // 8 - 1 : end], count=i + 1))
        content.ends.extend(np.column_stack([neighbours, np.full_like(neighbours, i)]).ravel())
        content.weights.extend([1.0] * len(neighbours))
    return content
