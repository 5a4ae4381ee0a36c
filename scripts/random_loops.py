"""Lazy rows, the K best solutions and `explain` on seeded random models, against independent truth.

    python scripts/random_loops.py lazy best explain --count 500 --seed 0 --workers 1

The models come from `random_models.py` and the generators beside it. With two workers, every node of a search
goes through the code of a remote worker.
"""

import itertools
import math
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import bnbsdp
from bnbsdp.model.assembly import canonical
from bnbsdp.model.options import Options
from bnbsdp.model.row_edits import with_rows, without_rows
from bnbsdp.presolve.recovery.rounds import KINDS
from bnbsdp.presolve.reduce import presolve
from bnbsdp.runtime.budget import Budget
from scripts import (
    cycle_models,
    partition_models,
    product_models,
    random_models,
    recovery_models,
    side_models,
    sparse_models,
)
from scripts.random_checks import all_agree, seeds_parser
from scripts.random_models import agrees, all_feasible_points, optimum_by_linear_programs
from tests.linearisations import mixed_optimum

# A model that is not 0-1 takes a solve for each value of its integer columns, and is skipped beyond these.
MOST_ASSIGNMENTS = 64
MOST_COLUMNS = 16
# SCIP may search unbounded integer columns for ever, so they go only so far.
FAR = 200


def partition_model(rng):
    form = rng.integers(3)
    task = partition_models.Task.random(
        rng, 5 + (form == 0 and rng.random() < 0.5), int(rng.choice([3, 3, 5][: 3 - form // 2]))
    )
    return (
        partition_models.one_hot_model(task, rng)
        if form == 2
        else partition_models.pair_model(task, rng, form == 1)
    )


# Each gives a model. One with monomials, which the other truths cannot read, comes with all its solutions.
GENERATORS = {
    "partition": lambda rng: (partition_model(rng), None),
    "side columns": lambda rng: (side_models.side_model(rng, 4), None),
    "bottleneck": lambda rng: (side_models.bottleneck_model(rng, 5), None),
    "network": lambda rng: (sparse_models.fixed_charge_network(rng)[0], None),
    "thin graph": lambda rng: (sparse_models.sparse_quadratic(rng), None),
    "parts": lambda rng: (
        sparse_models.side_by_side([sparse_models.sparse_quadratic(rng, 6) for _ in "ab"]),
        None,
    ),
    "graph": lambda rng: (cycle_models.graph_model(rng), None),
    "extra rows": lambda rng: (recovery_models.extra_rows(rng, rng.random() < 0.3), None),
    "summed equalities": lambda rng: (recovery_models.summed_equalities(rng, rng.random() < 0.3), None),
    "penalties": lambda rng: (recovery_models.weighted_penalties(rng, False), None),
    "factors": lambda rng: product_models.mixed_factors(rng)[:2],
    "literals": lambda rng: product_models.long_products(rng)[:2],
}


def case(seed):
    """The kind of model, the model, its feasible points if they come with it, and its keywords."""
    kind, problem, keywords = random_models.case(seed)
    rng = np.random.default_rng([seed, 5])
    if rng.random() < 0.5:
        return kind, problem, None, keywords
    kind = str(rng.choice(list(GENERATORS)))
    if kind in ("partition", "bottleneck"):  # these are recognised only where the choice is left open
        keywords |= {"bound": "auto", "lift": None, "presolve": True}
    return kind, *GENERATORS[kind](rng), keywords


def solved(problem, keywords, seed, workers, **more):
    # Presolve is where solutions get lost, so it is on more often than in the audited runs.
    keywords = keywords | {"presolve": keywords["presolve"] or seed % 2 == 0, "time_limit": 60}
    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(workers) as pool:
        return bnbsdp.solve(problem, jobs=workers, executor=pool if workers > 1 else None, **keywords, **more)


def is_small_01(problem):
    return problem.binary.all() and problem.n_columns <= MOST_COLUMNS


def listed_solutions(problem, points):
    """Every feasible point and its minimised value; None if they cannot be listed."""
    if points is not None:
        return points, np.array([problem.sign * problem.objective(x) for x in points])
    return all_feasible_points(problem.minimising()) if is_small_01(problem) else None


def true_optimum(problem, points=None):
    if (listed := listed_solutions(problem, points)) is None:
        return mixed_optimum(problem)
    values = listed[1]
    return problem.sign * values.min() if len(values) else None


def held_back(problem, rows, at_once):
    """A function for `lazy=` that gives away the broken ones of these rows, so many at a time."""
    names, matrix = problem.labels or problem.column_names, problem.matrix.toarray()

    def broken_rows(solution):
        x = np.array([solution.get(name, 0.0) for name in names])
        alone = (without_rows(problem, np.delete(np.arange(problem.n_rows), i)) for i in rows)
        broken = [i for i, model in zip(rows, alone, strict=True) if not model.is_feasible(x)]
        limits = problem.row_lower, problem.row_upper
        return [(dict(zip(names, matrix[i], strict=True)), *(side[i] for side in limits)) for i in broken][
            :at_once
        ]

    return broken_rows


def check_lazy(seed, workers=1):
    kind, problem, points, keywords = case(seed)
    rng = np.random.default_rng([seed, 2])
    rows = np.flatnonzero(~problem.nonlinear_rows & (rng.random(problem.n_rows) < rng.choice([0.2, 0.5, 1])))
    if kind == "factors":  # a factor's equality and bounds have to be listed
        rows = rows[
            (problem.row_lower != problem.row_upper)[rows]
            & np.isfinite(problem.upper - problem.lower)[problem.integer].all()
        ]
    elif kind == "partition" and seed % 3:  # so must transitivity, or no partition is found
        rows = rows[np.diff(problem.matrix.indptr)[rows] != 3]
    listed = without_rows(problem, rows)
    try:
        result = solved(listed, keywords, seed, workers, lazy=held_back(problem, rows, rng.choice([1, 99])))
    except bnbsdp.InputError as error:
        assert "unbounded" in str(error) and math.isinf(mixed_optimum(listed))
        return "unbounded without its lazy rows"
    expected = true_optimum(problem, points)
    if kind == "mixed" and not agrees(result, expected):
        expected = optimum_by_linear_programs(problem)
    assert agrees(result, expected), f"{result}\nexpected {expected}"
    assert result.x is None or problem.is_feasible(result.x)
    return str(result.status)


def distinguishing_columns(problem, is_presolved):
    """The integer columns that are no recovered products."""
    columns = problem.integer.copy()
    options = Options(presolve=is_presolved, dual_reductions=False)
    for step in presolve(problem, options, Budget()).steps:
        if step.rule in KINDS:
            columns[step.columns[step.columns < len(columns)]] = False
    return np.flatnonzero(columns)


def true_values(problem, points, columns):
    """The best minimised value for each assignment of the columns that has a solution; None if too many."""
    if (listed := listed_solutions(problem, points)) is not None:
        points, values = listed
        order = np.argsort(values)
        return sorted({point.tobytes(): value for point, value in zip(
            points[order[::-1]][:, columns], values[order[::-1]], strict=True)}.values())  # fmt: skip
    if np.prod((problem.upper - problem.lower + 1)[columns]) > MOST_ASSIGNMENTS:
        return None
    values = []
    for choice in itertools.product(*(np.arange(problem.lower[j], problem.upper[j] + 1) for j in columns)):
        box = problem.box.narrowed(columns, choice, choice)
        values.append(mixed_optimum(replace(problem, lower=box.lower, upper=box.upper)))
    return sorted(problem.sign * value for value in values if value is not None)


def check_best(seed, workers=1):
    _, problem, points, keywords = case(seed)
    count = int(np.random.default_rng([seed, 3]).choice([2, 3, 5, 12, 40]))
    columns = distinguishing_columns(problem, keywords["presolve"] or seed % 2 == 0)
    if (values := true_values(problem, points, columns)) is None:
        return "skipped"
    result = solved(problem, keywords, seed, workers, solutions=count)
    assert agrees(result, problem.sign * values[0] if values else None), f"{result}\nexpected {values[:1]}"
    if result.status == "optimal":
        found = [problem.sign * entry["objective"] for entry in result.solutions]
        np.testing.assert_allclose(found, values[:count], rtol=2e-6, atol=2e-6)
        points = [
            [each["solution"].get(name, 0.0) for name in problem.labels or problem.column_names]
            for each in result.solutions
        ]
        points = np.array(points).reshape(len(found), -1)
        assert all(map(problem.is_feasible, points))
        np.testing.assert_allclose([problem.sign * problem.objective(x) for x in points], found, atol=1e-6)
        assert len({x[columns].tobytes() for x in points}) == len(points)
    return str(result.status)


def has_solution(problem, rows, bounds):
    """Whether these rows and these columns' bounds have one, by SCIP. Factors stay binary."""
    model = without_rows(problem, np.flatnonzero(~np.isin(problem.row_names, rows)))
    kept, factor = np.isin(model.column_names, bounds), np.zeros(model.n_columns, bool)
    used = np.unique(model.pair_matrix.indices)
    factor[model.pairs[used]] = True
    far = np.where(model.integer, FAR, np.inf)
    lower = np.where(kept, model.lower, np.where(factor, 0, -far))
    upper = np.where(kept, model.upper, np.where(factor, 1, far))
    products = {
        "pairs": model.pairs[used],
        "pair_cost": 0.0 * used,
        "pair_matrix": model.pair_matrix[:, used],
    }
    return (
        mixed_optimum(replace(model, cost=0 * model.cost, lower=lower, upper=upper, **products)) is not None
    )


def check_explain(seed, workers=1):
    _, problem, points, _ = case(seed)
    rng = np.random.default_rng([seed, 4])
    while problem.n_columns and seed % 10 and true_optimum(problem, points) is not None:
        row = rng.integers(-3, 4, (1, problem.n_columns)) * (
            rng.random(problem.n_columns) < 4 / problem.n_columns
        )
        level = float(rng.integers(-2, 3))
        upper = level if rng.random() < 0.3 else np.inf
        problem = with_rows(problem, canonical(row), upper, level, ["added"])
        points = None if points is None else [x for x in points if problem.is_feasible(x)]
    problem = replace(problem, row_names=tuple(f"r{i}" for i in range(problem.n_rows)))
    found = bnbsdp.explain(problem, time_limit=60)
    assert found.status == ("infeasible" if true_optimum(problem, points) is None else "feasible")
    if found.status == "feasible":
        return "feasible"
    if points is not None:
        return "infeasible, with monomials"
    rows, bounds = found.rows, found.bounds
    assert not has_solution(problem, rows, bounds), f"{found}\nhas a solution"
    for k in range(len(rows)):
        assert has_solution(problem, rows[:k] + rows[k + 1 :], bounds), f"{rows[k]} is not needed"
    for k in range(len(bounds) if found.minimal else 0):
        assert has_solution(problem, rows, bounds[:k] + bounds[k + 1 :]), f"{bounds[k]} is not needed"
    return "minimal" if found.minimal else "not proved minimal"


CHECKS = {"lazy": check_lazy, "best": check_best, "explain": check_explain}


def main():
    parser = seeds_parser(__doc__, 500)
    parser.add_argument("checks", nargs="+", choices=CHECKS)
    parser.add_argument("--workers", type=int, default=1, help="of each solve")
    arguments = parser.parse_args()
    checks = {name: partial(CHECKS[name], workers=arguments.workers) for name in arguments.checks}
    return sum(not all_agree(each, arguments, name) for name, each in checks.items())


if __name__ == "__main__":
    sys.exit(main())
