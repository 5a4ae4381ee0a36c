"""The pattern bound, held against every feasible point of small models with quadratic rows."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import bnbsdp
from bnbsdp.api import solve_with
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.model.parameters import Parameters
from bnbsdp.model.partition import Partition
from bnbsdp.relaxations.patterns.listing import Limit, bits_of, feasible_points
from bnbsdp.relaxations.selection import Plan
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.nodes.root import RootRecord
from bnbsdp.search.nodes.solver import NodeRecord

SMALL = Parameters().changed({"patterns.least_columns": 0, "patterns.large_block": 2})


def numbers(rng, size, whole):
    return rng.integers(-3, 10, size).astype(float) if whole else rng.uniform(-3, 9, size)


def assembled(rng, cost, rows, products, points, n_linear):
    """The model whose rows from `n_linear` on get limits that cut off some of the points."""
    matrix, lower, upper = (np.array(part, float) for part in zip(*rows, strict=True))
    sense = rng.choice(["min", "max"])
    terms = tuple(zip(*products, strict=True))
    problem = assemble(cost, matrix, lower, upper, products=terms, sense=str(sense), constant=7.0)
    activities = activity(problem, points)
    for row in range(n_linear, len(rows)):
        low, high = np.quantile(activities[:, row], rng.uniform([0, 0.7], [0.15, 1]), method="nearest")
        lower[row], upper[row] = [(low, np.inf), (-np.inf, high), (low, high)][rng.integers(3)]
    return replace(problem, row_lower=lower, row_upper=upper)


def activity(problem, points):
    return (problem.matrix @ points.T + problem.pair_matrix @ problem.products(points.T)).T


def bins_model(rng, items=6, bins=3):
    """Each item goes to one bin, or to at most one. Returns the model and all such points."""
    whole, column = rng.random() < 0.5, np.arange(items * bins).reshape(items, bins)
    n, rows, products = column.size, [], []
    for own in column:
        sign, least = rng.choice([-1, 1]), float(rng.random() < 0.8)
        rows.append((sign * np.isin(np.arange(n), own), *sorted([sign * least, sign])))
    rows.append((np.arange(n) < 2 * bins, rng.integers(3), np.inf))
    for own in column.T:
        for i, j in itertools.combinations(own, 2):
            products += [
                (row, i, j, numbers(rng, None, True) / (1 if whole else 7)) for row in (-1, len(rows))
            ]
        rows.append((np.isin(np.arange(n), own) * numbers(rng, n, whole), -np.inf, np.inf))
    choices = np.array(list(itertools.product(range(bins + 1), repeat=items)))
    points = np.eye(bins + 1)[choices][:, :, :bins].reshape(-1, n)
    return assembled(rng, numbers(rng, n, whole) - 3, rows, products, points, items + 1), points


def classes_model(rng, items=7):
    """Transitivity rows on columns of either meaning, and a quadratic row for most items."""
    whole, plain = rng.random() < 0.5, Partition.of(items)
    partition = replace(plain, flipped=rng.random(len(plain.ends)) < rng.choice([0, 0.5, 1]))
    n, rows, products = len(plain.ends), [], []
    for triple in itertools.combinations(range(items), 3):
        for signs in 1 - 2 * np.eye(3):
            row = np.zeros(n)
            row[[partition.columns[pair] for pair in itertools.combinations(triple, 2)]] = signs
            rows.append((row * partition.signs, -np.inf, 1 - row @ partition.flipped))
    n_linear = len(rows)
    for item in rng.permutation(items)[:5]:
        own = np.delete(partition.columns[item], item)
        products += [(len(rows), i, j, rng.integers(-3, 10)) for i, j in itertools.combinations(own, 2)]
        rows.append((np.isin(np.arange(n), own) * numbers(rng, n, whole), -np.inf, np.inf))
    labels = [[0]]
    for _ in range(items - 1):
        labels = [[*known, label] for known in labels for label in range(max(known) + 2)]
    points = np.array([partition.point(np.array(each)) for each in labels])
    problem = assembled(rng, numbers(rng, n, whole) - rng.integers(6), rows, products, points, n_linear)
    fixed = rng.random(n) < 0.03
    value = points[rng.integers(len(points))]
    return replace(problem, lower=np.where(fixed, value, 0), upper=np.where(fixed, value, 1)), points


def feasible_values(problem, points):
    """The feasible points, and their objectives in the minimising sense."""
    values = activity(problem, points)
    fits = ((values >= problem.row_lower - 1e-9) & (values <= problem.row_upper + 1e-9)).all(axis=1)
    points = points[fits & ((points >= problem.lower) & (points <= problem.upper)).all(axis=1)]
    objective = problem.constant + points @ problem.cost + problem.pair_cost @ problem.products(points.T)
    return points, problem.sign * objective


def check(model, seed):
    """Returns the number of nodes whose pattern bound was held against the points."""
    problem, points = model(np.random.default_rng(seed))
    points, values = feasible_values(problem, points)
    records = []
    parameters = SMALL.changed({"patterns.inherited_patterns": 1000 * (seed % 3)})
    options = Options(heuristics=seed % 4 == 3, enumeration_size=0, parameters=parameters, jobs=1)
    result = solve_with(problem, replace(options, audit=records.append))
    assert result.status == ("optimal" if len(points) else "infeasible")
    assert not len(points) or problem.sign * result.objective == pytest.approx(values.min(), rel=2e-6)
    roots = [record.root for record in records if isinstance(record, RootRecord)]
    if not roots or roots[0].plan is not Plan.PATTERNS or roots[0].problem.n_columns < problem.n_columns:
        return 0
    nodes = [record for record in records if isinstance(record, NodeRecord)]
    values = np.array([roots[0].problem.objective(x) for x in points])
    for node, outcome, cutoff in nodes:
        box = node.box(roots[0].problem.box)
        wanted = ((points >= box.lower) & (points <= box.upper)).all(axis=1) & (values <= cutoff)
        bound = min((child.bound for child in outcome.children), default=np.inf)
        assert (values[wanted] >= bound).all()
    return len(nodes)


@pytest.mark.parametrize("model", [bins_model, classes_model])
def test_no_bound_passes_a_point_of_its_node(model):
    assert sum(check(model, seed) for seed in range(12)) >= 10


def test_the_listed_points_are_those_within_the_limits():
    rng, masks = np.random.default_rng(0), np.arange(2**14)
    cost, first, second = rng.integers(-9, 9, (3, 14, 14)).astype(float)
    limits = [*Limit.of_row(first, -40, 10, 0.0), Limit(second, -30).only_if(12)]
    listed, costs = map(np.concatenate, zip(*feasible_points(cost, limits, Budget()), strict=True))
    bits = bits_of(masks, 14)
    value, a, b = (np.einsum("pi,ij,pj->p", bits, Q, bits) for Q in (cost, first, second))
    wanted = (a >= -40) & (a <= 10) & ((b <= -30) | (bits[:, 12] == 0))
    assert listed.tolist() == masks[wanted].tolist()
    assert costs.tolist() == value[wanted].tolist()


def test_too_many_patterns_leave_the_model_to_the_other_bounds():
    problem, points = bins_model(np.random.default_rng(1))
    result = solve_with(problem, Options(parameters=SMALL.changed({"patterns.most_patterns": 3})))
    assert not any("patterns" in note for note in result.notes)
    assert problem.sign * result.objective == pytest.approx(feasible_values(problem, points)[1].min())


def test_a_search_by_patterns_is_resumed(tmp_path):
    problem, points = classes_model(np.random.default_rng(5), items=9)
    settings = {"checkpoint": tmp_path / "search", "heuristics": False}
    first = bnbsdp.solve(problem, node_limit=1, **settings)
    assert first.status == "node_limit"
    assert any("patterns" in note for note in first.notes)
    result = bnbsdp.solve(problem, **settings)
    assert problem.sign * result.objective == pytest.approx(feasible_values(problem, points)[1].min())
