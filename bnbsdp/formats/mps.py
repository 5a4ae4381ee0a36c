"""The MPS reader, for the free and the fixed layout. docs/formats.md lists the readings that it chooses."""

import math
from collections.abc import Callable

import numpy as np

from bnbsdp.formats import size_check
from bnbsdp.formats.builder import OBJECTIVE, Builder, Number
from bnbsdp.formats.constructors import checked_sense
from bnbsdp.formats.mps_lines import (
    Words,
    apply_sense_comment,
    fixed_fields,
    is_header,
    line_of_repeat,
    malformed,
    without_remark,
)
from bnbsdp.formats.mps_sections import DROPPED, QUADRATIC_SECTIONS, BoundsSection, QuadraticSection, Sets
from bnbsdp.formats.names import restore_names
from bnbsdp.formats.numbers import is_number, parse_float
from bnbsdp.formats.text import Source, quoted
from bnbsdp.model.events import Caution
from bnbsdp.util.errors import InputError

_PREAMBLE = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")
_UNSUPPORTED = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise linear objectives",
    "PWLCON": "piecewise linear constraints",
    "CSECTION": "cones",
}
# A number may follow these headers: how lazy the rows are, or how many scenarios there are.
_NUMBERED = ("LAZYCONS", "USERCUTS", "SCENARIOS")


def read_mps(source: Source, builder: Builder) -> None:
    size_check.check_mps(source)
    _MpsReader(source, builder).read()
    restore_names(source, builder)


class _MpsReader:
    """One pass over the file, with a method for the lines of each section."""

    def __init__(self, source: Source, builder: Builder) -> None:
        self.source, self.builder = source, builder
        self.bounds = BoundsSection(source, builder)
        self.quadratic = QuadraticSection(source, builder, "QUADOBJ", OBJECTIVE)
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
            "BOUNDS": self.bounds.add,
            **dict.fromkeys(QUADRATIC_SECTIONS, lambda words: self.quadratic.add(words)),
            **dict.fromkeys(_UNSUPPORTED, self._unsupported),
            # REFROW names a row whose coefficients weight special ordered sets. It changes no solution.
            **dict.fromkeys(("REFROW", "SCENARIOS", "ENDATA"), lambda words: None),
        }
        self.section = ""
        self.sections_seen: set[str] = set()
        self.has_sense = self.has_spaced_names = False
        self.objective_name: str | None = None
        self.rows: dict[str, int] = {}
        self.row_kinds: list[str] = []
        self.row_values: dict[str, dict[int, Number]] = {"RHS": {}, "RANGES": {}}
        self.sets = {section: Sets(section, builder.notes) for section in self.row_values}
        self.huge_values: dict[tuple[str, int], float] = {}  # by section and row, those read as infinite
        self.marked_integer = False

    def read(self) -> None:
        handle = self.handlers[self.section]
        for line in self.source.lines():
            words = line.split()
            if "*" in line or "$" in line or "#" in line or "//" in line:
                words = [] if line[0] in "*#" else without_remark(words, self.rows, self.builder.columns)
                if not words:
                    continue
            if (len(words) <= 2 or not self.rows) and self._opens_section(words):
                handle = self.handlers[self.section]
                continue
            try:
                handle(words)
            except InputError as error:
                self._retry(handle, line, error)
        self._finish()

    def _retry(self, handle: Callable[[Words], None], line: str, error: InputError) -> None:
        """Read a line with spaces in its names. This is safe: a handler changes nothing before it raises."""
        try:
            handle(fixed_fields(line))
            self.has_spaced_names = True
        except InputError as second_error:
            if line.lstrip()[0] not in "*#":  # an indented comment
                raise (second_error if self.has_spaced_names else error) from None

    def _opens_section(self, words: Words) -> bool:
        keyword = words[0].upper()
        if keyword in _NUMBERED and len(words) == 2 and words[1].isdecimal() and words[0] not in self.rows:
            words = words[:1]
        if not (is_header(words, self.handlers) or (keyword == "NAME" and "ROWS" not in self.sections_seen)):
            return False
        if self.section == "ENDATA" and keyword not in ("NAME", "ENDATA"):
            raise InputError(f"section {keyword} follows ENDATA: move it, or remove it")
        if self.section == "ENDATA":
            return True
        if keyword == "SCENARIOS":
            raise InputError("scenarios (section SCENARIOS) are not supported")
        self.quadratic.close()
        self.section = keyword
        self.sections_seen.add(keyword)
        if keyword == "NAME":
            self.builder.name = " ".join(words[1:])
        elif keyword in _PREAMBLE and len(words) > 1:
            self.handlers[keyword](words[1:])
        elif keyword == "QCMATRIX" and len(words) == 1:
            raise InputError("QCMATRIX must name its row")
        elif keyword.startswith("Q"):
            row = self._row_number(words[1]) if len(words) > 1 else OBJECTIVE
            self.quadratic = QuadraticSection(self.source, self.builder, keyword, row)
        return True

    def _title(self, words: Words) -> None:
        if len(words) <= 2 and words[-1].upper() in ("MAX", "MAXIMIZE", "MAXIMISE"):
            raise InputError(f"{words[-1]} must follow OBJSENSE")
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
        if kind == "N" and _is_weighted_objective(words):
            raise InputError("several objectives, with priorities and weights, are not supported")
        if len(words) != 2 or kind not in ("N", "L", "G", "E"):
            raise malformed(words, "a row type (N, L, G or E) and a name")
        name = words[1]
        if name in self.rows:
            raise InputError(f"row {name} is declared twice")
        if kind == "N" and self.objective_name in (None, name):
            self.objective_name, self.rows[name] = name, OBJECTIVE
        elif kind == "N" or self.section == "USERCUTS":
            self.rows[name] = DROPPED
        else:
            self.rows[name] = self.builder.add_row(name)
            self.row_kinds.append(kind)

    def _column(self, words: Words) -> None:
        builder, rows = self.builder, self.rows
        # Large files are nearly all lines of the first two kinds.
        if len(words) == 3 and words[1] in rows:
            entries = [(rows[words[1]], builder.number(words[2]))]
        elif len(words) == 5 and words[1] in rows and words[3] in rows:
            entries = [(rows[words[1]], builder.number(words[2])), (rows[words[3]], builder.number(words[4]))]
        elif len(words) > 1 and words[-2].strip("'\"").upper() == "MARKER" and not is_number(words[-1]):
            self._marker(words[-1].strip("'\"").upper())
            return
        elif len(words) > 1 and len(words) % 2:
            pairs = zip(words[1::2], words[2::2], strict=True)
            entries = [(self._row_number(name), builder.number(text)) for name, text in pairs]
        else:
            raise malformed(words, "a column, then pairs of a row and a number")
        column = builder.columns.get(words[0])
        if column is None:
            column = builder.add_column(words[0], 1 if self.marked_integer else math.inf, self.marked_integer)
        for row, value in entries:
            if row != DROPPED:
                builder.add_term(row, column, value)

    def _marker(self, kind: str) -> None:
        if kind.startswith("SOS"):
            raise InputError("special ordered sets (SOS markers) are not supported")
        if kind not in ("INTORG", "INTEND"):
            raise InputError(f"a marker must be 'INTORG' or 'INTEND', not {quoted(kind)}")
        self.marked_integer = kind == "INTORG"

    def _row_values(self, words: Words) -> None:
        named = len(words) % 2  # the set's name may be left out
        if len(words) < 2 or (words[named] not in self.rows and words[1] in self.rows):
            raise malformed(words, "pairs of a row and a number")
        entries = [
            (words[k], self._row_number(words[k]), self.builder.limit(words[k + 1]))
            for k in range(named, len(words), 2)
        ]
        if not self.sets[self.section].counts(words[0] if named else ""):
            return
        values = self.row_values[self.section]
        for k, (name, row, value) in enumerate(entries):
            if math.isinf(value):
                self.huge_values[self.section, row] = parse_float(words[named + 2 * k + 1])
            if row != DROPPED and values.setdefault(row, value) != value:
                raise InputError(f"row {name} has two different values in {self.section}")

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
        self.bounds.close()
        if dropped := [name for name, row in self.rows.items() if row == DROPPED]:
            self.builder.notes.append(
                f"dropped {len(dropped)} further N rows or user cuts, such as {dropped[0]}"
            )
        if not self.has_sense:
            apply_sense_comment(self.source, self.builder)

    def _refuse_repeated_terms(self) -> None:
        """Other readers keep the first, keep the last or add them up, so no reading is safe."""
        builder, width = self.builder, len(self.rows) + 1
        keys = np.asarray(builder.term_columns, np.int64) * width + np.asarray(builder.term_rows) - OBJECTIVE
        keys.sort()
        for key in keys[1:][keys[1:] == keys[:-1]]:
            column = list(builder.columns)[key // width]
            row = next(name for name, number in self.rows.items() if number == key % width + OBJECTIVE)
            line = line_of_repeat(self.source, column, row)
            raise InputError(f"column {column} gives row {row} twice", line=line)

    def _limit_rows(self) -> None:
        sides, ranges = self.row_values["RHS"], self.row_values["RANGES"]
        self.builder.constant = -sides.get(OBJECTIVE, 0)
        if math.isinf(self.builder.constant):
            raise InputError("the objective's constant in RHS is infinite")
        for row, kind in enumerate(self.row_kinds):
            side = sides.get(row, 0)
            width = ranges.get(row, 0 if kind == "E" else math.inf)
            downwards = kind == "L" or (kind == "E" and width < 0)
            if row in ranges and math.isinf(side):
                other = self._other_end(row, downwards)
            elif math.isinf(width):
                other = -math.inf if downwards else math.inf
            else:
                other = side - abs(width) if downwards else side + abs(width)
            self.builder.limit_row(row, *((other, side) if downwards else (side, other)))

    def _other_end(self, row: int, downwards: bool) -> Number:
        """The other end of a range whose right-hand side is infinite. As in HiGHS, 1e20 - 1e20 is 0."""
        name = self.builder.row_names[row]
        if ("RANGES", row) not in self.huge_values:
            raise InputError(f"row {name} has a range but no finite right-hand side")
        direction = -1 if downwards else 1
        end = self.huge_values["RHS", row] + direction * abs(self.huge_values["RANGES", row])
        limit = direction * math.inf if math.isnan(end) else self.builder.limit(repr(end))
        if math.isfinite(limit):
            cause = f"row {name} has an infinite right-hand side and range"
            self.builder.notes.append(Caution(f"{cause}: their difference, {end:g}, is its other limit"))
        return limit


def _is_weighted_objective(words: Words) -> bool:
    """CPLEX and Gurobi put a priority, a weight and two tolerances after the name of each objective."""
    parts = " ".join(words).split()
    return len(parts) >= 6 and all(map(is_number, parts[-4:]))
