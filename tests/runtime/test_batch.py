import os
from pathlib import Path

from bnbsdp.runtime.batch import Lost, run_batch
from bnbsdp.runtime.budget import Budget


def test_a_dead_worker_costs_only_its_own_job(tmp_path):
    def square(item, budget):
        marker = Path(tmp_path, "died once")
        if item == 1 or (item == 3 and not marker.exists()):
            if item == 3:
                marker.touch()
            os._exit(9)
        return item * item

    assert dict(run_batch(square, range(5), 2, Budget())) == {0: 0, 1: Lost(), 2: 4, 3: 9, 4: 16}


def test_an_interruption_ends_the_batch():
    done = []
    budget = Budget(stop_requested=lambda: len(done) == 2)
    done.extend(run_batch(lambda item, budget: -item, range(5), 1, budget))
    assert done == [(0, 0), (1, -1)]
