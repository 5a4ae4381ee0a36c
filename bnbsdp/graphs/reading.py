"""Graphs from files."""

from bnbsdp.formats.graph_files.reading import read_listing
from bnbsdp.formats.text import Source
from bnbsdp.graphs.graph import Graph, listed_graph
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.files import PathLike


def read(path: PathLike, budget: Budget | None = None, *, format: str | None = None) -> Graph:
    """Read a graph file, which may be compressed; "-" is standard input. Vertices keep the file's names.

    `format` is dimacs, edges, matrix, pajek, gml, graphml, mtx or metis; by default the file tells.
    """
    source = Source(path, budget)
    listing = read_listing(source, format)
    with source.locating_errors():
        return listed_graph(listing)
