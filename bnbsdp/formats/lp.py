"""The reader of CPLEX's LP format, which Gurobi, HiGHS, SCIP and PuLP write too."""

import math
from dataclasses import dataclass

from bnbsdp.formats import size_check
from bnbsdp.formats.builder import OBJECTIVE, Builder, Number
from bnbsdp.formats.constructors import distinct_names
from bnbsdp.formats.lp_ambiguities import refuse_ambiguities
from bnbsdp.formats.lp_tokens import END_OF_FILE, SECTION, Tokens, is_label, is_name, is_numeral
from bnbsdp.formats.names import CONSTANT_COLUMN, restore_names
from bnbsdp.formats.text import Source, quoted
from bnbsdp.model.events import Caution
from bnbsdp.util.errors import InputError

_RELATIONS = {"<": "<=", "<=": "<=", "=<": "<=", ">": ">=", ">=": ">=", "=>": ">=", "=": "=", "==": "="}
_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}
_INFINITY = ("inf", "infinity")
_UNSUPPORTED = {
    "sos": "special ordered sets (SOS)",
    "constraints": "general and piecewise linear constraints",
}


def read_lp(source: Source, builder: Builder) -> None:
    size_check.check_lp(source)
    _LpReader(source, builder).read()
    refuse_ambiguities(source, builder)
    builder.fold_into_constant(CONSTANT_COLUMN)
    restore_names(source, builder)


@dataclass(slots=True)
class _Sum:
    """What is left of a sum once its terms are in the builder."""

    has_terms: bool = False
    constant: Number = 0
    constant_line: int | None = None


class _LpReader:
    """Recursive descent, with a method for one statement of each section."""

    def __init__(self, source: Source, builder: Builder) -> None:
        self.source, self.builder = source, builder
        self.tokens = Tokens(source, builder.columns)
        self.one = builder.number("1")
        self.binaries: list[int] = []
        self.unused: list[str] = []
        self.user_cuts = 0

    def read(self) -> None:
        tokens = self.tokens
        if tokens.token != SECTION + "rows":
            self.builder.file_sense = "max" if tokens.take() == SECTION + "max" else "min"
            self._objective()
        while tokens.token != SECTION + "end":
            if tokens.token == END_OF_FILE:
                raise tokens.unexpected("End")
            section = tokens.take().removeprefix(SECTION)
            while tokens.in_section:
                self._statement(section)
        self._skip_closing_text()
        self._finish()

    def _skip_closing_text(self) -> None:
        tokens = self.tokens
        while tokens.token != END_OF_FILE:
            after_text = tokens.in_section
            tokens.take()
            if tokens.token == SECTION + "end" and after_text:
                raise InputError("the file has an earlier End, and text between the two: remove one")
            if not tokens.in_section and tokens.token not in (END_OF_FILE, SECTION + "end"):
                raise InputError("a section follows End: move it, or remove it")

    def _statement(self, section: str) -> None:
        if section == "rows":
            self._row()
        elif section == "cuts":  # hints, which are no part of the model
            self._row()
            self.builder.drop_last_row()
            self.user_cuts += 1
        elif section == "bounds":
            self._bound()
        elif section in ("binary", "general"):
            column = self._declared_column()
            self.tokens.accept(",")
            self.builder.integer[column] = True
            if section == "binary":
                self.binaries.append(column)
        elif section == "semi":
            raise InputError(f"column {self.tokens.token} is semicontinuous, which is not supported")
        else:
            raise InputError(f"{_UNSUPPORTED[section]} are not supported")

    def _objective(self) -> None:
        if is_label(self.tokens.token):
            self.tokens.take()
        total = self._sum(OBJECTIVE)
        if not math.isfinite(total.constant):
            raise InputError("the objective's constant is infinite", line=total.constant_line)
        self.builder.constant = total.constant
        if self.tokens.in_section:
            raise self.tokens.unexpected("+, - or Subject To")

    def _row(self) -> None:
        """[label:] sum relation number, or [label:] number relation sum [relation number]."""
        tokens, builder = self.tokens, self.builder
        name = tokens.take()[:-1].rstrip() if is_label(tokens.token) else f"c{len(builder.row_names) + 1}"
        row = builder.add_row(name)
        sides = []
        total = self._sum(row)
        if total.constant_line and not total.has_terms:
            relation, limit = _MIRRORED[self._relation()], total.constant
            total = self._sum(row)
            if not total.has_terms and total.constant_line and math.isfinite(total.constant):
                limit, total = limit - total.constant, _Sum()
            sides.append((relation, limit))
        if total.constant:
            cause = f"row {name} has a constant among its terms: move it to the right-hand side"
            raise InputError(cause, line=total.constant_line)
        if not sides or tokens.token in _RELATIONS:
            sides.append((self._relation(), self._limit(ends=f"row {name}")))
        if len(sides) == 2 and {relation for relation, _ in sides} != {"<=", ">="}:
            raise InputError(f"the two relations of row {name} must both be <= or both be >=")
        lower = max((limit for relation, limit in sides if relation != "<="), default=-math.inf)
        upper = min((limit for relation, limit in sides if relation != ">="), default=math.inf)
        builder.limit_row(row, lower, upper)

    def _sum(self, row: int) -> _Sum:
        tokens, total = self.tokens, _Sum()
        started = False
        while tokens.token in ("+", "-") or not (started or self._ends_sum()):
            started = True
            sign = self._sign()
            line = self.source.line
            coefficient = self._coefficient()
            if tokens.token.lower() in _INFINITY and coefficient is None:
                tokens.take()
                total.constant, total.constant_line = sign * math.inf, line
            elif is_name(tokens.token) or tokens.token == "[":
                self._terms(row, sign * (self.one if coefficient is None else coefficient))
                total.has_terms = True
            elif coefficient is not None:
                total.constant += sign * coefficient
                total.constant_line = line
            else:
                raise tokens.unexpected("a number or a column")
        return total

    def _ends_sum(self) -> bool:
        return self.tokens.token in _RELATIONS or not self.tokens.in_section

    def _terms(self, row: int, factor: Number) -> None:
        """A column, a product, or products in brackets."""
        builder, line = self.builder, self.source.line
        if self.tokens.accept("["):
            products = self._bracket()
            factor /= self._divisor(required=row == OBJECTIVE)
            for i, j, weight, line in products:
                builder.add_product(row, i, j, factor * weight, line)
        else:
            i, second = self._factors()
            if second is None:
                builder.add_term(row, i, factor)
            else:
                builder.add_product(row, i, second, factor, line)

    def _bracket(self) -> list[tuple[int, int, Number, int | None]]:
        products: list[tuple[int, int, Number, int | None]] = []
        while not self.tokens.accept("]"):
            if products and self.tokens.token not in ("+", "-"):
                raise self.tokens.unexpected("+, - or ]")
            sign, coefficient, line = self._sign(), self._coefficient(), self.source.line
            i, j = self._factors()
            if j is None:
                raise InputError("only products and squares may stand in brackets", line=line)
            products.append((i, j, sign * (self.one if coefficient is None else coefficient), line))
        return products

    def _divisor(self, required: bool) -> int:
        line = self.source.line
        if self.tokens.accept("/"):
            if not is_numeral(self.tokens.token) or self.builder.number(self.tokens.token) != 2:
                raise self.tokens.unexpected("2 after ] /")
            self.tokens.take()
            return 2
        if required:
            raise InputError(
                "brackets in the objective must be followed by / 2, which halves them", line=line
            )
        return 1

    def _factors(self) -> tuple[int, int | None]:
        """x, x * y or x ^ 2."""
        tokens = self.tokens
        first, second = self._column(), None
        if tokens.token == "*":
            tokens.take()
            second = self._column()
        elif tokens.token == "^":
            tokens.take()
            if not tokens.accept("2"):
                raise tokens.unexpected("2 after ^")
            second = first
        if tokens.token in ("*", "^"):
            raise InputError("products of more than two columns are not supported")
        return first, second

    def _bound(self) -> None:
        """[number relation] column [relation number], or column free."""
        tokens, builder = self.tokens, self.builder
        sides = []
        if not is_name(tokens.token) or tokens.token.lower() in _INFINITY:
            limit = self._limit()
            sides.append((_MIRRORED[self._relation()], limit))
        column = self._declared_column()
        if not sides and tokens.token.lower() == "free":
            tokens.take()
            sides = [(">=", -math.inf), ("<=", math.inf)]
        elif not sides or tokens.token in _RELATIONS:
            sides.append((self._relation(), self._limit()))
        for relation, limit in sides:
            if relation != "<=":
                builder.lower[column] = limit
            if relation != ">=":
                builder.upper[column] = limit

    def _sign(self) -> int:
        sign = 1
        while self.tokens.token in ("+", "-"):
            sign = -sign if self.tokens.take() == "-" else sign
        return sign

    def _coefficient(self) -> Number | None:
        tokens = self.tokens
        if not is_numeral(tokens.token):
            return None
        value = self.builder.number(tokens.token)
        tokens.take()
        if tokens.accept("*") and not is_name(tokens.token):
            raise tokens.unexpected("a column after *")
        return value

    def _limit(self, ends: str = "") -> Number:
        """A signed number or infinity. If it `ends` a row, only a label may follow it on its line."""
        tokens, sign = self.tokens, self._sign()
        if not (is_numeral(tokens.token) or tokens.token.lower() in _INFINITY):
            raise tokens.unexpected("a number")
        value, line = self.builder.limit(tokens.token), self.source.line
        tokens.take()
        if ends and (tokens.token == "->" or (self.source.line == line and not is_label(tokens.token))):
            raise tokens.unexpected(f"the end of {ends} after its right-hand side")
        return sign * value

    def _relation(self) -> str:
        if self.tokens.token not in _RELATIONS:
            raise self.tokens.unexpected("+, -, <=, >= or =")
        return _RELATIONS[self.tokens.take()]

    def _column(self) -> int:
        name = self.tokens.token
        column = self.builder.columns.get(name)
        if column is None:
            if not is_name(name):
                raise self.tokens.unexpected("a column")
            if name.lower() == "nan":
                raise InputError(f"{quoted(name)} is not a number")
            column = self.builder.add_column(name)
        self.tokens.take()
        return column

    def _declared_column(self) -> int:
        if self.tokens.token not in self.builder.columns:
            self.unused.append(self.tokens.token)
        return self._column()

    def _finish(self) -> None:
        builder = self.builder
        builder.row_names = distinct_names(builder.row_names)
        for column in self.binaries:
            builder.lower[column] = max(builder.lower[column], 0)
            builder.upper[column] = min(builder.upper[column], 1)
        if self.tokens.title:
            builder.notes.append(f"skipped the text before the objective: {quoted(self.tokens.title)}")
        if self.user_cuts:
            builder.notes.append(f"dropped {self.user_cuts} user cuts")
        if self.unused:  # often a typing slip, which leaves the intended column continuous
            others = f" (and so are {len(self.unused) - 1} more)" if len(self.unused) > 1 else ""
            builder.notes.append(Caution(f"column {self.unused[0]} is declared but never used{others}"))
