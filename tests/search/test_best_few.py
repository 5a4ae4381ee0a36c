"""`solutions=K`, against enumeration."""

import json
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pytest
from click.testing import CliRunner

import bnbsdp
from bnbsdp import InputError, Problem
from bnbsdp.cli import commands
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.presolve.reduce import presolve, presolve_again
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.tree import Tree
from scripts.random_loops import check_best
from tests.search.models import market_split
from tests.truth import feasible_points


def objectives(result):
    return [entry["objective"] for entry in result.solutions]


@pytest.mark.parametrize("seed", range(8, 14))
def test_random_models_give_the_values_of_enumeration(seed):
    check_best(seed, workers=1 + seed % 3 // 2)


def test_mirror_images_and_free_columns_count_as_solutions():
    ring = Problem.from_ising({"idle": 0}, {(k, (k + 1) % 14): 1 for k in range(14)})
    result = bnbsdp.solve(ring, solutions=5, jobs=1)
    assert (result.status, objectives(result)) == ("optimal", [-14] * 4 + [-10])
    assert all(set(entry["solution"].values()) == {-1, 1} for entry in result.solutions)
    assert result.solutions[0]["solution"] == result.solution


def test_a_model_with_fewer_solutions_gives_them_all():
    result = bnbsdp.solve(assemble([1, 2, 4], [[1, 1, 1]], 2), solutions=10)
    assert (result.status, result.bound, objectives(result)) == ("optimal", 3, [3, 5, 6, 7])
    assert bnbsdp.solve(assemble([1], [[1]], 2), solutions=3).solutions == []


def test_continuous_columns_do_not_tell_solutions_apart():
    # y >= 0.3 - x and y >= x - 0.3 for a whole x.
    problem = assemble([0, 1], [[1, 1], [-1, 1]], [0.3, -0.3], lower=-9, upper=9, integer=[True, False])
    for options in ({}, {"plain": True, "bound": "lp"}):
        result = bnbsdp.solve(problem, solutions=4, **options)
        assert result.status == "optimal"
        assert objectives(result) == pytest.approx([0.3, 0.7, 1.3, 1.7])


def test_recovered_products_do_not_either_even_in_a_start():
    pairs = list(combinations(range(4), 2))
    rows = np.zeros((12, 10))
    for k, pair in enumerate(pairs):
        rows[[2 * k, 2 * k + 1], 4 + k], rows[[2 * k, 2 * k + 1], pair] = 1, -1
    problem = assemble([-1] * 4 + [1] * 6, rows, row_upper=0, sense="max")
    result = bnbsdp.solve(problem, solutions=3, start=[1] * 9 + [0])
    assert (result.recovered_columns, objectives(result)) == (6, [2, 0, 0])


def test_a_restart_keeps_the_solutions_that_its_fixings_leave_out():
    problem, options = assemble([-3, -2, -1], [[1, 1, 1]], row_upper=2), Options(solutions=2)
    tree = Tree(problem, options)
    tree.set_presolved(model := presolve(problem, options, Budget()))
    tree.incumbent.offer_original(np.array([1.0, 1.0, 0.0]))
    tree.restart(presolve_again(model, model.problem.box.narrowed(0, 0, 0), options, Budget()))
    assert [list(best.original_x) for best in tree.incumbent.solutions()] == [[1, 1, 0]]


def test_a_search_is_resumed_with_its_list_and_only_for_the_same_number(tmp_path):
    problem, path = market_split(16, largest=6)[0], tmp_path / "run"
    settings = {"solutions": 6, "checkpoint": path, "enumeration_size": 4, "bound": "lp"}
    stopped = bnbsdp.solve(problem, node_limit=30, jobs=1, **settings)
    assert stopped.status == "node_limit" and len(stopped.solutions) > 1
    with pytest.raises(InputError, match="best 6 solutions"):
        bnbsdp.solve(problem, checkpoint=path)
    assert bnbsdp.solve(problem, node_limit=0, **settings).solutions == stopped.solutions
    with ThreadPoolExecutor(2) as pool:
        result = bnbsdp.solve(problem, executor=pool, jobs=2, **settings)
    assert (result.status, objectives(result)) == ("optimal", sorted(feasible_points(problem)[1])[:6])
    assert result.total_seconds > result.seconds
    assert "total_seconds" in result.to_dict() and "total_seconds" not in stopped.to_dict()


@pytest.mark.parametrize("count", [0, -1, 2.5, "3", True])
def test_a_bad_count_is_refused(count):
    with pytest.raises(InputError, match="solutions must be"):
        bnbsdp.solve(assemble([1]), solutions=count)


def test_a_certificate_is_refused(tmp_path):
    with pytest.raises(InputError, match="certificate"):
        bnbsdp.solve(assemble([1]), solutions=2, certificate=tmp_path / "proof")


def test_the_command_lists_them(tmp_path):
    (path := tmp_path / "m.lp").write_text("max\n 3 a + 2 b\nst\n c: a + b <= 1\nbinary\n a b\nend\n")
    arguments = ["solve", str(path), "--solutions", "2", "--quiet"]
    assert json.loads(CliRunner().invoke(commands, [*arguments, "--json"]).stdout)["solutions"] == [
        {"objective": 3, "solution": {"a": 1}},
        {"objective": 2, "solution": {"b": 1}},
    ]
    assert "solution 2  2  a=0  b=1" in CliRunner().invoke(commands, arguments).stdout
