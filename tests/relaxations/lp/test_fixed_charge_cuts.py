import numpy as np
import pytest

import bnbsdp
from bnbsdp.model.parameters.lp import DEFAULT_CUTS
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.relaxations.lp.separators.aggregation import AggregationSeparator
from bnbsdp.relaxations.lp.separators.flow_path import FlowPathSeparator
from bnbsdp.runtime.budget import Budget
from scripts.sparse_models import fixed_charge_network, lot_sizing


def count_valid_cuts(family, seeds):
    """Separate LP points, and mixtures with feasible ones. Returns how many cuts were violated."""
    violated = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        problem, points = fixed_charge_network(rng)
        x = LpRelaxator(problem).solve(problem.box, None, np.inf, Budget()).x
        separator = family(problem, problem.box, DEFAULT_CUTS)
        for point in (x, 0.7 * x + 0.3 * rng.choice(points)):
            for cuts in separator.separate(point, Budget()):
                assert (cuts.matrix @ points.T <= cuts.upper[:, None]).all(), seed
                violated += (cuts.matrix @ point > cuts.upper + 1e-6).sum()
    return violated


@pytest.mark.kernels
@pytest.mark.parametrize("family", [AggregationSeparator, FlowPathSeparator])
def test_cuts_keep_every_vertex_of_a_fixed_charge_network(family):
    assert count_valid_cuts(family, range(30)) > 10


@pytest.mark.parametrize("big_m", [2000, 100_000])
def test_the_root_proves_lot_sizing_whatever_its_big_m(big_m):
    problem, optimum = lot_sizing(np.random.default_rng(big_m), 30, big_m)
    result = bnbsdp.solve(problem, jobs=1, heuristics=False, node_limit=3)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
