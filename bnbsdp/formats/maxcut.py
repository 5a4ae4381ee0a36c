"""A list of edges as the model of its heaviest cut."""

import numpy as np

from bnbsdp.formats.builder import Builder
from bnbsdp.formats.graph_files.reading import read_table
from bnbsdp.formats.text import Source


def read_maxcut(source: Source, builder: Builder) -> None:
    """Maximise the sum of w (x_i + x_j - 2 x_i x_j). Vertex 7 is the column x7, and a name is its own."""
    builder.file_sense = "max"
    builder.notes.append("read as a max-cut edge list: the weight of the cut is maximised")
    listing = read_table(source, builder.number)
    builder.notes.extend(listing.notes)
    builder.add_binaries([label if isinstance(label, str) else f"x{label}" for label in listing.labels])

    kept = np.flatnonzero(listing.ends[:, 0] != listing.ends[:, 1])
    if loops := len(listing.ends) - len(kept):
        builder.notes.append(f"ignored {loops} loops, which no cut can cross")
    keys = listing.pair_keys()[kept]
    if repeats := np.count_nonzero(np.diff(np.sort(keys)) == 0):
        if listing.repeats == "once":
            builder.notes.append(f"{repeats} repeated edges count once")
            kept = kept[np.unique(keys, return_index=True)[1]]
        else:
            builder.notes.append(f"added up the weights of {repeats} repeated edges")

    ends, weights = listing.ends[kept], listing.weights[kept]
    degrees = np.zeros(len(listing.labels), weights.dtype)
    np.add.at(degrees, ends.ravel(), np.repeat(weights, 2))
    vertices = np.arange(len(degrees))
    builder.add_to_objective(vertices, vertices, degrees)
    builder.add_to_objective(ends[:, 0], ends[:, 1], -2 * weights)
