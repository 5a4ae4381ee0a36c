"""Numbers as files spell them."""

import math
import re
from decimal import Decimal
from fractions import Fraction

from bnbsdp.formats.text import quoted
from bnbsdp.model.tolerances import INFINITY
from bnbsdp.util.errors import InputError

_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")


def is_number(text: str) -> bool:
    try:
        parse_limit(text)
    except InputError:
        return False
    return True


def parse_limit(text: str) -> float:
    """A bound or right-hand side, which is infinite from `INFINITY` on."""
    value = parse_float(text)
    return value if abs(value) < INFINITY else math.copysign(math.inf, value)


def parse_float(text: str) -> float:
    """A number of any size. Fortran's 1.5D+01 is understood."""
    try:
        value = float(text)
    except ValueError:
        try:
            value = float(_FORTRAN_EXPONENT.sub("e", text))
        except ValueError:
            value = math.nan
    if math.isnan(value):
        advice = ": write a decimal point, and no separator of thousands" if "," in text else ""
        raise InputError(f"{quoted(text)} is not a number{advice}")
    return value


def parse_number(text: str) -> float:
    """A finite number."""
    try:
        value = float(text)
        if -INFINITY < value < INFINITY:
            return value
    except ValueError:
        pass
    value = parse_limit(text)
    if math.isinf(value):
        raise InputError(f"{quoted(text)} is too large: a coefficient must be below {INFINITY:g} in size")
    return value


def parse_fraction(text: str) -> Fraction:
    """The exact value of a finite number. One that is too small for a float counts as zero here too."""
    return Fraction(Decimal(_FORTRAN_EXPONENT.sub("e", text))) if parse_number(text) else Fraction(0)


def parse_count(text: str, what: str) -> int:
    """A whole number that is not negative, also when it is written as 3.0 or 3e+00."""
    if text.isdecimal() and len(text) < 19:
        return int(text)
    value = parse_limit(text) if is_number(text) else math.nan
    if not (value >= 0 and value.is_integer()):
        raise InputError(f"{what} must be a whole number from 0 up, not {quoted(text)}")
    return int(value)


def format_number(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value) + 0.0).removesuffix(".0")
