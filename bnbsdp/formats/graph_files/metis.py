"""METIS's adjacency lists: `n m [fmt [ncon]]`, then a line for each vertex with its neighbours."""

from array import array
from collections.abc import Iterator

import numpy as np

from bnbsdp.formats.graph_files.listing import Listing, truncated, vertex_number
from bnbsdp.formats.numbers import parse_count, parse_number
from bnbsdp.formats.text import Source
from bnbsdp.model import limits
from bnbsdp.util.errors import InputError

_ADVICE = "if this is a list of edges, say --format edges"


def read_metis(source: Source) -> Listing:
    lines = _lines(source)
    header = next(filter(None, lines), [])
    if not 2 <= len(header) <= 4:
        raise InputError(f"a METIS file begins with 'VERTICES EDGES [FORMAT]': {_ADVICE}")
    n, m, code, n_weights = (parse_count(word, "a number in the header") for word in [*header, "0", "0"][:4])
    limits.require_within(n, limits.COLUMNS, "vertices")
    if code not in (0, 1, 10, 11, 100, 101, 110, 111):
        raise InputError(f"METIS's format is three digits 0 or 1, not {code}: {_ADVICE}")
    if n_weights > 1:
        raise InputError(f"each vertex has {n_weights} weights, and only one is supported")
    has_size, has_weight, has_edge_weights = map(int, f"{code:03}")
    start, step = has_size + has_weight, 1 + has_edge_weights

    ends, weights, vertex_weights = array("q"), array("d"), array("d")
    for vertex, words in enumerate(lines):
        if vertex >= n and words:
            raise InputError(f"the header announces {n} vertices, but more follow: {_ADVICE}")
        if not words:
            continue
        if len(words) < start or (len(words) - start) % step or (has_weight and len(vertex_weights) < vertex):
            raise InputError(f"a weight is missing, which the format {code:03} announces")
        if has_weight:
            vertex_weights.append(parse_number(words[has_size]))
        for place in range(start, len(words), step):
            ends.extend((vertex, vertex_number(words[place], n) - 1))
            weights.append(parse_number(words[place + 1]) if has_edge_weights else 1.0)
    if has_weight and len(vertex_weights) < n:
        raise truncated(n, len(vertex_weights), "vertices")
    if len(weights) < 2 * m:
        raise truncated(m, len(weights) // 2)
    pairs, values = np.asarray(ends).reshape(-1, 2), np.asarray(weights)
    if len(weights) > 2 * m or (m and not Listing(range(n), pairs, values, "add").is_mirrored):
        raise InputError(f"a METIS file lists each of its {m} edges at both ends: {_ADVICE}")
    kept = pairs[:, 0] <= pairs[:, 1]
    return Listing(range(1, n + 1), pairs[kept], values[kept], "add", vertex_weights or 1.0)


def _lines(source: Source) -> Iterator[list[str]]:
    """The words of each line that is no comment. A blank line is a vertex without neighbours."""
    last = 0
    for line in source.lines():
        number = source.line or 0
        yield from [[]] * (number - last - 1)
        last = number
        if not line.lstrip().startswith(("%", "#")):
            yield line.split()
