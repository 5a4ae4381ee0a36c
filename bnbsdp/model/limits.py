"""The largest input that is accepted. The limits stop a damaged file before it exhausts time or memory."""

from bnbsdp.util.errors import InputError

COLUMNS = 2_000_000
ROWS = 2_000_000
NON_ZEROS = 40_000_000  # coefficients and products together
LINES = 20_000_000
LINE_LENGTH = 20_000_000  # characters; some programs write a whole objective on one line
UNPACKED_BYTES = 500_000_000
SPIN_TERMS = 1_000_000  # a product of k spins is 2^k products of binary columns
FACTOR_RANGE = 2_000_000  # of an integer column in a product, whose square must keep its last digits
MATRIX_ORDER = 10_000  # of a dense matrix, which then takes 800 MB


def require_within(
    count: int, limit: int, what: str, file: str | None = None, line: int | None = None
) -> None:
    """Refuse `count` of `what`, a plural noun, if they are more than `limit`."""
    if count > limit:
        raise InputError(f"too many {what}: the limit is {limit:,}", file, line)
