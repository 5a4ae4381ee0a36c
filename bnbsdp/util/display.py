"""Showing numbers, and names that come from a model, so that the names stay text wherever they go."""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jinja2 import Environment

MISSING = "-"
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(name: object) -> str:
    """One line of text, with control and direction-changing characters spelled out as escapes."""
    text = str(name)
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def csv_text(name: object) -> str:
    """A cell that a spreadsheet shows as it is. Not for numbers: it would quote a negative one."""
    text = printable(name)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def number(value: float | None, digits: int = 10) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    if value == round(value) and abs(value) < 1e15:
        return str(round(value))
    return f"{value:.{digits}g}"


def percent(share: float | None, decimals: int = 2) -> str:
    return MISSING if share is None or not math.isfinite(share) else f"{share:z.{decimals}%}"


def text_table(rows: Sequence[Sequence[object]], align: str) -> str:
    """Rows in columns, each aligned as its character of `align` says: '<' for left, '>' for right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)
        ).rstrip()
        for row in cells
    )


def html_table(rows: Iterable[Sequence[object]], align: str, header: Sequence[object] = ()) -> str:
    """The same as `text_table`, for a notebook."""
    return render_html("notebook_table.html", rows=rows, align=align, header=header)


def render_html(template: str, **values: object) -> str:
    """A file of `bnbsdp/templates`, in which every value that is not markup is printable and escaped."""
    return _templates().get_template(template).render(values)


@cache
def _templates() -> "Environment":
    # Most runs show no HTML, and should not wait for Jinja to load.
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup

    return Environment(
        loader=PackageLoader("bnbsdp"),
        autoescape=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
