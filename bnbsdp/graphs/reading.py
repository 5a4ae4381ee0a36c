"""Graph files: DIMACS as text or binary, and edge lists with or without a first line `n m`."""

import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from bnbsdp.formats.numbers import is_number, parse_count, parse_number
from bnbsdp.formats.text import Source, quoted, split_fields
from bnbsdp.graphs.graph import Graph, Repeats, simple_graph
from bnbsdp.model import limits
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike

_COMMENT = re.compile(r"#|%|//")
_BINARY_START = re.compile(rb"\s*(\d{1,9})\r?\n[cp]\s")


@dataclass
class _Listing:
    """What a file says, before its loops and repeats are dealt with."""

    n_vertices: int | None = None
    n_edges: int | None = None
    ends: array = field(default_factory=lambda: array("q"))
    weights: array = field(default_factory=lambda: array("d"))
    vertex_weights: dict[int, float] = field(default_factory=dict)
    repeats_add_up: bool = False
    notes: list[str] = field(default_factory=list)

    def declare(self, vertices: str, edges: str) -> None:
        self.n_vertices = parse_count(vertices, "the number of vertices")
        self.n_edges = parse_count(edges, "the number of edges")
        limits.require_within(self.n_vertices, limits.COLUMNS, "vertices")

    def vertex(self, text: str) -> int:
        number = parse_count(text, "a vertex")
        if self.n_vertices is not None and not 1 <= number <= self.n_vertices:
            raise InputError(f"vertex {number} is outside 1 to {self.n_vertices}")
        if number >= 2**53:
            raise InputError(f"vertex {quoted(text)} is too large")
        return number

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
            raise InputError(f"vertex {vertex} is given two different weights")

    def graph(self) -> Graph:
        if self.n_vertices is None:
            labels, ends = np.unique(self.ends, return_inverse=True)
        else:
            labels, ends = np.arange(1, self.n_vertices + 1), np.asarray(self.ends) - 1
        vertex_weights = np.ones(len(labels))
        vertex_weights[[vertex - 1 for vertex in self.vertex_weights]] = list(self.vertex_weights.values())
        if 0 < len(self.vertex_weights) < len(labels):
            self.notes.append(f"{len(labels) - len(self.vertex_weights)} vertices have no weight, and get 1")
        if self.n_edges not in (None, len(self.weights)):
            self.notes.append(
                f"the header announces {self.n_edges} edges, but {len(self.weights)} are listed"
            )
        repeats: Repeats = "add" if self.repeats_add_up else "once"
        return simple_graph(
            labels.tolist(), ends, self.weights, vertex_weights, repeats=repeats, notes=self.notes
        )


def read(path: PathLike, budget: Budget | None = None) -> Graph:
    """Read a graph file, which may be compressed; "-" is standard input. Vertices keep the file's numbers."""
    source, listing = Source(path, budget), _Listing()
    with source.locating_errors():
        if _is_binary(next(source.chunks(), b"")):
            _read_binary(b"".join(source.chunks()), listing)
        elif _first_record(_records(source.lines()))[0].isalpha():
            _read_dimacs(_records(source.lines()), listing)
        else:
            _read_edge_list(source, listing)
        return listing.graph()


def _records(lines: Iterable[str]) -> Iterator[list[str]]:
    """The fields of each line that is no comment, after any title."""
    started = False
    for line in lines:
        fields = split_fields(_COMMENT.split(line.lower(), maxsplit=1)[0])
        if fields and fields[0] != "c" and (started := started or _is_data(fields)):
            yield fields


def _is_data(fields: list[str]) -> bool:
    if fields[0] in ("p", "e", "n"):
        return len(fields) > 1 and is_number(fields[-1])
    return len(fields) > 1 and is_number(fields[0]) and is_number(fields[1])


def _first_record(records: Iterator[list[str]]) -> list[str]:
    for fields in records:
        return fields
    raise InputError("this is neither a DIMACS graph nor a list of edges between numbered vertices")


def _read_dimacs(records: Iterator[list[str]], listing: _Listing) -> None:
    for kind, *fields in records:
        if kind == "p" and listing.n_vertices is None and len(fields) in (2, 3) and fields[0] != "cnf":
            listing.declare(*fields[-2:])
        elif kind == "p":
            raise InputError("expected one line 'p edge VERTICES EDGES'")
        elif listing.n_vertices is None:
            raise InputError("the line 'p edge VERTICES EDGES' must come first")
        elif kind == "e":
            listing.add_edge(fields)
        elif kind == "n":
            listing.weigh_vertex(fields)
        elif kind not in ("d", "v", "x"):  # the geometry and parameters of a generator
            raise InputError(f"a DIMACS line starts with c, p, e or n, not {quoted(kind)}")


def _read_edge_list(source: Source, listing: _Listing) -> None:
    has_header = _has_header(_records(source.lines()))
    records = _records(source.lines())
    if has_header:
        listing.declare(*next(records))
    else:
        listing.notes.append("there is no first line 'VERTICES EDGES', so every line is read as an edge")
    for fields in records:
        listing.add_edge(fields)
        listing.repeats_add_up |= len(fields) == 3


def _has_header(records: Iterator[list[str]]) -> bool:
    """Whether the first record is `n m`. Before edges without weights, only the counts can tell."""
    first, second = next(records), next(records, None)
    if len(first) != 2 or second is None or len(second) == 3:
        return len(first) == 2
    n, m = (parse_count(text, "a vertex") for text in first)
    count = largest = 0
    for fields in chain([second], records):
        count, largest = count + 1, max(largest, *(parse_count(text, "a vertex") for text in fields[:2]))
    if n >= largest and count != m:
        raise InputError(
            f"the first line, '{n} {m}', could be an edge or the numbers of vertices and edges: "
            f"start the file with '{max(n, m)} {count + 1}' if it is an edge, or else correct {m} to {count}"
        )
    return n >= largest


def _is_binary(start: bytes) -> bool:
    """The length of a preamble, and then a preamble with the sizes and no edges in it."""
    match = _BINARY_START.match(start)
    preamble = start[: match.end() - 2 + int(match[1])] if match else b""
    return b"\np " in preamble and b"\ne " not in preamble


def _read_binary(data: bytes, listing: _Listing) -> None:
    """After the preamble, row i of the lower triangle takes i // 8 + 1 bytes, highest bit first."""
    length, _, rest = data.lstrip().partition(b"\n")
    preamble, bitmap = rest[: int(length)], np.frombuffer(rest[int(length) :], np.uint8)
    _read_dimacs(_records(preamble.decode("latin-1").splitlines()), listing)
    if listing.n_vertices is None:
        raise InputError("the preamble has no line 'p edge VERTICES EDGES'")
    row_ends = np.cumsum(np.arange(listing.n_vertices) // 8 + 1)
    needed = row_ends.max(initial=0)
    if len(bitmap) < needed or bitmap[needed:].tobytes().strip():
        raise InputError(f"{listing.n_vertices} vertices need {needed} bytes of edges, not {len(bitmap)}")
    limits.require_within(int(np.bitwise_count(bitmap).sum()), limits.LINES, "edges")
    for i, end in enumerate(row_ends):
        neighbours = np.flatnonzero(np.unpackbits(bitmap[end - i // 8 - 1 : end], count=i + 1))
        listing.ends.extend(np.column_stack([neighbours + 1, np.full_like(neighbours, i + 1)]).ravel())
        listing.weights.extend([1.0] * len(neighbours))
