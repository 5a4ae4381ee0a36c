"""The best partition of a graph's vertices into classes: correlation clustering, modularity and max-k-cut.

Each is a model with a column for each pair of vertices, whose transitivity rows are never listed.
"""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from bnbsdp.graphs.answers import Answer
from bnbsdp.graphs.conversion import as_graph
from bnbsdp.graphs.graph import Graph
from bnbsdp.graphs.models import maxcut_model, one_hot_model
from bnbsdp.graphs.running import Clock, check_positive, searched
from bnbsdp.model import limits
from bnbsdp.model.assembly import assemble
from bnbsdp.model.partition import Partition
from bnbsdp.model.result import Status
from bnbsdp.presolve.partitions.loads import Load, with_loads
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import components
from bnbsdp.util.errors import InputError

# The pairs of so many vertices are the most columns that a model may have.
MOST_VERTICES = math.isqrt(2 * limits.COLUMNS)


def cluster(graph: Any, k: int | None = None, max_size: int | None = None, **options: Any) -> Answer:
    """Group the vertices so that the edges inside the groups weigh the most (correlation clustering).

    An edge of positive weight draws its ends together, and one of negative weight pushes them apart.

    Args:
        graph: A graph of at most 2,000 vertices.
        k: The most groups that there may be. By default there is no limit, and each group is connected.
        max_size: The most vertices in one group. By default there is no limit.
        **options: Keywords of `bnbsdp.solve`.

    Returns:
        The groups as `parts`, in the order of their first vertices, and the weight inside them.

    Raises:
        InputError: `k` groups of `max_size` cannot hold the vertices.
    """
    clock, graph = Clock(options), _within_limit(graph)
    for count, name in (k, "k"), (max_size, "max_size"):
        if count is not None:
            check_positive(count, name)
    if k and max_size and k * max_size < graph.n_vertices:
        raise InputError(f"{k} classes of at most {max_size} cannot hold {graph.n_vertices} vertices")
    answer, labels = _best_partition(graph.weight_matrix, 0.0, k, max_size, clock)
    return _with_parts(answer, graph, labels if k else _connected(graph, labels))


def modularity(graph: Any, resolution: float = 1.0, **options: Any) -> Answer:
    """Find the communities of the greatest modularity (Newman and Girvan).

    Modularity is the share of the edges' weight that lies inside the communities, less the share that chance
    would put there. The number of communities is found too, and each is connected.

    Args:
        graph: A graph of at most 2,000 vertices.
        resolution: The factor on the share by chance. Above 1 it favours smaller communities (Reichardt and
            Bornholdt).
        **options: Keywords of `bnbsdp.solve`.

    Returns:
        The communities as `parts`, in the order of their first vertices, and their modularity.

    Raises:
        InputError: An edge has a negative weight, or none has any weight.
    """
    clock, graph = Clock(options), _within_limit(graph)
    if not isinstance(resolution, Real) or not 0 <= float(resolution) <= 1e9:
        raise InputError(f"the resolution must be a number from 0 to 1e9, not {resolution!r}")
    if (graph.edge_weights < 0).any():
        raise InputError("modularity needs weights that are not negative; `cluster` takes signed ones")
    if not graph.edge_weights.any():
        raise InputError("modularity is not defined for a graph whose edges have no weight")
    A = graph.weight_matrix
    degrees, total = A.sum(axis=1), A.sum()
    # With whole weights the numerators are exact, so that the search finds the objective's step.
    B = (total * A - float(resolution) * np.outer(degrees, degrees)) / total**2
    answer, labels = _best_partition(2 * B, float(B.trace()), None, None, clock)
    connected = _connected(graph, labels)
    gain = float(B[(labels[:, None] == labels) & (connected[:, None] != connected)].sum())
    assert answer.objective is not None and answer.bound is not None
    answer = replace(
        answer, objective=answer.objective - gain, bound=max(answer.bound, answer.objective - gain)
    )
    return _with_parts(answer, graph, connected)


def k_cut(graph: Any, k: int, **options: Any) -> Answer:
    """Split the vertices into at most `k` groups so that the edges between the groups weigh the most.

    Args:
        graph: A graph, of at most 2,000 vertices unless `k` is 2. Weights may be negative.
        k: The most groups that there may be.
        **options: Keywords of `bnbsdp.solve`.

    Returns:
        The groups as `parts`, and the weight between them.
    """
    check_positive(k, "k")
    clock, graph = Clock(options), as_graph(graph)
    if k == 2:
        greatest = float(np.maximum(graph.edge_weights, 0).sum())
        answer, x = searched(maxcut_model(graph), np.zeros(graph.n_vertices), greatest, **clock.rest())
        return _with_parts(answer, graph, x.astype(int))
    gains = -_within_limit(graph).weight_matrix
    answer, labels = _best_partition(gains, float(graph.edge_weights.sum()), k, None, clock)
    return _with_parts(answer, graph, labels)


def _within_limit(source: Any) -> Graph:
    graph = as_graph(source)
    limits.require_within(graph.n_vertices, MOST_VERTICES, "vertices, each pair of which is a column")
    return graph


def _best_partition(
    gains: Floats, constant: float, k: int | None, max_size: int | None, clock: Clock
) -> tuple[Answer, Ints]:
    """Maximise the constant plus the gains of the pairs that are together."""
    n, options = len(gains), clock.rest()
    if n < 2:
        return Answer(Status.OPTIMAL, constant, constant), np.zeros(n, int)
    partition = Partition.of(n, k)
    costs, start = gains[tuple(partition.ends.T)], np.arange(n) % partition.classes
    greatest = constant + float(np.maximum(costs, 0).sum())
    # An LP, a lifted 0-1 matrix and the checker of certificates know only the rows that are listed.
    if options.get("bound") == "lp" or any(options.get(name) for name in ("plain", "lift", "certificate")):
        sizes = np.zeros(partition.classes), np.full(partition.classes, max_size or n)
        model = one_hot_model(n, partition.ends[costs != 0], costs[costs != 0], sizes, constant, "max")
        answer, x = searched(model, np.eye(partition.classes)[start].ravel(), greatest, **clock.rest())
        return answer, x.reshape(n, -1).argmax(axis=1)
    if max_size:
        partition = with_loads(partition, [Load(np.ones(n), 0, max_size)])
    model = assemble(costs, constant=constant, sense="max", partition=partition)
    answer, x = searched(model, partition.point(start), greatest, **clock.rest())
    return answer, partition.labels(x)


def _connected(graph: Graph, labels: Ints) -> Ints:
    """With each class split into the pieces that edges of some weight join, which loses nothing."""
    i, j = graph.edges[(graph.edge_weights != 0) & (labels[graph.edges[:, 0]] == labels[graph.edges[:, 1]])].T
    return components(i, j, len(labels))


def _with_parts(answer: Answer, graph: Graph, labels: Ints) -> Answer:
    """The parts come in the order of their first vertices."""
    return replace(answer, parts=tuple(graph.named(labels == c) for c in dict.fromkeys(labels.tolist())))
