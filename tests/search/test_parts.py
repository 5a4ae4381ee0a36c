from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import bnbsdp
from bnbsdp.api import solve_with
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.model.parameters import Parameters
from scripts.sparse_models import lot_sizing, side_by_side
from tests.search.models import market_split
from tests.truth import milp_point, optimum, random_model

EAGER = Parameters().changed({"restarts.small_component": 1, "restarts.first_turn": 1e-9})
SERIAL = {"jobs": 1, "bound": "lp"}


def was_split(result):
    return any("independent parts" in note for note in result.notes)


def markets(count, columns):
    models = [market_split(columns, seed) for seed in range(count)]
    return side_by_side([problem for problem, _ in models]), sum(value for _, value in models)


def test_random_parts_give_the_sum_of_their_optima(seeds=range(8)):
    splits = 0
    for seed in seeds:
        models = [random_model(3 * seed + k, 9).minimising() for k in range(3)]
        options = Options(jobs=1, parameters=EAGER, heuristics=False, enumeration_size=seed % 2 * 4)
        result, optima = solve_with(side_by_side(models), options), [optimum(each) for each in models]
        expected = ("infeasible", None) if None in optima else ("optimal", pytest.approx(sum(optima)))
        assert (result.status, result.objective) == expected, seed
        splits += was_split(result)
    assert splits >= len(seeds) / 4


def test_small_parts_are_split_once_their_joint_tree_grows_and_a_checkpoint_keeps_them(tmp_path):
    problem, best = markets(4, 16)
    results = []
    while not results or results[-1].status == "node_limit":
        results.append(bnbsdp.solve(problem, node_limit=150, checkpoint=tmp_path / "saved", **SERIAL))
    bounds = [result.bound for result in results]
    assert [result.nodes for result in results[:-1]] == [150 * k for k in range(1, len(results))]
    assert any(map(was_split, results[:-1])) and bounds == sorted(bounds)
    assert (results[-1].status, results[-1].objective) == ("optimal", best)


def test_workers_serve_one_part_after_another():
    problem, best = markets(2, 16)
    with ThreadPoolExecutor(2) as executor:
        result = bnbsdp.solve(problem, executor=executor, bound="lp")
    assert was_split(result) and (result.status, result.objective) == ("optimal", best)


def test_the_gap_holds_where_the_values_of_the_parts_cancel():
    (first, a), (second, b) = (lot_sizing(np.random.default_rng(seed), 14, 2000) for seed in range(2))
    # A continuous column with a negative cost is tied to the second plan's stocks by one more row.
    matrix = np.vstack(
        [np.pad(second.matrix.toarray(), ((0, 0), (0, 1))), np.eye(43)[[42, 15, 20]].sum(axis=0)]
    )
    second = assemble(
        np.append(second.cost, -(a + b) / 1e3 * 0.99),
        matrix,
        np.append(second.row_lower, -np.inf),
        np.append(second.row_upper, 1e3),
        upper=np.append(second.upper, np.inf),
        integer=np.append(second.integer, False),
    )
    problem = side_by_side([first, second])
    result, best = bnbsdp.solve(problem, **SERIAL), problem.objective(milp_point(problem))
    assert was_split(result) and (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert result.gap <= 1e-6 and abs(best) < a / 4


def test_one_unbounded_part_makes_the_whole_unbounded():
    ray = assemble([-1, 0, 1], [[1, -1, 1], [1, -2, -3]], row_upper=[1, 2], upper=np.inf, integer=[1, 0, 0])
    result = solve_with(side_by_side([market_split(12)[0], ray]), Options(jobs=1, parameters=EAGER))
    assert result.status == "unbounded"
