"""Seeded linear models that hide products as modellers write them, and their optimum by enumeration."""

from itertools import combinations

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import assemble

INF = np.inf


class Sketch:
    """A minimising model under construction. Rows are dictionaries from column to coefficient."""

    def __init__(self):
        self.columns, self.rows = [], []

    def column(self, cost=0.0, lower=0.0, upper=1.0, integer=True):
        self.columns.append([cost, lower, upper, integer])
        return len(self.columns) - 1

    def row(self, terms, lower=-INF, upper=INF):
        self.rows.append((terms, lower, upper))

    def objective_into_column(self, equality, lower=-INF):
        """Minimise a new column t, with t = objective or t >= objective."""
        terms = {j: column[0] for j, column in enumerate(self.columns)}
        for column in self.columns:
            column[0] = 0.0
        self.row(terms | {self.column(1.0, lower, INF, False): -1}, 0 if equality else -INF, 0)

    def problem(self, rng=None):
        """With `rng`: rows scaled and negated, rows and columns shuffled, and either sense."""
        m, n = len(self.rows), len(self.columns)
        entries = [(i, j, a) for i, (terms, _, _) in enumerate(self.rows) for j, a in terms.items()]
        i, j, a = np.array(entries, dtype=float).reshape(-1, 3).T
        matrix = sparse.csr_array((a, (i.astype(int), j.astype(int))), shape=(m, n))
        limits = np.array([row[1:] for row in self.rows], dtype=float).reshape(-1, 2)
        columns, sign = np.array(self.columns, dtype=float), 1
        if rng is not None:
            scale = rng.choice([1, 1, 1, 2, 3, 0.1, 0.25, 1000], m) * rng.choice([-1, 1], m)
            rows, order, sign = rng.permutation(m), rng.permutation(n), rng.choice([-1, 1])
            matrix = (sparse.diags_array(scale) @ matrix).tocsr()[rows][:, order]
            limits, columns = np.sort(limits * scale[:, None])[rows], columns[order]
        cost, lower, upper, integer = columns.T
        sense = "min" if sign > 0 else "max"
        return assemble(
            sign * cost, matrix, *limits.T, lower=lower, upper=upper, integer=integer, sense=sense
        )


def add_product(sketch, i, j, cost, style):
    """A column for x_i x_j: "full", "one-sided" or "aggregated"."""
    y = sketch.column(cost, integer=style == "aggregated")
    if style == "aggregated":
        sketch.row({i: 1, j: 1, y: -2}, 0, 1)
        return y
    if style == "full" or cost < 0:
        sketch.row({y: 1, i: -1}, upper=0)
        sketch.row({y: 1, j: -1}, upper=0)
    if style == "full" or cost > 0:
        sketch.row({y: 1, i: -1, j: -1}, lower=-1)
    return y


def add_xor(sketch, i, j, cost, full, integer=True):
    y = sketch.column(cost, integer=integer)
    if full or cost < 0:
        sketch.row({y: 1, i: -1, j: -1}, upper=0)
        sketch.row({y: 1, i: 1, j: 1}, upper=2)
    if full or cost > 0:
        sketch.row({y: 1, i: -1, j: 1}, lower=0)
        sketch.row({y: 1, i: 1, j: -1}, lower=0)
    return y


def add_glover(sketch, x, weights, full=False, shortfall=0):
    """A column of cost 1 for x * sum(weights[j] * x_j). A shortfall makes the big-M too small."""
    least = sum(min(a, 0) for a in weights.values())
    most = sum(max(a, 0) for a in weights.values())
    w = sketch.column(1.0, -INF, INF, False)
    minus = {j: -a for j, a in weights.items()}
    sketch.row({w: 1, x: -least}, lower=0)
    sketch.row(minus | {w: 1, x: shortfall - most}, lower=shortfall - most)
    if full:
        sketch.row({w: 1, x: -most}, upper=0)
        sketch.row(minus | {w: 1, x: -least}, upper=-least)
    return w


def glover_max_cut(n, edges):
    """Minus the cut: each vertex adds x_i * sum(w_ij * (x_j - 1)), and one column holds the objective."""
    sketch = Sketch()
    weights = [{} for _ in range(n)]
    for i, j, w in edges:
        weights[i][j] = weights[j][i] = w
    for i in range(n):
        sketch.column(-sum(weights[i].values()))
    for i in range(n):
        add_glover(sketch, i, weights[i])
    sketch.objective_into_column(equality=True)
    return sketch


def colouring(n, k, edges, size=None):
    """Each of n items takes one of k colours, `size` items each; a pair of one colour costs its weight."""
    sketch = Sketch()
    x = [[sketch.column() for _ in range(k)] for _ in range(n)]
    for item in x:
        sketch.row(dict.fromkeys(item, 1), 1, 1)
    for c in range(k if size else 0):
        sketch.row({item[c]: 1 for item in x}, size, size)
    for i, j, w in edges:
        y = sketch.column(w)
        for c in range(k):
            if w > 0:
                sketch.row({y: 1, x[i][c]: -1, x[j][c]: -1}, lower=-1)
            else:
                sketch.row({y: 1, x[i][c]: 1, x[j][c]: -1}, upper=1)
    return sketch


def random_edges(rng, n, density=0.5, weights=(-3, -2, -1, 1, 2, 5)):
    return [
        (i, j, float(rng.choice(weights))) for i, j in combinations(range(n), 2) if rng.random() < density
    ]


def _add_near_miss(sketch, rng, i, j, cost, n):
    """Rows on a pair that need not make a product: random ones, the wrong half, or a third column."""
    integer = rng.random() < 0.5
    y = sketch.column(cost, -float(rng.integers(2)), float(rng.integers(1, 3)), integer)
    for _ in range(rng.integers(1, 4)):
        terms = {i: rng.integers(-2, 3), j: rng.integers(-2, 3), y: rng.choice([-2, -1, 1, 2, 4])}
        if rng.random() < 0.2:
            terms[int(rng.integers(n))] = 1
        sketch.row(terms, rng.choice([-INF, -INF, -1, 0]), rng.choice([INF, 0, 1, 2]))
    return y


def _random_products(rng, near_misses):
    sketch, n = Sketch(), int(rng.integers(2, 7))
    for _ in range(n):
        sketch.column(float(rng.integers(-4, 5)))
    pinned = []
    for i, j, cost in random_edges(rng, n, 0.7)[:8]:
        style = rng.integers(6 if near_misses else 5)
        if style < 3:
            y = add_product(sketch, i, j, cost, ("full", "aggregated", "one-sided")[style])
        elif style < 5:
            y = add_xor(sketch, i, j, cost, style == 3, rng.random() < 0.5)
        else:
            y = _add_near_miss(sketch, rng, i, j, cost, n)
        if style in (0, 1, 3) or (near_misses and sketch.columns[y][3]):
            pinned.append(y)
    if pinned and rng.random() < 0.4:
        sketch.row({y: rng.integers(-3, 4) for y in pinned}, -1, 2)
    if rng.random() < 0.4:
        sketch.row(dict.fromkeys(range(n), 1), n // 2, n // 2 + rng.integers(2))
    return sketch


def _random_sums(rng, near_misses):
    sketch, n = Sketch(), int(rng.integers(3, 8))
    for _ in range(n):
        sketch.column(float(rng.integers(-4, 5)))
    for x in range(n):
        weights = {j: float(rng.integers(-5, 6)) for j in range(n) if j != x}
        w = add_glover(sketch, x, weights, rng.random() < 0.3, rng.choice([0, 0, -7, 3 * near_misses]))
        if rng.random() < 0.2:
            sketch.columns[w][2] = 2.0
    return sketch


def _random_colours(rng, _):
    n, k = [(4, 2), (3, 3), (4, 3)][rng.integers(3)]
    return colouring(n, k, random_edges(rng, n, 0.7), n // k if n % k == 0 and rng.random() < 0.5 else None)


def scrambled_linearisation(seed, near_misses=True):
    """A small linear model of products, xors, colours or summed products; `mixed_optimum` solves it.

    Without near misses, every column that is not binary can be recovered.
    """
    rng = np.random.default_rng(seed)
    sketch = [_random_products, _random_products, _random_sums, _random_colours][seed % 4](rng, near_misses)
    if seed % 3 == 0 and (not near_misses or all(column[3] for column in sketch.columns)):
        sketch.objective_into_column(equality=rng.random() < 0.5)
    return sketch.problem(rng)


def decimal_linearisation(seed):
    """Products, xors or summed products that count in decimal units, in rows that decimals have scaled."""
    rng, decimals, kind = np.random.default_rng(seed), [0.1, 0.3, 0.7, 1.1, 1 / 3, 1], seed % 3
    sketch, n = Sketch(), int(rng.integers(4, 8))
    for _ in range(n):
        sketch.column(float(rng.integers(-4, 5)) * (kind != 1))
    if kind == 2:
        for x in range(n):
            add_glover(sketch, x, {j: rng.integers(-5, 6) * 0.1 for j in range(n) if j != x}, x % 2)
    for i, j, cost in random_edges(rng, n, 0.8) if kind < 2 else ():
        add_xor(sketch, i, j, cost, True, False) if kind else add_product(sketch, i, j, cost, "full")
    units = {y: rng.choice(decimals) for y in range(n, len(sketch.columns))}
    if kind == 2:
        sketch.objective_into_column(equality=seed % 2)
    else:
        sketch.row({y: rng.integers(-1, 3) for y in units}, 1, 1 if seed % 2 else INF)
    for y, unit in units.items():
        sketch.columns[y][2] *= unit
    for k, (terms, lower, upper) in enumerate(sketch.rows):
        scale = rng.choice(decimals)
        terms = {j: scale * a / units.get(j, 1) for j, a in terms.items()}
        sketch.rows[k] = terms, scale * lower, scale * upper
    return sketch.problem()


def mixed_optimum(problem):
    """The optimum of a small mixed model by SCIP: None if infeasible, and infinite if unbounded."""
    return mixed_solution(problem)[0]


def mixed_solution(problem):
    """That optimum, and a feasible point, which has it if it is finite."""
    from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

    def solved(weight):
        model = Model()
        model.hideOutput()
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setParams({"presolving/maxrounds": 0, "separating/maxroundsroot": 0, "numerics/feastol": 1e-8})
        x = [
            model.addVar(vtype="I" if whole else "C", lb=max(lower, -1e20), ub=min(upper, 1e20))
            for lower, upper, whole in zip(problem.lower, problem.upper, problem.integer, strict=True)
        ]
        for i, j in problem.pairs:
            x.append(model.addVar(vtype="B"))
            model.addConsAnd([x[i], x[j]], x[-1])
        rows = sparse.hstack([problem.matrix, problem.pair_matrix]).toarray()
        for row, lower, upper in zip(rows, problem.row_lower, problem.row_upper, strict=True):
            activity = quicksum(row[j] * x[j] for j in np.flatnonzero(row))
            model.addCons((activity <= min(upper, 1e20)) >= max(lower, -1e20))
        costs = weight * np.append(problem.cost, problem.pair_cost)
        model.setObjective(quicksum(c * column for c, column in zip(costs, x, strict=True)))
        model.optimize()
        if model.getStatus() != "optimal":
            return None
        point = np.array([model.getVal(column) for column in x[: problem.n_columns]])
        return np.where(problem.integer, np.rint(point), point)

    if (x := solved(problem.sign)) is not None:
        return problem.objective(x), x
    x = solved(0)
    return None if x is None else -problem.sign * INF, x
