"""Seeded models with unusual products, a ratio or a hidden structure, against independent truth.

    python scripts/product_models.py --count 500 --seed 0

Heuristics are off, and the bound of every node of a small 0-1 search is held against enumeration.
"""

import itertools
import sys
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bnbsdp import InputError, Problem, solve_ratio
from bnbsdp.formats.builder import OBJECTIVE, Builder
from bnbsdp.model.events import Progress
from scripts.random_checks import all_agree, seeds_parser
from scripts.random_models import BOUNDS, agrees, audit, watched_solve
from scripts.recovery_models import RECOVERIES
from tests.linearisations import mixed_optimum
from tests.truth import binary_points, optimum

LARGEST_AUDIT = 16  # columns


def mixed_factors(rng):
    """A model with binary, integer, fixed and defined factors, its feasible points, and their values.

    Some bounds are stated as rows, and a defined column may rest on an earlier one.
    """
    ranges = [(0, 1), (0, 1), (0, 1), (-2, 1), (0, 5), (3, 4), (-1, 1), (2, 2)]
    lower, upper = np.array([ranges[k] for k in rng.integers(len(ranges), size=rng.integers(1, 6))], float).T
    points = np.array(list(itertools.product(*map(np.arange, lower, upper + 1))))
    k, n = len(lower), len(lower) + int(rng.integers(0, 4))
    unit, rows = rng.choice([1, 1, 0.1, np.pi]), []
    for j in range(k, n):
        weights = unit * rng.integers(-3, 4, j) * (rng.random(j) < 0.7)
        level, pivot = unit * rng.integers(-5, 6), rng.choice([1, -1, 2, 0.3])
        points = np.column_stack([points, (level - points @ weights) / pivot])
        rows.append((np.concatenate([weights, [pivot], np.zeros(n - j - 1)]), level, level))
    lower, upper = np.append(lower, [-np.inf] * (n - k)), np.append(upper, [np.inf] * (n - k))
    feasible = np.ones(len(points), bool)
    for j in range(n):
        if j < k and rng.random() < 0.2:
            rows.append((np.eye(n)[j], lower[j], upper[j]))
            lower[j], upper[j] = -np.inf, np.inf
        elif j >= k and rng.random() < 0.3:
            upper[j] = rng.choice(points[:, j]) + 0.0123
            feasible &= points[:, j] <= upper[j]

    def polynomial():
        a, Q = rng.integers(-9, 10, n), rng.integers(-4, 5, (n, n)) * (rng.random((n, n)) < 0.5)
        return a, Q, points @ a + ((points @ Q) * points).sum(axis=1)

    quadratic_rows = []
    for _ in range(rng.integers(0, 3)):
        a, Q, values = polynomial()
        level, scale = rng.choice(values), rng.choice([1, 1, 1e-4, 100])
        low, high = [(-np.inf, level + 0.0123), (level - 0.0123, np.inf), (level, level)][rng.integers(3)]
        quadratic_rows.append((scale * a, scale * Q, scale * low, scale * high))
        feasible &= (values >= low - 1e-9) & (values <= high + 1e-9)
    c, Q, values = polynomial()
    problem = Problem.from_arrays(
        c,
        Q,
        rows,
        integrality=np.arange(n) < k,
        bounds=(lower, upper),
        quadratic_rows=quadratic_rows,
        sense=("min", "max")[rng.integers(2)],
        constant=7,
    )
    return problem, points[feasible], values[feasible] + 7


def long_products(rng):
    """The same for products of up to five literals, which may repeat or contradict each other."""
    n, builder = int(rng.integers(3, 8)), Builder()
    builder.file_sense = ("min", "max")[rng.integers(2)]
    for j in range(n):
        builder.add_column(f"x{j}", 1, True)
    points = binary_points(n)

    def polynomial(row, terms):
        values, constant = np.zeros(len(points)), 0
        for _ in range(terms):
            literals = [
                j if rng.random() < 0.7 else ~j for j in rng.integers(n, size=rng.integers(6)).tolist()
            ]
            weight = float(rng.integers(-9, 10))
            constant += builder.add_literals(row, literals, weight)
            values += weight * np.prod(
                [points[:, j] if j >= 0 else 1 - points[:, ~j] for j in literals], axis=0
            )
        return values, constant

    objective, builder.constant = polynomial(OBJECTIVE, 12)
    feasible = np.ones(len(points), bool)
    for k in range(rng.integers(0, 3)):
        values, constant = polynomial(builder.add_row(f"r{k}"), 4)
        low = rng.choice(values)
        high = rng.choice([low, np.inf])
        builder.limit_row(k, low - constant, high - constant)
        feasible &= (values >= low) & (values <= high)
    return builder.problem(), points[feasible], objective[feasible]


def settings(rng):
    bound, engine = BOUNDS[rng.integers(len(BOUNDS))]
    presolve = bool(rng.random() < 0.6)
    return {
        "bound": bound,
        "engine": engine,
        "presolve": presolve,
        "heuristics": False,
        "enumeration_size": 0,
    }


def audited_solve(problem, keywords):
    result, trees = watched_solve(problem, keywords)
    for searched, root, visits in trees:
        if searched.binary.all() and searched.n_columns <= LARGEST_AUDIT:
            audit(searched, root, visits)
    return result


def check_recovery(build, rng):
    """Models with other columns than binary ones are held against SCIP."""
    spoilt = bool(rng.random() < 0.5)
    problem = build(rng, spoilt)
    result = audited_solve(problem, settings(rng) | {"presolve": True})
    expected = optimum(problem) if len(problem.pairs) else mixed_optimum(problem)
    assert agrees(result, expected), f"{result!r}; expected {expected}"
    found = 2 * result.recovered_columns > problem.n_columns or any(
        "penalties" in note for note in result.notes
    )
    return f"{'spoilt' if spoilt else 'sound'} and {'recovered' if found else 'left'}"


def check_against(problem, points, values, keywords):
    result = audited_solve(problem, keywords)
    expected = problem.sign * (problem.sign * values).min() if len(values) else None
    assert agrees(result, expected), f"{result!r}; expected {expected}"
    if result.x is not None:
        same = np.abs(points - result.x).max(axis=1) < 1e-5
        assert same.any() and np.isclose(values[same][0], result.objective, atol=1e-5), "a wrong solution"
    return str(result.status)


def check_ratio(rng):
    """A ratio over the points of a model above. Every bound on the way, and at a limit, must hold."""
    problem, points, above = (mixed_factors if rng.random() < 0.5 else long_products)(rng)
    n, unit = problem.n_columns, rng.choice([1, 1, 0.1, np.e, 1e-6, 1e5])
    d = unit * rng.integers(-3, 9, n)
    Q = unit * rng.integers(-2, 3, (n, n)) * np.outer(problem.integer, problem.integer) * rng.integers(2)
    below = points @ d + ((points @ Q) * points).sum(axis=1)
    least = unit * rng.choice([1, 1, 0.05, 30, 30, -1])
    constant = least - (below.min() if len(below) else 0)
    kinds = {"integrality": problem.integer, "bounds": (problem.lower, problem.upper)}
    denominator = Problem.from_arrays(d, Q, constant=constant, **kinds)
    events, limit = [], (None, None, 2, 4)[rng.integers(4)]
    try:
        result = solve_ratio(
            problem, denominator, jobs=1, node_limit=limit, callback=events.append, **settings(rng)
        )
    except InputError as error:
        assert least < 0 and "positive" in str(error), error
        return "refused"
    if not len(points) or least < 0:
        assert result.bound is None and (
            result.status == "node_limit" or (result.status == "infeasible" and not len(points))
        )
        return str(result.status)
    ratios = above / (below + constant)
    best = (problem.sign * ratios).min()
    slack = 1e-6 * abs(best) + 1e-9 * np.abs(ratios).max() + 1e-12
    for stage in (result, *(event for event in events if isinstance(event, Progress))):
        assert stage.bound is None or problem.sign * stage.bound <= best + slack, f"a wrong bound: {stage!r}"
    if result.x is not None:
        same = np.abs(points - result.x).max(axis=1) < 1e-5
        assert np.isclose(ratios[same][0], result.objective, rtol=1e-6, atol=slack), "a wrong solution"
    assert result.status == "optimal" or (limit and result.status == "node_limit"), repr(result)
    if result.status == "optimal":
        assert max(abs(problem.sign * each - best) for each in (result.objective, result.bound)) <= slack, (
            f"{result!r}; expected {best}"
        )
    return str(result.status)


def check_mixed_ratio(rng):
    """A ratio with continuous columns, against Charnes and Cooper's LP for each 0-1 point."""
    k, m, sign = int(rng.integers(1, 5)), int(rng.integers(1, 4)), rng.choice([-1, 1])
    n, upper = k + 2, np.append(np.ones(k), rng.choice([2.5, 40], 2))
    c, d, A, b = rng.normal(0, 5, n), rng.random(n), rng.normal(0, 3, (m, n)), rng.normal(1, 3, m)
    Q, (c0, d0) = np.pad(rng.normal(0, 5, (k, k)), (0, 2)), rng.choice([0.01, 1, 100], 2)
    best = np.inf
    for x in np.pad(binary_points(k), ((0, 0), (0, 2))):
        # The unknowns are t = 1 / denominator, and t times the continuous columns.
        rows = np.vstack([np.column_stack([A @ x - b, A[:, k:]]), np.column_stack([-upper[k:], np.eye(2)])])
        cost = sign * np.append(c0 + c @ x + x @ Q @ x, c[k:])
        solved = linprog(cost, rows, np.zeros(m + 2), [np.append(d0 + d @ x, d[k:])], [1])
        best = min(best, solved.fun if solved.success else np.inf)
    kinds = {"integrality": np.arange(n) < k, "bounds": (0, upper)}
    problem = Problem.from_arrays(
        c, Q, (A, None, b), constant=c0, sense="min" if sign > 0 else "max", **kinds
    )
    result = solve_ratio(problem, Problem.from_arrays(d, constant=d0), jobs=1, **settings(rng))
    expected = None if best == np.inf else sign * best
    assert agrees(result, expected), f"{result!r}; expected {expected}"
    return str(result.status)


def check(kind, seed):
    """Raise an AssertionError if the solver is wrong on this model; else say how it went."""
    rng = np.random.default_rng([seed, 2])
    if kind in RECOVERIES:
        return check_recovery(RECOVERIES[kind], rng)
    return RATIOS[kind](rng) if kind in RATIOS else check_against(*MODELS[kind](rng), settings(rng))


MODELS = {"factors": mixed_factors, "literals": long_products}
RATIOS = {"ratios": check_ratio, "mixed-ratios": check_mixed_ratio}
KINDS = (*MODELS, *RATIOS, *RECOVERIES)


def main():
    parser = seeds_parser(__doc__, 500)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    arguments = parser.parse_args()
    return sum(not all_agree(partial(check, kind), arguments, kind) for kind in arguments.kinds)


if __name__ == "__main__":
    sys.exit(main())
