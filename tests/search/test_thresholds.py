from itertools import combinations

import numpy as np
import pytest

import bnbsdp
from bnbsdp.presolve.bottleneck import Bottleneck
from bnbsdp.presolve.edits import InfeasibleError
from scripts.side_models import Draft, best_points, bottleneck_model


@pytest.mark.parametrize("seed", range(6))
def test_a_threshold_model_holds_exactly_the_points_that_reach_its_level(seed):
    problem = bottleneck_model(np.random.default_rng(seed), 6)
    (points, values), bottleneck = best_points(problem), Bottleneck.of(problem)
    for level in np.quantile(values, [0, 0.5], method="lower") + 1e-9 * np.ptp(values):
        reaching = {tuple(x[:6]) for x in points[values <= level]}
        try:
            model = bottleneck.threshold_model(level + bottleneck.error)
        except InfeasibleError:
            assert not reaching
        else:
            assert {tuple(model.restore(x)[:6]) for x in best_points(model.problem)[0]} == reaching


@pytest.mark.parametrize("heuristics", [True, False])
def test_dispersion_on_a_line_needs_few_nodes(heuristics):
    # Six of the sites 0, 1, ..., 25 can be five apart, and no more.
    draft = Draft(None, 26)
    least = draft.column(-1)
    for i, j in combinations(range(26), 2):
        draft.row({least: 1, i: 25, j: 25}, upper=j - i + 50)
    draft.row(dict.fromkeys(range(26), 1), 6, 6)
    result = bnbsdp.solve(draft.problem(((), (), (), ())), heuristics=heuristics, node_limit=200, jobs=1)
    assert (result.status, result.objective) == ("optimal", -5)
    assert not heuristics or result.nodes == 0  # the bisections alone have settled it
