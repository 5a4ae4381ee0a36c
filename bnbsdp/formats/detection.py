"""Telling a file's format from its content."""

import re
from itertools import islice
from pathlib import PurePath

from bnbsdp.formats.lp_tokens import opening_line
from bnbsdp.formats.numbers import is_number, parse_limit
from bnbsdp.formats.opb import has_opb_header, is_strict_opb
from bnbsdp.formats.text import Source
from bnbsdp.formats.triples import OFFSET, VARTYPE, data_lines, is_qbsolv_header
from bnbsdp.util.errors import InputError

# How many lines are looked at. A QUBO shows its diagonal, and a graph its signs, long before.
_SAMPLE = 20_000
_SAMPLE_WIDTH = 200
_MPS_ROWS = re.compile(r"\s*ROWS\s*([*$].*)?", re.IGNORECASE)
_LP_LINE = re.compile(r"^\s*(end\s*$|[-+]\s*[\d.]+\s*[a-z_])", re.IGNORECASE)
_DIMACS_HEADER = re.compile(r"\s*p\s+(edges?|col|clq)\s", re.IGNORECASE)
_SUFFIXES = {
    ".mps": "mps",
    ".lp": "lp",
    ".opb": "opb",
    ".coo": "coo",
    **dict.fromkeys((".mc", ".maxcut", ".rudy"), "maxcut"),
    **dict.fromkeys((".sparse", ".qubo", ".qs"), "qubo"),
}
# These two share one layout, so a name that states either counts for more than the numbers do.
_TWINS = {"maxcut", "qubo"}
# These are told by keywords, which is surer than by a table of numbers.
_WORDY = {"mps", "lp", "opb"}


def detect_format(source: Source, has_vartype: bool = False) -> str:
    """The format that the content shows for certain, or else the one that the file's name states."""
    shown = _format_shown(source)
    source.line = None
    if has_vartype and "coo" in shown:
        return "coo"
    suffixes = _suffixes(source)
    if ".opb" in suffixes and shown == ["lp"]:  # both may begin with `min`
        return "opb"
    named = [_SUFFIXES[suffix] for suffix in suffixes if suffix in _SUFFIXES]
    if named and shown and {*shown, named[-1]} <= _TWINS:
        return named[-1]
    if len(shown) == 1 and (shown[0] in _WORDY or not _WORDY & {*named}):
        return shown[0]
    if named and not (shown and named[-1] in _TWINS):
        return named[-1]
    if ".dat-s" in suffixes:
        raise InputError("this is a semidefinite program: solve it with `bnbsdp sdp`")
    doubt = (
        f"it could be {' or '.join(shown)}"
        if shown
        else "it is not mps, lp, opb, maxcut, qubo, coo or qbsolv"
    )
    advice = f"say which, as in --format {shown[0]}" if shown else "name it with --format"
    raise InputError(f"cannot tell the format ({doubt}): {advice} (format= in Python)")


def _suffixes(source: Source) -> list[str]:
    return PurePath(source.name.lower()).suffixes


def _format_shown(source: Source) -> list[str]:
    """The formats that fit the content."""
    head = [line[:_SAMPLE_WIDTH] for line in islice(source.lines(), _SAMPLE)]
    opening = opening_line(source)
    rows = next((place for place, line in enumerate(head) if _MPS_ROWS.fullmatch(line)), None)
    if rows is not None and any(line.strip().upper() in ("COLUMNS", "ENDATA") for line in head[rows:]):
        return ["mps"]
    if has_opb_header(head) or (is_strict_opb(head) and ".lp" not in _suffixes(source)):
        return ["opb"]
    if any(map(VARTYPE.match, head)):
        return ["coo"]
    if any(map(_DIMACS_HEADER.match, head)):
        raise InputError("this is a DIMACS graph, not a model: see `bnbsdp graph --help`", source.name)
    if opening and any(map(_LP_LINE.search, head)):  # a title may begin with "Max" too
        return ["lp"]
    if fitting := _triple_formats(source):
        return fitting
    if rows is not None and (len(head) == _SAMPLE or opening is None or "OBJSENSE" in "".join(head).upper()):
        return ["mps"]
    return ["lp"] if opening else []


def _triple_formats(source: Source) -> list[str]:
    first, *rest = [words[:4] for words in islice(data_lines(source, []), _SAMPLE)] or [[]]
    if is_qbsolv_header(first):
        return ["qbsolv"]
    counted = len(first) == 2 and first[0] != "0"  # otherwise an entry has lost its value
    lines = rest if counted else [first, *rest]
    entries = [[parse_limit(word) for word in words] for words in lines if all(map(is_number, words))]
    entries = [entry for entry in entries if len(entry) in (2, 3)]
    if 2 * len(entries) < len(lines) or not first:
        return []
    if counted:
        return ["qubo"] if OFFSET.search(next(source.batches())) else _counted_formats(entries)
    diagonal = any(entry[0] == entry[1] for entry in entries)
    from_zero = any(0 in entry[:2] for entry in entries)
    return ["coo"] if diagonal and from_zero else ["coo", "an edge list that lacks its first line"]


def _counted_formats(entries: list[list[float]]) -> list[str]:
    """Whether the entries after a line `n m` are those of a graph, of a QUBO, or could be either."""
    pairs = {(entry[0], entry[1]) for entry in entries}
    loops = sum(i == j for i, j in pairs)
    negative = any(entry[-1] < 0 for entry in entries)
    if loops:
        # A graph to cut has a stray loop at most. A QUBO with no negative entry is rare: x = 0 solves it.
        mostly_loops = 2 * loops > len({index for pair in pairs for index in pair})
        return ["qubo"] if negative or mostly_loops else ["maxcut", "qubo"]
    # A matrix is listed by one triangle, or by both in full; only edges point either way.
    either_way = len({i < j for i, j in pairs}) == 2 and not any((j, i) in pairs for i, j in pairs)
    return ["maxcut"] if entries and (either_way or not negative) else ["maxcut", "qubo"]
