"""Badly scaled LPs get a verdict, and a right one."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import highspy
import numpy as np
import pytest

import bnbsdp
from bnbsdp.model.assembly import assemble
from bnbsdp.relaxations.lp.rays import proves_unbounded
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.relaxations.lp.safe_bound import dual_bound, proves_infeasible
from bnbsdp.relaxations.lp.simplex import LpStatus, Simplex
from bnbsdp.relaxations.lp.substitution import substitute
from bnbsdp.runtime.budget import Budget
from scripts import big_m_models
from tests.sweeps import seeds

CASES = Path(__file__).parents[2] / "data" / "cases"


def continuous(cost, rows, row_lower=-np.inf, row_upper=np.inf, lower=0.0, upper=np.inf, **details):
    return assemble(cost, rows, row_lower, row_upper, lower=lower, upper=upper, integer=False, **details)


def solved(problem):
    return LpRelaxator(problem).solve(problem.box, None, np.inf, Budget())


@pytest.mark.parametrize(
    ("name", "status", "objective"),
    [
        ("big_m_makespan", "optimal", 14),
        ("big_m_small_flows", "optimal", 0.0055),
        ("free_columns_infeasible", "infeasible", None),
        ("tiny_costs_wide_rows", "optimal", -17 / 3),
    ],
)
def test_the_nodes_settle_badly_scaled_models_without_presolve(name, status, objective):
    result = bnbsdp.solve(bnbsdp.read(CASES / f"{name}.lp"), jobs=1, presolve=False)
    assert (result.status, result.objective) == (status, pytest.approx(objective))


@pytest.mark.parametrize("presolve", [True, False])
def test_continuous_values_are_those_of_the_vertex(presolve):
    x = bnbsdp.solve(bnbsdp.read(CASES / "big_m_small_flows.lp"), jobs=1, presolve=presolve).x
    assert x == pytest.approx(x.round(3), rel=0, abs=1e-14)


@pytest.mark.parametrize("seed", [*seeds(5, 12), 30])
def test_big_m_models_get_their_exact_optimum(seed):
    assert big_m_models.verdicts(seed) == ["right", "right"]


@pytest.mark.parametrize("tiny", [1e-8, 1e-10, 1e-13])
def test_a_tiny_cost_counts_where_its_column_can_be_huge(tiny):
    problem = continuous([1, -tiny, 0], [[1, 0, 0], [0, 1, -1], [0, 0, 1]], [1, 0, 0], [2, 0, 3 / tiny])
    assert solved(problem).value == pytest.approx(-2)


def test_a_small_coefficient_can_make_a_model_feasible():
    problem = continuous([0, 0], [[1e-10, 1]], row_lower=2, upper=[np.inf, 1])
    assert not proves_infeasible(problem, problem.lower, problem.upper, np.ones(1))
    assert solved(problem).value == pytest.approx(0)


@pytest.mark.kernels
def test_a_stray_multiplier_does_not_ruin_the_bound():
    problem = continuous([1, 0], np.eye(2), row_lower=1)
    assert dual_bound(problem, problem.lower, problem.upper, np.array([1, 1e-13])).value == pytest.approx(1)


@pytest.mark.kernels
def test_a_large_constant_costs_the_bound_one_rounding():
    problem = continuous(np.ones(200), np.eye(200), row_lower=1, constant=1e13)
    assert 1e13 + 199.99 < solved(problem).value <= 1e13 + 200


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_an_unbounded_lp_is_known_at_any_scale(scale):
    assert solved(continuous([-scale, 0, 1], [[3, -7, 1], [-1, 1, 0]], row_upper=5)).unbounded


@pytest.mark.parametrize(
    ("ray", "proves"), [([1, 1], True), ([1, 2], True), ([1, 0.999], False), ([0, 1], False), ([0, 0], False)]
)
def test_a_ray_must_lower_the_objective_and_keep_the_rows(ray, proves):
    assert proves_unbounded(continuous([-1, 0], [[1, -1]], row_upper=5), np.array(ray, float)) == proves


def test_rays_are_found_where_highs_gives_none(monkeypatch):
    monkeypatch.setattr(Simplex, "dual_ray", lambda self: np.zeros(2))
    monkeypatch.setattr(Simplex, "primal_ray", lambda self: np.zeros(2))
    rows = [[1, -1], [-1, 1]]
    assert solved(continuous([0, 0], rows, row_lower=1, lower=-np.inf)).value == np.inf
    assert solved(continuous([-1, 0], rows, row_upper=1)).unbounded


def test_highs_is_not_believed_that_an_lp_is_unbounded(monkeypatch):
    monkeypatch.setattr(Simplex, "run", lambda *arguments: LpStatus.UNBOUNDED)
    assert not solved(continuous([-1, 0], [[1, 1]], row_upper=1)).unbounded


def test_substitution_rounds_each_limit_once():
    rng = np.random.default_rng(0)
    rows, values = rng.normal(size=(5, 4)) * 1e9, rng.normal(size=4)
    problem = continuous(np.zeros(5), np.c_[rows, np.ones(5)], row_upper=rows @ values + 1)
    problem = replace(problem, lower=np.append(values, 0), upper=np.append(values, 1))
    for row, limit, moved in zip(rows, problem.row_upper, substitute(problem).lp.row_upper, strict=True):
        exact = Fraction(limit) - sum(Fraction(a) * Fraction(x) for a, x in zip(row, values, strict=True))
        assert moved == float(exact)


def test_rows_are_kept_when_scaling_takes_a_limit_past_1e20():
    problem = continuous([1, 0], [[1, 0], [0, 1e-9]], row_lower=[4, 1e12])
    assert solved(problem).value == pytest.approx(4)


def test_an_lp_is_solved_on_a_thread_where_highs_ran_with_more_threads():
    def after_the_users_own_solve():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 3)
        highs.addVar(0, 1)
        highs.run()
        return Simplex(continuous([1], [[1]], row_lower=1)).run(np.inf, Budget())

    with ThreadPoolExecutor(1) as executor:
        assert executor.submit(after_the_users_own_solve).result() is LpStatus.OPTIMAL
