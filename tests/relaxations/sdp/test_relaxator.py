from dataclasses import replace

import numpy as np
import pytest

import bnbsdp
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.relaxations.sdp.admm import engine as engine_module
from bnbsdp.relaxations.sdp.admm.engine import AdmmEngine
from bnbsdp.relaxations.sdp.node_setup import has_two_scales
from bnbsdp.relaxations.sdp.relaxator import SdpRelaxator
from bnbsdp.runtime import budget as budget_module
from bnbsdp.runtime.budget import Budget
from tests.lifted import max_cut
from tests.sweeps import seeds
from tests.truth import optimum, random_model


@pytest.mark.parametrize("engine", ["admm", "ipm"])
@pytest.mark.parametrize("seed", seeds(12, 25))
def test_bounds_and_fixings_down_a_branch_keep_each_optimum(seed, engine):
    problem, rng = random_model(seed).minimising(), np.random.default_rng(seed)
    relaxator = SdpRelaxator(
        problem, Options(engine=engine, lift=("box", "full")[seed % 2], enumeration_size=0)
    )
    box, warm = problem.box, None
    for column in rng.permutation(problem.n_columns)[:3]:
        best = optimum(problem, box)
        result = relaxator.bound(box, warm, np.inf if best is None else best + 0.5, None, Budget())
        if best is not None:
            assert result.value <= best
            assert optimum(problem, result.box) == pytest.approx(best)
        value = rng.integers(2)
        box, warm = box.narrowed(column, value, value), result.warm


@pytest.mark.parametrize("engine", ["admm", "ipm"])
def test_the_root_of_a_small_max_cut_is_closed(engine):
    problem = max_cut(16, 1)
    cutoff = optimum(problem) - 0.999
    assert (
        SdpRelaxator(problem, Options(engine=engine)).bound(problem.box, None, cutoff, None, Budget()).value
        > cutoff
    )


def test_a_hurried_root_takes_fewer_rounds_and_keeps_a_true_bound():
    problem, rounds = max_cut(16, 1), {}
    for hurried in (False, True):
        rounds[hurried] = shown = []
        relaxator = SdpRelaxator(problem, Options(audit=shown.append))
        result = relaxator.bound(problem.box, None, np.inf, None, Budget(hurried=hurried).portion(np.inf))
        assert result.value <= optimum(problem)
    assert len(rounds[True]) < len(rounds[False])


def test_a_failing_engine_costs_strength_but_not_the_answer(monkeypatch):
    advance, rng = AdmmEngine.advance, np.random.default_rng(0)

    def flaky(self, *arguments):
        if rng.random() < 0.6:
            raise np.linalg.LinAlgError
        return advance(self, *arguments)

    monkeypatch.setattr(AdmmEngine, "advance", flaky)
    problem = max_cut(14, 2)
    result = bnbsdp.solve(problem, bound="sdp", engine="admm", heuristics=False, enumeration_size=0, jobs=1)
    assert (result.status, result.objective) == ("optimal", optimum(problem))


def test_penalties_beside_small_costs_are_two_scales_but_a_long_tail_is_not():
    assert has_two_scales(np.array([1, 2, 3, 1e6, 2e6]), 1e3)
    assert not has_two_scales(np.logspace(-8, 0, 100), 1e3)
    assert not has_two_scales(np.array([1e-5] + [1.0] * 99), 1e3)
    assert not has_two_scales(np.zeros(3), 1e3)


def test_penalties_that_presolve_has_not_removed_go_to_the_interior_point_engine():
    problem = max_cut(16, 3, density=1.0)
    rng, (i, j) = np.random.default_rng(3), problem.pairs.T
    pair_cost = np.where(i // 4 == j // 4, 2e6, rng.integers(-3, 4, len(i)) + 0.5)
    problem = replace(problem, cost=rng.integers(-3, 4, 16) - 1e6, pair_cost=pair_cost)
    result = bnbsdp.solve(problem, presolve=False, heuristics=False, enumeration_size=0, jobs=1)
    assert result.objective == optimum(problem)
    assert result.relaxations["ipm"] > 0


@pytest.mark.parametrize(
    ("file", "best"),
    [
        ("maxcut/g05_80.3", 923),
        ("maxcut/w05_100.0", 1646),
        ("qubo/be100.1.sparse", -19412),
        ("quadratic/QPLIB_2512.lp", 135028),
        ("quadratic/QPLIB_3762.lp", -296),
        ("quadratic/jeu_100_25_1.lp", 18558),
    ],
)
@pytest.mark.parametrize("heuristics", [True, False])
def test_published_optima(public_data, file, best, heuristics):
    problem = bnbsdp.read(public_data / file, format="maxcut" if file.startswith("maxcut") else None)
    result = bnbsdp.solve(problem, heuristics=heuristics, jobs=1)
    assert (result.status, result.objective, result.bound) == ("optimal", best, best)


def test_a_tight_relaxation_with_large_costs_closes_its_root():
    """The bound converges to the optimum itself, one unit past the cutoff among costs in the thousands."""
    n, rng = 40, np.random.default_rng(0)
    i, j = np.triu_indices(n, 1)
    planted = rng.choice([-1, 1], n)
    weights = rng.integers(1000, 9000, len(i)) * planted[i] * planted[j]
    costs = 2 * (np.bincount(i, weights, n) + np.bincount(j, weights, n)) - 1000 * planted
    problem = assemble(costs, products=(np.full(len(i), -1), i, j, -4 * weights))
    cutoff = problem.objective((planted + 1) / 2) - 0.999
    relaxator = SdpRelaxator(problem, Options(engine="admm", provable=True))
    assert cutoff < relaxator.bound(problem.box, None, cutoff, None, Budget()).value <= cutoff + 0.999


@pytest.mark.parametrize("problem", [max_cut(16, 1), random_model(3).minimising()], ids=["plain", "rows"])
@pytest.mark.parametrize("turn", range(4))
def test_no_long_decomposition_begins_after_a_stop(problem, turn, monkeypatch):
    decompositions, decompose = [], engine_module.quick_spectrum
    monkeypatch.setattr(budget_module, "AWAITED_WORK", 0.0)
    monkeypatch.setattr(
        engine_module, "quick_spectrum", lambda *of: decompositions.append(0) or decompose(*of)
    )
    relaxator = SdpRelaxator(problem, Options(engine="admm", enumeration_size=0))
    budget = Budget(stop_requested=lambda: len(decompositions) >= turn)
    assert relaxator.bound(problem.box, None, np.inf, None, budget).value <= optimum(problem)
    assert len(decompositions) == turn


def test_rounds_that_end_early_still_get_their_safe_bound(monkeypatch):
    monkeypatch.setattr(budget_module, "AWAITED_WORK", 0.0)
    problem, run = max_cut(16, 1), Budget.of_seconds(1e6)
    bound = SdpRelaxator(problem, Options()).bound(problem.box, None, np.inf, None, run.ending_early(2e6))
    assert -np.inf < bound.value <= optimum(problem) and run.work > 0


@pytest.mark.parametrize("engine", ["admm", "ipm"])
def test_a_quadratic_equality_whose_terms_cancel_at_a_node_proves_nothing_there(engine):
    for a, b, c in np.random.default_rng(0).integers(1, 14, (40, 3)):
        # With x2 = x3 = x4 = 1, it holds whatever x0 and x1 are.
        Q = np.zeros((5, 5))
        Q[:2, 2:] = -a, -b, -c
        row = np.array([a + b + c, a + b + c, 6, 12, 29]), Q, 47, 47
        problem = bnbsdp.Problem.from_arrays([-2, -2, 8, 16, 16], quadratic_rows=[row])
        box = problem.box.narrowed(np.arange(2, 5), 1.0, 1.0)
        relaxator = SdpRelaxator(problem, Options(engine=engine, enumeration_size=0))
        assert 35 < relaxator.bound(box, None, np.inf, None, Budget()).value <= 36
