"""Seeded random models for the cuts of fixed charges, the sparse reductions and the components."""

import itertools

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import assemble


def fixed_charge_network(rng):
    """A small network whose arcs may have switches, and every feasible point with whole flows.

    Those include all vertices, since the data are whole. Flows are then shifted, mirrored and scaled.
    """
    nodes, arcs = int(rng.integers(2, 5)), 6
    balance = np.zeros((nodes + 1, arcs))
    for arc in range(arcs):
        balance[rng.choice(nodes + 1, 2, replace=False), arc] = 1, -1
    balance, capacity = balance[1:], rng.integers(1, 4, arcs)
    switched = rng.choice(arcs, int(rng.integers(2, 5)), replace=False)
    k = len(switched)
    big_m = rng.choice([2, 3, 40, 5000], k)
    inverted, most = rng.random(k) < 0.2, rng.choice([1, 1, 1, 2], k)
    links = np.hstack([np.eye(arcs)[switched], np.diag(np.where(inverted, big_m, -big_m))])
    matrix = np.vstack([np.hstack([balance, np.zeros((nodes, k))]), links])
    demand, side = balance @ np.minimum(rng.integers(0, capacity + 1), 2), rng.choice([0, 0, 0, 1, 2], nodes)
    row_lower = np.append(np.where(side == 1, -np.inf, demand), np.full(k, -np.inf))
    row_upper = np.append(np.where(side == 2, np.inf, demand), inverted * big_m * most)
    upper = np.append(capacity, most)
    points = np.indices(upper + 1).reshape(arcs + k, -1).T
    points = points[((points @ matrix.T >= row_lower) & (points @ matrix.T <= row_upper)).all(axis=1)]

    # The model's columns are scale * (flow + shift).
    scale = np.append(rng.choice([1, 1, 1, 0.1, 37, -1], arcs), np.ones(k))
    shift = rng.choice([0, 0, 0, 0, 2], arcs + k)
    weight = rng.choice([1, 1, -1, 0.01, 300], nodes + k)
    limits = np.sort(weight * ([row_lower, row_upper] + matrix @ shift), axis=0)
    bounds = np.sort(scale * [shift, upper + shift], axis=0)
    cost = np.append(rng.integers(-1, 4, arcs), rng.integers(5, 30, k) * np.where(inverted, -1, 1)) / scale
    integer = np.arange(arcs + k) >= arcs
    rows = weight[:, None] * matrix / scale
    problem = assemble(cost, rows, *limits, lower=bounds[0], upper=bounds[1], integer=integer)
    return problem, scale * (points + shift)


def lot_sizing(rng, periods, big_m):
    """One product without a capacity, and its optimum by Wagner and Whitin's recursion."""
    demand, setup = rng.integers(0, 90, periods), rng.integers(100, 500, periods)
    unit, zero = np.eye(periods), np.zeros((periods, periods))
    matrix = np.block([[unit, np.eye(periods, k=-1) - unit, zero], [unit, zero, -big_m * unit]])
    integer = np.arange(3 * periods) >= 2 * periods
    problem = assemble(
        np.concatenate([np.zeros(periods), np.full(periods, 2), setup]),
        matrix,
        np.append(demand, np.full(periods, -np.inf)),
        np.append(demand, np.zeros(periods)),
        upper=np.where(integer, 1, np.inf),
        integer=integer,
    )
    best = np.append(0, np.full(periods, np.inf))
    for first, end in itertools.combinations(range(periods + 1), 2):
        lot = demand[first:end]
        best[end] = min(best[end], best[first] + setup[first] * lot.any() + 2 * lot @ np.arange(len(lot)))
    return problem, best[-1]


def sparse_quadratic(rng, columns=None):
    """A cut or a QUBO on a thin graph with very unequal weights, and perhaps a row on a few columns."""
    n = columns or int(rng.integers(4, 13))
    i, j = np.triu_indices(n, 1)
    edges = rng.random(len(i)) < rng.uniform(2, 5) / n
    i, j, unit = i[edges], j[edges], rng.choice([1.0, 1.0, 0.1, np.pi])
    weight = unit * rng.choice([-1, 1], len(i)) * rng.choice([1, 2, 3, 5, 9, 20], len(i))
    cost = np.bincount(np.append(i, j), np.tile(weight, 2), n)
    cost = cost + unit * rng.integers(-9, 10, n) * (rng.random(n) < rng.choice([0, 0, 0.3, 1]))
    rows = rng.integers(1, 4, (int(rng.random() < 0.4), n)) * (rng.random(n) < 0.3)
    level = rows @ rng.integers(0, 2, n)
    products, sense = (np.full(len(i), -1), i, j, -2 * weight), ("min", "max")[rng.integers(2)]
    return assemble(cost, rows, level - 1, level, products=products, sense=sense)


def side_by_side(problems):
    """The sum of minimising models that share nothing."""
    starts = np.cumsum([(0, 0), *((each.n_rows, each.n_columns) for each in problems)], axis=0)
    products = []
    for (row, column), each in zip(starts, problems, strict=False):
        entries = each.pair_matrix.tocoo()
        owners = np.append(np.full(len(each.pairs), -1), row + entries.row)
        pairs = column + np.vstack([each.pairs, each.pairs[entries.col]])
        products.append((owners, *pairs.T, np.append(each.pair_cost, entries.data)))
    names = ("cost", "row_lower", "row_upper", "lower", "upper", "integer")
    return assemble(
        matrix=sparse.block_diag([each.matrix for each in problems]),
        products=[np.concatenate(part) for part in zip(*products, strict=True)],
        constant=sum(each.constant for each in problems),
        **{name: np.concatenate([getattr(each, name) for each in problems]) for name in names},
    )
