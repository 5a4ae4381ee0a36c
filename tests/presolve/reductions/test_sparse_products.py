import numpy as np
import pytest

import bnbsdp
from bnbsdp.presolve.reductions.low_degree import eliminate_low_degree
from bnbsdp.presolve.reductions.objective import contract_dominant_pairs
from scripts.sparse_models import sparse_quadratic
from tests.presolve.checks import assert_equivalent, max_cut, presolved, reduced_by


@pytest.mark.parametrize("reduction", [eliminate_low_degree, contract_dominant_pairs])
def test_the_optimum_is_kept_and_every_point_restores(reduction, seeds=range(60)):
    found = 0
    for seed in seeds:
        problem = sparse_quadratic(np.random.default_rng(seed))
        model, changed = reduced_by(reduction, problem)
        assert_equivalent(problem, model)
        found += changed
    assert found > len(seeds) / 2


def test_a_cubic_graph_shrinks_to_half_and_keeps_its_cut():
    """Each ring of the prism over an odd cycle loses one edge, and all its rungs are cut."""
    n = 31
    rings = [(side + k, side + (k + 1) % n, 1) for side in (0, n) for k in range(n)]
    problem = max_cut(2 * n, rings + [(k, n + k, 1) for k in range(n)])
    assert presolved(problem)[0].problem.n_columns <= n + 2
    assert bnbsdp.solve(problem, jobs=1).objective == 3 * n - 2
