import numpy as np
import pytest

import bnbsdp
from bnbsdp.heuristics import schedule
from bnbsdp.heuristics.schedule import Entry, Timing
from bnbsdp.model.assembly import assemble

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
