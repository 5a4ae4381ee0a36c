import json
import threading
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import bnbsdp
from bnbsdp import InputError, Problem, Status
from bnbsdp.model.assembly import assemble
from bnbsdp.model.events import Progress
from tests.search.models import market_split
from tests.sweeps import seeds
from tests.truth import optimum, random_model

PROBLEM, OPTIMUM = market_split(18)
SERIAL = {"jobs": 1, "bound": "lp"}


@pytest.mark.parametrize("memory_limit", [None, 0.01])
def test_random_models_agree_with_enumeration(memory_limit):
    for seed in seeds(10, 20):
        problem = random_model(seed)
        result = bnbsdp.solve(
            problem, enumeration_size=0, heuristics=False, memory_limit=memory_limit, **SERIAL
        )
        if (best := optimum(problem)) is None:
            assert (result.status, result.objective, result.solution) == ("infeasible", None, None)
        else:
            assert result.status is Status.OPTIMAL
            assert result.objective == pytest.approx(best, rel=1e-6) and result.gap <= 1e-6
            assert problem.is_feasible(result.x)


def test_large_costs_are_optimised_to_the_last_unit():
    rng = np.random.default_rng(1)
    problem = assemble(1e6 + rng.integers(0, 3, 14), rng.integers(1, 20, (2, 14)), row_lower=61)
    result = bnbsdp.solve(problem, enumeration_size=0, **SERIAL)
    assert result.objective == result.bound == optimum(problem)


@pytest.mark.parametrize("limit", [0, 1, 7, 30])
def test_a_node_limit_is_exact_and_leaves_a_valid_bound(limit):
    result = bnbsdp.solve(PROBLEM, node_limit=limit, **SERIAL)
    assert (result.status, result.nodes) == ("node_limit", limit)
    assert result.bound <= OPTIMUM <= (result.objective or np.inf)


def test_a_time_limit_of_zero_keeps_the_start_and_a_valid_bound():
    start = np.arange(18) % 2 == 0
    result = bnbsdp.solve(PROBLEM, time_limit=0, start=start, **SERIAL)
    assert (result.status, result.objective) == ("time_limit", PROBLEM.objective(start * 1.0))
    assert result.bound <= OPTIMUM


@pytest.mark.parametrize("limit", [{"gap": 0.9}, {"abs_gap": 450}])
def test_a_gap_limit_stops_early(limit):
    result = bnbsdp.solve(PROBLEM, start=np.arange(18) % 2 == 0, **limit, **SERIAL)
    assert result.status == "gap_limit"
    assert result.bound <= OPTIMUM <= result.objective
    assert result.gap <= limit.get("gap", 1) and result.objective - result.bound <= limit.get("abs_gap", 1e9)


def test_the_same_seed_gives_the_same_run():
    first, second = (bnbsdp.solve(PROBLEM, seed=3, **SERIAL).to_dict() | {"seconds": 0} for _ in range(2))
    assert first == second


def test_events_close_in_on_the_optimum_in_the_models_own_sense():
    mirrored = assemble(-PROBLEM.cost, PROBLEM.matrix, PROBLEM.row_lower, PROBLEM.row_upper, sense="max")
    events = []
    result = bnbsdp.solve(mirrored, callback=events.append, **SERIAL)
    progress = [event for event in events if isinstance(event, Progress)]
    bounds = [event.bound for event in progress]
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[-1] == progress[-1].objective == -OPTIMUM
    assert result.statistics.history[-1] == progress[-1]
    assert (
        sum(result.statistics.nodes_by_depth)
        == sum(result.statistics.nodes_by_worker.values())
        == result.nodes
    )


def test_the_callback_stops_the_search():
    problem, best = market_split(40)
    result = bnbsdp.solve(problem, callback=lambda event: getattr(event, "nodes", 0) > 0, **SERIAL)
    assert result.status == "interrupted" and result.bound <= best


def test_an_infeasible_start_gets_a_warning_that_names_the_row():
    with pytest.warns(RuntimeWarning, match="row r0"):
        assert bnbsdp.solve(PROBLEM, start={"x0": 1}, heuristics=False, **SERIAL).objective == OPTIMUM


def test_labels_and_spins_come_back_and_serve_as_a_start():
    problem = Problem.from_ising({("a", 1): 1.0}, {(("a", 1), "b"): 2.0})
    result = bnbsdp.solve(problem, **SERIAL)
    assert (result.objective, result.solution) == (-3, {("a", 1): -1, "b": 1})
    for start in (result.solution, result.x):
        assert bnbsdp.solve(problem, start=start, time_limit=0).objective == -3


def test_unbounded_and_empty_models():
    assert bnbsdp.solve(assemble([-1, 1], [[1, -1]], row_lower=0, upper=[np.inf, 1])).status == "unbounded"
    result = bnbsdp.solve(assemble([], constant=4.0))
    assert (result.status, result.objective, result.solution) == ("optimal", 4, {})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"timelimit": 1}, "did you mean 'time_limit'"),
        ({"time_limit": -1}, "0 or more"),
        ({"gap": float("nan")}, "0 or more"),
        ({"jobs": 0}, "positive"),
        ({"node_limit": 1.5}, "whole number"),
        ({"engine": "simplex"}, "auto, ipm, admm, potential"),
        ({"presolve": "no"}, "True or False"),
        ({"enumeration_size": 60}, "at most"),
        ({"start": [1, 0]}, "18 columns"),
        ({"start": {"y": 1}}, "no column"),
        ({"callback": 3}, "function"),
        ({"executor": 3}, "executor"),
        ({"checkpoint": "missing/folder/file"}, "cannot write"),
    ],
)
def test_bad_keywords_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        bnbsdp.solve(PROBLEM, **keywords)


def test_blas_has_one_thread_during_the_search_and_the_users_afterwards():
    def threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    seen = []
    bnbsdp.solve(assemble([1]))
    with threadpool_limits(2):
        before = threads()
        bnbsdp.solve(assemble([1]), callback=lambda event: seen.append(threads()))
        assert threads() == before
    assert {1} in seen or not before


def test_the_library_is_silent_and_leaves_no_thread(capfd):
    before = set(threading.enumerate())
    bnbsdp.solve(PROBLEM, **SERIAL)
    assert capfd.readouterr() == ("", "")
    assert set(threading.enumerate()) <= before


def test_names_stay_text_wherever_a_result_is_shown():
    result = bnbsdp.solve(assemble([-1], column_names=["<b>\x1b[2J"]))
    assert "\x1b" not in str(result) + repr(result) + result._repr_html_()
    assert "&lt;b&gt;" in result._repr_html_()
    assert json.loads(json.dumps(result.to_dict()))["solution"] == {"<b>\x1b[2J": 1}


@pytest.mark.parametrize("node_limit", [1e6, np.float32(1e6), np.inf])
def test_a_count_may_be_written_as_a_float(node_limit):
    assert bnbsdp.solve(Problem.from_arrays([1, -1]), node_limit=node_limit).status == "optimal"


@pytest.mark.parametrize("kind", [str, Path])
def test_a_start_may_be_a_solution_file(kind, tmp_path):
    (tmp_path / "start.sol").write_text("x0 1\n")
    result = bnbsdp.solve(Problem.from_arrays([-3, -1]), start=kind(tmp_path / "start.sol"), time_limit=0)
    assert result.solution["x0"] == 1
