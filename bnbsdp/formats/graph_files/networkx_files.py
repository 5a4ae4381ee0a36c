"""Pajek, GML and GraphML, which networkx parses. Arcs are read as edges."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from bnbsdp.formats.graph_files.listing import Listing, Repeats, vertex_number
from bnbsdp.formats.numbers import parse_count, parse_number
from bnbsdp.formats.text import Source, quoted
from bnbsdp.model import limits
from bnbsdp.util.errors import InputError

_PAJEK_VERTEX = re.compile(r'\s*(\S+)\s*(?:"([^"]*)"|(\S*))')


def read_gml(source: Source) -> Listing:
    import networkx as nx

    graph = _parsed("GML", lambda: nx.parse_gml(list(source.lines()), label="id"))
    return _listing(graph, [str(label) for _, label in graph.nodes(data="label") if label is not None])


def read_graphml(source: Source) -> Listing:
    import networkx as nx

    text = "".join(source.batches()).lstrip()
    return _listing(_parsed("GraphML", lambda: nx.parse_graphml(text)), [])


def read_pajek(source: Source) -> Listing:
    """networkx gets checked lines, because it passes over those that it cannot read."""
    import networkx as nx

    n, section, names, arcs = 0, "", {}, []
    matrix_rows = 0

    def vertex(text: str) -> int:
        return vertex_number(text, n)

    for line in source.lines():
        first, *rest = line.split()
        if first.startswith(("%", "#")):
            continue
        if first.startswith("*"):
            section = first.lower()
            if section == "*vertices" and not n:
                n = parse_count(rest[0] if rest else "", "the number of vertices")
                limits.require_within(n, limits.COLUMNS, "vertices")
            elif section not in ("*network", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"):
                raise InputError(f"the Pajek section {quoted(first)} is not supported here")
        elif section == "*vertices" and (match := _PAJEK_VERTEX.match(line)):
            names[vertex(match[1])] = match[2] or match[3]
        elif section in ("*edges", "*arcs"):
            if not rest:
                raise InputError(f"expected two vertices, not {quoted(line)}: the file may be truncated")
            # A drawing's attributes, such as `c Blue`, may follow with no weight before them.
            weight = parse_number(rest[1]) if rest[1:] and not (rest[1].isalpha() and rest[2:]) else 1.0
            arcs.append(f"{vertex(first)} {vertex(rest[0])} {weight!r}")
        elif section.endswith("list"):
            arcs.extend(f"{vertex(first)} {vertex(other)}" for other in rest)
        elif section == "*matrix":
            matrix_rows += 1
            if len(rest) + 1 != n or matrix_rows > n:
                raise InputError(f"expected {n} rows of {n} entries")
            entries = enumerate(map(parse_number, [first, *rest]), 1)
            arcs.extend(f"{matrix_rows} {column} {weight!r}" for column, weight in entries if weight)
    if section in ("", "*network", "*vertices") or 0 < matrix_rows < n:
        raise InputError("a Pajek file needs *Vertices, and then all its edges: this one may be truncated")
    graph = nx.parse_pajek([f"*vertices {n}", *(f"{v} {v}" for v in range(1, n + 1)), "*arcs", *arcs])
    graph = nx.relabel_nodes(graph, int)
    return _listing(graph, [names[v] for v in sorted(names) if names[v]])


def _parsed(format: str, parse: Callable[[], Any]) -> Any:
    import networkx as nx

    try:
        return parse()
    except InputError:
        raise
    # Besides its own error, networkx lets out those of the XML parser and of its conversions.
    except (nx.NetworkXError, SyntaxError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"this {format} file is damaged or truncated ({quoted(str(error), 200)})") from None


def _listing(graph: Any, names: Sequence[Hashable]) -> Listing:
    """The vertices get their `names` if each has one of its own, and else keep their ids."""
    limits.require_within(len(graph), limits.COLUMNS, "vertices")
    position = {vertex: k for k, vertex in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = np.array([(position[u], position[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    edge_default, vertex_default = (graph.graph.get(f"{kind}_default", {}) for kind in ("edge", "node"))
    weights = np.array([_weight(edge_default | data, "weight", "value") for _, _, data in edges], float)
    vertex_weights = [_weight(vertex_default | data, "weight") for _, data in graph.nodes(data=True)]
    # Arcs without weights of their own say only who is adjacent.
    repeats: Repeats = "once" if graph.is_directed() and (weights == 1).all() else "add"
    labels = names if len(set(names)) == len(names) == len(graph) else list(graph)
    return Listing(labels, ends, weights, repeats, vertex_weights).undirected()


def _weight(attributes: Mapping[str, Any], *keys: str) -> float:
    lowered = {str(key).lower(): value for key, value in attributes.items()}
    return next((parse_number(str(lowered[key])) for key in keys if key in lowered), 1.0)
