"""Quick counts that refuse an oversized model in a fraction of the time that parsing it would take.

A count may fall short on an unusual layout. The builder then applies the same limit when it is reached.
"""

import re
from collections.abc import Iterator

from bnbsdp.formats.text import Source
from bnbsdp.model import limits

_MPS_COLUMNS = re.compile(r"\nCOLUMNS\b")
_MPS_NEXT_SECTION = re.compile(r"\n[ \t]*+(?:RHS|RANGES|BOUNDS|ENDATA)\b", re.IGNORECASE)
# A name and the lines after it that begin with the same one.
_MPS_COLUMN = re.compile(r"\n([ \t]+[^\s*#$/]\S*+[ \t])[ \t]*+\S++[ \t]++[-+.\d].*+(?:\n\1.*+)*+")
_LP_ROWS = re.compile(r"\n(?:subject to|such that|s\.t\.|st)[ \t]*(?=\n)", re.IGNORECASE)
_LP_NEXT_SECTION = re.compile(r"\n[ \t]*+(?:bounds?|end)\b", re.IGNORECASE)
_LP_ROW = re.compile(r"=.*+")
_LP_COMMENT = re.compile(r"\\.*+")
_LP_OTHER_COMMENT = re.compile(r"\n[^\S\n]*+(?:# |/).*+")
_LP_DECLARATIONS = re.compile(r"\n(?:bounds?|binary|binaries|generals?)[ \t]*(?=\n)", re.IGNORECASE)
# No declaration has a colon, and a row's label must not pass for a column.
_LP_END = re.compile(r"\n[ \t]*+end\b|\n[^\n:\\]*+:", re.IGNORECASE)
# A word with a digit or an underscore in it, as no keyword has but SOS1 and SOS2.
_LP_COLUMN = re.compile(r"\s((?!(?i:sos))[A-Za-z][A-Za-z#(\[]*+[\d_][\w#.,()\[\]]*+)(?=\s)")


def check_mps(source: Source) -> None:
    """Rows need no count: they are declared first, a line each."""
    if source.line_count <= limits.COLUMNS:
        return
    columns: set[str] = set()
    for text in _section(source, _MPS_COLUMNS, _MPS_NEXT_SECTION):
        columns.update(map(str.strip, _MPS_COLUMN.findall(text)))
        limits.require_within(len(columns), limits.COLUMNS, "columns", source.name)


def check_lp(source: Source) -> None:
    """Every term but a row's first has a sign."""
    signs = size = 0
    for chunk in source.chunks():
        signs, size = signs + chunk.count(b"+") + chunk.count(b"-"), size + len(chunk)
    limits.require_within(signs, limits.NON_ZEROS, "non-zeros", source.name)
    if source.line_count > limits.ROWS:
        _check_lp_rows(source)
    if size > limits.COLUMNS:
        _check_lp_columns(source)


def _check_lp_rows(source: Source) -> None:
    rows = 0
    for text in _section(source, _LP_ROWS, _LP_NEXT_SECTION):
        rows += len(_LP_ROW.findall(_LP_COMMENT.sub("", text)))
        limits.require_within(rows, limits.ROWS, "rows", source.name)


def _check_lp_columns(source: Source) -> None:
    """Count the columns that have a bound or a kind. Finding the others would take a third of a parse."""
    columns: set[str] = set()
    for text in _section(source, _LP_DECLARATIONS, _LP_END):
        columns.update(_LP_COLUMN.findall(_LP_OTHER_COMMENT.sub("", _LP_COMMENT.sub("", text)) + "\n"))
        limits.require_within(len(columns), limits.COLUMNS, "columns", source.name)


def _section(source: Source, opening: re.Pattern[str], closing: re.Pattern[str]) -> Iterator[str]:
    """The text between two headers, in pieces that each begin with a line end."""
    inside = False
    for batch in source.batches():
        text = "\n" + batch
        if not inside and (start := opening.search(text)):
            text, inside = text[start.end() :], True
        if inside:
            end = closing.search(text)
            yield text[: end.start()] if end else text
            if end:
                return
