from dataclasses import replace

import numpy as np
import pytest

import bnbsdp
from bnbsdp.api import solve_with
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.model.parameters import Parameters
from bnbsdp.presolve.edits import drop_rows, fix
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.runtime.supervisor import Supervisor
from bnbsdp.search.driver import Driver
from bnbsdp.search.tree import Tree
from tests.search.models import market_split
from tests.truth import milp_point

EAGER = Parameters().changed({"restarts.fixed_share": 0.01, "restarts.fewest_columns": 0})


def knapsacks(seed, columns=110):
    """Reduced costs fix most columns of such a model once a good solution is known."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 100, (3, columns))
    profit = rng.integers(1, 100, columns) * (1.0 if seed % 2 else rng.uniform(1, 1.1, columns))
    problem = assemble(profit, weights, row_upper=weights.sum(axis=1) // 2, sense="max", constant=7.0)
    return problem, problem.objective(np.rint(milp_point(problem)))


def restarts(result):
    return sum("restarting" in note for note in result.notes)


def test_restarts_keep_the_optimum_and_never_weaken_the_bound():
    restarted = 0
    for seed in (1, 2):
        problem, optimum = knapsacks(seed)
        result = solve_with(problem, Options(jobs=1, parameters=EAGER))
        bounds = [event.bound for event in result.statistics.history if event.bound is not None]
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
        assert bounds == sorted(bounds, reverse=True) and bounds[-1] >= optimum - 1e-9
        restarted += restarts(result)
    assert restarted >= 1


def test_a_stop_at_any_restart_leaves_a_checkpoint_that_loses_nothing(tmp_path):
    problem, optimum = knapsacks(1, 150)
    results = []
    while not results or results[-1].status != "optimal":
        results.append(
            bnbsdp.solve(
                problem,
                jobs=1,
                checkpoint=tmp_path / "saved",
                callback=lambda event: len(results) < 2 and "restarting" in getattr(event, "text", ""),
            )
        )
    bounds, nodes = [result.bound for result in results], [result.nodes for result in results]
    assert len(results) > 1 and bounds == sorted(bounds, reverse=True) and nodes == sorted(nodes)
    assert results[-1].objective == optimum


@pytest.mark.parametrize("kept", [0, 4])
@pytest.mark.parametrize("feasible", [True, False])
def test_a_point_that_the_original_refuses_gives_no_verdict_on_the_word_of_presolve(kept, feasible):
    problem, optimum = market_split(12)
    if not feasible:
        problem = replace(problem, row_lower=problem.row_lower + 0.5, row_upper=problem.row_upper + 0.5)
    lax = drop_rows(Presolved.unchanged(problem), np.ones(2, bool))
    tree = Tree(problem, Options(jobs=1))
    tree.set_presolved(fix(lax, "dual", np.arange(kept, 12), 0.0))
    with Supervisor() as supervisor:
        with Driver(supervisor, tree) as driver:
            driver.solve_presolved(tree)
        result = driver.result()
    assert (result.status, result.objective) == (("optimal", optimum) if feasible else ("infeasible", None))
    assert restarts(result) == 1
