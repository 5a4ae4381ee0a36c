"""These tests run under PuLP 3 and under PuLP 4."""

import itertools
from typing import ClassVar

import numpy as np
import pulp
import pytest

from bnbsdp import BNBSDP, InputError, Problem, Result, Status, read

PULP_4 = hasattr(pulp, "LpSolveStatus")
if PULP_4:
    from pulp.tests import solver_common as reusable
else:
    from pulp.tests import test_pulp as reusable

NOT_APPLICABLE = {
    "test_dual_variables_reduced_costs": "a branch-and-bound search gives no duals",
    "test_logPath": "the log goes to standard error or to a callback, not to a file",
    "test_longname_lp": "it tests CBC's file of long names",
    "test_options_parsing_SCIP_HIGHS": "it tests the option lists of SCIP and HiGHS",
    "test_api_steps": "no model is kept inside the solver between calls",
}


@pytest.mark.filterwarnings("ignore")
class TestPulpsOwnSolverTests(reusable.BaseSolverTest.PuLPTest):
    solveInst = BNBSDP
    if PULP_4:  # By default it expects repeated names to be refused, and skips the sequential solve.
        pulp_test_overrides: ClassVar = {
            "test_repeated_name": reusable.PulpTestConfig(expect_pulp_error=False),
            "test_sequential_solve": reusable.PulpTestConfig(skip=False),
        }

    @pytest.fixture(autouse=True)
    def _in_a_scratch_folder(self, request, tmp_path, monkeypatch):
        if request.node.name in NOT_APPLICABLE:
            pytest.skip(NOT_APPLICABLE[request.node.name])
        monkeypatch.chdir(tmp_path)


def knapsack(size=4):
    """For four items the optimum is 110, with items 1 and 3."""
    model = pulp.LpProblem("plan", pulp.LpMaximize)
    x = [model.add_variable(f"x{j}", cat="Binary") for j in range(size)]
    model += pulp.lpDot([3 * j % 5 + 2 + j // 3 for j in range(size)], x) + 98, "profit"
    model += pulp.lpDot([4 + j * j % 3 for j in range(size)], x) <= 2.4 * size, "capacity"
    return model, x


def solved(model, **keywords):
    """Solve; give the solver, and what PuLP says of the status and of having a solution."""
    solver = BNBSDP(msg=False, **keywords)
    answer = model.solve(solver)
    if PULP_4:
        return solver, answer.status.name, answer.has_solution
    assert answer == model.status
    has_solution = model.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
    return solver, pulp.LpStatus[answer], has_solution


def values(variables):
    return [variable.varValue for variable in variables]


def test_values_slacks_and_the_constant_come_back_silently(capfd):
    model, x = knapsack()
    solver, status, has_solution = solved(model, threads=1, bound="lp")
    assert (status, has_solution, values(x)) == ("Optimal", True, [0, 1, 0, 1])
    assert pulp.value(model.objective) == solver.result.objective == solver.result.bound == 110
    assert model.get_constraint_by_name("capacity").slack == pytest.approx(0.6)
    assert capfd.readouterr() == ("", "")


def test_msg_logs_on_standard_error_and_the_callback_still_gets_the_events(capfd):
    events = []
    knapsack()[0].solve(BNBSDP(callback=events.append))
    out, err = capfd.readouterr()
    assert (out, events[0].text in err) == ("", True)


def test_an_infeasible_solve_clears_the_earlier_values():
    model, x = knapsack()
    solved(model)
    model += pulp.lpSum(x) >= 4
    assert solved(model)[1:] == ("Infeasible", False)
    assert np.isnan(np.array(values(x), float)).all() if PULP_4 else values(x) == [None] * 4


def test_a_stopped_search_is_not_optimal_and_keeps_its_warm_start():
    model, x = knapsack(30)
    x[2].setInitialValue(1)
    solver, status, has_solution = solved(model, timeLimit=1e-9, warmStart=True)
    assert solver.result.status == Status.TIME_LIMIT
    assert (status, has_solution) == ("TimeLimit" if PULP_4 else "Not Solved", True)
    assert values(x) == [0, 0, 1] + [0] * 27
    assert solved(model, timeLimit=1e-9)[2] is False


def test_an_infeasible_warm_start_warns_with_the_row():
    model, x = knapsack()
    for variable in x:
        variable.setInitialValue(1)
    with pytest.warns(RuntimeWarning, match="capacity"):
        assert solved(model, warmStart=True, heuristics=False)[0].result.objective == 110


def test_pulps_names_for_the_limits_reach_the_search(monkeypatch):
    from bnbsdp import solve
    from bnbsdp.interfaces import solving

    seen = {}
    monkeypatch.setattr(solving, "solve", lambda problem, **given: seen.update(given) or solve(problem))
    solved(knapsack()[0], timeLimit=9, gapRel=0.1, gapAbs=2, threads=3, maxNodes=4, seed=5)
    assert seen == {"time_limit": 9, "gap": 0.1, "abs_gap": 2, "jobs": 3, "node_limit": 4, "seed": 5}


def test_without_mip_the_relaxation_is_solved():
    model, _ = knapsack()
    assert solved(model, mip=False)[0].result.objective == pytest.approx(110.36)


def test_quadratic_terms_join_the_objective_and_may_bring_new_variables():
    model, x = knapsack()
    extra = model.add_variable("extra", cat="Binary")
    terms = [(x[1], x[3], -9), (x[0], extra, 4), (extra, extra, -1), (x[3], x[0], 1)]
    solver, _, _ = solved(model, quadratic=iter(terms))
    best = max(
        98 + 2 * a + 5 * b + 3 * c + 7 * d - 9 * b * d + 4 * a * e - e + a * d
        for a, b, c, d, e in itertools.product((0, 1), repeat=5)
        if 4 * a + 5 * b + 5 * c + 4 * d <= 9.6
    )
    assert (solver.result.objective, values([*x, extra])) == (best, [1, 0, 0, 1, 1])


def test_variables_of_one_name_stay_apart():
    model = pulp.LpProblem("twins", pulp.LpMaximize)
    x, y = (model.add_variable("x", cat="Binary") for _ in range(2))
    model += x - y
    solved(model)
    assert values([x, y]) == [1, 0]


def test_a_model_without_an_objective_has_no_placeholder_column():
    model = pulp.LpProblem("feasibility")
    x = model.add_variable("x", cat="Binary")
    model += x >= 1
    assert solved(model)[0].result.solution == {"x": 1}


def test_what_is_not_supported_is_refused_by_name():
    model, x = knapsack()
    flow = model.add_variable("flow", 0, 1)
    with pytest.raises(InputError, match=r"flow .* not binary"):
        Problem.from_pulp(model, [(x[0], flow, 1)])
    with pytest.raises(InputError, match="variable, variable, weight"):
        Problem.from_pulp(model, [("x0", "x1", 1)])
    with pytest.raises(InputError, match="timelimit"):
        solved(model, timelimit=3)
    if PULP_4:
        model.add_sos_group(pulp._rustcore.SosKind.Sos1, "set", {x[0]: 1, x[1]: 2})
    else:
        model.sos1[0] = {x[0]: 1, x[1]: 2}
    with pytest.raises(InputError, match="SOS"):
        solved(model)


def test_the_solver_is_registered_and_copies_keep_their_options():
    solver = pulp.getSolver("BNBSDP", timeLimit=5, gapRel=0.1, bound="lp")
    assert solver.copy().toDict() == pulp.getSolverFromDict(solver.toDict()).toDict() == solver.toDict()
    assert solver.toDict()["bound"] == "lp"


def test_the_files_that_pulp_writes_hold_the_same_model(tmp_path):
    model, _ = knapsack()
    model.writeLP(str(tmp_path / "plan.lp"))
    model.writeMPS(str(tmp_path / "plan.mps"))
    model.writeMPS(str(tmp_path / "sense.mps"), with_objsense=True)
    expected = Problem.from_pulp(model)
    for path in tmp_path.iterdir():
        problem = read(path)
        assert np.array_equal(problem.minimising().cost, expected.minimising().cost), path.name
        assert (problem.matrix != expected.matrix).nnz == 0
        assert problem.binary.all()


@pytest.mark.parametrize(("objective", "gap"), [(None, 0.5), (100.0, 0.0), (100.0, 0.01)])
def test_a_search_that_ends_outside_the_gap_asked_for_is_not_optimal(objective, gap, monkeypatch):
    x = None if objective is None else np.zeros(4)
    unsettled = Result(status=Status.GAP_LIMIT, objective=objective, bound=110.0, x=x)
    monkeypatch.setattr("bnbsdp.interfaces.solving.solve", lambda problem, **settings: unsettled)
    _, status, has_solution = solved(knapsack()[0], gapRel=gap)
    assert (status, has_solution) == ("NumericalError" if PULP_4 else "Not Solved", x is not None)
    if x is not None:
        assert solved(knapsack()[0], gapRel=0.1)[1] == ("GapLimit" if PULP_4 else "Optimal")


def test_quadratic_is_neither_dropped_nor_taken_from_another_model(tmp_path):
    (model, x), (_other, y) = knapsack(), knapsack()
    solver = BNBSDP(msg=False, quadratic=[(x[0], x[1], 20)])
    model.solve(again := pulp.getSolverFromDict(solver.toDict()))
    assert again.result.objective == 125
    with pytest.raises(InputError, match="quadratic"):
        solver.toJson(tmp_path / "solver.json")
    with pytest.raises(InputError, match=r"x1 .* another model"):
        solved(model, quadratic=[(x[0], y[1], 2)])


def test_the_numbers_of_an_earlier_solve_do_not_survive():
    model, x = knapsack()
    model += x[0] + x[1] >= 3
    rows = list(model.constraints())
    x[0].varValue = x[0].dj = rows[0].pi = rows[0].slack = 1.0
    assert solved(model)[1] == "Infeasible"
    assert np.isnan(np.array([x[0].varValue, x[0].dj, rows[0].pi, rows[0].slack], dtype=float)).all()
