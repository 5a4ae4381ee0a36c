import inspect
import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import gdp
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.contrib.solver.tests.solvers import test_solvers as pyomo_tests

import bnbsdp
from bnbsdp.interfaces.pyomo import BNBSDP, to_problem

NO_DUALS = "bnbsdp returns no duals or reduced costs"
NOT_APPLICABLE = {
    "test_duals": NO_DUALS,
    "test_reduced_costs": NO_DUALS,
    "test_reduced_costs2": NO_DUALS,
    "test_mutable_quadratic_objective_qp": "products of continuous variables are refused",
    "test_node_limit": "it sets an option of HiGHS; a test below covers the node limit",
}
# Pyomo makes one method for each of its solvers. Those for HiGHS are the cases for a MIP solver.
CASES = [
    (kind, method)
    for kind in (pyomo_tests.TestSolvers, pyomo_tests.TestLegacySolverInterface)
    for name, method in vars(kind).items()
    if name.endswith("_highs")
]
WEIGHTS = np.random.default_rng(0).integers(-9, 10, (8, 8))


@pytest.mark.parametrize(("kind", "method"), CASES, ids=[method.place_as.__name__ for _, method in CASES])
def test_pyomos_own(kind, method, monkeypatch):
    test = method.place_as
    if test.__name__ in NOT_APPLICABLE:
        pytest.skip(NOT_APPLICABLE[test.__name__])
    # The classic cases add "_v2" to the name, as Pyomo does for the solvers that it has twice.
    monkeypatch.setitem(pyo.SolverFactory._cls, "bnbsdp_v2", pyo.SolverFactory.get_class("bnbsdp"))
    test(*(kind(), "bnbsdp", BNBSDP, None)[: len(inspect.signature(test).parameters)])


def selection():
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(8), domain=pyo.Binary)
    model.size = pyo.Constraint(expr=sum(x.values()) == 4)
    model.apart = pyo.Constraint(expr=x[0] * x[1] + x[2] * x[3] + x[4] + 1 <= 1)
    score = sum(WEIGHTS[i, j] * x[i] * x[j] for i in x for j in x)
    model.score = pyo.Objective(expr=score + 5, sense=pyo.maximize)
    return model


def test_a_quadratic_model_through_both_interfaces():
    points = map(np.array, itertools.product((0, 1), repeat=8))
    best = max(x @ WEIGHTS @ x + 5 for x in points if x.sum() == 4 and x[0] * x[1] + x[2] * x[3] + x[4] == 0)
    classic, new = selection(), selection()
    results = pyo.SolverFactory("bnbsdp").solve(classic, timelimit=60, options={"jobs": 1})
    assert pyo.check_optimal_termination(results)
    assert pyo.value(classic.score) == results.problem.upper_bound == best
    assert SolverFactory("bnbsdp").solve(new).objective_bound == pyo.value(new.score) == best
    assert bnbsdp.solve(to_problem(new)).objective == best


def test_a_stop_keeps_the_warm_start_and_is_not_optimal(capsys):
    model = selection()
    model.x.set_values({j: int(j in (1, 5, 6, 7)) for j in range(8)})
    value = pyo.value(model.score)
    results = pyo.SolverFactory("bnbsdp").solve(model, warmstart=True, timelimit=0, tee=True)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
    assert results.problem.lower_bound == value
    assert "8 columns" in capsys.readouterr().out

    settings = {"solver_options": {"node_limit": 0, "presolve": False}, "warmstart_discrete_vars": True}
    with pytest.raises(NoOptimalSolutionError):
        BNBSDP().solve(model, **settings)
    results = BNBSDP().solve(model, raise_exception_on_nonoptimal_result=False, **settings)
    assert results.termination_condition == TerminationCondition.iterationLimit


@pytest.mark.parametrize(
    ("component", "cause"),
    [
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), "extra is a SOSConstraint"),
        (lambda m: gdp.Disjunction(expr=[[m.x[0] == 1], [m.x[1] == 1]]), "is a Disjunct"),
        (lambda m: pyo.Constraint(expr=pyo.exp(m.x[0]) <= 2), "extra is neither linear nor quadratic"),
        (lambda m: pyo.Objective(expr=m.x[0]), "2 active objectives"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(component, cause):
    model = selection()
    model.extra = component(model)
    with pytest.raises(bnbsdp.InputError, match=cause):
        pyo.SolverFactory("bnbsdp").solve(model)


def test_an_earlier_solvers_duals_do_not_survive():
    model = selection()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.dual[model.size] = 3.0
    pyo.SolverFactory("bnbsdp").solve(model)
    assert not model.dual
