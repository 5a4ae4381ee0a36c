"""The sections of an MPS file that speak of columns: bounds and quadratic terms."""

import math
from functools import cached_property

from bnbsdp.formats.builder import Builder, Number
from bnbsdp.formats.mps_lines import Words, is_header, malformed
from bnbsdp.formats.numbers import is_number
from bnbsdp.formats.text import Source, quoted
from bnbsdp.model.events import Caution
from bnbsdp.util.errors import InputError

DROPPED = -2  # the row number of further N rows and of user cuts
QUADRATIC_SECTIONS = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")

_GIVEN = object()  # stands for the number on the line
# The lower and upper bound that each type sets, and whether it makes the column integer.
_BOUND_TYPES: dict[str, tuple[Number, Number, bool]] = {
    "UP": (None, _GIVEN, False),
    "LO": (_GIVEN, None, False),
    "FX": (_GIVEN, _GIVEN, False),
    "UI": (None, _GIVEN, True),
    "LI": (_GIVEN, None, True),
    "BV": (0, 1, True),
    "FR": (-math.inf, math.inf, False),
    "MI": (-math.inf, None, False),
    "PL": (None, math.inf, False),
}
_SEMICONTINUOUS = ("SC", "SI")


class Sets:
    """The named sets of right-hand sides, ranges or bounds. Those after the first are alternatives to it."""

    def __init__(self, section: str, notes: list[str]) -> None:
        self.first = ""
        self._section, self._notes, self._warned = section, notes, False

    def counts(self, name: str) -> bool:
        self.first = self.first or name
        if not name or name == self.first:
            return True
        if not self._warned:
            self._warned = True
            self._notes.append(Caution(f"{self._section} has several sets: using {self.first}, not {name}"))
        return False


class BoundsSection:
    """Lines `type [set] column [number]`."""

    def __init__(self, source: Source, builder: Builder) -> None:
        self._source, self._builder = source, builder
        self._binaries: list[int] = []
        self._sets = Sets("BOUNDS", builder.notes)
        self._has_lower: dict[int, bool] = {}  # for each column that has a line

    def add(self, words: Words) -> None:
        kind = words[0].upper()
        if not 2 <= len(words) <= 4 or (kind not in _BOUND_TYPES and kind not in _SEMICONTINUOUS):
            raise malformed(words, "a bound type, a set name, a column and a number")
        set_name, name, text = words[1:] if len(words) == 4 else self._completed(words[1:])
        if name not in self._builder.columns and name in self._factors:
            self._builder.add_column(name)
        column = _column_number(self._builder, name)
        if kind in _SEMICONTINUOUS:
            raise InputError(f"column {name} is semicontinuous ({kind}), which is not supported")
        lower, upper, integer = _BOUND_TYPES[kind]
        if not text and _GIVEN in (lower, upper):
            raise InputError(f"the {kind} bound of column {name} has no value")
        value = self._builder.limit(text) if text else None
        if self._sets.counts(set_name):
            self._apply(
                column, value if lower is _GIVEN else lower, value if upper is _GIVEN else upper, integer
            )
            if kind == "BV":
                self._binaries.append(column)

    @cached_property
    def _factors(self) -> set[str]:
        """The names in the quadratic sections. Pyomo's COLUMNS lacks a column that stands only there."""
        place, inside = self._source.line, False
        names: set[str] = set()
        for words in map(str.split, self._source.lines()):
            if is_header(words, (*QUADRATIC_SECTIONS, "BOUNDS", "RHS", "RANGES", "ENDATA")):
                inside = words[0].upper() in QUADRATIC_SECTIONS
            elif inside and words[0][0] not in "*#":
                names.update(words[:2])
        self._source.line = place
        return names

    def _completed(self, fields: Words) -> Words:
        """The set, column and number of a line that leaves out the first or the last."""
        if len(fields) == 1:
            return ["", fields[0], ""]
        first, second = fields
        columns = self._builder.columns
        named = (first not in columns or first == self._sets.first) and (
            second in columns or not is_number(second)
        )
        return [first, second, ""] if named else ["", first, second]

    def _apply(self, column: int, lower: Number, upper: Number, integer: bool) -> None:
        builder = self._builder
        if column not in self._has_lower:  # a marked column is binary only as long as no bound is given
            builder.upper[column], self._has_lower[column] = math.inf, False
        if lower is not None:
            builder.lower[column], self._has_lower[column] = lower, True
        if upper is not None:
            builder.upper[column] = upper
        if integer:
            builder.integer[column] = True

    def close(self) -> None:
        builder = self._builder
        for column in self._binaries:  # later lines may tighten a BV bound, but do not widen it
            builder.lower[column] = max(builder.lower[column], 0)
            builder.upper[column] = min(builder.upper[column], 1)
        freed = [j for j, has_lower in self._has_lower.items() if not has_lower and builder.upper[j] < 0]
        for column in freed:
            builder.lower[column] = -math.inf
        if freed:
            others = f" (and so for {len(freed) - 1} more)" if len(freed) > 1 else ""
            builder.notes.append(
                Caution(
                    f"column {list(builder.columns)[freed[0]]} has a negative upper bound and no lower "
                    f"bound, so its lower bound is minus infinity{others}"
                )
            )


class QuadraticSection:
    """Lines `column column number` of a matrix Q, which adds x.Q.x / 2 to a row, or x.Q.x under QCMATRIX."""

    def __init__(self, source: Source, builder: Builder, keyword: str, row: int) -> None:
        self._source, self._builder, self._keyword, self._row = source, builder, keyword, row
        self._entries: dict[tuple[int, int], tuple[Number, int | None]] = {}

    def add(self, words: Words) -> None:
        if len(words) != 3:
            raise malformed(words, "two columns and a number")
        i, j = _column_number(self._builder, words[0]), _column_number(self._builder, words[1])
        one_triangle = self._keyword in ("QUADOBJ", "QSECTION")
        pair = (min(i, j), max(i, j)) if one_triangle else (i, j)
        if pair in self._entries:
            advice = "; it lists one triangle, and QMATRIX both" if one_triangle and i != j else ""
            raise InputError(f"{self._keyword} gives the entry of {words[0]} and {words[1]} twice{advice}")
        self._entries[pair] = (self._builder.number(words[2]), self._source.line)

    def close(self) -> None:
        for (i, j), (value, line) in self._entries.items():
            if self._keyword == "QMATRIX" and self._entries.get((j, i), (0,))[0] != value:
                cause = "QMATRIX must list both triangles of a symmetric matrix; QUADOBJ lists one"
                raise InputError(cause, line=line)
            halved = self._keyword == "QMATRIX" or (i == j and self._keyword != "QCMATRIX")
            if self._row != DROPPED:
                self._builder.add_product(self._row, i, j, value / 2 if halved else value, line)
        self._entries.clear()


def _column_number(builder: Builder, name: str) -> int:
    if name not in builder.columns:
        raise InputError(f"column {quoted(name)} is not in COLUMNS")
    return builder.columns[name]
