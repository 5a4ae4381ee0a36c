"""Adjacency matrices: in memory, as a table, and in Matrix Market's format."""

import io
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from bnbsdp.formats.builder import Number
from bnbsdp.formats.graph_files.headings import named_columns
from bnbsdp.formats.graph_files.listing import Listing
from bnbsdp.formats.graph_files.table import SAMPLE, Table, TableRow
from bnbsdp.formats.numbers import is_number, parse_limit, parse_number
from bnbsdp.formats.text import Source
from bnbsdp.model import limits
from bnbsdp.model.tolerances import INFINITY
from bnbsdp.util.errors import InputError

# The two triangles may differ by this share of the largest entry.
_SYMMETRY = 1e-12


def matrix_listing(matrix: Any, labels: Sequence[Hashable]) -> Listing:
    """The edges of a dense or sparse matrix that is symmetric or has one triangle filled."""
    A = sparse.csr_array(matrix, dtype=float)
    n = A.shape[0]
    if A.shape != (n, n):
        raise InputError(f"an adjacency matrix must be square, not of shape {A.shape}")
    if not (np.abs(A.data) < INFINITY).all():
        raise InputError(f"the weight of an edge is not a finite number below {INFINITY:g}")
    if not len(labels) == len(set(labels)) == n:
        raise InputError(f"the matrix needs {n} different labels")
    above, below = sparse.triu(A, 1), sparse.tril(A, -1).T
    if (
        above.count_nonzero()
        and below.count_nonzero()
        and abs(above - below).max() > _SYMMETRY * abs(A).max()
    ):
        raise InputError("the adjacency matrix is not symmetric")
    half = sparse.triu(A if above.count_nonzero() else A.T).tocoo()
    half.eliminate_zeros()
    return Listing(labels, np.column_stack([half.row, half.col]).astype(np.int64), half.data, "add")


def is_matrix(table: Table) -> bool:
    """Whether the table is square and symmetric, with a zero diagonal and at least three rows.

    A table too wide to be a list of edges counts on its diagonal alone, so that its faults are named.
    One with the same names above its columns and before its rows needs no other sign.
    """
    names, rows = _parts(table.sample)
    entries = [row.cells[bool(names) :] for row in rows]
    if not entries or len(entries[0]) < 3 or any(len(row) != len(entries[0]) for row in entries):
        return False
    n = len(entries[0])
    if len(entries) > n or (len(entries) < n and len(table.sample) < SAMPLE):
        return False
    corner = [row[: len(entries)] for row in entries]
    if not all(is_number(cell) for row in corner for cell in row):
        return False
    if names:
        return True
    if n == 3 and any(named_columns(row.cells) for row in table.sample[: table.sample.index(rows[0])]):
        return False
    A = np.array([[parse_limit(cell) for cell in row] for row in corner])
    return not A.diagonal().any() and (n > 3 or bool((A == A.T).all()))


def read_matrix(table: Table, number: Callable[[str], Number] = parse_number) -> Listing:
    """Vertices are the names above the columns and before the rows, or else count from 1."""
    names, sample = _parts(table.sample)
    if not sample:
        raise InputError("there is no row of numbers: is this an adjacency matrix?")
    n = len(sample[0].cells) - bool(names)
    limits.require_within(n, limits.MATRIX_ORDER, "vertices for a dense matrix")
    A: Any = None if names or number is not parse_number else table.numbers(sample[0].line)
    if A is None:
        rows: dict[Hashable, np.ndarray] = {}
        for _, cells in table.rows(sample[0].line):
            if len(cells) != n + bool(names):
                raise InputError(f"expected {n} entries in each row of the matrix")
            name = cells[0] if names else len(rows)
            if name in rows or (names and name not in names):
                raise InputError("the rows of the matrix must have the names of its columns, once each")
            rows[name] = np.array([number(cell) for cell in cells[bool(names) :]])
        A = np.array([rows[name] for name in names or rows if name in rows])
    labels: Sequence[Hashable] = names or _column_names(table.sample, sample[0]) or range(1, n + 1)
    if names and all(name.isdecimal() and name == str(int(name)) for name in names):
        labels = [int(name) for name in names]
    listing = matrix_listing(A.astype(float), labels)
    i, j = listing.ends.T
    return replace(listing, weights=np.where(A[i, j] != 0, A[i, j], A[j, i]))


def _parts(sample: list[TableRow]) -> tuple[list[str], list[TableRow]]:
    """The names of the columns if the rows have them too, and the rows of the matrix."""
    for place, row in enumerate(sample):
        below = sample[place + 1 :]
        if below and len(below[0].cells) > 2:
            names = row.cells[1 - len(below[0].cells) :]
            cornered = len(row.cells) < len(below[0].cells) or not is_number(row.cells[0])
            if cornered and len(names) + 1 == len(below[0].cells) and {r.cells[0] for r in below} <= {*names}:
                return names, below
        if all(map(is_number, row.cells)):
            return [], sample[place:]
    return [], []


def _column_names(sample: list[TableRow], first: TableRow) -> list[str]:
    place = sample.index(first)
    return sample[place - 1].cells if place and len(sample[place - 1].cells) == len(first.cells) else []


def read_matrix_market(source: Source) -> Listing:
    from scipy.io import mminfo, mmread

    text = "".join(line.strip() + "\n" for line in source.lines()).encode()
    try:
        rows, columns, entries, _, field, _ = mminfo(io.BytesIO(text))
        limits.require_within(max(rows, columns), limits.COLUMNS, "vertices")
        limits.require_within(entries, limits.NON_ZEROS, "entries")
        if field == "complex":
            raise InputError("the weights of a graph must be real, not complex")
        matrix = mmread(io.BytesIO(text))
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(f"this Matrix Market file is damaged or truncated ({error})") from None
    return matrix_listing(matrix, range(1, rows + 1))
