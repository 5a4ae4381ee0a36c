"""Seeded instances, and the linear models that a modeller would build from graphs and QUBOs.

    python scripts/models.py maxcut EDGE_LIST cut.mps       also bisect, glover, cluster K, kcut K, teams K
    python scripts/models.py qubo QUBO_FILE qubo.mps
    python scripts/models.py clique DIMACS clique.mps       also stable

The same file can then go to bnbsdp and to the solvers that it is compared with.
"""

import argparse
import math
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy import sparse

from bnbsdp import InputError, Problem, read
from bnbsdp.formats.text import Source
from bnbsdp.formats.writing import write
from bnbsdp.model.assembly import assemble


@dataclass(frozen=True)
class Graph:
    """Vertices 1 to `order`, and the weight of each edge (i, j) with i < j."""

    order: int
    weights: dict[tuple[int, int], float]

    @property
    def vertices(self):
        return range(1, self.order + 1)

    def complement(self):
        return Graph(
            self.order, {pair: 1 for pair in combinations(self.vertices, 2) if pair not in self.weights}
        )


def random_graph(order, density, seed, weights=(1, 1)):
    """Each edge is there with probability `density`, with a whole weight from the closed range `weights`."""
    rng = np.random.default_rng(seed)
    pairs = [pair for pair in combinations(range(1, order + 1), 2) if rng.random() < density]
    drawn = rng.integers(weights[0], weights[1] + 1, len(pairs)).tolist()
    return Graph(order, {pair: weight for pair, weight in zip(pairs, drawn, strict=True) if weight})


def read_edge_list(path):
    cut = read(path, "maxcut")
    pairs = map(tuple, (cut.pairs + 1).tolist())
    return Graph(cut.n_columns, dict(zip(pairs, (cut.pair_cost / -2).tolist(), strict=True)))


def read_dimacs(path):
    lines = [line.split() for line in Source(path).lines()]
    order = next(int(words[2]) for words in lines if words[0] == "p")
    edges = sorted({tuple(sorted(map(int, words[1:3]))) for words in lines if words[0] == "e"})
    return Graph(order, {(i, j): 1 for i, j in edges if i != j})


def edge_list_text(graph):
    edges = "".join(f"{i} {j} {weight:g}\n" for (i, j), weight in graph.weights.items())
    return f"{graph.order} {len(graph.weights)}\n{edges}"


def dimacs_text(graph):
    return f"p edge {graph.order} {len(graph.weights)}\n" + "".join(f"e {i} {j}\n" for i, j in graph.weights)


class LinearModel:
    """Columns by name, and rows as {column: coefficient}."""

    def __init__(self, name, sense, binaries=(), constant=0.0):
        self.details = {"name": name, "sense": sense, "constant": constant}
        self.columns, self.rows = {}, []
        for column in binaries:
            self.column(column)

    def column(self, name, cost=0.0, lower=0.0, upper=1.0, integer=True):
        self.columns[name] = (cost, lower, upper, integer)
        return name

    def row(self, terms, lower=-math.inf, upper=math.inf):
        self.rows.append((terms, lower, upper))

    def rewards(self, cost):
        """Whether the objective pushes a column of this cost upwards."""
        return (cost > 0) == (self.details["sense"] == "max")

    def add_product(self, name, x, z, cost):
        """A continuous y = x z, by McCormick's three rows."""
        y = self.column(name, cost, integer=False)
        self.row({y: 1, x: -1}, upper=0)
        self.row({y: 1, z: -1}, upper=0)
        self.row({y: -1, x: 1, z: 1}, upper=1)
        return y

    def add_xor(self, name, x, z, cost):
        """A binary y = x xor z, by the two rows that the objective pushes against."""
        y = self.column(name, cost)
        if self.rewards(cost):
            self.row({y: 1, x: -1, z: -1}, upper=0)
            self.row({y: 1, x: 1, z: 1}, upper=2)
        else:
            self.row({y: 1, x: -1, z: 1}, lower=0)
            self.row({y: 1, x: 1, z: -1}, lower=0)

    def problem(self):
        number = {name: j for j, name in enumerate(self.columns)}
        matrix = sparse.dok_array((len(self.rows), len(number)))
        for i, (terms, _, _) in enumerate(self.rows):
            for name, value in terms.items():
                matrix[i, number[name]] = value
        cost, lower, upper, integer = zip(*self.columns.values(), strict=True)
        row_lower, row_upper = ([row[side] for row in self.rows] for side in (1, 2))
        details = {"lower": lower, "upper": upper, "integer": integer, "column_names": list(number)}
        return assemble(cost, matrix, row_lower, row_upper, **details, **self.details)


def _vertex_columns(graph):
    return [f"x{i}" for i in graph.vertices]


def _cut_model(name, sense, graph):
    model = LinearModel(name, sense, _vertex_columns(graph))
    for (i, j), weight in graph.weights.items():
        model.add_xor(f"y{i}_{j}", f"x{i}", f"x{j}", weight)
    return model


def maxcut(graph):
    """The heaviest cut, with an xor column for each edge."""
    return _cut_model("maxcut", "max", graph).problem()


def bisection(graph):
    """The lightest cut into equal halves."""
    model = _cut_model("bisection", "min", graph)
    model.row(dict.fromkeys(_vertex_columns(graph), 1), graph.order // 2, graph.order // 2)
    return model.problem()


def cluster(graph, size):
    """The heaviest subgraph on `size` vertices, with a product column for each edge."""
    model = LinearModel("cluster", "max", _vertex_columns(graph))
    for (i, j), weight in graph.weights.items():
        model.add_product(f"y{i}_{j}", f"x{i}", f"x{j}", weight)
    model.row(dict.fromkeys(_vertex_columns(graph), 1), size, size)
    return model.problem()


def stable_set(graph):
    """The most vertices with no edge among them. For a clique, take the complement."""
    model = LinearModel("stable_set", "max")
    for name in _vertex_columns(graph):
        model.column(name, 1)
    for i, j in graph.weights:
        model.row({f"x{i}": 1, f"x{j}": 1}, upper=1)
    return model.problem()


def glover_maxcut(graph):
    """Max-cut as max t = sum w_i, with Glover's rows for w_i = x_i g_i, where g_i = sum_j c_ij (1 - x_j)."""
    model = LinearModel("glover_maxcut", "max", _vertex_columns(graph))
    neighbours = {i: {} for i in graph.vertices}
    for (i, j), weight in graph.weights.items():
        neighbours[i][f"x{j}"] = neighbours[j][f"x{i}"] = weight
    total = {model.column("t", 1, -math.inf, math.inf, integer=False): 1}
    for i, weights in neighbours.items():
        least, most = (sum(pick(weight, 0) for weight in weights.values()) for pick in (min, max))
        w = model.column(f"w{i}", 0, -math.inf, math.inf, integer=False)
        model.row({w: 1, f"x{i}": -most}, upper=0)
        model.row({w: 1, f"x{i}": -least, **weights}, upper=most)  # w <= g - least (1 - x)
        total[w] = -1
    model.row(total, 0, 0)
    return model.problem()


def _colouring(name, graph, colours):
    """x<i>_<c> gives vertex i the colour c, and each vertex has one."""
    model = LinearModel(name, "max", [f"x{i}_{c}" for i, c in product(graph.vertices, range(colours))])
    for i in graph.vertices:
        model.row({f"x{i}_{c}": 1 for c in range(colours)}, 1, 1)
    return model


def k_cut(graph, colours=3):
    """The heaviest cut into `colours` parts, with one column for each edge: its ends differ."""
    model = _colouring("k_cut", graph, colours)
    for (i, j), weight in graph.weights.items():
        y = model.column(f"y{i}_{j}", weight)
        for c in range(colours):
            if weight > 0:
                model.row({y: 1, f"x{i}_{c}": 1, f"x{j}_{c}": 1}, upper=2)
            else:
                model.row({y: 1, f"x{i}_{c}": -1, f"x{j}_{c}": 1}, lower=0)
    return model.problem()


def equal_teams(graph, teams=4):
    """Teams of one size with the most weight inside them, and a column for each pair: it shares a team."""
    model = _colouring("equal_teams", graph, teams)
    for c in range(teams):
        model.row({f"x{i}_{c}": 1 for i in graph.vertices}, graph.order // teams, -(-graph.order // teams))
    for (i, j), weight in graph.weights.items():
        y = model.column(f"y{i}_{j}", weight)
        for c in range(teams):
            if weight > 0:
                model.row({y: 1, f"x{i}_{c}": 1, f"x{j}_{c}": -1}, upper=1)
            else:
                model.row({y: -1, f"x{i}_{c}": 1, f"x{j}_{c}": 1}, upper=1)
    return model.problem()


def linearised(problem):
    """A quadratic problem with a continuous column for each product."""
    model = LinearModel(problem.name, problem.sense, constant=problem.constant)
    names = list(problem.column_names)
    for column in zip(names, problem.cost, problem.lower, problem.upper, problem.integer, strict=True):
        model.column(*column)
    for (i, j), cost in zip(problem.pairs, problem.pair_cost, strict=True):
        names.append(model.add_product(f"y_{names[i]}_{names[j]}", names[i], names[j], cost))
    rows = sparse.hstack([problem.matrix, problem.pair_matrix]).tolil()
    for columns, values, *limits in zip(
        rows.rows, rows.data, problem.row_lower, problem.row_upper, strict=True
    ):
        model.row({names[j]: value for j, value in zip(columns, values, strict=True)}, *limits)
    return model.problem()


def _from_arrays(name, c, Q=None, constraints=(), **details):
    names = [f"x{j + 1}" for j in range(len(c))]
    return Problem.from_arrays(c, Q, constraints, column_names=names, name=name, **details)


def random_qubo(size, density, seed):
    """Coefficients as in Billionnet and Elloumi's family."""
    rng = np.random.default_rng(seed)
    pairs = np.triu(rng.integers(-50, 51, (size, size)) * (rng.random((size, size)) < density), 1)
    return _from_arrays("qubo", rng.integers(-100, 101, size), 2 * pairs)


def one_hot_qubo(groups, choices, seed, penalty=10**6):
    """Small costs, plus penalty * (sum x - 1)^2 for each group of `choices` consecutive columns."""
    size = groups * choices
    costs = np.triu(np.random.default_rng(seed).integers(-3, 4, (size, size)))
    squares = np.kron(np.eye(groups), np.ones((choices, choices)))
    return _from_arrays(
        "one_hot", np.full(size, -2 * penalty), costs + penalty * squares, constant=groups * penalty
    )


def knapsack(items, rows, seed):
    """Profits follow the weights, and each capacity is half of its row's total."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 100, (rows, items))
    profits = weights.sum(axis=0) // rows + rng.integers(1, 50, items)
    capacities = (weights, None, weights.sum(axis=1) // 2)
    names = [f"capacity{k + 1}" for k in range(rows)]
    return _from_arrays("knapsack", profits, constraints=capacities, sense="max", row_names=names)


def quadratic_knapsack(items, density, seed):
    """Profits for items and for pairs of them, under one capacity."""
    rng = np.random.default_rng(seed)
    profits = np.triu(rng.integers(1, 101, (items, items)) * (rng.random((items, items)) < density))
    weights = rng.integers(1, 51, items)
    capacity = (weights, None, weights.sum() // 2)
    return _from_arrays(
        "quadratic_knapsack", np.zeros(items), profits, capacity, sense="max", row_names=["capacity"]
    )


FROM_FILE = {
    "maxcut": lambda path: maxcut(read_edge_list(path)),
    "bisect": lambda path: bisection(read_edge_list(path)),
    "glover": lambda path: glover_maxcut(read_edge_list(path)),
    "cluster": lambda path, size=20: cluster(read_edge_list(path), size),
    "kcut": lambda path, colours=3: k_cut(read_edge_list(path), colours),
    "teams": lambda path, teams=4: equal_teams(read_edge_list(path), teams),
    "qubo": lambda path: linearised(read(path, "qubo")),
    "stable": lambda path: stable_set(read_dimacs(path)),
    "clique": lambda path: stable_set(read_dimacs(path).complement()),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=FROM_FILE)
    parser.add_argument("source")
    parser.add_argument("target", help="*.mps or *.lp")
    parser.add_argument("k", type=int, nargs="?", help="for cluster, kcut and teams")
    arguments = parser.parse_args()
    if arguments.k is not None and arguments.kind not in ("cluster", "kcut", "teams"):
        parser.error(f"{arguments.kind} takes no K")
    try:
        size = [] if arguments.k is None else [arguments.k]
        write(FROM_FILE[arguments.kind](arguments.source, *size), arguments.target)
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
