"""Lists of edges, for `solve` and `graph` alike: numbered or named, with counts, a heading or neither."""

import re
import unicodedata
from array import array
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from bnbsdp.formats.builder import Number
from bnbsdp.formats.graph_files.headings import named_columns
from bnbsdp.formats.graph_files.layout import (
    ADD_A_HEADING,
    Layout,
    check_titles,
    find_layout,
    is_dimacs_comment,
)
from bnbsdp.formats.graph_files.listing import Listing, truncated
from bnbsdp.formats.graph_files.table import Table, TableRow
from bnbsdp.formats.numbers import is_number, parse_count, parse_number
from bnbsdp.formats.text import quoted
from bnbsdp.model import limits
from bnbsdp.model.row_tolerance import EXACT_LIMIT, is_whole
from bnbsdp.model.tolerances import INFINITY
from bnbsdp.util.arrays import Ints
from bnbsdp.util.errors import InputError

Parser = Callable[[str], Number]
# The ends of each edge, its weight, and the names that the ends index. Without names, ends are numbers.
Edges = tuple[Ints, np.ndarray, list[str] | None]

_WEIGHT_ATTRIBUTE = re.compile(r"""['"]weight['"]:\s*(?:np\.\w+\()?([^,})]*)""")
# A comma that cannot separate thousands, and a number as it is written beside such commas.
_DECIMAL_COMMA = re.compile(r"[-+]?(?:[\d.\s]*\d,(?:\d\d?|\d{4,})|0,\d+|[\d.\s]{4,},\d+)(?:[eE][-+]?\d+)?")
_WITH_DECIMAL_COMMA = re.compile(r"[-+]?(?:\d+|[1-9]\d{0,2}(?:[.\s]\d{3})+)(?:,\d+)?(?:[eE][-+]?\d+)?")


def read_edge_list(table: Table, number: Parser = parse_number) -> Listing:
    """`number` parses the weights."""
    layout = find_layout(table)
    if not layout.edges and not layout.counts:
        raise InputError("there is no edge below the heading")
    quick = _plain_numbers(table, layout) if number is parse_number else None
    ends, weights, names = quick or _row_by_row(table, layout, number)
    table.source.line = None
    if (
        not layout.counts
        and not layout.heading
        and layout.numbered
        and _starts_with_counts(ends, weights, layout)
    ):
        layout = replace(layout, counts=layout.edges[0], edges=layout.edges[1:])
        ends, weights = ends[1:], weights[1:]
    if not layout.counts:
        check_titles(layout)
    weighted = layout.columns.weight is not None
    listing = Listing(names or (), ends, weights, "add" if weighted else "once", notes=_notes(layout, names))
    if layout.counts:
        return _counted(listing, layout.counts, _rows(table, layout)).undirected()
    if names is None:
        labels, positions = np.unique(ends, return_inverse=True)
        listing = replace(listing, labels=labels.tolist(), ends=positions.reshape(-1, 2))
    limits.require_within(len(listing.labels), limits.COLUMNS, "vertices")
    return listing.undirected()


def _rows(table: Table, layout: Layout) -> Iterator[TableRow]:
    for row in table.rows(layout.edges[0].line) if layout.edges else ():
        if not (layout.numbered and is_dimacs_comment(row.cells)):
            yield row


def _plain_numbers(table: Table, layout: Layout) -> Edges | None:
    """All edges at once. On any doubt the result is None, and reading row by row names the fault."""
    first, second, weight = layout.columns
    if not layout.edges or any(re.match(r"0\d", cell) for row in layout.edges for cell in row.cells):
        return None
    numbers = table.numbers(layout.edges[0].line)
    if numbers is None or numbers.shape[1] != layout.width:
        return None
    ends = numbers[:, [first, second]]
    weights = np.ones(len(ends)) if weight is None else numbers[:, weight].copy()
    whole = (ends >= 0) & (ends < EXACT_LIMIT) & is_whole(ends)
    return (ends.astype(np.int64), weights, None) if whole.all() and (abs(weights) < INFINITY).all() else None


def _row_by_row(table: Table, layout: Layout, number: Parser) -> Edges:
    first, second, weight = layout.columns
    parse_weight, one = _weight_parser(table, layout, number), number("1")
    least, most = max(first, second, weight or 0) + 1, layout.width
    spellings: dict[str, int] = {}
    ends, weights = array("q"), []
    for _, cells in _rows(table, layout):
        if not least <= len(cells) <= most or not (cells[first] and cells[second]):
            raise _misshapen(cells, layout)
        for text in cells[first], cells[second]:
            if text not in spellings:
                if layout.numbered and parse_count(text, "a vertex") >= EXACT_LIMIT:
                    raise InputError(f"vertex {quoted(text)} is too large")
                spellings[text] = len(spellings)
            ends.append(spellings[text])
        weights.append(one if weight is None else parse_weight(cells[weight]))
    values = np.array(weights, dtype=float if number is parse_number else object)
    indices = np.asarray(ends).reshape(-1, 2)
    if layout.numbered or all(map(_is_vertex_number, spellings)):
        return (
            np.array([parse_count(text, "a vertex") for text in spellings], np.int64)[indices],
            values,
            None,
        )
    # Spellings that look the same on the screen are one name.
    names: dict[str, int] = {}
    clean = (" ".join(unicodedata.normalize("NFC", text).split()) for text in spellings)
    return np.array([names.setdefault(name, len(names)) for name in clean])[indices], values, list(names)


def _is_vertex_number(text: str) -> bool:
    """A code with leading zeros is a name."""
    return (
        bool(re.fullmatch(r"(0|[1-9]\d{0,14})(\.0*)?|\d(\.\d+)?[eE]\+\d\d", text))
        and float(text) % 1 == 0
        and float(text) < EXACT_LIMIT
    )


def _misshapen(cells: list[str], layout: Layout) -> InputError:
    shown = quoted(" ".join(cells))
    if not layout.heading and layout.width == 2 and len(cells) == 3:
        return InputError("this edge has a weight, but the first edge has none")
    if len(cells) > layout.width:
        if layout.heading:
            return InputError(f"{shown} has more cells than the heading: quote a cell that holds a separator")
        return InputError(f"{shown} has more than two vertices and a weight: {ADD_A_HEADING}")
    wanted = "two vertices" if layout.columns.weight is None else "two vertices and a weight"
    return InputError(
        f"expected {wanted}, not {shown}: complete the line, or begin it with # if it is no edge"
    )


def _weight_parser(table: Table, layout: Layout, number: Parser) -> Parser:
    column = layout.columns.weight or 0
    sample = [cell for row in layout.edges for cell in row.cells[column : column + 1]]

    def from_attributes(text: str) -> Number:
        if not text.startswith("{"):
            raise InputError(f"expected the edge's attributes in braces, not {quoted(text)}")
        found = _WEIGHT_ATTRIBUTE.search(text)
        return number(found[1] if found else "1")

    def with_decimal_comma(text: str) -> Number:
        if not _WITH_DECIMAL_COMMA.fullmatch(text):
            raise InputError(f"{quoted(text)} is not a number with a decimal comma, as other weights are")
        return number(re.sub(r"[.\s]", "", text).replace(",", "."))

    if sample and sample[0].startswith("{"):
        return from_attributes
    if table.separator and any(map(_DECIMAL_COMMA.fullmatch, sample)):
        return with_decimal_comma
    return number


def _starts_with_counts(ends: Ints, weights: np.ndarray, layout: Layout) -> bool:
    """Whether a first line as wide as the edges is `n m`, or Matrix Market's `n n m`."""
    (n, m), count, largest = ends[0].tolist(), len(ends) - 1, ends[1:].max(initial=0)
    if layout.columns.weight is not None:
        return bool(n == m >= largest and weights[0] == count > 0 and ends.min() > 0)
    if n >= largest and count not in (m, 2 * m):
        raise InputError(
            f"the first line, '{n} {m}', could be an edge, or counts that do not fit the {count} edges that "
            f"follow: if it is an edge, {ADD_A_HEADING}; if not, the file may be truncated"
        )
    return bool(n >= largest)


def _counted(listing: Listing, counts: TableRow, rows: Iterator[TableRow]) -> Listing:
    """The listing on the vertices 1 to n, once it agrees with its line of counts."""
    try:
        n = parse_count(counts.cells[0], "the number of vertices")
        last = counts.cells[-1] if is_number(counts.cells[-1]) else counts.cells[1]
        m = parse_count(last, "the number of edges")
        limits.require_within(n, limits.COLUMNS, "vertices")
    except InputError as error:
        raise InputError(error.cause, line=counts.line) from None
    outside = (listing.ends < 1) | (listing.ends > n)
    if outside.any():
        line = next(islice(rows, int(outside.any(axis=1).argmax()), None)).line
        raise InputError(f"vertex {listing.ends[outside][0]} is outside 1 to {n}", line=line)
    listing, found = replace(listing, labels=range(1, n + 1), ends=listing.ends - 1), len(listing.ends)
    if found < m:
        raise truncated(m, found)
    if found > m and not (found == 2 * m and listing.is_mirrored):
        line = next(islice(rows, m, None)).line
        raise InputError(f"the header announces {m} edges, but more follow", line=line)
    return listing


def _notes(layout: Layout, names: Sequence[Hashable] | None) -> tuple[str, ...]:
    notes = []
    if layout.titles:
        notes.append(f"skipped the text before the data: {quoted(' '.join(layout.titles[0].cells))}")
    if layout.heading and not named_columns(layout.heading.cells):
        notes.append(f"took {quoted(' '.join(layout.heading.cells))} for the heading")
    if not layout.heading and not layout.counts:
        notes.append("there is no heading and no first line 'VERTICES EDGES', so every line is an edge")
    if layout.heading and layout.columns.weight is None and layout.width > 2:
        notes.append("no column is headed 'weight', so every edge weighs 1")
    seen: dict[str, Hashable] = {}
    for name in names or ():
        twin = seen.setdefault(unicodedata.normalize("NFKC", str(name)).casefold().rstrip("."), name)
        if twin != name:
            notes.append(f"{quoted(str(twin))} and {quoted(str(name))} are read as different vertices")
            break
    return tuple(notes)
