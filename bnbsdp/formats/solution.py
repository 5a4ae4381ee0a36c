"""Solution files.

We write MIPLIB's format: `=obj= value`, then `name value` for each column that is not zero.
We read that, and what SCIP, Gurobi, CBC and HiGHS write.
"""

import json
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from bnbsdp.formats.names import CONSTANT_COLUMN, lp_names, mps_names
from bnbsdp.formats.numbers import format_number, is_number, parse_number
from bnbsdp.formats.text import Source, quoted, split_fields
from bnbsdp.model.problem import Problem
from bnbsdp.model.solutions import shown_point
from bnbsdp.model.tolerances import INTEGRALITY
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike, replacing

Entries = Iterator[tuple[str, str]]  # a column's name, and the text of its value

_REMARK = re.compile(r"(?<=\s)(#|\(obj:).*")
_CBC_STATUS = re.compile(r"[A-Za-z][^=#]* - objective value\s+\S+\s*")
_CBC_ENTRY = re.compile(r"\s*(?:\*\*)?\s*(\d+)\s+(\S.*?)\s+(\S+)\s+\S+\s*")
_NOT_ON_ONE_LINE = re.compile(r"[\0\n\r\x1a\u200b\u2212\ufeff\ud800-\udfff]")


def write_solution(path: PathLike, problem: Problem, x: Floats) -> None:
    """Write the point `x` of the problem's columns. A model of spins gets their values, -1 and 1."""
    values = shown_point(problem, x)
    names = list(problem.column_names)
    if _NOT_ON_ONE_LINE.search("".join(names)):
        pairs = zip(names, mps_names(names), strict=True)
        names = [substitute if _NOT_ON_ONE_LINE.search(name) else name for name, substitute in pairs]
    lines = [f"{names[j]} {format_number(values[j])}\n" for j in np.flatnonzero(values)]
    with replacing(path) as file:
        file.write("".join([f"=obj= {format_number(problem.objective(x))}\n", *lines]).encode())


def read_solution(path: PathLike, problem: Problem, missing: float = 0.0) -> Floats:
    """The point that a file gives, feasible or not.

    A column that is not listed is `missing`, or its value if it is fixed. An integer column's value is
    rounded if it is nearly whole.
    """
    x = np.where(problem.lower == problem.upper, problem.lower, missing)
    values = listed_values(path, problem)
    x[list(values)] = list(values.values())
    whole = np.rint(x)
    return np.where(problem.integer & (np.abs(x - whole) <= 10 * INTEGRALITY), whole, x)


def listed_values(path: PathLike, problem: Problem) -> dict[int, float]:
    """The values that a file lists, by column. Spins become 0 and 1."""
    source, columns = Source(path), _Columns(problem)
    values: dict[int, float] = {}
    with source.locating_errors():
        for name, text in _entries(source, columns):
            if (column := columns.find(name)) is None:
                if name == CONSTANT_COLUMN:
                    continue
                raise _unknown(name)
            value = parse_number(text)
            if values.setdefault(column, value) != value:
                raise InputError(f"column {name} has two different values")
    return {j: (value + 1) / 2 if problem.spins and value else value for j, value in values.items()}


class _Columns:
    """The columns by name, or by the substitute that another solver has read in one of our model files."""

    def __init__(self, problem: Problem) -> None:
        self._names = problem.column_names
        self._columns = {name: j for j, name in enumerate(self._names)}

    def find(self, name: str) -> int | None:
        return self._columns[name] if name in self._columns else self._substitutes.get(name)

    def __contains__(self, name: str) -> bool:
        return self.find(name) is not None

    @cached_property
    def _substitutes(self) -> dict[str, int | None]:
        columns: dict[str, int | None] = {name: j for j, name in enumerate(mps_names(self._names))}
        for j, name in enumerate(lp_names(self._names)):
            columns[name] = j if columns.get(name, j) == j else None
        return columns


def _entries(source: Source, columns: _Columns) -> Entries:
    """Each program's layout shows in its first lines."""
    first, second, *_ = *(line.strip() for line in islice(source.lines(), 2)), "", ""
    if _CBC_STATUS.fullmatch(first):
        return _cbc_entries(source)
    if first == "Model status":
        return _highs_entries(source)
    if first == "Columns" and second.startswith("Index"):
        return _highs_table_entries(source)
    if first == "{" or first.startswith(('{ "', '{"SolutionInfo"', '{"Vars"')):
        return _gurobi_json_entries(source)
    return _plain_entries(source, columns)


def _plain_entries(source: Source, columns: _Columns) -> Entries:
    """Lines `name value`, perhaps under a title: the layout of MIPLIB, SCIP and Gurobi."""
    title, started = None, False
    for line in source.lines():
        name, text = _name_and_value(line, columns)
        if (name or text) and name in columns:
            started = True
            yield name, text
        elif line.lower().lstrip(' \t"').startswith(("=obj=", "objective value")):
            started = True
        elif name == "=infeas=":
            raise InputError("the file holds no solution: it says =infeas=")
        elif name and name[0] not in "#*`":
            if started or (is_number(text) and " " not in name):
                yield name, text
            else:
                title = source.error(_unknown(name).cause)
    if title and not started:
        raise title


def _name_and_value(line: str, columns: _Columns) -> tuple[str, str]:
    """Names may hold blanks, commas and the marks of a remark."""
    name, _, text = line.rpartition(" ")
    if name in columns and is_number(text):
        return name, text
    line = _REMARK.sub("", line)
    for words in (line.split(), split_fields(line)):
        if words and (name := " ".join(words[:-1])) in columns:
            return name, words[-1]
    if words and (words[0] in columns or len(words) == 1):
        return words[0], " ".join(words[1:])
    return " ".join(words[:-1]), "".join(words[-1:])


def _cbc_entries(source: Source) -> Entries:
    """Lines `index name value cost`. Rows, if listed, come first, and then the index starts again."""
    entries: list[tuple[int | None, str, str]] = []
    last = -1
    for line in islice(source.lines(), 1, None):
        if not (match := _CBC_ENTRY.fullmatch(line)):
            raise InputError(f"expected CBC's index, name, value and cost, not {quoted(line)}")
        if int(match[1]) <= last:
            entries.clear()
        last = int(match[1])
        entries.append((source.line, match[2], match[3]))
    for source.line, name, text in entries:
        yield name, text


def _highs_entries(source: Source) -> Entries:
    """The lines `name value` under the first `# Columns n`. A sparse list has -n there, and adds an index."""
    lines = source.lines()
    header = next((line for line in lines if line.startswith(("# Columns", "# Dual"))), "").split()
    if header[1:2] != ["Columns"] or len(header) < 3:
        raise InputError("the file holds no solution: HiGHS has listed no primal values")
    count, found = int(parse_number(header[2])), 0
    for line in islice(lines, abs(count)):
        name, *rest = line.rsplit(None, 2 if count < 0 else 1)
        found += 1
        yield name, "".join(rest[:1])
    if found < abs(count):
        raise InputError(f"{abs(count)} columns are announced, but {found} follow: the file may be truncated")


def _highs_table_entries(source: Source) -> Entries:
    """HiGHS's pretty style, whose lines are `index [status] lower upper primal [dual] [type] name`."""
    for line in islice(source.lines(), 2, None):
        *fields, name = line.split()
        if not fields and name == "Rows":
            return
        numbers = list(filter(is_number, fields))
        if len(numbers) < 4:
            raise InputError(f"the file holds no solution: column {quoted(name)} has no primal value")
        yield name, numbers[3]


def _gurobi_json_entries(source: Source) -> Entries:
    source.line = None
    try:
        return iter([(str(v["VarName"]), str(v["X"])) for v in json.loads("".join(source.batches()))["Vars"]])
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(
            "expected Gurobi's JSON solution, with a VarName and an X in each of its Vars"
        ) from None


def _unknown(name: str) -> InputError:
    return InputError(f"the model has no column {quoted(name)}")
