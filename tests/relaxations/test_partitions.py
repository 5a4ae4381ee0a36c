"""Partition models against enumeration. The audit holds every cut, face and node against all partitions."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import bnbsdp
from bnbsdp.model.assembly import assemble
from bnbsdp.model.parameters.partition import PartitionParameters
from bnbsdp.model.partition import Partition
from bnbsdp.model.row_edits import with_rows, without_rows
from bnbsdp.relaxations.partition.hypermetric import PartitionSeparator
from bnbsdp.runtime.budget import Budget
from scripts.partition_models import Task, all_partitions, check, one_hot_model, pair_model
from tests.sweeps import SLOW, seeds

FORMS = ("pairs", "ordered", "one-hot")


def free_task(seed, n, classes=None):
    costs = np.random.default_rng(seed).integers(-9, 10, n * (n - 1) // 2).astype(float)
    return Task(n, costs, classes or n, [], {}, [])


def is_recognised(result):
    return any("describe a partition" in note for note in result.notes)


@pytest.mark.parametrize("form", FORMS)
def test_random_models_agree_with_enumeration(form):
    audits = [check(form, seed, 9 if SLOW else 7) for seed in seeds(7, 14)]
    assert sum(audit.cuts for audit in audits) > 50


@pytest.mark.parametrize("options", [{"heuristics": True}, {"engine": "ipm"}], ids=str)
@pytest.mark.parametrize("form", ["pairs", "one-hot"])
def test_heuristics_and_the_other_engine(form, options):
    assert sum(check(form, seed, 6, **options).rounds for seed in range(40, 43))


@pytest.mark.kernels
@pytest.mark.parametrize("classes", [2, 3, 8])
def test_separated_cuts_are_violated_and_hold_at_every_partition(classes):
    n, rng = 8, np.random.default_rng(classes)
    vectors = rng.standard_normal((n, 3))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    X, tuning = vectors @ vectors.T, PartitionParameters(larger_cuts_below=9, new_triangles=n)
    separator = PartitionSeparator(n, classes, tuning, 0.02, rng)
    cuts, _ = separator.separate(separator.empty, X, 1.0, Budget())
    cuts, _ = separator.separate(cuts.with_multipliers(np.ones(len(cuts))), X, 1.0, Budget())
    b = cuts.vectors(n).toarray()
    least, labels = cuts.rhs + cuts.sizes, all_partitions(n)[all_partitions(n).max(axis=1) < classes]
    points = (classes * (labels[:, :, None] == labels[:, None]) - 1) / (classes - 1)
    assert (np.einsum("ci,pij,cj->pc", b, points, b, optimize=True) >= least - 1e-9).all()
    assert (np.einsum("ci,ij,cj->c", b, X, b) < least).all() and cuts.sizes.max() > 3
    assert len(np.unique(b * b[np.arange(len(b)), cuts.indices[:, 0], None], axis=0)) == len(b)
    T = ((classes - 1) * X + 1) / classes
    worst = max((T[i] + T[j] - T[i, j] - 1).max() for i, j in combinations(range(n), 2))
    assert ((np.abs(b.sum(axis=1)) - np.einsum("ci,ij,cj->c", b, T, b)) / 2).max() >= worst - 1e-3


@pytest.mark.kernels
def test_annealing_finds_the_best_teams_at_the_root():
    task = replace(free_task(1, 9, 3), loads=[(np.ones(9), 3, 3)], links={0: 0, 5: 1})
    result = bnbsdp.solve(one_hot_model(task, np.random.default_rng(0)), jobs=1, node_limit=1)
    assert is_recognised(result) and result.objective == task.optimum(True)


@pytest.mark.parametrize("miss", ["a row is missing", "a row is slack", "a column more"])
def test_a_near_miss_with_pair_columns_is_no_partition(miss):
    costs = np.array([-5.0, -4, 1, 2, 20, 1, 3, -1, 2, -2])
    problem = pair_model(Task(5, costs, 5, [], {}, []), np.random.default_rng(0), disguised=False)
    row = int(np.flatnonzero(problem.matrix[:, [0, 1, 4]] @ [1, 1, -1] == 3)[0])
    matrix, upper = problem.matrix.toarray(), problem.row_upper.copy()
    if miss == "a row is missing":
        problem = without_rows(problem, np.array([row]))
    elif miss == "a row is slack":
        upper[row] = 2
        problem = replace(problem, row_upper=upper)
    else:
        excuse = -1.0 * (np.arange(len(matrix)) == row)
        problem = assemble(np.append(costs, 1), np.column_stack([matrix, excuse]), row_upper=upper)
    points = np.array(list(np.ndindex(*[2] * problem.n_columns)), float)
    feasible = (problem.matrix @ points.T <= problem.row_upper[:, None]).all(axis=0)
    result = bnbsdp.solve(problem, jobs=1)
    assert not is_recognised(result) and result.objective == (points[feasible] @ problem.cost).min()


@pytest.mark.parametrize("miss", ["cost", "product", "row"])
def test_classes_that_differ_are_no_partition(miss):
    problem = one_hot_model(free_task(2, 5, 3), np.random.default_rng(0))
    if miss == "row":
        problem = with_rows(problem, problem.matrix[[0]] * (np.arange(15) != problem.matrix.indices[0]), 0.0)
    else:
        name = "cost" if miss == "cost" else "pair_cost"
        costs = getattr(problem, name).copy()
        costs[0] -= 30
        problem = replace(problem, **{name: costs})
    sets, points = problem.matrix.indices[:15].reshape(5, 3), np.zeros((3**5, 15))
    for point, classes in zip(points, np.ndindex(*[3] * 5), strict=True):
        point[sets[range(5), classes]] = 1
    result = bnbsdp.solve(problem, jobs=1)
    assert not is_recognised(result)
    assert result.objective == min(problem.objective(x) for x in points if problem.is_feasible(x))


@pytest.mark.parametrize("options", [{"bound": "lp"}, {"lift": "box"}, {"presolve": False}], ids=str)
def test_another_relaxation_can_be_asked_for(options):
    task = free_task(3, 6)
    result = bnbsdp.solve(pair_model(task, np.random.default_rng(0)), jobs=1, **options)
    assert not is_recognised(result) and result.objective == task.optimum(False)


def test_a_checkpoint_and_workers_carry_the_partition(tmp_path):
    task = replace(free_task(4, 9, 3), loads=[(np.arange(1.0, 10), 0, 16)])
    problem, path = one_hot_model(task, np.random.default_rng(0)), tmp_path / "run"
    first = bnbsdp.solve(problem, jobs=1, node_limit=1, heuristics=False, checkpoint=path)
    with ThreadPoolExecutor(2) as pool:
        result = bnbsdp.solve(problem, heuristics=False, checkpoint=path, executor=pool, jobs=2)
    assert first.status == "node_limit" and any("resuming" in note for note in result.notes)
    assert (result.status, result.objective) == ("optimal", task.optimum(True))


def test_unlisted_rows_are_checked_and_belong_to_the_checkpoint(tmp_path):
    problem = assemble(-np.ones(6), partition=Partition.of(4))
    assert problem.is_feasible(np.ones(6)) and not problem.is_feasible(np.array([1.0, 1, 0, 0, 0, 0]))
    bnbsdp.solve(problem, jobs=1, checkpoint=tmp_path / "run")
    with pytest.raises(bnbsdp.InputError, match="another model"):
        bnbsdp.solve(replace(problem, partition=Partition.of(4, 2)), checkpoint=tmp_path / "run")


def test_the_best_few_partitions_and_lazy_rows():
    task = free_task(5, 6)
    problem, (i, j) = pair_model(task, np.random.default_rng(0), disguised=False), np.triu_indices(6, 1)
    together = all_partitions(6)[:, i] == all_partitions(6)[:, j]
    result = bnbsdp.solve(problem, jobs=1, solutions=5)
    assert [each["objective"] for each in result.to_dict()["solutions"]] == sorted(together @ task.costs)[:5]
    row = dict.fromkeys(problem.column_names, 1), -np.inf, 2
    result = bnbsdp.solve(problem, jobs=1, lazy=lambda x: [row] if sum(x.values()) > 2 else [])
    assert result.objective == (together @ task.costs)[together.sum(axis=1) <= 2].min()
