"""The pattern bound, held against every feasible point of small models with quadratic rows."""

import itertools
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import bnbsdp
from bnbsdp.api import solve_with
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.relaxations.catalogue import Catalogue
from bnbsdp.relaxations.patterns.listing import Limit, bits_of, feasible_points
from bnbsdp.relaxations.selection import Plan
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.nodes.root import RootRecord
from bnbsdp.search.nodes.solver import NodeRecord
from tests.block_models import SMALL, activity, bins_model, classes_model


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


@pytest.mark.parametrize("limit", [{"patterns.most_patterns": 3}, {"patterns.listing_work": 0}])
def test_a_costly_list_leaves_the_model_to_the_other_bounds(limit):
    problem, points = bins_model(np.random.default_rng(1))
    result = solve_with(problem, Options(parameters=SMALL.changed(limit)))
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


def test_workers_bound_by_patterns():
    problem, points = classes_model(np.random.default_rng(5), items=9)
    with ThreadPoolExecutor(2) as pool:
        result = bnbsdp.solve(problem, executor=pool, jobs=2, heuristics=False, enumeration_size=0)
    assert any("patterns" in note for note in result.notes) and result.nodes > 1
    assert problem.sign * result.objective == pytest.approx(feasible_values(problem, points)[1].min())


def test_rows_that_the_order_of_the_bins_empties_do_not_hide_the_blocks():
    """Items 0 and 1 exclude each other, and neither may take the last two bins."""
    column, pairs = np.arange(40).reshape(10, 4), list(itertools.combinations(range(10), 2))
    products = [
        (row, column[i, b], column[j, b], weight)
        for b in range(4)
        for i, j in pairs
        for row, weight in ((b, 1), (-1, -100 if j == 1 else -(i + j)))
    ]
    rows = np.vstack([np.zeros((4, 40)), np.eye(4, 40) + np.eye(4, 40, 4), np.eye(10).repeat(4, axis=1)])
    limits = np.repeat([[-np.inf, 3], [-np.inf, 1], [1, 1]], [4, 4, 10], axis=0)
    problem = assemble(np.zeros(40), rows, *limits.T, products=tuple(zip(*products, strict=True)))
    result = bnbsdp.solve(problem, jobs=1, heuristics=False)
    assert any("interchangeable" in note for note in result.notes)
    assert any("patterns" in note for note in result.notes)
    # Each item's number counts once for each other item in its bin. Item 0 is alone.
    assert result.objective == -2 * sum(range(10))


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_many_rows_on_a_wide_block_take_little_memory():
    limits = [Limit(np.eye(22), 5.0)] * 100
    assert peak_bytes(lambda: next(feasible_points(np.eye(22), limits, Budget()))) < 10e6


def test_many_blocks_take_little_memory():
    """Each block allows one of its first two columns, and the linking row half of those."""
    count = 1500
    first, rows = 5 * np.arange(count), np.arange(count)
    products = [
        np.tile(rows, 4),
        np.tile(first, 4),
        np.add.outer(range(1, 5), first).ravel(),
        np.ones(4 * count),
    ]
    matrix = sparse.vstack([sparse.csr_array((count, 5 * count)), np.ones((1, 5 * count))])
    cost = np.tile([-2.0, -1, 0, 0, 0], count)
    problem = assemble(cost, matrix, row_upper=np.append(0 * rows, count // 2), products=tuple(products))
    relaxator, bounds = Catalogue(problem, Options()).patterns, []
    peak = peak_bytes(lambda: bounds.append(relaxator.bound(problem.box, None, np.inf, None, Budget())))
    assert peak < 28e6 and bounds[0].value == pytest.approx(-count)
