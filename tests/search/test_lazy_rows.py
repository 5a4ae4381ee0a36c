"""`lazy=`, against the same models with every row listed."""

import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pytest

import bnbsdp
from bnbsdp import InputError, Problem
from bnbsdp.model.assembly import assemble
from bnbsdp.model.row_edits import without_rows
from scripts.random_loops import check_lazy, held_back
from tests.search.models import market_split
from tests.truth import binary_points, feasible_points

FULL, OPTIMUM = market_split(14, largest=6)
LISTED = without_rows(FULL, np.array([1]))
second_row = held_back(FULL, [1], 1)


@pytest.mark.parametrize("seed", range(6))
def test_random_models_with_rows_held_back_keep_their_optimum(seed):
    check_lazy(seed, workers=1 + seed % 3 // 2)


@pytest.mark.parametrize("workers", [0, 2])
def test_the_function_runs_on_the_callers_thread_and_sees_only_points_within_the_rows_so_far(workers):
    threads, given = set(), []

    def no_three_in_a_row(solution):
        threads.add(threading.current_thread())
        assert all(sum(solution.get(name, 0) for name in row) <= 2 for row, *_ in given)
        triples = ([f"x{j}" for j in range(k, k + 3)] for k in range(22))
        rows = [(dict.fromkeys(row, 1), None, 2) for row in triples if set(row) <= set(solution)][:1]
        given.extend(rows)
        return rows

    with ThreadPoolExecutor(2) as pool:
        remote = {"executor": pool, "jobs": 2} if workers else {"jobs": 1}
        result = bnbsdp.solve(assemble([1] * 24, sense="max"), lazy=no_three_in_a_row, **remote)
    assert (result.status, result.objective, threads) == ("optimal", 16, {threading.current_thread()})


@pytest.mark.parametrize("workers", [0, 2])
def test_the_best_few_are_all_accepted_ones(workers):
    with ThreadPoolExecutor(2) as pool:
        result = bnbsdp.solve(
            LISTED, lazy=second_row, solutions=4, executor=pool if workers else None, jobs=1
        )
    assert result.status == "optimal"
    assert [entry["objective"] for entry in result.solutions] == sorted(feasible_points(FULL)[1])[:4]


def test_a_row_on_a_recovered_product_may_take_it_off_the_value_that_its_cost_prefers():
    rows = np.zeros((12, 10))
    for k, pair in enumerate(combinations(range(4), 2)):
        rows[[2 * k, 2 * k + 1], 4 + k], rows[[2 * k, 2 * k + 1], pair] = 1, -1
    problem = assemble([-1] * 4 + [5] * 6, rows, row_upper=0, sense="max")
    assert bnbsdp.solve(problem, lazy=lambda solution: None).recovered_columns == 6
    result = bnbsdp.solve(problem, lazy=lambda solution: [({"x4": 1}, 0, 0)] if "x4" in solution else [])
    assert (result.status, result.objective) == ("optimal", 21)


def test_rows_are_in_spins_and_labels_where_the_model_is():
    problem = Problem.from_ising({k: k for k in range(1, 5)}, {})
    result = bnbsdp.solve(problem, lazy=lambda s: [(dict.fromkeys(s, 1), 0, None)] * (sum(s.values()) < 0))
    assert result.solution == {1: 1, 2: 1, 3: -1, 4: -1}


def test_lazy_rows_may_bound_a_free_column_but_cannot_prove_a_model_unbounded():
    problem = assemble([1, 1], lower=[0, -np.inf], upper=[1, np.inf], integer=[True, False])

    def floor(solution):
        return [({"x0": 3, "x1": 1}, 5, None)] * (3 * solution.get("x0", 0) + solution.get("x1", 0) < 4.999)

    assert bnbsdp.solve(problem, lazy=floor).objective == pytest.approx(3)
    with pytest.raises(InputError, match="unbounded"):
        bnbsdp.solve(problem, lazy=lambda solution: None)


@pytest.mark.parametrize("workers", [0, 2])
def test_an_exception_reaches_the_caller_and_the_checkpoint_keeps_the_rows(workers, tmp_path):
    def fails_after_the_row(solution):
        return second_row(solution) or 1 / 0

    def needs_no_row(solution):
        assert not second_row(solution)

    settings = {"checkpoint": tmp_path / "run", "jobs": 1}
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        bnbsdp.solve(LISTED, lazy=fails_after_the_row, executor=pool if workers else None, **settings)
    with pytest.raises(InputError, match="with lazy rows"):
        bnbsdp.solve(LISTED, **settings)
    result = bnbsdp.solve(LISTED, lazy=needs_no_row, **settings)
    assert (result.status, result.objective) == ("optimal", OPTIMUM)


def test_a_start_is_judged_too():
    start = bnbsdp.solve(LISTED, jobs=1)
    assert start.objective < OPTIMUM
    with pytest.warns(RuntimeWarning, match="lazy row"):
        assert bnbsdp.solve(LISTED, lazy=second_row, start=start.x, jobs=1).objective == OPTIMUM


def test_a_checkpoint_without_lazy_rows_and_a_certificate_are_refused(tmp_path):
    bnbsdp.solve(assemble([1]), checkpoint=tmp_path / "run")
    with pytest.raises(InputError, match="without lazy rows"):
        bnbsdp.solve(assemble([1]), lazy=print, checkpoint=tmp_path / "run")
    with pytest.raises(InputError, match="certificate"):
        bnbsdp.solve(assemble([1]), lazy=print, certificate=tmp_path / "proof")


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ([({"x0": 1}, 0, 1)], "none of them cuts"),
        ([({"y": 1}, 1, 1)], "'y', which is no column"),
        ([({"x0": np.nan}, 1, 1)], "coefficient"),
        ([({"x0": 1}, 2, 1)], "limits"),
        ([({"x0": 1}, "1", None)], "limits"),
        (({"x0": 1}, 1, 1), "list of rows"),
        (False, "list of rows"),
    ],
)
def test_a_bad_answer_is_named(answer, cause):
    with pytest.raises(InputError, match=cause):
        bnbsdp.solve(assemble([1]), lazy=lambda solution: answer)


def test_a_lazy_row_may_ask_more_of_a_slack_than_the_listed_rows_do():
    # The start gives the root a cutoff, by which it narrows the slacks before any lazy row is known.
    rng, n = np.random.default_rng(11), 12
    Q = np.pad(np.triu(rng.integers(-9, 8, (n, n))), (0, 2))
    heavy, light = rng.uniform(1, 9, n), rng.uniform(0, 1, n)
    rows = [[*heavy, -1, 0], [*light, 0, -1]], -np.inf, [heavy.sum() / 2, light.sum() - 0.5]
    cost, is_binary = np.append(np.zeros(n), [1e5, 0.01]), np.arange(n + 2) < n
    bounds = 0, np.where(is_binary, 1, np.inf)
    problem = bnbsdp.Problem.from_arrays(cost, Q, [rows], integrality=is_binary, bounds=bounds)
    x = binary_points(n)
    points = np.column_stack([x, np.maximum(x @ heavy - heavy.sum() / 2, 0), 10 * x.sum(axis=1)])
    values = points @ cost + ((points @ Q) * points).sum(axis=1)
    row = {f"x{j}": 10 for j in range(n)} | {f"x{n + 1}": -1}

    def lazy(solution):
        return [(row, None, 0)] if sum(a * solution.get(name, 0) for name, a in row.items()) > 1e-4 else []

    bare = {"bound": "sdp", "heuristics": False, "enumeration_size": 0, "jobs": 1}
    result = bnbsdp.solve(problem, lazy=lazy, start=points[np.argsort(values)[5]], **bare)
    assert (result.status, result.objective) == ("optimal", pytest.approx(values.min()))
