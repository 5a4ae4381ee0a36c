"""Certificates of real searches. As the checker derives each bound again, these test the solver's bounds."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import bnbsdp
from bnbsdp.model.assembly import assemble
from bnbsdp.proof import verify
from bnbsdp.proof.certificate import Lifted
from scripts import models
from tests.linearisations import decimal_linearisation, scrambled_linearisation
from tests.proof.certified import BARE, random_max_cut, recorded, solved_and_verified
from tests.sweeps import SLOW, seeds
from tests.truth import optimum, random_model


def assert_certified(problem, folder, **options):
    result, verdict = solved_and_verified(problem, folder, **options)
    best = optimum(problem)
    assert verdict.valid, verdict.reason
    assert verdict.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert float(verdict.objective) == pytest.approx(best, rel=1e-6, abs=1e-6)
        assert problem.sign * (float(verdict.bound) - best) <= 1e-12 * max(1, abs(best))
    return result


@pytest.mark.parametrize(("engine", "count"), [("lp", 48), ("ipm", 30), ("admm", 30), ("potential", 9)])
def test_random_models(tmp_path, engine, count):
    options = {"bound": "lp"} if engine == "lp" else {"bound": "sdp", "engine": engine}
    worked, count = 0, count if SLOW else count // 2
    for seed in range(count):
        problem = random_model(seed, 6, True) if engine == "potential" else random_model(seed)
        # With heuristics the optimum is known early, and a bound that is too high hides behind it.
        size, heuristics = (0, 0, 4)[seed % 3], seed % 2 == 0
        result = assert_certified(problem, tmp_path, enumeration_size=size, heuristics=heuristics, **options)
        worked += result.relaxations[engine] > 0
    assert worked >= count / 6


@pytest.mark.parametrize("factor", [1e-9, 0.01, 1 / 3, 1e9])
def test_costs_of_any_size(tmp_path, factor):
    for seed in range(4):
        problem = random_model(seed, columns=8)
        problem = replace(problem, cost=factor * problem.cost, pair_cost=factor * problem.pair_cost)
        assert_certified(problem, tmp_path, bound=("lp", "sdp")[seed % 2], **BARE)


def test_knapsacks_with_their_cuts(tmp_path):
    cuts = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        weights = rng.integers(5, 60, (3, 14)) * (rng.random((3, 14)) < 0.7)
        problem = assemble(-rng.integers(10, 50, 14), weights, row_upper=weights.sum(axis=1) // 3)
        header, _ = recorded(problem, tmp_path, bound="lp", enumeration_size=0)
        assert header.objective == optimum(problem)
        cuts += len(header.cuts)
    assert cuts > 8


@pytest.mark.parametrize("engine", ["admm", "ipm"])
def test_max_cut_with_its_symmetry_and_hypermetric_cuts(tmp_path, engine):
    problem = random_max_cut(1, 16)
    header, steps = recorded(problem, tmp_path, bound="sdp", engine=engine, enumeration_size=0)
    assert header.objective == optimum(problem)
    assert header.mirror is not None
    assert any(isinstance(step, Lifted) and len(step.cuts) for step in steps)


def test_recovered_products(tmp_path):
    for seed in seeds(10, 24):
        problem = scrambled_linearisation(seed, near_misses=False)
        result, verdict = solved_and_verified(problem, tmp_path)
        assert verdict.valid, (seed, verdict.reason)
        assert verdict.status == result.status
        assert result.recovered_columns or problem.binary.all()


def test_products_whose_rows_have_inexact_decimals(tmp_path):
    for seed in range(12):
        result, verdict = solved_and_verified(decimal_linearisation(seed), tmp_path, bound="sdp", **BARE)
        assert verdict.valid, (seed, verdict.reason)
        assert verdict.status == result.status


def test_a_product_that_rules_out_a_pair_of_values(tmp_path):
    """y >= a + b and y <= 1 leave y no value where a = b = 1."""
    problem = assemble([-3, -3, 1], [[1, 1, -1]], row_upper=0, integer=[True, True, False])
    _, verdict = solved_and_verified(problem, tmp_path)
    assert (verdict.valid, verdict.objective, verdict.bound) == (True, -2, -2)


def test_equalities_that_contradict_each_other_in_a_large_node(tmp_path):
    problem = assemble(np.arange(30), np.ones((2, 30)), [10, 11], [10, 11])
    for bound in "sdp", "lp":
        _, verdict = solved_and_verified(problem, tmp_path, bound=bound, **BARE)
        assert (verdict.valid, verdict.status, verdict.bound) == (True, "infeasible", None)


@pytest.mark.parametrize(
    ("problem", "best"),
    [
        (assemble([], constant=2.5), Fraction(5, 2)),
        (assemble([0, 0], [[1, 1]], 1, 1), 0),
        (assemble([1, 2, 3], lower=[1, 0.2, 0], upper=[1, 0.8, 1]), None),
        (assemble([1, 2], [[0, 0]], 1), None),
        (assemble([1, -2], [[1, 1]], 3.5, lower=[2.5, 0], upper=[2.5, 1], integer=[0, 1]), Fraction(1, 2)),
    ],
)
def test_degenerate_models(tmp_path, problem, best):
    for presolve in True, False:
        _, verdict = solved_and_verified(problem, tmp_path, presolve=presolve, **BARE)
        assert (verdict.valid, verdict.objective, verdict.bound) == (True, best, best)


@pytest.mark.parametrize("limit", [{"node_limit": 1}, {"node_limit": 4}, {"abs_gap": 1000}])
def test_the_bound_at_a_limit(tmp_path, limit):
    problem = random_max_cut(2, 16)
    result, verdict = solved_and_verified(problem, tmp_path, bound="lp", enumeration_size=0, **limit)
    assert verdict.valid, verdict.reason
    assert verdict.status == result.status != "optimal"
    assert verdict.objective <= optimum(problem) < verdict.bound <= result.bound
    assert verdict.bound == result.bound or not result.nodes


def test_a_semidefinite_bound_at_a_limit(tmp_path):
    result, verdict = solved_and_verified(random_max_cut(3, 70), tmp_path, node_limit=1, heuristics=False)
    assert (verdict.valid, verdict.status, verdict.bound) == (True, "node_limit", result.bound)


def test_a_search_that_is_stopped(tmp_path):
    problem = random_max_cut(4, 60)
    result, verdict = solved_and_verified(
        problem, tmp_path, bound="lp", callback=lambda event: getattr(event, "improved", False)
    )
    assert (verdict.valid, verdict.status, verdict.objective) == (True, "interrupted", result.objective)
    assert verdict.bound > verdict.objective


def test_two_workers(tmp_path):
    problem = random_max_cut(5, 16)
    with ThreadPoolExecutor(2) as executor:
        result = assert_certified(problem, tmp_path, bound="lp", jobs=2, executor=executor, **BARE)
    assert result.nodes > 10


def test_real_costs_get_an_exact_bound_just_short_of_the_optimum(tmp_path):
    problem = bnbsdp.Problem.from_arrays(np.sqrt([2, 3, 5, 7]), constraints=[LinearConstraint(np.ones(4), 2)])
    _, verdict = solved_and_verified(problem, tmp_path, bound="sdp", **BARE)
    assert verdict.objective == Fraction("1.4142135623730951") + Fraction("1.7320508075688772")
    assert 0 <= verdict.objective - verdict.bound < 1e-6 * verdict.objective


def test_decimal_rows_hold_exactly_and_rounded_ones_say_by_how_much_they_do_not(tmp_path):
    for limit, violation in (0.3, 0), (0.1 + 0.2, Fraction(4, 10**17)):
        _, verdict = solved_and_verified(assemble([1, 1], [[0.1, 0.2]], limit, limit), tmp_path)
        assert (verdict.valid, verdict.objective, verdict.violation) == (True, 2, violation)
        assert ("4.0e-17" in verdict.reason) == bool(violation)


@pytest.mark.parametrize(
    "column", [{"integer": [1, 1, 1, 0]}, {"upper": [1, 1, 1, 5]}, {"lower": [0, 0, 0, -1]}]
)
def test_other_models_are_refused_before_the_search(tmp_path, column):
    problem = assemble([-1, -2, -3, -4], [[3, 4, 5, 6], [5, -3, 2, -4]], row_upper=[10, 1], **column)
    with pytest.raises(bnbsdp.InputError, match="x3 is neither"):
        bnbsdp.solve(problem, certificate=tmp_path / "proof.cert")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "format", "best"),
    [
        ("miplib/p0033.mps", None, 3089),
        ("miplib/lseu.mps", None, 1120),
        ("miplib/diamond.mps", None, None),
        ("maxcut/g05_60.0", None, 536),
        ("maxcut/g05_80.0", None, 929),
        ("qubo/be100.1.sparse", "qubo", -19412),
        ("lifted/paley29.mps", None, 4),
    ],
)
def test_published_optima(public_data, tmp_path, name, format, best):
    path = tmp_path / "proof.cert"
    bnbsdp.solve(bnbsdp.read(public_data / name, format=format), certificate=path, jobs=1)
    verdict = verify(public_data / name, path, format=format)
    assert (verdict.valid, verdict.objective, verdict.bound) == (True, best, best)


def test_a_linear_file_of_max_cut(public_data, tmp_path):
    graph = models.read_edge_list(public_data / "maxcut/g05_60.0")
    for problem, best in (models.maxcut(graph), 536), (models.bisection(graph), 369):
        result, verdict = solved_and_verified(problem, tmp_path)
        assert (verdict.valid, verdict.objective, verdict.bound) == (True, best, best)
        assert result.recovered_columns == 885


def test_worker_processes(public_data, tmp_path):
    _, verdict = solved_and_verified(bnbsdp.read(public_data / "miplib/stein27.mps"), tmp_path, jobs=2)
    assert (verdict.valid, verdict.objective, verdict.bound) == (True, 18, 18)
