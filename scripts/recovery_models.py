"""Seeded models that hide products behind extra rows, sums or helper columns, or rows behind penalties.

A spoilt one is changed a little, so that the recovery would be wrong. `product_models.py` runs them.
"""

from itertools import combinations, permutations, product

import numpy as np

from bnbsdp import Problem
from tests.linearisations import INF, Sketch, add_product, add_xor


def _spoil(sketch, rng, rows):
    """Change one number in one of these rows, drop the row, or change a bound of one of its columns."""
    i = rows[rng.integers(len(rows))]
    terms, lower, upper = sketch.rows[i]
    j, shift = list(terms)[rng.integers(len(terms))], rng.choice([-1, 1, -0.5, 0.01])
    kind = rng.integers(5)
    if kind == 0:
        sketch.rows[i] = terms | {j: terms[j] + shift}, lower, upper
    elif kind == 1:
        sketch.rows[i] = terms, lower + shift, upper + shift
    elif kind == 2:
        sketch.rows[i] = (terms, -INF, INF) if rng.random() < 0.5 else (terms, -INF, upper)
    elif kind == 3:
        sketch.rows[i] = terms | {int(rng.integers(len(sketch.columns))): 1}, lower, upper
    elif not sketch.columns[j][3]:
        sketch.columns[j][1:3] = [(-1, 1), (0, 0.5), (0, 3)][rng.integers(3)]


def extra_rows(rng, spoilt):
    """Half of the rows of each product or xor, and rows over several of those columns."""
    sketch, n, kind = Sketch(), int(rng.integers(4, 7)), rng.integers(6)
    x, k = (
        [sketch.column(float(rng.integers(-3, 4) * (kind != 5))) for _ in range(n)],
        int(rng.integers(2, n)),
    )
    weights = rng.integers(1, 6, n) if kind == 3 else np.ones(n, int)
    level = int(weights.sum() // 2) if kind == 3 else k
    sketch.row(dict(zip(x, weights, strict=True)), -INF if kind in (2, 3) else level, level)
    y = {}
    for i, j in combinations(x, 2):
        cost = -float(rng.integers(1, 9)) if kind in (2, 3) else float(rng.choice([-7, -4, -1, 2, 5]))
        if kind >= 4:
            y[i, j] = y[j, i] = add_xor(sketch, i, j, cost, False, integer=kind == 5)
        else:
            y[i, j] = y[j, i] = add_product(sketch, i, j, cost, "one-sided")
    own, total = len(sketch.rows), dict.fromkeys(y.values(), 1)
    if kind in (0, 2):
        sketch.row(total, -INF if kind == 2 else k * (k - 1) / 2, k * (k - 1) / 2)
    elif kind in (1, 3):
        for i in x:
            star = {y[i, j]: weights[j] for j in x if j != i}
            sketch.row(star | {i: weights[i] - level}, -INF if kind == 3 else 0, 0)
    else:
        sketch.row(total, k * (n - k), k * (n - k))
        for a, b, c in combinations(x, 3):
            sketch.row({y[a, b]: 1, y[b, c]: 1, y[a, c]: 1}, upper=2)
            sketch.row({y[a, b]: 1, y[b, c]: -1, y[a, c]: -1}, upper=0)
    if rng.random() < 0.3:  # no valid row, but one that the costs do not push against
        sketch.row({column: -1 for column in y.values() if sketch.columns[column][0] < 0}, upper=-1)
    if spoilt:
        _spoil(sketch, rng, [0, *range(own, len(sketch.rows))])
    return sketch.problem(rng)


def summed_equalities(rng, spoilt):
    """An assignment or a choice of k items, whose rows are multiplied by each column and nothing else."""
    sketch, kind = Sketch(), rng.integers(3)
    n = int(rng.integers(3, 7)) if kind == 2 else 3
    items = list(range(n) if kind == 2 else product(range(n), repeat=2))
    x = {item: sketch.column(float(rng.integers(-3, 4))) for item in items}
    if kind == 2:
        sets, k = [items], int(rng.integers(2, n))
    else:
        sets, k = [[item for item in items if item[side] == i] for side in (0, 1) for i in range(n)], 1
    for members in sets:
        sketch.row({x[item]: 1 for item in members}, k, k)
    y, whole, twins = {}, rng.random() < 0.3, rng.random() < 0.5
    for p, q in permutations(items, 2):
        if kind != 0 or (p[0] != q[0] and p[1] != q[1]):
            if twins or (q, p) not in y:
                y[p, q] = sketch.column(float(rng.integers(-9, 10)), 0, 1 if kind == 2 else INF, whole)
            if (q, p) in y and y.setdefault((p, q), y[q, p]) != y[q, p]:
                sketch.row({y[p, q]: 1, y[q, p]: -1}, 0, 0)
    for p, members in product(items, sets):
        if terms := {y[p, q]: 1 for q in members if (p, q) in y}:
            sketch.row(terms | {x[p]: (p in members) - k}, 0, 0)
    for _ in range(rng.integers(1, 4) * spoilt):
        _spoil(sketch, rng, range(len(sketch.rows)))
    return sketch.problem(rng)


def helper_columns(rng, spoilt):
    """Functions of two binary columns that are written with further columns of their own."""
    sketch, pairs = Sketch(), []
    x = [sketch.column(float(rng.integers(-9, 10))) for _ in range(8)]
    sketch.row(dict.fromkeys(x, 1), upper=int(rng.integers(3, 7)))
    budgeted = rng.random() < 0.3
    for i, j in combinations(x, 2):
        kind = rng.integers(2 if budgeted else 5)
        y = sketch.column(float(rng.integers(-9, 4)), 0, 1, bool(rng.random() < 0.5))
        t = sketch.column(float(rng.integers(-2, 3) * (rng.random() < 0.3)))
        pairs.append(y)
        if kind == 0:
            sketch.row({i: 1, j: 1, y: -1, t: -2}, 0, 0)
        elif kind == 1:
            sketch.row({i: 1, j: -1, y: -1, t: 1}, 0, 0)
            sketch.row({y: 1, t: 1}, upper=1)
        elif kind == 2:
            sketch.row({y: 1, i: -1, j: 1, t: -10}, upper=0)
            sketch.row({y: 1, i: 1, j: -1, t: 10}, upper=10)
        else:
            sketch.row({i: 1, j: 1, t: -1}, upper=1)
            if kind == 3:
                sketch.row({y: 1, i: -1, j: -1, t: 2}, upper=0)
            else:
                either = sketch.column(0.0)
                sketch.row({either: 1, i: -1, j: -1}, upper=0)
                sketch.row({y: 1, either: -1}, upper=0)
                sketch.row({y: 1, t: 1}, upper=1)
    if budgeted or (spoilt and rng.random() < 0.5):
        sketch.row({y: int(rng.integers(1, 4)) for y in pairs}, *[(-INF, 15), (20, INF)][rng.integers(2)])
    for _ in range(rng.integers(2, 9) * spoilt):
        _spoil(sketch, rng, range(len(sketch.rows)))
    return sketch.problem(rng)


def summed_switches(rng, spoilt):
    """A choice of k items, where one row for each item switches off all of its pairs."""
    sketch, n = Sketch(), int(rng.integers(5, 8))
    x, k = [sketch.column(float(rng.integers(-3, 4))) for _ in range(n)], int(rng.integers(2, n))
    sketch.row(dict.fromkeys(x, 1), k, k)
    whole, most = bool(rng.random() < 0.5), int(rng.choice([k - 1, n - 1, 100]))
    y = {pair: sketch.column(-float(rng.integers(1, 9)), 0, 1, whole) for pair in combinations(x, 2)}
    for i in x:
        sketch.row({y[pair]: 1 for pair in y if i in pair} | {i: -most}, upper=0)
    for _ in range(rng.integers(1, 4) * spoilt):
        _spoil(sketch, rng, range(len(sketch.rows)))
    return sketch.problem(rng)


def weighted_penalties(rng, spoilt):
    """A QUBO with squares of weighted rows. A spoilt one has a small weight, odd slack bits or no fit."""
    n, kind = int(rng.integers(4, 7)), rng.integers(5)
    rows, bits = [], []
    for _ in range(2 if kind == 1 else 1):
        a = rng.integers(1, 6 if kind == 1 else 14, n) * (rng.choice([1, 1, -1], n) if kind == 3 else 1)
        b = int(a @ (rng.random(n) < 0.5)) if kind == 2 else int(rng.integers(4, 8 if kind == 1 else 16))
        slack = [] if kind == 2 else [1, 2, 4, 8][: b.bit_length()]
        if spoilt and slack and rng.random() < 0.5:
            slack[rng.integers(len(slack))] += rng.integers(1, 4)
        rows.append(
            (
                np.concatenate([a, np.zeros(len(bits)), slack]),
                b + (kind == 2) * spoilt * rng.choice([0.5, 1, 40]),
            )
        )
        bits += slack
    if kind == 4:
        rows += [(np.arange(n) // 2 == group, 1) for group in range(n // 2)]
    size = n + len(bits)
    Q = np.zeros((size, size))
    Q[:n, :n] = np.diag(rng.integers(-20, 4, n)) + np.triu(rng.integers(-2, 3, (n, n)), 1) * (
        rng.random() < 0.4
    )
    if spoilt and rng.random() < 0.3:
        Q[rng.integers(size), -1] += rng.integers(-9, 10)
    weight, offset = rng.choice([0.5, 3, 11, 19] if spoilt else [40, 1000, 123.4]), 0
    for a, b in rows:
        a = np.pad(a * 1.0, (0, size - len(a)))
        Q, offset = Q + weight * (np.outer(a, a) - 2 * b * np.diag(a)), offset + weight * b * b
    order, sign = rng.permutation(size), rng.choice([-1, 1])
    return Problem.from_qubo(sign * Q[np.ix_(order, order)], sign * offset, "min" if sign > 0 else "max")


RECOVERIES = {
    "extra": extra_rows,
    "summed": summed_equalities,
    "helpers": helper_columns,
    "switches": summed_switches,
    "penalties": weighted_penalties,
}
