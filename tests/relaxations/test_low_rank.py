import numpy as np
import pytest
from scipy import sparse

import bnbsdp
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.relaxations.low_rank.descent import sweep
from bnbsdp.relaxations.low_rank.relaxator import LowRankRelaxator
from bnbsdp.relaxations.low_rank.safe_bound import Multipliers, safe_minimum
from bnbsdp.runtime.budget import Budget


def cut_of(n, i, j, weight=1.0):
    degrees = np.bincount(np.append(i, j), minlength=n)
    return assemble(-weight * degrees, products=(np.full(len(i), -1), i, j, np.full(len(i), 2 * weight)))


def bound(problem, budget):
    return LowRankRelaxator(problem, Options()).bound(problem.box, None, np.inf, None, budget).value


@pytest.mark.parametrize("weight", [1e-40, 1.0, 1e40])
def test_the_bound_meets_the_closed_forms_of_a_complete_graph_and_of_odd_cycles(weight):
    complete = cut_of(151, *np.triu_indices(151, 1), weight)
    i = np.arange(200)
    pentagons = cut_of(200, i, i // 5 * 5 + (i + 1) % 5, weight)
    for problem, value in ((complete, 151**2 / 4), (pentagons, 100 * (1 + np.cos(np.pi / 5)))):
        assert value <= -bound(problem, Budget()) / weight <= 1.001 * value


def test_a_stop_leaves_a_bound_that_holds():
    complete = cut_of(40, *np.triu_indices(40, 1))
    assert 400 <= -bound(complete, Budget(stop_requested=lambda: True)) <= 781


def test_a_wrong_estimate_cannot_make_the_bound_unsafe():
    matrix = np.ones((30, 30)) - np.eye(30)
    hopeful = Multipliers(np.full(30, 0.5), np.ones(30), 0.0)
    assert -100 < safe_minimum(matrix, hopeful, matrix.sum(), Budget()) <= -30


def test_a_large_model_without_room_for_cuts_gets_the_bound_and_a_solution():
    i = np.repeat(np.arange(700), 20)
    problem = cut_of(700, i, (i + np.random.default_rng(0).integers(1, 700, len(i))) % 700)
    result = bnbsdp.solve(problem, jobs=1, memory_limit=300, node_limit=1)
    assert result.relaxations["lp"] == 0
    assert result.gap < 0.06


@pytest.mark.kernels
def test_a_sweep_moves_each_vector_in_turn():
    rng = np.random.default_rng(0)
    matrix = np.triu(rng.standard_normal((9, 9)), 1).astype(np.float32)
    matrix += matrix.T
    vectors = rng.standard_normal((9, 8)).astype(np.float32)
    expected, rows = vectors.copy(), sparse.csr_array(matrix)
    for row, own in zip(matrix, expected, strict=True):
        own[:] = -0.5 * own - 1.5 * (row @ expected) / np.linalg.norm(row @ expected)
        own /= np.linalg.norm(own)
    sweep(rows.indptr.astype(np.int64), rows.indices, rows.data, 0, 0 * vectors, vectors, np.float32(1.5))
    assert vectors == pytest.approx(expected, abs=1e-4)
