"""Writing a `Problem` as a free MPS file or a CPLEX LP file, in forms that other solvers read too."""

import bz2
import gzip
import lzma
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby
from pathlib import PurePath

import numpy as np
from scipy import sparse

from bnbsdp.formats.constructors import distinct_names
from bnbsdp.formats.names import CONSTANT_COLUMN, lp_names, mps_names, name_records, unused_name
from bnbsdp.formats.numbers import format_number
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import INFINITY
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike, replacing

_PACKERS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": partial(gzip.compress, mtime=0),
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
}
_TERMS_PER_LINE = 6


def write(problem: Problem, path: PathLike) -> None:
    """Write a model as an MPS or LP file that other solvers read too.

    A name that the format forbids gets a substitute, and a comment from which `read` restores it. In an LP
    file a row with two limits becomes two rows.

    Args:
        problem: The model.
        path: A name that ends in `.mps` or `.lp`, perhaps followed by `.gz`, `.bz2` or `.xz`.

    Raises:
        InputError: The name has another ending, a product is not of two binary columns, or a cost is 1e20 or
            more.
    """
    if problem.monomials is not None:
        raise InputError(
            "only a model whose products are each of two binary columns can be written", str(path)
        )
    if (
        max(
            np.abs(costs).max(initial=0)
            for costs in (problem.cost, problem.pair_cost, np.array(problem.constant))
        )
        >= INFINITY
    ):
        raise InputError(f"these formats take no cost from {INFINITY:g} on: scale the objective", str(path))
    name = PurePath(PurePath(path).name.lower())
    pack = _PACKERS.get(name.suffix)
    lines = {".mps": _mps_lines, ".lp": _lp_lines}.get(PurePath(name.stem).suffix if pack else name.suffix)
    if lines is None:
        raise InputError("the name must end in .mps or .lp, perhaps followed by .gz, .bz2 or .xz", str(path))
    data = "".join(f"{line}\n" for line in lines(problem)).encode()
    with replacing(path) as file:
        file.write(pack(data) if pack else data)


def _entries(matrix: sparse.csr_array, row: int) -> Iterator[tuple[int, float]]:
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)


def _limit(value: float) -> str:
    return format_number(math.copysign(1e30, value) if math.isinf(value) else value)


def _mps_lines(problem: Problem) -> Iterator[str]:
    columns, rows = mps_names(problem.column_names), mps_names(problem.row_names)
    objective = unused_name("obj", rows)
    # Readers take a set's name for left out if a row or a column has the same one.
    rhs, ranges = unused_name("rhs", rows), unused_name("range", rows)
    bounds = unused_name("bound", columns)
    lower, upper = problem.row_lower, problem.row_upper
    for row in np.flatnonzero(lower > upper):
        raise InputError(f"MPS cannot hold row {rows[row]}, whose lower limit is above its upper limit")
    kinds = np.where(lower == upper, "E", np.where(np.isfinite(lower), "G", "L"))
    sides = zip(
        [*rows, objective], [*np.where(np.isfinite(lower), lower, upper), -problem.constant], strict=True
    )
    ranged = np.flatnonzero(np.isfinite(upper - lower) & (lower < upper))

    yield from name_records("*", "column", problem.column_names, columns)
    yield from name_records("*", "row", problem.row_names, rows)
    yield f"NAME          {' '.join(problem.name.split())}".rstrip()
    if problem.sense == "max":
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", f" N  {objective}")
    yield from (f" {kind}  {name}" for kind, name in zip(kinds, rows, strict=True))
    yield "COLUMNS"
    yield from _mps_columns(problem, columns, rows, objective)
    yield "RHS"
    yield from (_mps_entry(rhs, name, side) for name, side in sides if side)
    if len(ranged):
        yield "RANGES"
        yield from (_mps_entry(ranges, rows[row], upper[row] - lower[row]) for row in ranged)
    yield "BOUNDS"
    for name, low, high, integer in zip(columns, problem.lower, problem.upper, problem.integer, strict=True):
        yield from _mps_bounds(bounds, name, low, high, integer)
    yield from _mps_products(problem, columns, rows)
    yield "ENDATA"


def _mps_entry(first: str, second: str, value: float) -> str:
    return f"    {first:9} {second:9} {_limit(value)}"


def _mps_columns(problem: Problem, columns: list[str], rows: list[str], objective: str) -> Iterator[str]:
    by_column = sparse.csr_array(problem.matrix.T)
    for integer, run in groupby(range(problem.n_columns), key=lambda j: problem.integer[j]):
        if integer:
            yield "    MARKER    'MARKER'                 'INTORG'"
        for j in run:
            entries = [(rows[row], value) for row, value in _entries(by_column, j)]
            if problem.cost[j] or not entries:
                yield _mps_entry(columns[j], objective, problem.cost[j])
            yield from (_mps_entry(columns[j], row, value) for row, value in entries)
        if integer:
            yield "    MARKER    'MARKER'                 'INTEND'"


def _mps_bounds(bounds: str, name: str, lower: float, upper: float, integer: bool) -> Iterator[str]:
    """Every bound on whose default the readers disagree is spelled out."""
    if lower == -math.inf:
        yield f" MI {bounds:9} {name}"
    elif lower or upper < 0:
        yield f" LO {bounds:9} {name:9} {format_number(lower)}"
    if upper < math.inf:
        yield f" UP {bounds:9} {name:9} {format_number(upper)}"
    elif integer:
        yield f" PL {bounds:9} {name}"


def _mps_products(problem: Problem, columns: list[str], rows: list[str]) -> Iterator[str]:
    pairs = [(columns[i], columns[j]) for i, j in problem.pairs.tolist()]
    if problem.pair_cost.any():
        yield "QUADOBJ"
        yield from (_mps_entry(*pairs[k], problem.pair_cost[k]) for k in np.flatnonzero(problem.pair_cost))
    for row in np.flatnonzero(problem.quadratic_rows):
        yield f"QCMATRIX      {rows[row]}"
        for k, weight in _entries(problem.pair_matrix, int(row)):
            first, second = pairs[k]
            yield from (_mps_entry(first, second, weight / 2), _mps_entry(second, first, weight / 2))


def _lp_lines(problem: Problem) -> Iterator[str]:
    columns = lp_names(problem.column_names)
    pairs = [f"{columns[i]} * {columns[j]}" for i, j in problem.pairs.tolist()]
    sides = list(map(_lp_sides, problem.row_lower, problem.row_upper))
    names = distinct_names(
        name + suffix for name, both in zip(problem.row_names, sides, strict=True) for suffix, _ in both
    )
    rows = lp_names(names)

    yield f"\\ {' '.join(problem.name.split())}".rstrip()
    yield from name_records("\\", "column", problem.column_names, columns)
    yield from name_records("\\", "row", names, rows)
    yield "Maximize" if problem.sense == "max" else "Minimize"
    # Every column is listed here, so that the columns keep their order.
    terms = _lp_terms(enumerate(problem.cost), columns)
    terms += _lp_terms([(0, problem.constant)], [CONSTANT_COLUMN]) if problem.constant else []
    doubled = _lp_terms(((k, 2 * weight) for k, weight in enumerate(problem.pair_cost) if weight), pairs)
    terms += ["+ [", *doubled, "] / 2"] if doubled else []
    yield from _wrapped([f"{unused_name('obj', rows)}:", *terms])
    yield "Subject To"
    labels = iter(rows)
    for row, both in enumerate(sides):
        terms = _lp_terms(_entries(problem.matrix, row), columns)
        products = _lp_terms(_entries(problem.pair_matrix, row), pairs)
        terms += ["+ [", *products, "]"] if products else []
        for _, side in both:
            yield from _wrapped([f"{next(labels)}:", *(terms or [f"0 {name}" for name in columns[:1]]), side])
    yield from _lp_declarations(problem, columns)
    yield "End"


def _lp_terms(entries: Iterable[tuple[int, float]], names: list[str]) -> list[str]:
    return [f"{'-' if value < 0 else '+'} {format_number(abs(value))} {names[k]}" for k, value in entries]


def _lp_sides(lower: float, upper: float) -> list[tuple[str, str]]:
    if lower == upper:
        return [("", f"= {_limit(lower)}")]
    if math.isfinite(lower) and math.isfinite(upper):
        return [("_lower", f">= {_limit(lower)}"), ("_upper", f"<= {_limit(upper)}")]
    return [("", f">= {_limit(lower)}" if math.isfinite(lower) else f"<= {_limit(upper)}")]


def _lp_declarations(problem: Problem, columns: list[str]) -> Iterator[str]:
    binary = problem.integer & (problem.lower == 0) & (problem.upper == 1)
    if problem.constant or not binary.all():
        yield "Bounds"
    if problem.constant:
        yield f" {CONSTANT_COLUMN} = 1"
    for j in np.flatnonzero(~binary):
        yield f" {format_number(problem.lower[j])} <= {columns[j]} <= {format_number(problem.upper[j])}"
    for section, members in (("Binary", binary), ("General", problem.integer & ~binary)):
        if members.any():
            yield section
            yield from _wrapped([columns[j] for j in np.flatnonzero(members)])


def _wrapped(parts: list[str]) -> Iterator[str]:
    for start in range(0, len(parts), _TERMS_PER_LINE):
        yield " " + " ".join(parts[start : start + _TERMS_PER_LINE])
