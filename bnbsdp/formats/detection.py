"""Telling a file's format from its content."""

import re
from itertools import islice
from pathlib import PurePath

from bnbsdp.formats.lp_tokens import objective_line
from bnbsdp.formats.numbers import is_number, parse_limit
from bnbsdp.formats.text import Source
from bnbsdp.formats.triples import VARTYPE, data_lines, is_qbsolv_header
from bnbsdp.model.errors import InputError

# How many lines are looked at. A QUBO shows its diagonal, and a graph its signs, long before.
_SAMPLE = 20_000
_SAMPLE_WIDTH = 200
_MPS_ROWS = re.compile(r"\s*ROWS\s*([*$].*)?", re.IGNORECASE)
_LP_LINE = re.compile(r"^\s*(end\s*$|[-+]\s*[\d.]+\s*[a-z_])", re.IGNORECASE)
_DIMACS_HEADER = re.compile(r"\s*p\s+(edges?|col|clq)\s", re.IGNORECASE)
_SUFFIXES = {".mps": "mps", ".lp": "lp", ".coo": "coo", ".mc": "maxcut", ".maxcut": "maxcut"}


def detect_format(source: Source) -> str:
    """The format that the content shows for certain, or else the one that the file's name states."""
    shown = _format_shown(source)
    source.line = None
    suffixes = PurePath(source.name.lower()).suffixes
    named = [_SUFFIXES[suffix] for suffix in suffixes if suffix in _SUFFIXES]
    if len(shown) == 1 and (shown[0] in ("mps", "lp") or not {"mps", "lp"} & {*named}):
        return shown[0]
    if named:
        return named[-1]
    if ".dat-s" in suffixes:
        raise InputError("this is a semidefinite program: solve it with `bnbsdp sdp`")
    doubt = f"it could be {' or '.join(shown)}" if shown else "it is not mps, lp, maxcut, qubo, coo or qbsolv"
    raise InputError(f"cannot tell the format ({doubt}): name it with --format (format= in Python)")


def _format_shown(source: Source) -> list[str]:
    """The formats that fit the content."""
    head = [line[:_SAMPLE_WIDTH] for line in islice(source.lines(), _SAMPLE)]
    opening = objective_line(source)
    rows = next((place for place, line in enumerate(head) if _MPS_ROWS.fullmatch(line)), None)
    if rows is not None and any(line.strip().upper() in ("COLUMNS", "ENDATA") for line in head[rows:]):
        return ["mps"]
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
    lines = rest if len(first) == 2 else [first, *rest]
    entries = [[parse_limit(word) for word in words] for words in lines if all(map(is_number, words))]
    entries = [entry for entry in entries if len(entry) in (2, 3)]
    if 2 * len(entries) < len(lines) or not all(map(is_number, first)):
        return []
    diagonal = any(entry[0] == entry[1] for entry in entries)
    negative = any(entry[-1] < 0 for entry in entries)
    if len(first) != 2:
        from_zero = any(0 in entry[:2] for entry in entries)
        return ["coo"] if diagonal and from_zero else ["coo", "an edge list that lacks its first line"]
    # A QUBO with no negative entry is solved by x = 0, so nobody writes one; a graph to cut has no loops.
    if diagonal == negative and entries:
        return ["qubo" if diagonal else "maxcut"]
    return ["maxcut", "qubo"]
