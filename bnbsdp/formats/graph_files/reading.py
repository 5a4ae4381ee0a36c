"""Reading a graph file in any of the formats."""

import re
from collections.abc import Callable
from itertools import islice
from pathlib import PurePath

from bnbsdp.formats.builder import Number
from bnbsdp.formats.graph_files import dimacs, matrix, metis, networkx_files
from bnbsdp.formats.graph_files.edge_list import read_edge_list
from bnbsdp.formats.graph_files.listing import Listing
from bnbsdp.formats.graph_files.table import SAMPLE, Table
from bnbsdp.formats.numbers import is_number, parse_number
from bnbsdp.formats.text import Source
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike

READERS: dict[str, Callable[[Source], Listing]] = {
    "dimacs": dimacs.read_dimacs,
    "edges": lambda source: read_edge_list(Table(source)),
    "matrix": lambda source: matrix.read_matrix(Table(source)),
    "pajek": networkx_files.read_pajek,
    "gml": networkx_files.read_gml,
    "graphml": networkx_files.read_graphml,
    "mtx": matrix.read_matrix_market,
    "metis": metis.read_metis,
}
_SIGNS = {
    "mtx": re.compile(r"\A\s*%%?MatrixMarket", re.IGNORECASE),
    "graphml": re.compile(r"\A\s*<.*?\bgraphml\b", re.DOTALL),
    "pajek": re.compile(r"^\s*\*vertices\s+\d", re.IGNORECASE | re.MULTILINE),
    "gml": re.compile(r"^\s*graph\s*\[", re.MULTILINE),
}
_SUFFIXES = {".graph": "metis", ".metis": "metis", ".gml": "gml", ".graphml": "graphml"}


def read_listing(source: Source, format: str | None = None) -> Listing:
    """`format` is one of `READERS`; by default the content or the suffix tells."""
    if format is not None and str(format).lower() not in READERS:
        raise InputError(f"unknown format {format!r}: choose from {', '.join(READERS)}")
    with source.locating_errors():
        format = format.lower() if format else _detect_format(source)
        source.line = None
        return READERS[format](source) if format else read_table(source)


def read_table(source: Source, number: Callable[[str], Number] = parse_number) -> Listing:
    """A list of edges, or an adjacency matrix if the table has the form of one."""
    table = Table(source)
    if matrix.is_matrix(table):
        return matrix.read_matrix(table, number).noting("read as an adjacency matrix")
    return read_edge_list(table, number)


def reads_as_graph(path: PathLike) -> bool:
    """Whether the file is a graph. Names with a number each are not: that is how solutions are written."""
    try:
        listing = read_listing(Source(path))
    except InputError:
        return False
    numbered = [is_number(str(label)) for label in listing.labels]
    return not len(listing.ends) or not all(numbered[j] and not numbered[i] for i, j in listing.ends.tolist())


def _detect_format(source: Source) -> str | None:
    """None stands for a table."""
    if dimacs.is_binary(source):
        return "dimacs"
    head = "\n".join(line[:SAMPLE] for line in islice(source.lines(), SAMPLE))
    for format, sign in _SIGNS.items():
        if sign.search(head):
            return format
    if dimacs.is_text(source):
        return "dimacs"
    suffixes = PurePath(source.name.lower()).suffixes
    if suffixes[-1:] in ([".gz"], [".bz2"], [".xz"]):
        suffixes.pop()
    return _SUFFIXES.get(suffixes[-1]) if suffixes else None
