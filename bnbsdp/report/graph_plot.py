"""A drawing of a graph with the answer to a problem marked."""

from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from bnbsdp.report.figures import GREY, INK, PALE, PALETTE, RED, label, save, styled
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.files import PathLike

if TYPE_CHECKING:
    from bnbsdp.graphs import Answer, Graph, Theta

# Up to this size and mean degree, distances in the drawing follow those in the graph. A denser graph would
# be unreadable that way, and goes on a circle with its parts side by side.
MOST_SPREAD_VERTICES = 600
MOST_SPREAD_DEGREE = 7
MOST_NAMED_VERTICES = 100
INNER_RADIUS = 0.62
UNCHOSEN = -1
# Steps of this share along a colour map give unlike colours to neighbours, for any number of parts.
GOLDEN_RATIO = 0.618034

CAPTIONS = {
    "theta": "The darker a vertex, the larger its share of theta.",
    "stable-set": "Blue: the stable set.",
    "clique": "Blue: the clique. Red: its edges.",
    "k-partite": "A colour for each stable set. Red: the edges between them.",
    "cluster": "A colour for each class. Red: positive edges that are cut, and negative ones that are not.",
    "modularity": "A colour for each community. Red: the edges between them.",
}
CUT_CAPTION = "A colour for each part. Red: the edges that are cut."


def write_graph_plot(
    path: PathLike, graph: "Graph", answer: "Answer | Theta", problem: str, name: str
) -> None:
    """`problem` is named as on the command line."""
    part = _parts(graph, answer, problem)
    first, second = part[graph.edges.T]
    marked = (first != UNCHOSEN) & (second != UNCHOSEN) & ((first != second) | (problem == "clique"))
    if problem == "cluster":
        marked = np.where(marked, graph.edge_weights > 0, graph.edge_weights < 0)
    count = part.max(initial=0) + 1
    palette = PALETTE if count <= len(PALETTE) else colormaps["turbo"](np.arange(count) * GOLDEN_RATIO % 1)
    colours = to_rgba_array([PALE if c == UNCHOSEN else palette[c] for c in part])
    if (matrix := getattr(answer, "matrix", None)) is not None and len(matrix):
        colours = colormaps["Blues"](0.1 + 0.7 * matrix.diagonal() / matrix.diagonal().max())
    sparse_enough = 2 * len(graph.edges) <= MOST_SPREAD_DEGREE * len(part)
    points = _spread(graph) if sparse_enough and 2 < len(part) <= MOST_SPREAD_VERTICES else _circle(part)

    with styled():
        figure = Figure((7.5, 7.9))
        axes = figure.subplots()
        _draw_edges(axes, points[graph.edges], marked)
        _draw_vertices(axes, graph, points, colours)
        figures = ", ".join(f"{key} {value}" for key, value in answer.rows()[:3])
        axes.set(aspect="equal", xlim=(-1.08, 1.08), ylim=(-1.08, 1.08))
        axes.set_axis_off()
        figure.suptitle(f"{problem} of {label(name)}\n{figures}", x=0.02, ha="left", size=11)
        figure.supxlabel(CAPTIONS.get(problem, CUT_CAPTION), size=9, color=GREY)
        save(figure, path)


def _parts(graph: "Graph", answer: "Answer | Theta", problem: str) -> Ints:
    """The number of each vertex's set. The other side of a cut is a set too."""
    sets = getattr(answer, "parts", None) or [getattr(answer, "vertices", None) or ()]
    numbers = {vertex: c for c, members in enumerate(sets) for vertex in members}
    rest = 1 if problem in ("maxcut", "bisection") else UNCHOSEN
    return np.array([numbers.get(vertex, rest) for vertex in graph.labels], int)


def _circle(part: Ints) -> Floats:
    """The parts side by side. Chosen vertices go on a smaller circle inside the others, if there are any."""
    chosen = part != UNCHOSEN
    if chosen.any() and not chosen.all():
        points = np.empty((len(part), 2))
        points[chosen], points[~chosen] = INNER_RADIUS * _circle(part[chosen]), _circle(part[~chosen])
        return points
    order = np.argsort(part, kind="stable")
    new_part = part[order] != np.roll(part[order], 1)
    steps = np.cumsum(1 + new_part * len(part) / 40)
    angles = 2 * np.pi * steps[np.argsort(order)] / steps.max(initial=1)
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _spread(graph: "Graph") -> Floats:
    """Kamada and Kawai's layout, in which distances follow those in the graph."""
    network = nx.empty_graph(graph.n_vertices)
    network.add_edges_from(graph.edges.tolist())
    distances = dict(nx.shortest_path_length(network))
    # networkx would put components so far apart that each shrinks to a dot.
    apart = 1 + max(max(row.values()) for row in distances.values())
    distances = {vertex: dict.fromkeys(network, apart) | row for vertex, row in distances.items()}
    points = np.array(list(nx.kamada_kawai_layout(network, distances).values()))
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    return points / np.abs(points).max()


def _draw_edges(axes: Axes, segments: Floats, marked: Bools) -> None:
    for chosen, colour, width in (~marked, GREY, 0.7), (marked, RED, 1.2):
        opacity = float(np.clip(20 / (1 + chosen.sum()) ** 0.75, 0.01, 0.8))
        lines = list(segments[chosen])
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, alpha=opacity, zorder=1))


def _draw_vertices(axes: Axes, graph: "Graph", points: Floats, colours: Floats) -> None:
    diameter = float(np.clip(1300 / max(graph.n_vertices, 1), 3, 22))
    axes.scatter(
        points[:, 0], points[:, 1], diameter**2, colours, edgecolors="white", linewidths=0.6, zorder=2
    )
    if graph.n_vertices <= MOST_NAMED_VERTICES:
        for vertex, (x, y), colour in zip(graph.labels, points, colours, strict=True):
            ink = "white" if colour[:3] @ [0.3, 0.6, 0.1] < 0.5 else INK
            axes.text(x, y, label(vertex), ha="center", va="center_baseline", size=0.42 * diameter, color=ink)
