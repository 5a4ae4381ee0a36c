"""A list of edges as the model of its heaviest cut."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from bnbsdp.formats.builder import OBJECTIVE, Builder, Number
from bnbsdp.formats.text import Source
from bnbsdp.formats.triples import Words, counted_entries, data_lines
from bnbsdp.util.errors import InputError


def read_maxcut(source: Source, builder: Builder) -> None:
    """`n m`, then m edges `i j [w]` numbered from 1: maximise sum w (x_i + x_j - 2 x_i x_j)."""
    builder.file_sense = "max"
    builder.notes.append(
        "read as a max-cut edge list: vertices from 1, and the weight of the cut is maximised"
    )
    degrees: defaultdict[int, Number] = defaultdict(int)
    edges, loops, repeats = set(), 0, 0
    lines = data_lines(source, builder.notes)
    for i, j, weight in counted_entries(chain(islice(lines, 1), _with_default(lines, "1")), builder):
        if i == j:
            loops += 1
            continue
        edge = (i, j) if i < j else (j, i)
        repeats += edge in edges
        edges.add(edge)
        degrees[i] += weight
        degrees[j] += weight
        builder.add_product(OBJECTIVE, i, j, -2 * weight)
    for vertex, degree in degrees.items():
        builder.add_term(OBJECTIVE, vertex, degree)
    if loops:
        builder.notes.append(f"ignored {loops} loops, which no cut can cross")
    if repeats:
        builder.notes.append(f"added up the weights of {repeats} repeated edges")


def _with_default(lines: Iterable[Words], default: str) -> Iterator[Words]:
    """A file without weights gets the default; one that lacks only some of them is damaged."""
    unweighted = None
    for words in lines:
        unweighted = len(words) == 2 if unweighted is None else unweighted
        if unweighted and len(words) == 3:
            raise InputError("this edge has a weight, but the first edge has none")
        yield [*words, default] if unweighted and len(words) == 2 else words
