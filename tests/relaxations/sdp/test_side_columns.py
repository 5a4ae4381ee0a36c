"""Columns that are not binary, against enumeration plus an LP."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import bnbsdp
from bnbsdp.heuristics.side_rounding import completed
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.reductions.few_integers import expand_few_integers
from bnbsdp.presolve.side_ranges import with_side_ranges
from bnbsdp.relaxations.sdp.relaxator import SdpRelaxator
from bnbsdp.relaxations.selection import Plan, RelaxationSelector
from bnbsdp.runtime.budget import Budget
from scripts import side_models
from scripts.side_models import Draft, best_points
from tests.sweeps import seeds


def model_with(part, seed=0, n=5):
    rng = np.random.default_rng(seed)
    draft = Draft(rng, n)
    part(draft, rng)
    i, j = np.triu_indices(n)
    return draft.problem((0 * i - 1, i, j, rng.integers(-9, 8, len(i))))


RANGED = [part for part in side_models.PARTS if part is not side_models.floating]


@pytest.mark.parametrize("seed", seeds(14, 60))
def test_random_models_and_all_their_nodes(seed):
    assert side_models.check(seed)[0] in ("optimal", "infeasible", "unbounded")


@pytest.mark.parametrize("part", RANGED)
def test_the_ranges_are_finite_and_keep_the_best_value_of_every_binary_point(part):
    problem = model_with(part)
    box = with_side_ranges(problem, problem.box)
    assert np.isfinite([box.lower, box.upper]).all()

    def least(model):
        best = {}
        for x, value in zip(*best_points(model), strict=True):
            best[tuple(x[:5])] = min(value, best.get(tuple(x[:5]), math.inf))
        return best

    assert least(replace(problem, lower=box.lower, upper=box.upper)) == pytest.approx(least(problem))


@pytest.mark.parametrize("engine", ["admm", "ipm"])
@pytest.mark.parametrize("part", RANGED)
def test_the_root_bound_holds_and_is_close(part, engine):
    problem = model_with(part)
    optimum = best_points(problem)[1].min()
    relaxator = SdpRelaxator(problem, Options(engine=engine, lift="full", enumeration_size=0))
    value = relaxator.bound(problem.box, None, math.inf, None, Budget()).value
    assert optimum - 0.1 * np.abs(problem.pair_cost).sum() <= value <= optimum + 1e-9


@pytest.mark.parametrize("part", [side_models.goal, side_models.worst_cost, side_models.blocks])
def test_a_binary_point_is_completed_with_the_best_values(part):
    problem = model_with(part)
    points, values = best_points(problem)
    for x in points[:: len(points) // 4]:
        point = completed(problem, np.append(x[:5], np.zeros(len(x) - 5)), Budget())
        assert problem.is_feasible(point)
        assert problem.objective(point) == pytest.approx(values[(points[:, :5] == x[:5]).all(axis=1)].min())


def test_rounding_at_the_root_finds_a_completed_solution():
    problem = model_with(side_models.goal, n=30)
    result = bnbsdp.solve(problem, presolve=False, node_limit=1, jobs=1)
    assert result.relaxations["admm"] == 1
    assert result.objective == pytest.approx(problem.objective(completed(problem, result.x, Budget())))


@pytest.mark.parametrize("part", [side_models.soft_limit, side_models.goal, side_models.switched_flows])
def test_the_levels_are_nested_and_valid(part):
    problem, levels = model_with(part, seed=3, n=4), ["lp", "lift", "m+box", "m+full"]
    optimum = best_points(problem)[1].min()
    comparison = bnbsdp.compare_bounds(problem, levels, optimum=optimum, products=False)
    values = [comparison[level].value for level in levels]
    assert all(weaker <= stronger + 1e-3 for weaker, stronger in pairwise(values))
    assert values[-1] <= optimum + 1e-9


def test_relax_gives_a_side_column_in_its_own_units():
    # Three items gain 5 each, and each beyond the second costs 2 for every 10 units.
    problem = assemble(
        [-5, -5, -5, 0.2], [[10, 10, 10, -1]], row_upper=20, upper=[1, 1, 1, np.inf], integer=[1, 1, 1, 0]
    )
    relaxation = bnbsdp.relax(problem)
    assert relaxation.bound == pytest.approx(-13, abs=1e-3)
    assert relaxation.x == pytest.approx([1, 1, 1, 10], abs=1e-2)


@pytest.mark.parametrize(("name", "size"), [("lot_sizing", 3), ("facility_location", 5), ("tsp_mtz", 12)])
def test_an_ordinary_mixed_model_keeps_to_lp_bounds(name, size):
    pytest.importorskip("pulp")
    from scripts import practice_models

    problem = bnbsdp.Problem.from_pulp(getattr(practice_models, name)(size, 1))
    assert RelaxationSelector(problem, Options()).plan(Budget())[0] is Plan.LP


@pytest.mark.parametrize("part", [side_models.blocks, side_models.soft_limit])
def test_whole_side_columns_become_bits_and_others_stay(part):
    for seed in range(4):
        problem = model_with(part, seed, n=16)
        entries = np.append(problem.matrix.data, problem.row_upper)
        is_whole = problem.integer.all() or ((entries / problem.matrix[0, 16]) % 1 == 0).all()
        model = expand_few_integers(Presolved.unchanged(problem), Budget())
        assert model.problem.binary.all() == is_whole


def test_a_high_penalty_costs_no_more_nodes_than_a_hard_limit():
    rng = np.random.default_rng(0)
    draft, (i, j) = Draft(rng, 24), np.triu_indices(24, 1)
    draft.row(dict(enumerate(rng.uniform(0, 10, 24))) | {draft.column(1e3): -1}, upper=22.5)
    draft.row(dict.fromkeys(range(24), 1), 6, 6)
    soft = draft.problem((0 * i - 1, i, j, -rng.integers(1, 100, len(i))))
    hard = bnbsdp.solve(replace(soft, upper=soft.integer * 1.0), jobs=1)
    result = bnbsdp.solve(soft, engine="admm", jobs=1)
    assert result.status == "optimal" and result.objective <= hard.objective
    assert result.relaxations["admm"] <= 2 * hard.nodes + 10
