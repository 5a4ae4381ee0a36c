"""Showing numbers, and names that come from a model, so that the names stay text wherever they go."""

import html
import math
from collections.abc import Iterable, Sequence

MISSING = "-"
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(name: object) -> str:
    """One line of text, with control and direction-changing characters spelled out as escapes."""
    text = str(name)
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def html_text(name: object) -> str:
    return html.escape(printable(name))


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
    """The same as `text_table`, for a notebook or a report."""

    def line(tag: str, row: Sequence[object]) -> str:
        sides = ("left" if side == "<" else "right" for side in align)
        cells = (
            f'<{tag} style="text-align:{side}">{html_text(cell)}</{tag}>'
            for cell, side in zip(row, sides, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    head = f"<thead>{line('th', header)}</thead>" if header else ""
    return f"<table>{head}<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"
