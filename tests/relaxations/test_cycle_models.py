from collections import Counter

from scripts.cycle_models import check
from tests.sweeps import seeds


def test_cycles_rows_on_demand_and_low_rank_bounds_agree_with_enumeration():
    counts = sum(map(check, seeds(12, 32)), Counter())
    # Each method has had nodes to audit, and there were cuts.
    assert len(counts) == 5
