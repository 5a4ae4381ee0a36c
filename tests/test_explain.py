"""`explain`, against SCIP and against contradictions that were planted."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import bnbsdp
from bnbsdp import Problem
from bnbsdp.cli import commands
from bnbsdp.model.assembly import assemble
from scripts.random_loops import check_explain, has_solution
from tests.sweeps import slow_case

PLAN = "min\n x\nst\n demand: x + y >= 7\n other: x - y <= 9\n budget: 4 y <= 10\nbounds\n x <= 4\nend\n"


def planted(rows, lower, upper):
    """These rows on the first columns, after 60 loose ones."""
    rng = np.random.default_rng(0)
    others = rng.integers(1, 5, (60, 30)) * (rng.random((60, 30)) < 0.2)
    matrix = np.vstack([others, np.pad(rows, ((0, 0), (0, 30 - len(rows[0]))))])
    limits = np.append(np.full(60, -np.inf), lower), np.append(others.sum(axis=1) - 1.0, upper)
    return assemble(np.ones(30), matrix[others.any(axis=1).tolist() + [True] * len(rows)], *limits)


ODD_RING = planted([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1] * 3, [1] * 3)


@pytest.mark.parametrize("seed", [0, slow_case(2), 7, 9])
def test_on_random_models_the_set_is_infeasible_and_needs_each_member(seed):
    assert check_explain(seed) != "not proved minimal"


def test_integrality_alone_may_be_at_fault():
    found = bnbsdp.explain(ODD_RING)
    assert (found.status, found.rows, found.bounds) == ("infeasible", ["r60", "r61", "r62"], [])
    assert found.minimal


def test_an_integer_column_with_no_value_is_the_whole_story():
    found = bnbsdp.explain(assemble([1, 1], [[1, 1]], 5, lower=[0, 0.2], upper=[9, 0.8]))
    assert (found.rows, found.bounds, found.minimal) == ([], ["x1"], True)


def test_a_row_of_integer_products_keeps_the_bounds_of_its_factors():
    seven = (np.zeros(2), [[0, 1], [0, 0]], 7, 7)
    problem = Problem.from_arrays([1, 1], constraints=([[1, 1]], 0, 9), bounds=(0, 5), quadratic_rows=[seven])
    found = bnbsdp.explain(problem)
    assert (found.status, found.rows) == ("infeasible", [problem.row_names[1]])
    assert found.bounds == list(problem.column_names)


def test_a_stop_returns_the_smallest_set_so_far():
    events = []
    found = bnbsdp.explain(ODD_RING, callback=lambda event: events.append(event) or len(events) > 3)
    assert found.status == "infeasible" and not found.minimal and 3 < len(found.rows) < ODD_RING.n_rows
    assert not has_solution(ODD_RING, found.rows, found.bounds)
    unknown = bnbsdp.explain(ODD_RING, time_limit=0)
    assert (unknown.status, unknown.rows, unknown.minimal) == ("time_limit", [], False)


def test_an_infeasible_solve_points_to_the_command(tmp_path):
    (path := tmp_path / "plan.lp").write_text(PLAN)
    assert "bnbsdp explain" in CliRunner().invoke(commands, ["solve", str(path)]).stderr
    run = CliRunner().invoke(commands, ["explain", str(path), "--json"])
    expected = {"status": "infeasible", "rows": ["demand", "budget"], "bounds": ["x"], "minimal": True}
    assert run.exit_code == 0 and expected.items() <= json.loads(run.stdout).items()
    assert "demand  >= 7" in CliRunner().invoke(commands, ["explain", str(path)]).stdout
