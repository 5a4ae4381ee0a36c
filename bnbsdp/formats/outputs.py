"""Refusing an output path that holds a model or a graph, as the first of `--csv models/*.mps` does."""

import os
import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

from bnbsdp.formats.detection import detect_format
from bnbsdp.formats.text import Source
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike, check_writable, is_stream

# How our solutions, tables, pages, plots and certificates begin. Some would pass for a list of edges.
_OUR_OUTPUT = re.compile(
    rb"=obj=|(\xef\xbb\xbf)?file\Wsense\Wbest_known|<!DOCTYPE html>|\x89PNG|%PDF|<\?xml[^>]*>\s*<!DOCTYPE svg"
    rb'|\{"format":"bnbsdp '
)
# An entry of an SDP's matrix. In a solution they begin on the second line, in a program after the fourth.
_SDP_ENTRY = re.compile(r"\s*(\d+[\s,]+){4}[-+.\d][-+.\deE]*\s*")
_SAMPLE_LINES = 1000


def check_output(path: PathLike) -> None:
    """Refuse, before any work is done, a path that cannot be written or whose file must not be lost."""
    check_writable(path)
    if os.path.isfile(path) and not is_stream(path) and (content := _valuable_content(Path(path).absolute())):
        cause = f"this file holds {content}, which an output never replaces: name another file, or delete it"
        raise InputError(cause, str(path))


def _valuable_content(path: Path) -> str | None:
    head: list[str] = []
    with suppress(InputError):  # what cannot be read is no model
        source = Source(path)
        if not (opening := next(source.chunks(), b"")) or _OUR_OUTPUT.match(opening):
            return None
        if opening.startswith(b"bnbsdp checkpoint"):
            return "a checkpoint"
        head = list(islice(source.lines(), _SAMPLE_LINES))
        entries = [bool(_SDP_ENTRY.fullmatch(line)) for line in head]
        if len(head) > 1 and all(entries[1:]):
            return None
        if any(entries):
            return "a semidefinite program"
        detect_format(source, has_vartype=True)
        return "a model"
    # Any two words would make a graph of one edge.
    if len(head) == 1 or path.suffix.lower() == ".sol":
        return None
    from bnbsdp.formats.graph_files.reading import reads_as_graph

    return "a graph" if reads_as_graph(path) else None
