"""Graph problems and their semidefinite bounds.

Every function takes a `Graph`, or anything that `as_graph` does, and answers with the graph's own labels.
"""

from bnbsdp.graphs.answers import Answer, Theta, Verdict
from bnbsdp.graphs.conversion import as_graph, from_edges, from_matrix
from bnbsdp.graphs.cuts import bisection, maxcut, partition
from bnbsdp.graphs.graph import Graph
from bnbsdp.graphs.lovasz import theta
from bnbsdp.graphs.reading import read
from bnbsdp.graphs.stable_sets import clique, k_partite, stable_set

__all__ = [
    "Answer",
    "Graph",
    "Theta",
    "Verdict",
    "as_graph",
    "bisection",
    "clique",
    "from_edges",
    "from_matrix",
    "k_partite",
    "maxcut",
    "partition",
    "read",
    "stable_set",
    "theta",
]
