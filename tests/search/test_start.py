"""A node limit of 0 ends a run before any heuristic, so its solution is what became of the start."""

from itertools import pairwise

import numpy as np
import pytest

import bnbsdp
from bnbsdp import Problem
from bnbsdp.model.assembly import assemble
from scripts import practice_models
from tests.truth import feasible_points, random_model

SEATING = Problem.from_pulp(practice_models.seating_per_table(12, 1))
TABLES = {f"x_{guest}_{guest % 2}": 1 for guest in range(12)}
TOUR = Problem.from_pulp(practice_models.tsp_mtz(9, 1))


def started(problem, start, **options):
    return bnbsdp.solve(problem, start=start, node_limit=0, jobs=1, callback=lambda event: None, **options)


def arcs(*cycles):
    return {f"x_{i}_{j}": 1 for cycle in cycles for i, j in pairwise([*cycle, cycle[0]])}


def chosen(result):
    return {name: value for name, value in result.solution.items() if name.startswith("x_")}


@pytest.mark.parametrize("heuristics", [True, False])
@pytest.mark.parametrize(("problem", "start"), [(SEATING, TABLES), (TOUR, arcs([0, 4, 2, 6, 8, 1, 3, 7, 5]))])
def test_the_decisions_alone_are_completed(problem, start, heuristics):
    result = started(problem, start, heuristics=heuristics)
    assert chosen(result) == start and problem.is_feasible(result.x)


def test_a_file_may_leave_columns_out_too(tmp_path):
    (tmp_path / "start.sol").write_text("".join(f"{name} 1\n" for name in TABLES))
    assert chosen(started(SEATING, tmp_path / "start.sol")) == TABLES


def test_the_completion_is_the_best_point_with_the_given_values():
    for seed in range(12):
        problem = random_model(seed, 8)
        points = feasible_points(problem)[0]
        if len(points):
            start = np.where(np.arange(8) < 4, points[-1], np.nan)
            agreeing = (points[:, :4] == start[:4]).all(axis=1)
            best = min(problem.sign * problem.objective(x) for x in points[agreeing])
            assert problem.sign * started(problem, start).objective == pytest.approx(best)


@pytest.mark.parametrize("zeros", [False, True])
def test_an_overfull_table_is_repaired_and_the_other_guests_stay(zeros):
    start = {f"x_{guest}_{int(guest > 6)}": 1 for guest in range(12)}
    others = {name: 0 for name in SEATING.column_names if zeros and name.startswith("x_")}
    result = started(SEATING, others | start)
    assert SEATING.is_feasible(result.x) and len(chosen(result).keys() & start.keys()) == 11
    assert any("repaired" in note for note in result.notes)


def test_two_subtours_are_joined():
    assert TOUR.is_feasible(started(TOUR, arcs([0, 1, 2, 3], [4, 5, 6, 7, 8])).x)


def test_rounded_continuous_values_are_worked_out_again():
    problem = assemble([5, 1], [[1, 3]], 2, 2, integer=[True, False])
    assert started(problem, [1, 0.333]).x == pytest.approx([1, 1 / 3], abs=1e-12)


def test_a_start_that_cannot_be_repaired_gets_a_warning():
    problem = assemble([1, 1, 1], [[2, 2, 2]], 3, 3)
    with pytest.warns(RuntimeWarning, match="row r0"):
        assert bnbsdp.solve(problem, start=[1, 1, 0], jobs=1).status == "infeasible"
