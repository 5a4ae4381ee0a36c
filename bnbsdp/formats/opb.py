"""OPB, the format of the pseudo-Boolean competitions (Roussel and Manquinho), with products of literals.

    * #variable= 3 #constraint= 1
    min: +2 x1 -3 x1 ~x2 ;
    +1 x1 +1 x2 +1 x3 >= 2 ;

Coefficients are whole numbers of any size. Decimals, `max:`, `<=` and any names are taken too.
"""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import islice

from bnbsdp.formats.builder import OBJECTIVE, Builder, Number
from bnbsdp.formats.numbers import parse_count, parse_number
from bnbsdp.formats.text import Source, quoted
from bnbsdp.model import limits
from bnbsdp.model.tolerances import INFINITY
from bnbsdp.util.errors import InputError

# Sums of larger costs could overflow single precision.
LARGEST = 1e30

_NAME = r"[^\W\d][\w.\[\](),]*"
_TOKEN = re.compile(
    rf"(?P<sense>(?i:min|max)[a-zA-Z]*\s*:)|(?P<name>~?{_NAME})"
    r"|(?P<number>[+-]?\s*(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|(?P<relation>[<>]=|[=≥≤])|(?P<end>;)|\S"
)
_HEADER = re.compile(r"\s*\*\s*#variable\s*=\s*(\d+)\s+#constraint\s*=\s*(\d+)")
_NUMBERED = re.compile(r"x[1-9]\d{0,17}")
_SOFT = re.compile(r"\s*(soft\s*:|\[\s*\d+\s*\])")
_TERM = r"\s*[+-]?\s*\d+(\s+~?x\d+)+"
_STATEMENT = re.compile(rf"\s*min:({_TERM})+\s*;\s*|({_TERM})+\s*>?=\s*[+-]?\d+\s*;\s*")
_HEADER_LINES = 50

Term = tuple[str, list[int]]  # a coefficient as it is written, and its literals


def has_opb_header(head: list[str]) -> bool:
    return any(map(_HEADER.match, head[:_HEADER_LINES]))


def is_strict_opb(head: list[str]) -> bool:
    """Whether all lines are as the competition asks. Anything freer could be lp_solve's format."""
    statements = [line for line in head if not line.lstrip().startswith("*")]
    return bool(statements) and all(map(_STATEMENT.fullmatch, statements))


def read_opb(source: Source, builder: Builder) -> None:
    header = next(filter(None, map(_HEADER.match, islice(source.lines(), _HEADER_LINES))), None)
    n_columns, n_rows = (parse_count(header[k] if header else "0", "a size in the header") for k in (1, 2))
    limits.require_within(n_columns, limits.COLUMNS, "columns")
    literals = _add_columns(source, builder, n_columns)
    terms: list[Term] = []
    sense = relation = right = ""
    has_objective = False
    for kind, text in _tokens(source):
        if kind == "name" and terms and not relation:
            terms[-1][1].append(literals[text])
        elif kind == "number" and not relation:
            terms.append((text, []))
        elif kind == "number" and not right:
            right = text
        elif kind == "relation" and not (relation or sense):
            relation = text
        elif kind == "sense" and not (terms or relation or sense):
            if has_objective:
                raise InputError("this is a second objective")
            sense, has_objective = text.lower(), True
        elif kind == "end" and (sense or right):
            if sense:
                builder.file_sense = "max" if sense.startswith("max") else "min"
                builder.constant += _add_terms(builder, OBJECTIVE, terms, 0)
            else:
                _add_row(builder, terms, relation, right)
            terms, sense, relation, right = [], "", "", ""
        else:
            wanted = "`;`" if right or sense else "a right side" if relation else "a relation"
            wanted = wanted if relation else f"a term such as `+2 x1`, or {wanted}"
            raise InputError(f"expected {wanted}, not {quoted(text)}")
    if terms or sense or relation:
        raise InputError("the last statement lacks its `;`: the file may be truncated")
    if len(builder.row_names) < n_rows:
        found = len(builder.row_names)
        raise InputError(
            f"the header announces {n_rows} constraints, but {found} follow: the file may be truncated"
        )
    if not (has_objective or builder.row_names or header):
        raise InputError("there is no objective and no constraint: is this an OPB file?")
    if not has_objective:
        builder.notes.append("the file has no objective, so any solution is optimal")


def _tokens(source: Source) -> Iterator[tuple[str | None, str]]:
    for line in source.lines():
        if _SOFT.match(line):
            raise InputError("soft constraints, as in WBO files, are not supported")
        if not line.lstrip().startswith("*"):
            for match in _TOKEN.finditer(line):
                yield match.lastgroup, match[0]


def _add_columns(source: Source, builder: Builder, announced: int) -> dict[str, int]:
    """Add x1, x2, ... in their order, or other names as they come. Returns each literal's j or ~j."""
    names = dict.fromkeys(text.lstrip("~") for kind, text in _tokens(source) if kind == "name")
    if all(map(_NUMBERED.fullmatch, names)):
        numbers = {int(name[1:]) for name in names}
        unused = range(1, announced + 1) if max(numbers, default=0) <= announced else ()
        names = dict.fromkeys(f"x{number}" for number in sorted(numbers.union(unused)))
    builder.add_binaries(list(names))
    return builder.columns | {f"~{name}": ~j for name, j in builder.columns.items()}


def _add_row(builder: Builder, terms: list[Term], relation: str, right: str) -> None:
    """A row whose numbers would count as infinite is divided by a power of ten."""
    row = builder.add_row(f"c{len(builder.row_names) + 1}")
    largest = max(abs(_float(text)) for text in (right, *(text for text, _ in terms)))
    exponent = 0 if largest * (len(terms) + 1) < INFINITY else math.ceil(math.log10(largest)) - 12
    limit = _number(builder, right, exponent) - _add_terms(builder, row, terms, exponent)
    lower = -math.inf if relation in ("<=", "≤") else limit
    builder.limit_row(row, lower, math.inf if relation in (">=", "≥") else limit)


def _add_terms(builder: Builder, row: int, terms: list[Term], exponent: int) -> Number:
    """Returns the constant that the terms leave."""
    constant = 0
    for text, literals in terms:
        if not literals and row != OBJECTIVE:
            raise InputError(f"expected a variable after {quoted(text)}")
        weight = _number(builder, text, exponent)
        if len(literals) == 1 and literals[0] >= 0:
            builder.add_term(row, literals[0], weight)
        else:
            constant += builder.add_literals(row, literals, weight)
    return constant


def _float(text: str) -> float:
    value = float("".join(text.split()))
    if abs(value) >= LARGEST:
        raise InputError(f"{quoted(text)} is too large: a coefficient must be below {LARGEST:g} in size")
    return value


def _number(builder: Builder, text: str, exponent: int) -> Number:
    """The number divided by 10 to the exponent, in the builder's arithmetic."""
    value = _float(text)
    if builder.number is parse_number and not exponent:
        return value
    exact = Fraction(Decimal("".join(text.split()))) / 10**exponent if value else Fraction(0)
    return float(exact) if builder.number is parse_number else exact
