"""Seeded random models with side columns or a bottleneck objective, against enumeration plus an LP.

    python scripts/side_models.py --count 400 --seed 0

Heuristics are mostly off, and each node's bound is held against the best point of that node.
"""

import itertools
import math
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bnbsdp.api import solve_with
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import checked_options
from bnbsdp.search.nodes.root import RootRecord
from bnbsdp.search.nodes.solver import NodeRecord
from scripts.random_checks import all_agree, seeds_parser
from scripts.random_models import agrees, have_images

# No integer column of these models gains by passing this value.
LARGEST_COUNT = 6


class Draft:
    """A model in the making, whose first columns are binary."""

    def __init__(self, rng, n):
        self.rng, self.n, self.rows = rng, n, []
        self.columns = [(0.0, 0, 1, True)] * n

    def column(self, cost, lower=0.0, upper=np.inf, integer=False):
        self.columns.append((cost, lower, upper, integer))
        return len(self.columns) - 1

    def weights(self, low=-3, high=9):
        """Whole or real coefficients for the binary columns."""
        values = self.rng.uniform(low, high, self.n)
        return dict(enumerate(values.round() if self.rng.random() < 0.6 else values))

    def row(self, terms, lower=-np.inf, upper=np.inf):
        self.rows.append((terms, lower, upper))

    def problem(self, products):
        matrix = np.zeros((len(self.rows), len(self.columns)))
        for row, (terms, _, _) in zip(matrix, self.rows, strict=True):
            row[list(terms)] = list(terms.values())
        cost, lower, upper, integer = map(np.array, zip(*self.columns, strict=True))
        limits = ([row[side] for row in self.rows] for side in (1, 2))
        return assemble(cost, matrix, *limits, lower=lower, upper=upper, integer=integer, products=products)


def soft_limit(draft, rng):
    over = draft.column(rng.choice([0, 0.5, 2, 300]), upper=rng.choice([np.inf, 4]))
    draft.row(draft.weights() | {over: -rng.choice([1, 1, 2, 0.01])}, upper=rng.choice([6, 7.5]))


def goal(draft, rng):
    over, under = draft.column(rng.choice([1, 3, 100])), draft.column(rng.choice([2, 0.5, -0.5]))
    level = rng.choice([9, 10.25])
    draft.row(draft.weights() | {over: -1, under: rng.choice([1, 2])}, level, level + rng.choice([0, 0, 2]))


def worst_cost(draft, rng):
    sign = rng.choice([1, -1])
    worst = draft.column(sign * rng.choice([0.5, 1]), -np.inf)
    for _ in range(rng.integers(2, 4)):
        draft.row(draft.weights() | {worst: -sign}, upper=rng.integers(-3, 3))


def blocks(draft, rng):
    count = draft.column(rng.choice([3, 7, 500]), rng.choice([0, -1]), rng.choice([2, 3, np.inf]), True)
    draft.row(draft.weights(0, 5) | {count: -rng.choice([6, 7.5])}, upper=3)


def chain(draft, rng):
    first, second = draft.column(0, -np.inf), draft.column(1.5, rng.choice([0, -np.inf]))
    draft.row(draft.weights() | {first: -1}, rng.choice([-np.inf, 0]), 0)
    draft.row(draft.weights(-2, 2) | {first: 0.5, second: -1}, upper=0)


def switched_flows(draft, rng):
    flows = [draft.column(rng.uniform(-1, 3)) for _ in range(2)]
    for flow in flows:
        draft.row({flow: 1, int(rng.integers(draft.n)): -rng.choice([4, 1000])}, upper=0)
    draft.row(dict.fromkeys(flows, 1), 5, 5)


def floating(draft, rng):
    """Two columns of which only the difference counts, so that neither has a range."""
    cost = rng.choice([0, 0, 1])
    start, end = draft.column(-cost, -np.inf), draft.column(cost, -np.inf)
    draft.row(draft.weights() | {start: 1, end: -1}, upper=0)
    draft.row(draft.weights(-1, 1) | {start: -1, end: 1}, upper=12)


PARTS = (soft_limit, goal, worst_cost, blocks, chain, switched_flows, floating)


def side_model(rng, n=None):
    """Dense products, with one or two of the parts that bring side columns."""
    n = n or int(rng.integers(4, 8))
    draft = Draft(rng, n)
    for part in rng.choice(len(PARTS), rng.integers(1, 3), replace=False):
        PARTS[part](draft, rng)
    mixed = len(draft.rows)
    if rng.random() < 0.5:
        draft.row(dict.fromkeys(range(n), 1), rng.choice([1, n // 2]), n // 2)
    if rng.random() < 0.3:
        draft.row(draft.weights(1, 9), upper=3 * n)
    i, j = np.triu_indices(n)
    terms = [(-1, *pair, weight) for *pair, weight in zip(i, j, rng.integers(-9, 8, len(i)), strict=True)]
    if rng.random() < 0.25:
        terms += [(rng.integers(mixed), *rng.choice(n, 2, replace=False), rng.integers(-4, 4)) for _ in "ab"]
    return draft.problem(tuple(zip(*terms, strict=True)))


def bottleneck_model(rng, n=None):
    """The least distance among chosen points, or the largest, with rows on one, two or many columns."""
    n = n or int(rng.integers(5, 9))
    draft, sign = Draft(rng, n), rng.choice([1, -1])
    scale, is_integer = (1, True) if rng.random() < 0.25 else (rng.choice([1, 1, 0.01, 1000]), False)
    ends = sorted([sign * 0, sign * (LARGEST_COUNT if is_integer else rng.choice([np.inf, 8 * scale]))])
    level, big = draft.column(-sign * rng.choice([1, 2.5]), *ends, is_integer), rng.choice([9, 1000]) * scale
    for size in (1, 2):
        for members in itertools.combinations(range(n), size):
            distance = scale * round(rng.uniform(size == 1, 6), rng.choice([0, 3]))
            if rng.random() < (0.2, 0.9)[size - 1]:
                signs = rng.choice([1, -1], size, p=[0.9, 0.1])
                terms = dict(zip(members, big * signs, strict=True))
                draft.row(terms | {level: sign}, upper=distance + big * (signs > 0).sum())
    total = {j: scale * weight for j, weight in draft.weights(-1, 2).items()}
    draft.row(total | {level: sign}, upper=scale * rng.choice([7, 30]))
    draft.row(dict.fromkeys(range(n), 1), n // 2, rng.choice([n // 2, n]))
    return draft.problem(((), (), (), ()))


def best_points(problem):
    """For each value of the integer columns that can be completed, the best point and its value."""
    whole, real = np.flatnonzero(problem.integer), np.flatnonzero(~problem.integer)
    lower = np.maximum(problem.lower, np.minimum(problem.upper, 0) - LARGEST_COUNT)
    upper = np.minimum(problem.upper, np.maximum(problem.lower, 0) + LARGEST_COUNT)
    highs, matrix, m = highspy.Highs(), problem.matrix[:, real], problem.n_rows
    for name, value in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
        highs.setOptionValue(name, value)
    # A spare column keeps HiGHS from calling the model empty.
    highs.addVars(len(real) + 1, np.append(problem.lower[real], 0), np.append(problem.upper[real], 0))
    highs.changeColsCost(len(real), np.arange(len(real)), problem.cost[real])
    highs.addRows(
        m, problem.row_lower, problem.row_upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    points, values, settled = [], [], np.diff(matrix.indptr) == 0
    for choice in itertools.product(*(np.arange(lower[j], upper[j] + 1) for j in whole)):
        x = np.zeros(problem.n_columns)
        x[whole] = choice
        below, above = problem.row_lower - problem.activity(x), problem.row_upper - problem.activity(x)
        if (np.maximum(below, -above) > 1e-9)[settled].any():
            continue
        if len(real):
            for row in range(m):
                highs.changeRowBounds(row, below[row], above[row])
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
                continue
            x[real] = highs.getSolution().col_value[:-1]
        points.append(np.clip(x, problem.lower, problem.upper))
        bounded = not len(real) or highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        values.append(problem.objective(x) if bounded else -math.inf)
    return np.array(points).reshape(len(values), problem.n_columns), np.array(values)


def audit(records):
    """Every node's bound is at most its best point's value, and so is that of each part that it discards."""
    for record in records:
        if isinstance(record, RootRecord):
            searched, root = record.searched, record.root.problem
            points, values = best_points(searched)
            values = values + 1e-8 * (1 + np.abs(values))
        elif isinstance(record, NodeRecord):
            node, result, cutoff = record
            inside = []
            for each in (node, *result.children):
                box = each.box(root.box)
                inside.append(((points >= box.lower) & (points <= box.upper))[:, root.integer].all(axis=1))
                assert (values[inside[-1]] >= each.bound).all(), f"a bound at depth {each.depth} is too high"
            kept = np.any([np.zeros(len(points), bool), *inside[1:]], axis=0)
            lost = inside[0] & ~kept & ~have_images(searched, values, kept)
            assert (values[lost] >= result.discarded).all(), f"a part at depth {node.depth} is lost"
            assert result.discarded >= cutoff, f"a part is dropped too soon at depth {node.depth}"


def case(seed):
    """The model, and the keywords that it is solved with."""
    rng = np.random.default_rng([seed, 2])
    is_bottleneck = seed % 4 == 3
    keywords = {
        "bound": "auto" if rng.random() < (0.8 if is_bottleneck else 0.2) else "sdp",
        "engine": ("admm", "ipm")[seed // 4 % 2],
        "lift": ("box", "full")[rng.integers(2)],
        "heuristics": rng.random() < 0.25,
        "enumeration_size": int(rng.choice([0, 0, 2])),
        "presolve": is_bottleneck or rng.random() < 0.4,
        "seed": seed,
    }
    return (bottleneck_model if is_bottleneck else side_model)(rng), keywords


def check(seed):
    """Raise an AssertionError if the solver is wrong on this seed's model; else return what it did."""
    (problem, keywords), records = case(seed), []
    options = replace(checked_options(jobs=1, time_limit=60, **keywords), audit=records.append)
    with warnings.catch_warnings(record=True, action="always") as warned:
        result = solve_with(problem, options)
    assert not warned, warned[0].message
    expected = min(best_points(problem)[1], default=None)
    assert agrees(result, expected), f"{result.status} {result.objective}, {result.bound}; not {expected}"
    if result.status != "unbounded":
        audit(records)
    thresholds = ["thresholds"] * any("bottleneck" in note for note in result.notes)
    return str(result.status), *thresholds, *(name for name, nodes in result.relaxations.items() if nodes)


def main():
    return not all_agree(check, seeds_parser(__doc__, 400).parse_args())


if __name__ == "__main__":
    sys.exit(main())
