"""OPB, the format of the pseudo-Boolean competitions (Roussel and Manquinho), with products of literals.

    * #variable= 3 #constraint= 1
    min: +2 x1 -3 x1 ~x2 ;
    +1 x1 +1 x2 +1 x3 >= 2 ;

Coefficients are whole numbers, which may be far larger than other formats allow. Decimals, `max:`, `<=` and
any names are taken too.
"""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import islice

from bnbsdp.formats.builder import OBJECTIVE, Builder, Number
from bnbsdp.formats.graph_files.listing import truncated
from bnbsdp.formats.numbers import parse_count, parse_number
from bnbsdp.formats.text import Source, quoted
from bnbsdp.model import limits
from bnbsdp.model.events import Caution
from bnbsdp.model.row_tolerance import EXACT_LIMIT
from bnbsdp.model.tolerances import EPSILON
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
_AT_MOST, _AT_LEAST = ("<=", "≤"), (">=", "≥")
_ROUNDED_ROWS = Caution("a row's coefficients add up to over 2^53, so it holds only to 16 digits of that sum")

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
                _add_objective(builder, terms)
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
        raise truncated(n_rows, len(builder.row_names), "constraints")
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


def _add_objective(builder: Builder, terms: list[Term]) -> None:
    texts = [text for text, _ in terms]
    if (total := sum(abs(_float(text)) for text in texts)) >= EXACT_LIMIT:
        error = f"so an objective value may be off by about {EPSILON * total:.0e}"
        builder.notes.append(Caution(f"the costs add up to over 2^53 and are rounded to 16 digits, {error}"))
    builder.constant += _add_terms(builder, OBJECTIVE, terms, [_number(builder, text) for text in texts])


def _add_row(builder: Builder, terms: list[Term], relation: str, right: str) -> None:
    row, texts = builder.add_row(f"c{len(builder.row_names) + 1}"), [*(text for text, _ in terms), right]
    if sum(abs(_float(text)) for text in texts) < EXACT_LIMIT:
        *weights, limit = (_number(builder, text) for text in texts)
    else:
        *weights, limit = _in_lowest_terms(builder, texts, relation)
    limit -= _add_terms(builder, row, terms, weights)
    lower = -math.inf if relation in _AT_MOST else limit
    builder.limit_row(row, lower, math.inf if relation in _AT_LEAST else limit)


def _in_lowest_terms(builder: Builder, texts: list[str], relation: str) -> list[int]:
    """The weights and the limit of a row with the same 0-1 points, as small whole numbers as can be."""
    *fractions, limit = map(_fraction, texts)
    denominator = math.lcm(*(each.denominator for each in fractions))
    unit = Fraction(math.gcd(*(int(each * denominator) for each in fractions)) or 1, denominator)
    weights, limit = [int(each / unit) for each in fractions], limit / unit
    out_of_reach = sum(map(abs, weights)) + 1
    if relation == "=" and limit.denominator > 1:
        limit = Fraction(out_of_reach)
    whole = math.floor(limit) if relation in _AT_MOST else math.ceil(limit)
    numbers = [*weights, min(max(whole, -out_of_reach), out_of_reach)]
    if max(map(abs, weights), default=0) > EXACT_LIMIT or int(float(numbers[-1])) != numbers[-1]:
        raise InputError(
            "this row has numbers above 2^53 even without their common factor, and rounding them "
            "could change its solutions"
        )
    if out_of_reach > EXACT_LIMIT and _ROUNDED_ROWS not in builder.notes:
        builder.notes.append(_ROUNDED_ROWS)
    return numbers


def _add_terms(builder: Builder, row: int, terms: list[Term], weights: list[Number]) -> Number:
    """Returns the constant that the terms leave."""
    constant = 0
    for (text, literals), weight in zip(terms, weights, strict=True):
        if not literals and row != OBJECTIVE:
            raise InputError(f"expected a variable after {quoted(text)}")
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


def _fraction(text: str) -> Fraction:
    """A number that is too small for a float counts as zero here too."""
    return Fraction(Decimal("".join(text.split()))) if _float(text) else Fraction(0)


def _number(builder: Builder, text: str) -> Number:
    return _float(text) if builder.number is parse_number else _fraction(text)
