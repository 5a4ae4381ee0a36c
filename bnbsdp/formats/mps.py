"""The MPS reader, for the free and the fixed layout. docs/formats.md lists the readings that it chooses."""

import math
from array import array
from collections.abc import Callable

import numpy as np

from bnbsdp.formats.builder import OBJECTIVE, Builder, Number
from bnbsdp.formats.mps_lines import apply_sense_comment, fixed_fields, is_header, without_remark
from bnbsdp.formats.numbers import is_number
from bnbsdp.formats.text import Source, quoted
from bnbsdp.model.constructors import checked_sense
from bnbsdp.model.errors import InputError

Words = list[str]

_DROPPED = -2  # the row number of further N rows and of user cuts
_PREAMBLE = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")
_UNSUPPORTED = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise linear objectives",
    "PWLCON": "piecewise linear constraints",
    "CSECTION": "cones",
    "SCENARIOS": "scenarios",
}
_BOUNDS_WITH_VALUE = ("UP", "LO", "FX", "UI", "LI", "SC", "SI")
_BOUNDS_WITHOUT_VALUE = ("BV", "FR", "MI", "PL")


def read_mps(source: Source, builder: Builder) -> None:
    _MpsReader(source, builder).read()


class _MpsReader:
    """One pass over the file, with a method for the lines of each section."""

    def __init__(self, source: Source, builder: Builder) -> None:
        self.source, self.builder = source, builder
        self.handlers: dict[str, Callable[[Words], None]] = {
            "": self._title,
            "NAME": self._stray,
            "OBJSENSE": self._sense,
            "OBJSENS": self._sense,
            "OBJNAME": self._objective_name,
            **dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), self._row),
            "COLUMNS": self._column,
            "RHS": self._row_values,
            "RANGES": self._row_values,
            "BOUNDS": self._bound,
            **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), self._quadratic),
            **dict.fromkeys(_UNSUPPORTED, self._unsupported),
            "ENDATA": lambda words: None,
        }
        self.section = ""
        self.sections_seen: set[str] = set()
        self.has_sense = False
        self.objective_name: str | None = None
        self.rows: dict[str, int] = {}
        self.row_kinds: list[str] = []
        self.row_values: dict[str, dict[int, Number]] = {"RHS": {}, "RANGES": {}}
        self.sets: dict[str, list[str]] = {"RHS": [], "RANGES": [], "BOUNDS": []}
        self.marked_integer = False
        self.term_lines = array("i")
        self.bounded: set[int] = set()
        self.bounded_below: set[int] = set()
        self.quadratic_row = OBJECTIVE
        self.quadratic: dict[tuple[int, int, int], tuple[Number, int | None]] = {}

    def read(self) -> None:
        handle = self.handlers[self.section]
        for line in self.source.lines():
            words = line.split()
            if "*" in line or "$" in line or "#" in line or "//" in line:
                words = [] if line[0] == "*" else without_remark(words, self.rows, self.builder.columns)
                if not words:
                    continue
            if (len(words) <= 2 or not self.rows) and self._opens_section(words):
                handle = self.handlers[self.section]
                continue
            try:
                handle(words)
            except InputError:
                # Names may hold spaces in the fixed layout. A handler changes nothing before it raises.
                fields = fixed_fields(line)
                if fields and fields != words:
                    handle(fields)
                elif words[0][0] not in "*#":
                    raise
        self._finish()

    def _opens_section(self, words: Words) -> bool:
        keyword = words[0].upper()
        if not (is_header(words, self.handlers) or (keyword == "NAME" and not self.sections_seen)):
            return False
        if self.section == "ENDATA" and keyword not in ("NAME", "ENDATA"):
            raise InputError(f"section {keyword} follows ENDATA: move it, or remove it")
        if self.section == "ENDATA":
            return True
        self._close_section()
        self.section = keyword
        self.sections_seen.add(keyword)
        if keyword == "NAME":
            self.builder.name = " ".join(words[1:])
        elif keyword in _PREAMBLE and len(words) > 1:
            self.handlers[keyword](words[1:])
        elif keyword == "QCMATRIX" and len(words) == 1:
            raise InputError("QCMATRIX must name its row")
        elif keyword.startswith("Q"):
            self.quadratic_row = self._row_number(words[1]) if len(words) > 1 else OBJECTIVE
        return True

    def _title(self, words: Words) -> None:
        if not self.builder.notes:
            self.builder.notes.append(f"skipped the text before the first section: {quoted(' '.join(words))}")

    def _stray(self, words: Words) -> None:
        raise InputError(f"expected a section such as ROWS, not {quoted(' '.join(words))}")

    def _unsupported(self, words: Words) -> None:
        raise InputError(f"{_UNSUPPORTED[self.section]} (section {self.section}) are not supported")

    def _sense(self, words: Words) -> None:
        self.builder.file_sense = checked_sense(" ".join(words))
        self.has_sense = True

    def _objective_name(self, words: Words) -> None:
        self.objective_name = " ".join(words)

    def _row(self, words: Words) -> None:
        kind = words[0].upper()
        if len(words) != 2 or kind not in ("N", "L", "G", "E"):
            raise _malformed(words, "a row type (N, L, G or E) and a name")
        name = words[1]
        if name in self.rows:
            raise InputError(f"row {name} is declared twice")
        if kind == "N" and self.objective_name in (None, name):
            self.objective_name, self.rows[name] = name, OBJECTIVE
        elif kind == "N" or self.section == "USERCUTS":
            self.rows[name] = _DROPPED
        else:
            self.rows[name] = self.builder.add_row(name)
            self.row_kinds.append(kind)

    def _column(self, words: Words) -> None:
        builder = self.builder
        if len(words) == 3 and words[1] in self.rows:  # by far the most frequent line
            entries = [(self.rows[words[1]], builder.number(words[2]))]
        elif "MARKER" in (word.strip("'\"").upper() for word in words[-2:-1]) and not is_number(words[-1]):
            return self._marker(words[-1].strip("'\"").upper())
        elif len(words) % 2 and len(words) > 1:
            entries = [
                (self._row_number(words[k]), builder.number(words[k + 1])) for k in range(1, len(words), 2)
            ]
        else:
            raise _malformed(words, "a column, then pairs of a row and a number")
        column = builder.columns.get(words[0])
        if column is None:
            column = builder.add_column(words[0], 1 if self.marked_integer else math.inf, self.marked_integer)
        for row, value in entries:
            if row != _DROPPED:
                builder.add_term(row, column, value)
                self.term_lines.append(self.source.line or 0)
        return None

    def _marker(self, kind: str) -> None:
        if kind.startswith("SOS"):
            raise InputError("special ordered sets (SOS markers) are not supported")
        if kind not in ("INTORG", "INTEND"):
            raise InputError(f"a marker must be 'INTORG' or 'INTEND', not {quoted(kind)}")
        self.marked_integer = kind == "INTORG"

    def _row_values(self, words: Words) -> None:
        if len(words) < 2:
            raise _malformed(words, "pairs of a row and a number")
        named = len(words) % 2
        pairs = zip(words[named::2], words[named + 1 :: 2], strict=True)
        if not named and words[0] not in self.rows and words[1] in self.rows:
            raise _malformed(words, "a number after each row")
        entries = [(name, self._row_number(name), self.builder.limit(text)) for name, text in pairs]
        if not self._in_first_set(words[0] if named else ""):
            return
        values = self.row_values[self.section]
        for name, row, value in entries:
            if row != _DROPPED and values.setdefault(row, value) != value:
                raise InputError(f"row {name} has two different values in {self.section}")

    def _in_first_set(self, name: str) -> bool:
        """Whether a line counts: further sets of right-hand sides, ranges or bounds are alternatives."""
        sets = self.sets[self.section]
        if name and name not in sets and len(sets) < 2:
            sets.append(name)
            if len(sets) == 2:
                self.builder.notes.append(
                    f"{self.section} has several sets: using {sets[0]}, ignoring {name}"
                )
        return not name or name == sets[0]

    def _bound(self, words: Words) -> None:
        kind, fields, columns = words[0].upper(), words[1:], self.builder.columns
        if kind not in _BOUNDS_WITH_VALUE + _BOUNDS_WITHOUT_VALUE or not 1 <= len(fields) <= 3:
            raise _malformed(words, "a bound type, a set name, a column and a number")
        named = len(fields) == 3 or (
            len(fields) == 2
            and (fields[0] not in columns or fields[0] in self.sets["BOUNDS"])
            and (fields[1] in columns or not is_number(fields[1]))
        )
        name, *value = fields[named:]
        if name not in columns:
            raise InputError(f"column {quoted(name)} is not in COLUMNS")
        if kind in ("SC", "SI"):
            raise InputError(f"column {name} is semicontinuous ({kind}), which is not supported")
        if kind in _BOUNDS_WITH_VALUE and not value:
            raise InputError(f"the {kind} bound of column {name} has no value")
        limit = self.builder.limit(value[0]) if value else None
        if self._in_first_set(fields[0] if named else ""):
            self._apply_bound(kind, columns[name], limit)

    def _apply_bound(self, kind: str, column: int, value: Number) -> None:
        builder = self.builder
        if column not in self.bounded:  # a marked column is binary only as long as no bound is given
            self.bounded.add(column)
            builder.upper[column] = math.inf
        if kind in ("LO", "LI", "FX", "BV", "FR", "MI"):
            builder.lower[column] = 0 if kind == "BV" else -math.inf if kind in ("FR", "MI") else value
            self.bounded_below.add(column)
        if kind in ("UP", "UI", "FX", "BV", "FR", "PL"):
            builder.upper[column] = 1 if kind == "BV" else math.inf if kind in ("FR", "PL") else value
        if kind in ("BV", "LI", "UI"):
            builder.integer[column] = True

    def _quadratic(self, words: Words) -> None:
        if len(words) != 3:
            raise _malformed(words, "two columns and a number")
        for name in words[:2]:
            if name not in self.builder.columns:
                raise InputError(f"column {quoted(name)} is not in COLUMNS")
        i, j = (self.builder.columns[name] for name in words[:2])
        one_triangle = self.section in ("QUADOBJ", "QSECTION")
        key = (self.quadratic_row, min(i, j), max(i, j)) if one_triangle else (self.quadratic_row, i, j)
        if key in self.quadratic:
            advice = "; it lists one triangle, and QMATRIX both" if one_triangle and i != j else ""
            raise InputError(f"{self.section} gives the entry of {words[0]} and {words[1]} twice{advice}")
        self.quadratic[key] = (self.builder.number(words[2]), self.source.line)

    def _close_section(self) -> None:
        """Add a quadratic section's terms: x.Q.x for QCMATRIX, and x.Q.x / 2 for the others."""
        for (row, i, j), (value, line) in self.quadratic.items():
            if self.section == "QMATRIX" and self.quadratic.get((row, j, i), (0,))[0] != value:
                cause = "QMATRIX must list both triangles of a symmetric matrix; QUADOBJ lists one"
                raise InputError(cause, line=line)
            halved = self.section == "QMATRIX" or (i == j and self.section != "QCMATRIX")
            if row != _DROPPED:
                self.builder.add_product(row, i, j, value / 2 if halved else value, line)
        self.quadratic.clear()

    def _row_number(self, name: str) -> int:
        if name not in self.rows:
            raise InputError(f"row {quoted(name)} is not declared in ROWS")
        return self.rows[name]

    def _finish(self) -> None:
        if "ROWS" not in self.sections_seen:
            raise InputError("there is no ROWS section: is this an MPS file?")
        if self.section != "ENDATA":
            raise InputError(f"the file ends in section {self.section} without ENDATA: it may be truncated")
        if self.objective_name is not None and self.rows.get(self.objective_name) != OBJECTIVE:
            raise InputError(f"OBJNAME names {self.objective_name}, which is not an N row")
        self._refuse_repeated_terms()
        self._limit_rows()
        self._free_below_negative_bounds()
        if dropped := [name for name, row in self.rows.items() if row == _DROPPED]:
            self.builder.notes.append(
                f"dropped {len(dropped)} further N rows or user cuts, such as {dropped[0]}"
            )
        if not self.has_sense:
            apply_sense_comment(self.source, self.builder)

    def _refuse_repeated_terms(self) -> None:
        builder = self.builder
        keys = np.asarray(builder.term_columns, np.int64) * (len(self.rows) + 1) + np.asarray(
            builder.term_rows
        )
        order = np.argsort(keys, kind="stable")
        repeats = order[1:][np.diff(keys[order]) == 0]
        if len(repeats):
            term = int(repeats.min())
            column = list(builder.columns)[builder.term_columns[term]]
            row = next(name for name, number in self.rows.items() if number == builder.term_rows[term])
            raise InputError(f"column {column} gives row {row} twice", line=self.term_lines[term])

    def _limit_rows(self) -> None:
        sides, ranges = self.row_values["RHS"], self.row_values["RANGES"]
        self.builder.constant = -sides.get(OBJECTIVE, 0)
        if math.isinf(self.builder.constant):
            raise InputError("the objective's constant in RHS is infinite")
        for row, kind in enumerate(self.row_kinds):
            side = sides.get(row, 0)
            width = ranges.get(row, 0 if kind == "E" else math.inf)
            if row in ranges and math.isinf(side):
                raise InputError(
                    f"row {self.builder.row_names[row]} has a range but no finite right-hand side"
                )
            if kind == "L" or (kind == "E" and width < 0):
                self.builder.limit_row(row, -math.inf if math.isinf(width) else side - abs(width), side)
            else:
                self.builder.limit_row(row, side, math.inf if math.isinf(width) else side + abs(width))

    def _free_below_negative_bounds(self) -> None:
        builder = self.builder
        freed = sorted(column for column in self.bounded - self.bounded_below if builder.upper[column] < 0)
        for column in freed:
            builder.lower[column] = -math.inf
        if freed:
            others = f" (and so for {len(freed) - 1} more)" if len(freed) > 1 else ""
            builder.notes.append(
                f"warning: column {list(builder.columns)[freed[0]]} has a negative upper bound and no lower "
                f"bound, so its lower bound is minus infinity{others}"
            )


def _malformed(words: Words, expected: str) -> InputError:
    return InputError(f"expected {expected}, not {quoted(' '.join(words))}")
