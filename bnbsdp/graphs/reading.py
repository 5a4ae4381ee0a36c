"""Graphs from files."""

from bnbsdp.formats.graph_files.reading import read_listing
from bnbsdp.formats.text import Source
from bnbsdp.graphs.graph import Graph, listed_graph
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.files import PathLike


def read(path: PathLike, budget: Budget | None = None, *, format: str | None = None) -> Graph:
    """Read a graph from a file, which may be compressed.

    Args:
        path: The file, or `"-"` for standard input.
        budget: Internal: it lets a command stop the reading.
        format: `"dimacs"`, `"edges"`, `"matrix"`, `"mtx"`, `"metis"`, `"pajek"`, `"gml"` or `"graphml"`. By
            default the content tells, or else the suffix.

    Returns:
        The graph, with the file's names as labels. Its `notes` tell of loops and repeated edges.

    Raises:
        InputError: The file is missing, malformed or too large, or has fewer edges than it announces.
    """
    source = Source(path, budget)
    listing = read_listing(source, format)
    with source.locating_errors():
        return listed_graph(listing)
