"""Seeded models that are symmetric, or nearly so, against enumeration.

    python scripts/symmetric_models.py --count 400 --seed 0

Costs and rows are summed over a random group of permutations, and then one number may be changed by the least
step. Each model is solved in one of the ways that branching on sets and orbits has to go with.
"""

import itertools
import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bnbsdp.api import solve_under, warn_of
from bnbsdp.formats.writing import write
from bnbsdp.model.options import checked_options
from bnbsdp.model.parameters import Parameters
from bnbsdp.model.priorities import with_priorities
from bnbsdp.proof import verify
from bnbsdp.runtime.supervisor import Supervisor
from bnbsdp.search.nodes.solver import NodeRecord
from scripts.random_checks import all_agree, seeds_parser
from scripts.side_models import Draft

WAYS = ("alone", "workers", "resumed", "best", "lazy", "start", "priorities", "certified")
# Bounds that end at once leave a tree to look at.
HASTY = Parameters().changed(
    {
        "assignment_cutting.most_rounds": 2,
        "assignment_admm.constrained_round_iterations": 6,
        "constrained_cutting.most_rounds": 2,
        "cutting.most_rounds": 1,
        "branching.least_set": 3,
        "branching.symmetry_work": 100,
    }
)


def shuffles(rng, n):
    """Generators of a small group on n things."""
    things = np.arange(n)
    swap = np.append([1, 0], things[2:])
    choices = [things, np.roll(things, 1), np.roll(things, 2), things[::-1], swap]
    return [choices[k] for k in rng.choice(len(choices), rng.integers(1, 3))]


def images(generators, vector):
    """The distinct vectors that the group makes of this one."""
    found, new = {tuple(vector)}, [vector]
    for each in new:
        for image in (each[generator] for generator in generators):
            if tuple(image) not in found:
                found.add(tuple(image))
                new.append(image)
    return new


def invariant(rng, generators, n, density):
    """A random matrix that the group leaves as it is."""
    labels, before = np.arange(n * n).reshape(n, n), None
    while not np.array_equal(labels, before):
        before = labels
        labels = np.min([labels, labels.T, *(labels[np.ix_(each, each)] for each in generators)], axis=0)
    return (rng.integers(-9, 20, n * n) * (rng.random(n * n) < density))[labels]


def skeleton(rng):
    """The one-hot sets, the points that meet them, and generators of a group that keeps them."""
    if (shape := rng.choice(["assignment", "choices", "free"], p=[0.45, 0.3, 0.25])) == "free":
        n = int(rng.integers(10, 15))
        generators = [np.roll(np.arange(n), rng.integers(1, 3)), np.arange(n)[::-1]][: rng.integers(1, 3)]
        return [], np.array(list(itertools.product((0, 1), repeat=n))), generators
    places = int(rng.integers(5, 7))
    items = places if shape == "assignment" else int(rng.integers(3, 6))
    grid = np.arange(items * places).reshape(items, places)
    generators = [grid[:, each].ravel() for each in shuffles(rng, places)]
    if rng.random() < 0.3:
        generators.append(grid[shuffles(rng, items)[0]].ravel())
    if shape == "assignment":
        sets, choices = [*grid, *grid.T], itertools.permutations(range(places))
    else:
        sets, choices = list(grid), itertools.product(range(places), repeat=items)
    return sets, np.eye(places, dtype=int)[list(choices)].reshape(-1, grid.size), generators


def symmetric_model(rng, with_sides):
    """The model, and its feasible points with each side column at its best."""
    sets, points, generators = skeleton(rng)
    n, flaw = points.shape[1], rng.choice(["none", "cost", "product", "row"], p=[0.55, 0.15, 0.15, 0.15])
    kind = rng.choice(["none", "linear", "quadratic", *["soft", "whole"] * with_sides])
    # A continuous column leaves the objective no steps, and rounding would then hide the flaw.
    draft, unit = Draft(rng, n), rng.choice([1, 1] if kind == "soft" else [1, 1, 1000, 10**7])
    Q = unit * np.triu(invariant(rng, generators, n, rng.choice([0.3, 1])))
    if flaw in ("cost", "product"):
        i, j = np.sort(rng.choice(n, 2, replace=False))
        Q[i, i if flaw == "cost" else j] -= 1
    for members in sets:
        draft.row(dict.fromkeys(members, 1), 1, 1)
    if not sets and rng.random() < 0.5:
        draft.row(dict.fromkeys(range(n), 1), rng.choice([0, n // 2]), n // 2)

    scale, terms, slacks = rng.choice([1, 1, 1e-6, 1e3]), [], []
    weights = np.zeros(n, int)
    weights[rng.choice(n, 4, replace=False)] = rng.integers(1, 4, 4)
    rows, limit = images(generators, weights), int(rng.integers(2, 6))
    for k, row in enumerate(rows if kind != "none" and len(rows) <= 24 else ()):
        linear, upper = dict(enumerate(row)), limit - (flaw == "row" and not k)
        if kind == "quadratic":
            pairs = itertools.combinations(np.flatnonzero(row), 2)
            terms += [(len(draft.rows), i, j, row[i] * row[j]) for i, j in pairs]
        elif kind != "linear":
            linear[draft.column(3.0 * unit * scale, integer=kind == "whole")] = -1
            upper -= 2
            slacks.append(np.maximum(points @ row - upper, 0))
        draft.row(linear, upper=upper)
    terms += [(-1, i, j, float(f"{Q[i, j] * scale:.12g}")) for i, j in np.argwhere(Q)]
    problem = draft.problem(tuple(zip(*terms, strict=True)) or ((),) * 4)
    points = np.column_stack([points, *slacks]).astype(float)
    activities = (problem.matrix @ points.T + problem.pair_matrix @ problem.products(points.T)).T
    return problem, points[
        ((activities >= problem.row_lower) & (activities <= problem.row_upper)).all(axis=1)
    ]


def case(seed):
    rng = np.random.default_rng([seed, 7])
    way = WAYS[seed % len(WAYS)]
    problem, points = symmetric_model(rng, with_sides=way not in ("certified", "best"))
    options = checked_options(
        jobs=1,
        time_limit=60,
        seed=seed,
        bound=rng.choice(["sdp", "auto"], p=[0.8, 0.2]).item(),
        heuristics=rng.random() < 0.15,
        enumeration_size=int(rng.choice([0, 0, 4])),
    )
    return rng, way, problem, points, replace(options, parameters=HASTY) if rng.random() < 0.8 else options


def solved(problem, options, **more):
    with Supervisor(options.time_limit, warn_of) as supervisor:
        return solve_under(supervisor, problem, options, **more)


def solved_in_legs(problem, options, checkpoint, least):
    for leg in itertools.count(1):
        result = solved(problem, replace(options, node_limit=leg), checkpoint=checkpoint)
        if result.status != "node_limit":
            return result
        assert result.bound is None or result.bound <= least + 1e-9 * abs(least), "a leg's bound is too high"


def banning(problem, banned):
    """Lazy rows that rule out these points, and with them the symmetry."""
    columns = np.flatnonzero(problem.binary)

    def broken_rows(solution):
        x = np.array([solution.get(problem.column_names[j], 0) for j in columns])
        if not (banned[:, columns] == x).all(axis=1).any():
            return None
        return [
            (dict(zip(np.take(problem.column_names, columns), 2 * x - 1, strict=True)), None, x.sum() - 1)
        ]

    return broken_rows


def check(seed):
    """Raise an AssertionError if the solver is wrong on this seed's model; else return what it did."""
    rng, way, problem, points, options = case(seed)
    values = points @ problem.cost + problem.pair_cost @ problem.products(points.T)
    points, values = points[np.argsort(values)], np.sort(values)
    records, more = [], {}
    options = replace(options, audit=None if way == "workers" else records.append)
    with (
        warnings.catch_warnings(record=True, action="always") as warned,
        tempfile.TemporaryDirectory() as folder,
        ThreadPoolExecutor(3) as threads,
    ):
        if way == "workers":
            options, more = replace(options, jobs=3), {"executor": threads}
        elif way == "best":
            options = replace(options, solutions=int(rng.choice([2, 7, 30])))
        elif way == "lazy":
            more, values = {"lazy": banning(problem, points[:3])}, values[3:]
        elif way == "start" and len(points):
            more = {"start": points[min(rng.choice([1, 5, 30]), len(points) - 1)]}
        elif way == "priorities":
            ranks = dict(zip(problem.column_names, rng.integers(0, 3, problem.n_columns), strict=True))
            options = with_priorities(options, problem, ranks)
        elif way == "certified":
            options, more = replace(options, parameters=Parameters()), {"certificate": Path(folder, "proof")}
        if way == "resumed":
            result = solved_in_legs(problem, options, Path(folder, "checkpoint"), values.min(initial=np.inf))
        else:
            result = solved(problem, options, **more)
        if way == "certified":
            write(problem, Path(folder, "model.mps"))
            verdict = verify(Path(folder, "model.mps"), more["certificate"])
            assert verdict.valid and verdict.status == result.status, verdict
    assert not warned, warned[0].message
    assert result.status == ("optimal" if len(values) else "infeasible"), result.status
    if len(values):
        found = [each["objective"] for each in result.solutions or [{"objective": result.objective}]]
        expected = values[: options.wanted]
        close = max(np.abs(expected).max(), 1.0) * (1e-12 if problem.integer.all() else 2e-6)
        assert len(found) == len(expected) and np.allclose(found, expected, 0, close), (found, expected)
        assert result.bound <= values[0] + close, f"the bound {result.bound} is above {values[0]}"
    results = [record.result for record in records if isinstance(record, NodeRecord)]
    is_wide = any(each.finished and each.children and not each.children[0].decision for each in results)
    return way, str(result.status), *["sets or orbits"] * is_wide


def main():
    return not all_agree(check, seeds_parser(__doc__, 400).parse_args())


if __name__ == "__main__":
    sys.exit(main())
