import numpy as np
import pytest

from bnbsdp.heuristics import diving
from bnbsdp.heuristics.neighbourhood import neighbourhood
from bnbsdp.heuristics.rounding import rounded, safest_corner, shifted
from bnbsdp.model.assembly import assemble
from bnbsdp.model.integrality import fractional_columns
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.runtime.budget import Budget
from tests.truth import feasible_points, random_model


@pytest.fixture
def covering():
    rng = np.random.default_rng(3)
    return assemble(rng.integers(5, 9, 30), (rng.random((40, 30)) < 0.2) * 1.0, row_lower=1)


def lp_point(problem, box):
    return LpRelaxator(problem).solve(box, None, np.inf, Budget()).x


def test_rounding_a_cover_upwards_is_feasible_and_shifting_makes_it_minimal(covering):
    x = rounded(covering, lp_point(covering, covering.box))
    better = shifted(covering, x, Budget())
    assert covering.is_feasible(x) and covering.is_feasible(better)
    assert covering.objective(better) < covering.objective(x)
    assert not any(covering.is_feasible(better - step) for step in np.eye(30))


@pytest.mark.kernels
@pytest.mark.parametrize("columns", [0, 1, 2, 8])
def test_shifting_takes_every_step_that_the_obvious_loop_does(columns):
    for seed in range(20):
        problem = random_model(seed, columns, quadratic=False).minimising()
        for x in feasible_points(problem)[0][:3]:
            expected = x
            for j in np.argsort(-np.abs(problem.cost), kind="stable"):
                flipped = np.abs(expected - np.eye(columns)[j])
                if problem.is_feasible(flipped) and problem.objective(flipped) < problem.objective(expected):
                    expected = flipped
            assert shifted(problem, x, Budget()).tolist() == expected.tolist()


def test_the_safest_corner_covers_and_packs(covering):
    assert covering.is_feasible(safest_corner(covering))
    packing = assemble([-1, -1], [[1, 2]], row_upper=1, lower=[0, -np.inf], upper=np.inf)
    assert packing.is_feasible(safest_corner(packing))


def test_every_rule_dives_to_a_solution(covering):
    def relax(box, column):
        x = lp_point(covering, box)
        return None if x is None else (box, x)

    start = lp_point(covering, covering.box)
    assert len(fractional_columns(start, covering.integer))
    rules = (
        diving.by_locks(covering.locks),
        diving.by_pseudocosts(np.ones((2, 30))),
        diving.towards(np.zeros(30)),
    )
    for rule in (diving.upwards, *rules):
        x = diving.dive(covering.box, start, covering.integer, rule, relax, Budget())
        assert covering.is_feasible(np.rint(x))
    assert diving.dive(covering.box, start, covering.integer, rule, relax, Budget(work_limit=0)) is None


@pytest.mark.parametrize(("best", "free"), [(None, [2]), ([1, 1, 0, 0], [1, 2]), ([0, 1, 1, 1], None)])
def test_the_neighbourhood_is_where_the_points_differ(best, free):
    problem, best = assemble(np.zeros(4)), best and np.array(best, float)
    box = neighbourhood(problem.box, problem.integer, np.array([1, 0, 0.5, 0]), best, least_fixed=0.4)
    assert (box and box.free.tolist()) == free
