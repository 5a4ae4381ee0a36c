"""Printing only the digits of a bound that are known."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from bnbsdp.util.display import percent

MOST_DIGITS = 7
# An unfinished bound is exact as a bound, so it keeps this many digits however far off its estimate is.
LEAST_DIGITS = 3
DIGITS_WITHOUT_ESTIMATE = 6


def shown_bound(value: float, doubt: float | None, unfinished_sense: str | None = None) -> str:
    """The digits that `doubt` leaves. An unfinished bound is marked, and rounded so that it stays true."""
    if doubt is None:
        digits = DIGITS_WITHOUT_ESTIMATE if unfinished_sense else MOST_DIGITS
    elif not doubt or not value:
        digits = MOST_DIGITS
    else:
        digits = min(math.floor(math.log10(abs(value))) + 1 - math.ceil(math.log10(doubt)), MOST_DIGITS)
    if unfinished_sense is None:
        return "0" if digits < 1 else _text(value, Context(digits))
    mark, rounding = (">=", ROUND_FLOOR) if unfinished_sense == "min" else ("<=", ROUND_CEILING)
    # The allowance for rounding in a safe bound would turn 7 into 6.99999.
    return f"{mark} {_text(float(f'{value:.10g}'), Context(max(digits, LEAST_DIGITS), rounding))}"


def _text(value: float, context: Context) -> str:
    """With an exponent wherever zeros would have to stand for unknown digits."""
    return f"{float(context.create_decimal(repr(value))):z.{context.prec}g}"


def shown_share(share: float, doubt: float, finished: bool) -> str:
    if not finished:
        return f">= {math.floor(100 * share + 1e-6)}%"
    return percent(share, 1 if doubt <= 1e-3 else 0)
