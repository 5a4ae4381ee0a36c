import numpy as np
import pytest

import bnbsdp
from bnbsdp.heuristics import schedule
from bnbsdp.heuristics.portfolio import Portfolio
from bnbsdp.heuristics.repaired_rounding import round_and_repair
from bnbsdp.heuristics.schedule import Entry, Timing
from bnbsdp.model.assembly import assemble
from scripts import practice_models

# A market split with one planted solution, which neither a relaxation nor a local search comes upon.
RNG = np.random.default_rng(0)
WEIGHTS, PLANTED = RNG.integers(1, 1000, (4, 28)), RNG.integers(0, 2, 28) * 1.0
PROBLEM = assemble(RNG.integers(1, 9, 28), WEIGHTS, WEIGHTS @ PLANTED, WEIGHTS @ PLANTED)


def oracle(context, budget):
    budget.spend(1e-3)
    return PLANTED


@pytest.mark.parametrize(
    ("timing", "bound"),
    [(Timing.BEFORE_ROOT, "sdp"), (Timing.IN_CUTTING_LOOP, "sdp"), (Timing.AFTER_LP, "lp")],
)
def test_a_heuristic_is_one_function_and_one_line_of_the_table(monkeypatch, timing, bound):
    options = {"bound": bound, "node_limit": 1, "presolve": False, "jobs": 1}
    assert bnbsdp.solve(PROBLEM, **options).x is None
    monkeypatch.setattr(schedule, "HEURISTICS", [*schedule.HEURISTICS, Entry(oracle, timing)])
    assert bnbsdp.solve(PROBLEM, **options).x.tolist() == PLANTED.tolist()
    assert bnbsdp.solve(PROBLEM, heuristics=False, **options).x is None


def test_the_first_lp_point_of_a_large_mixed_model_is_repaired_into_a_good_solution(monkeypatch):
    monkeypatch.setattr(schedule, "HEURISTICS", [Entry(round_and_repair, Timing.AFTER_LP, turns=1)])
    monkeypatch.setattr(Portfolio, "accompany", lambda *arguments: None)
    problem = bnbsdp.Problem.from_pulp(practice_models.hub_location(23, 0))
    result = bnbsdp.solve(problem, node_limit=1, jobs=1)
    assert problem.is_feasible(result.x) and result.gap < 0.1
