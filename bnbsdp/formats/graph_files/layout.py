"""Telling the title, the line of counts and the heading of a table from its edges."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from bnbsdp.formats.graph_files.headings import Columns, named_columns, plain, remaining_columns
from bnbsdp.formats.graph_files.table import SAMPLE, Table, TableRow
from bnbsdp.formats.numbers import is_number
from bnbsdp.formats.text import quoted
from bnbsdp.util.errors import InputError

ADD_A_HEADING = "put a heading such as 'source,target' above the edges"
# A number in any spreadsheet's notation, or networkx's attributes.
_WEIGHT = re.compile(r"[-+]?\d[\d.,\s]*|\{.*")


@dataclass(frozen=True)
class Layout:
    """Where the edges are. Before edges without weights, only the whole file shows a line of counts."""

    edges: list[TableRow]  # those in the sample
    columns: Columns
    numbered: bool  # every vertex must be a number
    heading: TableRow | None = None
    counts: TableRow | None = None
    titles: tuple[TableRow, ...] = ()

    @property
    def width(self) -> int:
        return len(self.heading.cells) if self.heading else 2 + (self.columns.weight is not None)


def find_layout(table: Table) -> Layout:
    return _under_a_known_heading(table) or _of_numbers(table.sample) or _of_names(table.sample)


def is_dimacs_comment(cells: list[str]) -> bool:
    """Among numbered vertices, a line that begins with c is a comment unless it could be an edge."""
    could_be_edge = len(cells[0]) > 1 and len(cells) in (2, 3) and all(map(is_number, cells[1:]))
    return cells[0][:1] in ("c", "C") and not could_be_edge


def _is_numbered(row: TableRow) -> bool:
    return len(row.cells) > 1 and is_number(row.cells[0]) and is_number(row.cells[1])


def _is_text(row: TableRow) -> bool:
    return not any(_WEIGHT.fullmatch(cell) or is_number(cell) for cell in row.cells)


def _vertices(edges: list[TableRow], columns: Columns) -> set[str]:
    return {row.cells[k] for row in edges for k in columns[:2] if k is not None and k < len(row.cells)}


def _under_a_known_heading(table: Table) -> Layout | None:
    sample, counts = table.sample, None
    for place, row in enumerate(sample):
        edges = sample[place + 1 :]
        # Between blanks no cell is empty, so a title such as `from A to B` shows in its width.
        fits = table.separator or not edges or len(edges[0].cells) == len(row.cells)
        if fits and _is_text(row) and (columns := _heading_columns(row, edges)):
            titles = tuple(title for title in sample[:place] if title is not counts)
            if counts and counts is sample[place - 1]:
                return Layout(edges, columns, True, row, counts, titles)
            if counts is None and not _are_edges(titles, len(row.cells)):
                return Layout(edges, columns, False, row, None, titles)
        if _is_numbered(row):
            if counts or len(row.cells) != 2:
                break
            counts = row
    return None


def _are_edges(rows: tuple[TableRow, ...], width: int) -> bool:
    """Whether rows of this width share their names, as edges do and titles do not."""
    names = [cell for row in rows if len(row.cells) == width for cell in row.cells[:2] if cell]
    return len(set(names)) < len(names)


def _heading_columns(row: TableRow, below: list[TableRow]) -> Columns | None:
    """None also for an edge such as `u v` or `v1 v2`, among vertices that are named in the same way."""
    columns = named_columns(row.cells)
    if columns is None or len(row.cells) > 2:
        return columns
    first, second = map(plain, row.cells)
    vertices = {plain(vertex) for vertex in _vertices(below, columns) if not is_number(vertex)}
    if len(first) == 1:
        return None if any(len(vertex) == 1 for vertex in vertices) else columns
    if first[:-1] == second[:-1] and any(vertex.startswith(first[:-1]) for vertex in vertices):
        return None
    return columns


def _of_numbers(sample: list[TableRow]) -> Layout | None:
    start = next((place for place, row in enumerate(sample) if _is_numbered(row)), len(sample))
    titles = [row for row in sample[:start] if row.cells[0].lower() != "c"]
    rows = [row for row in sample[start:] if not is_dimacs_comment(row.cells)]
    named = sum(len(row.cells) == len(rows[-1].cells) for row in titles) if rows else 0
    if not rows or 2 * sum(map(_is_numbered, rows)) < len(rows) + max(named - 2, 0):
        return None
    first, *rest = rows
    if rest and _is_text(rest[0]) and len(first.cells) == 2 and (columns := remaining_columns(rest[0].cells)):
        return Layout(rest[1:], columns, True, rest[0], first, tuple(titles))
    # One G-set file has a stray word after its counts.
    stray_word = len(first.cells) == 3 and first.cells[2].isalpha() and len(first.cells[2]) == 1
    if stray_word or (len(first.cells) == 2 and (not rest or len(rest[0].cells) > 2)):
        return replace(_without_heading(rest, titles, numbered=True), counts=first)
    layout = _without_heading(rows, titles, numbered=True)
    if len(first.cells) == 2 and titles and not _is_heading_of_two(titles[-1], first, len(rest)):
        return layout
    return _under_another_heading(layout) or layout


def _is_heading_of_two(text: TableRow, first: TableRow, following: int) -> bool:
    """Two words above a first line that counts the lines after it are a title."""
    return len(text.cells) == 2 and first.cells[1] != str(following) and following + 2 < SAMPLE


def _of_names(sample: list[TableRow]) -> Layout:
    widths = Counter(len(row.cells) for row in reversed(sample))
    width = max(widths, key=widths.__getitem__, default=0)
    for place, row in enumerate(sample):
        if len(row.cells) == width > 1 and (width == 2 or not _is_text(row)):
            layout = _without_heading(sample[place:], sample[:place], numbered=False)
            if _is_numbered(row) and not any(map(is_number, _vertices(layout.edges[1:], layout.columns))):
                raise InputError(f"a line of counts needs numbered vertices: {ADD_A_HEADING}", line=row.line)
            return _under_another_heading(layout) or layout
    raise InputError("this is neither a DIMACS graph nor a list of edges: name its format with --format")


def _without_heading(edges: list[TableRow], titles: list[TableRow], numbered: bool) -> Layout:
    weighted = bool(edges) and len(edges[0].cells) > 2
    return Layout(edges, Columns(0, 1, 2 if weighted else None), numbered, titles=tuple(titles))


def _under_another_heading(layout: Layout) -> Layout | None:
    """Text right above the edges and as wide as they are is a heading, unless it names a vertex."""
    if not layout.titles:
        return None
    row = layout.titles[-1]
    if not _is_text(row) or len(row.cells) != len(layout.edges[0].cells):
        return None
    columns = remaining_columns(row.cells)
    if columns is None or _vertices([row], columns) & _vertices(layout.edges, columns):
        return None
    return Layout(layout.edges, columns, False, row, None, layout.titles[:-1])


def check_titles(layout: Layout) -> None:
    """Refuse to skip a line that may be an edge with a slip in it."""
    vertices = _vertices(layout.edges, layout.columns)
    for row in layout.titles:
        fits = len(row.cells) == layout.width or (not layout.heading and len(row.cells) in (2, 3))
        complete = len(row.cells) == layout.width and (layout.width == 2 or not _is_text(row))
        headed = layout.heading and named_columns(layout.heading.cells)
        if fits and ((complete and not headed) or _vertices([row], layout.columns) & vertices):
            raise InputError(
                f"{quoted(' '.join(row.cells))} could be a title or an edge: begin it with # if it is a "
                f"title, or else complete it and {ADD_A_HEADING}",
                line=row.line,
            )
