"""Seeded random models against independent truth, under every kind of bound.

    python scripts/random_models.py --count 2000 --seed 0 --jobs 2

Each seed gives one model and one set of options. A right answer can hide a wrong bound, so the tree of a
0-1 model is audited too: every feasible point of every node must lie in a child, or in a discarded part,
whose bound it does not undercut. Models with other columns are compared with SCIP.
"""

import itertools
import math
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bnbsdp.api import solve_with
from bnbsdp.model.assembly import assemble, canonical
from bnbsdp.model.options import checked_options
from bnbsdp.model.parameters.search import BranchingParameters
from bnbsdp.model.row_edits import with_rows, without_rows
from bnbsdp.presolve.orbits import Symmetries
from bnbsdp.relaxations.selection import Plan
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.nodes.root import RootRecord
from bnbsdp.search.nodes.solver import NodeRecord
from scripts.random_checks import all_agree, seeds_parser
from tests.block_models import SMALL, bins_model, classes_model
from tests.linearisations import mixed_optimum, scrambled_linearisation
from tests.truth import feasible_points, random_model

KINDS = {"binary": 0.5, "knapsacks": 0.15, "blocks": 0.05, "linearised": 0.15, "mixed": 0.15}
BOUNDS = [("lp", "auto"), ("auto", "auto"), ("sdp", "auto"), ("sdp", "ipm"), ("sdp", "admm")]
# Enumeration doubles in cost with each column, so the largest models are rare.
SIZES = np.array([1.0] * 4 + [3.0] * 9 + [1.5, 1.0, 0.5, 0.2, 0.1, 0.05, 0.03, 0.02])
ENUMERATED_AT_ONCE = 14


def knapsack_model(rng):
    """Tight knapsack, covering and conflict rows with a loose LP, on which the cuts have work to do."""
    n, m = int(rng.integers(6, 14)), int(rng.integers(1, 5))
    weights = rng.integers(1, rng.choice([4, 30, 1000]), (m, n)) * (rng.random((m, n)) < 0.8)
    weights = weights * rng.choice([1, 1, 1, -1], (m, n)) * rng.choice([1.0, 0.1, 1e3], (m, 1))
    level = weights.sum(axis=1) / 2 + rng.uniform(-0.2, 0.2, m) * np.abs(weights).sum(axis=1)
    conflicts = np.zeros((int(rng.integers(0, 2 * n)), n))
    for row in conflicts:
        row[rng.choice(n, 2, replace=False)] = rng.choice([1, 1, 1, -1], 2)
    upper = np.concatenate([level, 1 - (conflicts < 0).sum(axis=1)])
    profit = np.abs(weights).mean(axis=0) * 20 // max(np.abs(weights).max(), 1) + rng.integers(0, 9, n)
    return assemble(profit, np.vstack([weights, conflicts]), row_upper=upper, sense="max")


def block_model(rng):
    """Quadratic rows on bins or on classes. A third are near misses, with a row dropped or one added."""
    problem, _ = (
        classes_model(rng, 5) if rng.random() < 0.4 else bins_model(rng, *rng.choice([(4, 3), (5, 2)]))
    )
    if rng.random() < 0.2:
        problem = without_rows(problem, rng.choice(problem.n_rows, 1))
    if rng.random() < 0.2:
        row = (rng.random((1, problem.n_columns)) < 0.3) * rng.choice([1, 1, -1, 2])
        problem = with_rows(problem, canonical(row), rng.integers(1, 5) / 2, rng.choice([-np.inf, -1, 0.5]))
    return problem


def mixed_model(rng):
    """Binary, general-integer and continuous columns, some unbounded, and big-M rows up to 1e6."""
    binaries, integers, reals = (int(count) for count in rng.integers(0, [6, 3, 5]))
    n, m = binaries + integers + reals, int(rng.integers(0, 6))
    lower = np.concatenate(
        [np.zeros(binaries), -rng.integers(0, 3, integers), rng.choice([0, 0, -5, -np.inf], reals)]
    )
    upper = np.concatenate(
        [np.ones(binaries), rng.integers(1, 5, integers), rng.choice([3, 50, np.inf], reals)]
    )
    integer = np.arange(n) < binaries + integers
    planted = np.clip(rng.integers(-2, 4, n), lower, upper) * 1.0
    matrix = (
        rng.integers(-9, 10, (m, n)) * (rng.random((m, n)) < 0.7) * rng.choice([1.0, 1.0, 0.1, 100], (m, 1))
    )
    level, side = matrix @ planted + rng.choice([0, 0, 0.5], m), rng.integers(0, 4, m)
    row_lower = np.where(side <= 1, level - rng.integers(0, 3, m), -np.inf)
    row_upper = np.where(side >= 1, level + rng.integers(0, 3, m), np.inf)
    for real in range(n - reals, n if binaries else 0):
        if rng.random() < 0.6:
            switch = np.zeros(n)
            switch[[real, rng.integers(binaries)]] = 1, -(10.0 ** rng.integers(1, 7))
            matrix = np.vstack([matrix, switch])
            row_lower, row_upper = np.append(row_lower, -np.inf), np.append(row_upper, 0)
    cost = rng.integers(-9, 10, n) * (1.0 if rng.random() < 0.5 else rng.random(n))
    sense = ("min", "max")[rng.integers(2)]
    return assemble(
        cost, matrix, row_lower, row_upper, lower=lower, upper=upper, integer=integer, sense=sense
    )


def case(seed):
    """The kind of model, the model, and the keywords that it is solved with."""
    rng = np.random.default_rng([seed, 1])
    kind = str(rng.choice(list(KINDS), p=list(KINDS.values())))
    bound, engine = BOUNDS[rng.integers(len(BOUNDS))]
    bare = rng.random() < 0.7
    keywords = {
        "bound": bound,
        "engine": engine,
        "lift": (None, "box", "full")[rng.integers(3)],
        "heuristics": not bare and rng.random() < 0.8,
        "enumeration_size": 0 if bare else int(rng.choice([0, 4, 10])),
        # Presolve finishes many small models by itself, which would leave no node to audit.
        "presolve": kind == "linearised" or rng.random() < 0.35,
        "seed": seed,
    }
    if kind == "blocks":  # their patterns are listed only where the choice of the bound is left open
        keywords |= {"bound": "auto", "engine": "auto", "lift": None, "presolve": True}
    build = {
        "binary": lambda: random_model(seed, int(rng.choice(len(SIZES), p=SIZES / SIZES.sum()))),
        "knapsacks": lambda: knapsack_model(rng),
        "blocks": lambda: block_model(rng),
        "linearised": lambda: scrambled_linearisation(seed),
        "mixed": lambda: mixed_model(rng),
    }
    return kind, build[kind](), keywords


def all_feasible_points(problem):
    leading = np.arange(max(problem.n_columns - ENUMERATED_AT_ONCE, 0))
    starts = itertools.product(*(np.unique([problem.lower[j], problem.upper[j]]) for j in leading))
    parts = [feasible_points(problem, problem.box.narrowed(leading, start, start)) for start in starts]
    points, values = zip(*parts, strict=True)
    return np.concatenate([part.astype(np.int8) for part in points]), np.concatenate(values)


def optimum_by_linear_programs(problem):
    """One LP for each value of the integer columns: slow, but free of any integrality tolerance."""
    columns, best = np.flatnonzero(problem.integer), math.inf
    rows = [LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)] if problem.n_rows else []
    for values in itertools.product(*(np.arange(problem.lower[j], problem.upper[j] + 1) for j in columns)):
        box = problem.box.narrowed(columns, values, values)
        model = {"constraints": rows, "bounds": Bounds(box.lower, box.upper)}
        if milp(0 * problem.cost, **model).success:
            solved = milp(problem.sign * problem.cost, **model)
            best = min(best, solved.fun if solved.success else -math.inf)
    return None if best == math.inf else problem.sign * best + problem.constant


def watched_solve(problem, keywords, **internal):
    """The result, and for each root the model searched, the root and the records of its nodes."""
    records = []
    options = replace(checked_options(jobs=1, time_limit=60, **keywords), audit=records.append, **internal)
    with warnings.catch_warnings(record=True, action="always") as warned:
        result = solve_with(problem, options)
    assert not warned, warned[0].message
    trees = []
    for record in records:
        if isinstance(record, RootRecord):
            trees.append((*record, []))
        elif isinstance(record, NodeRecord):
            trees[-1][-1].append(record)
    return result, trees


def have_images(searched, values, kept):
    """The points that orbital branching may drop: in a symmetric model, those as good as a kept one."""
    if not kept.any() or not Symmetries(searched, BranchingParameters(), Budget()).is_promising:
        return np.zeros_like(kept)
    return np.isin(values.round(6), values[kept].round(6))


def audit(searched, root, visits):
    """Hold the root's cuts, and each outcome, against the feasible points of the 0-1 model searched."""
    points, values = all_feasible_points(searched)
    values = values + 1e-9 * (1 + np.abs(values))
    cuts, limits = root.problem.matrix[searched.n_rows :], root.problem.row_upper[searched.n_rows :]
    assert (points @ cuts.T <= limits + 1e-9).all(), "a cut removes a feasible point"

    def covered(node):
        box = node.box(root.problem.box)
        inside = ((points >= box.lower) & (points <= box.upper)).all(axis=1)
        assert (values[inside] >= node.bound).all(), f"the bound of a node at depth {node.depth} is too high"
        return inside

    assert covered(root.node).all() if root.node else not len(points), "the root loses a feasible point"
    for node, result, cutoff in visits:
        kept = np.any([np.zeros(len(points), bool), *map(covered, result.children)], axis=0)
        lost = covered(node) & ~kept & ~have_images(searched, values, kept)
        # Where rounding blurs the steps, enumeration offers the points at the cutoff and leaves them out.
        lost &= ~np.isclose(values, cutoff, 1e-8, 1e-8) | bool(result.engines)
        assert (values[lost] >= result.discarded).all(), f"a discarded bound at depth {node.depth} is wrong"
        assert result.discarded >= cutoff, f"a part is dropped too soon at depth {node.depth}"


def agrees(result, expected):
    if expected is None or math.isinf(expected):
        return result.status == ("infeasible" if expected is None else "unbounded")
    close = 2e-6 * max(1.0, abs(expected))
    return (
        result.status == "optimal"
        and max(abs(result.objective - expected), abs(result.bound - expected)) <= close
    )


def check(seed):
    """Raise an AssertionError if the solver is wrong on this seed's model; else return what it was."""
    kind, problem, keywords = case(seed)
    result, trees = watched_solve(problem, keywords, **{"parameters": SMALL} if kind == "blocks" else {})
    for searched, root, visits in trees:
        if searched.binary.all() and searched.n_columns < len(SIZES):
            audit(searched, root, visits)
    if kind in ("binary", "knapsacks", "blocks"):
        _, values = all_feasible_points(problem.minimising())
        expected = problem.sign * values.min() if len(values) else None
    else:
        expected = mixed_optimum(problem)
        # SCIP lets a binary column stray by its tolerance, which a big-M row turns into a real difference.
        if kind == "mixed" and not agrees(result, expected):
            expected = optimum_by_linear_programs(problem)
    assert agrees(result, expected), (
        f"{result.status} {result.objective}, bound {result.bound}; expected {expected}"
    )
    assert result.x is None or problem.is_feasible(result.x), "the solution is infeasible"
    engines = [engine for engine, nodes in result.relaxations.items() if nodes]
    return (
        kind,
        str(result.status),
        *engines,
        *{"patterns" for _, root, _ in trees if root.plan is Plan.PATTERNS},
    )


def main():
    return not all_agree(check, seeds_parser(__doc__, 2000).parse_args())


if __name__ == "__main__":
    sys.exit(main())
