"""What happens at a node, judged by whole searches against independent truth."""

import itertools
import math

import numpy as np
import pytest

import bnbsdp
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.relaxations.lp.simplex import LpStatus, Simplex
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.search.nodes.enumeration import enumerate_box
from bnbsdp.search.nodes.node import pack_nodes, unpack_nodes
from bnbsdp.search.nodes.root import Root, prepare_root
from bnbsdp.search.nodes.solver import NodeSolver
from bnbsdp.search.nodes.state import NodeState
from scripts import random_models
from tests.files import csv_rows
from tests.sweeps import seeds
from tests.truth import optimum, random_model

INF = math.inf


def knapsacks():
    rng = np.random.default_rng(5)
    weights = rng.integers(10, 99, (4, 14))
    return assemble(
        -weights.sum(axis=0) - rng.integers(0, 30, 14), weights, row_upper=weights.sum(axis=1) / 2
    )


def test_random_models_and_all_their_nodes():
    for seed in seeds(40, 100):
        assert random_models.check(seed)[1] in ("optimal", "infeasible", "unbounded")


def test_the_audit_sees_a_wrong_bound_behind_a_right_answer(monkeypatch):
    problem, bounded = knapsacks(), NodeState.bounded
    monkeypatch.setattr(
        NodeState, "bounded", lambda state, engine, value: bounded(state, engine, value + 0.5)
    )
    result, [(searched, root, visits)] = random_models.watched_solve(problem, {"enumeration_size": 0})
    assert result.objective == optimum(problem)
    with pytest.raises(AssertionError, match="bound"):
        random_models.audit(searched, root, visits)


@pytest.mark.kernels
@pytest.mark.parametrize("columns", [0, 1, 2, 7, 14])
def test_enumeration(columns):
    for seed in range(20 if columns < 10 else 4):
        problem = random_model(seed, columns).minimising()
        box = problem.box.narrowed(np.arange(columns // 7), 1, 1)
        incumbent, expected = Incumbent(problem), optimum(problem, box)
        bound = enumerate_box(problem, box, incumbent, Budget())
        assert (
            min(bound, incumbent.value)
            == pytest.approx(incumbent.value)
            == (INF if expected is None else expected)
        )


@pytest.mark.parametrize("presolve", [False, True])
@pytest.mark.parametrize(
    ("problem", "status", "objective"),
    [
        (assemble([], constant=2.0), "optimal", 2),
        (assemble([], np.zeros((1, 0)), row_lower=1), "infeasible", None),
        (assemble([0, 0], [[1, 1]], 1, 1), "optimal", 0),
        (assemble([1, -2], lower=-3, upper=5.5, integer=[False, True]), "optimal", -13),
        (assemble([-1, -1], [[1, 2], [2, 1]], row_upper=1, upper=INF, integer=False), "optimal", -2 / 3),
        (assemble([1], lower=0.2, upper=0.8), "infeasible", None),
        (assemble([-1], upper=INF), "unbounded", None),
        (assemble([-1, 0], [[2, -3]], 1, 1, upper=INF), "unbounded", None),
        # The LP is unbounded through the last column, but no three binaries are pairwise different.
        (
            assemble([0, 0, 0, -1], np.c_[1 - np.eye(3), np.zeros(3)], 1, 1, upper=[1, 1, 1, INF]),
            "infeasible",
            None,
        ),
        (assemble([-1, 1], [[2, -2]], 1, 1, upper=INF), "infeasible", None),
        # The LP pays for a millionth of the switch, which is within any integrality tolerance.
        (
            assemble([100, 1], [[-1e6, 1], [0, 1]], [-INF, 0.5], [0, INF], upper=[1, INF], integer=[1, 0]),
            "optimal",
            100.5,
        ),
    ],
)
def test_odd_models(problem, status, objective, presolve):
    result = bnbsdp.solve(problem, jobs=1, presolve=presolve, enumeration_size=0, node_limit=200)
    assert result.status == status
    assert objective is None or result.objective == pytest.approx(objective)


@pytest.mark.parametrize("lie", [LpStatus.FAILED, LpStatus.INFEASIBLE, LpStatus.CUT_OFF])
@pytest.mark.parametrize("period", [1, 3])
def test_a_failing_lp_solver_loses_no_node(monkeypatch, lie, period):
    problem, run, calls = (
        random_models.knapsack_model(np.random.default_rng(11)),
        Simplex.run,
        itertools.count(),
    )
    monkeypatch.setattr(Simplex, "run", lambda *args: run(*args) if next(calls) % period else lie)
    result = bnbsdp.solve(problem, jobs=1, bound="lp", presolve=False, enumeration_size=4)
    assert (result.status, result.objective) == ("optimal", optimum(problem))


def started(problem, **options):
    options, incumbent = Options(heuristics=False, enumeration_size=0, **options), Incumbent(problem)
    root = prepare_root(problem, options, incumbent, Budget())
    return root, NodeSolver(root, options), incumbent


def test_an_interrupted_node_comes_back_open():
    root, node_solver, incumbent = started(knapsacks())
    result = node_solver.evaluate(root.node, root.history, incumbent, Budget(stop_requested=lambda: True))
    assert not result.finished
    assert [child.depth for child in result.children] == [0]


def test_under_sdp_bounds_every_branched_node_gets_one():
    root, node_solver, incumbent = started(knapsacks(), bound="sdp")
    stack, branched = [root.node], 0
    while stack and branched < 5:
        result = node_solver.evaluate(stack.pop(), root.history, incumbent, Budget())
        assert "sdp" in result.bounds or not result.children
        stack += result.children
        branched += bool(result.children)
    assert branched


def test_a_search_goes_on_from_plain_arrays():
    problem = knapsacks()
    root, node_solver, incumbent = started(problem)
    children = node_solver.evaluate(root.node, root.history, incumbent, Budget()).children
    stack, history = unpack_nodes(pack_nodes(children)), root.history.snapshot()
    assert [(node.bound, node.decision) for node in stack] == [
        (node.bound, node.decision) for node in children
    ]
    assert unpack_nodes(pack_nodes([])) == []
    node_solver = NodeSolver(Root.from_arrays(root.to_arrays()), Options(heuristics=False))
    while stack:
        stack += node_solver.evaluate(stack.pop(), history, incumbent, Budget()).children
    assert incumbent.value == optimum(problem)
    root.history.merge(history.since(root.history))
    for name, part in history.to_arrays().items():
        assert root.history.to_arrays()[name] == pytest.approx(part)


def published(public_data, name):
    rows = csv_rows(public_data / "miplib" / "reference.csv")
    row = next(row for row in rows if row["file"].split(".")[0] == name)
    return bnbsdp.read(public_data / "miplib" / row["file"]), row["status"], float(row["optimum"] or "nan")


PURE = "p0033 p0040 p0201 p0282 p0548 lseu bm23 enigma mod008 sentoy air01 air03 diamond"
MIXED = "misc01 misc03 egout flugpl gt2 rgn"


@pytest.mark.parametrize("name", PURE.split() + MIXED.split())
def test_miplib_with_defaults(public_data, name):
    problem, status, value = published(public_data, name)
    result = bnbsdp.solve(problem, jobs=1)
    assert result.status == status
    assert status == "infeasible" or result.objective == pytest.approx(value, rel=2e-6)


@pytest.mark.parametrize("name", ["p0033", "p0040", "stein15", "diamond"])
def test_miplib_on_the_interior_point_engine(public_data, name):
    problem, status, value = published(public_data, name)
    result = bnbsdp.solve(problem, jobs=1, bound="sdp", engine="ipm", enumeration_size=0)
    assert result.status == status
    assert status == "infeasible" or result.objective == value
