import numpy as np
import pytest

from bnbsdp.model.parameters.engines import AdmmParameters
from bnbsdp.relaxations.sdp.admm.eigen import quick_spectrum
from bnbsdp.relaxations.sdp.admm.gemm import multiply
from bnbsdp.relaxations.sdp.admm.kernels import descend, project
from bnbsdp.relaxations.sdp.admm.preconditioner import Preconditioner
from bnbsdp.relaxations.sdp.admm.rows import engine_rows
from bnbsdp.relaxations.sdp.engine import unit_rows
from bnbsdp.relaxations.sdp.storage.entry_rows import EntryRows
from bnbsdp.relaxations.sdp.storage.square_cuts import SquareCuts
from tests.lifted import crowded_node, dense_rows, max_cut, random_gram
from tests.truth import random_model

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("inner", [1, 2, 37, 321])
@pytest.mark.parametrize("shape", [(1, 1), (2, 40), (6, 16), (7, 17), (13, 31), (12, 32), (50, 33), (99, 56)])
def test_multiply_is_the_matrix_product(shape, inner):
    rng = np.random.default_rng(0)
    A, B = rng.random((shape[0], inner), np.float32), rng.random((inner, shape[1]), np.float32)
    for left in (A, np.asfortranarray(A)):
        guarded = np.full((shape[0] + 2, shape[1]), -1, np.float32)
        multiply(left, B, guarded[1:-1], False)
        np.testing.assert_allclose(guarded[1:-1], A @ B, rtol=1e-4)
        assert (guarded[[0, -1]] == -1).all()
    upper = np.zeros(shape, np.float32)
    multiply(A, B, upper, True)
    np.testing.assert_allclose(np.triu(upper), np.triu(A @ B), rtol=1e-4)


@pytest.mark.parametrize("order", [1, 2, 15, 16, 17, 50, 160, 161])
@pytest.mark.parametrize("scale", [0.0, 1e-12, 1.0, 1e12])
def test_the_quick_spectrum_is_an_eigendecomposition(order, scale):
    rng = np.random.default_rng(order)
    A = rng.normal(size=(order, order))
    graded = np.logspace(0, -12, order)
    repeated = np.kron(np.eye(order), [[0, 1], [1, 0]])[:order, :order]
    for M in (A + A.T, np.ones_like(A), np.diag(A[0]), repeated, graded[:, None] * (A + A.T) * graded):
        values, vectors = quick_spectrum((scale * M).astype(np.float32))
        tolerance = 2e-5 * scale * np.linalg.norm(M, 2)
        assert np.abs(values - scale * np.linalg.eigvalsh(M)).max() <= tolerance
        assert np.abs(vectors * values @ vectors.T - scale * M).max() <= tolerance
        assert np.abs(vectors.T @ vectors - np.eye(order)).max() < 1e-5


def test_the_quick_spectrum_refuses_what_is_not_finite():
    with pytest.raises(np.linalg.LinAlgError):
        quick_spectrum(np.array([[1, np.nan], [np.nan, 1]], np.float32))


def all_rows(program):
    parts = program.held.values() or [SquareCuts.blank()]
    rows = EntryRows.stacked([cuts.entries(program.order) for cuts in parts])
    return rows, np.concatenate([cuts.multipliers for cuts in parts])


@pytest.mark.parametrize("n", [0, 1, 2, 9])
def test_project_is_two_sweeps_of_hildreth(n):
    problem, rng = max_cut(n, 0), np.random.default_rng(n)
    _, program = crowded_node(problem, problem.box, 0)
    if n:  # cuts of every size, with other coefficients and right-hand sides than the hypermetric ones
        vectors = np.tri(n + 1)[1:] * rng.choice([-1, 1], (n, n + 1))
        vectors = np.vstack([vectors, vectors * rng.integers(1, 3, vectors.shape)])
        others = SquareCuts.of(vectors, rng.integers(2, 20, 2 * n)).with_multipliers(rng.random(2 * n))
        program = program.with_cuts({"others": others})
    Y, (rows, y) = random_gram(n + 1, 1), all_rows(program)
    constraints, swept = engine_rows(program, Preconditioner.identity(n + 1), 1.0), Y.astype(np.float32)
    project(swept, constraints)

    matrices = dense_rows(rows, n + 1)
    for backwards, k in [*((False, k) for k in range(len(y))), *((True, k) for k in reversed(range(len(y))))]:
        if not (backwards and y[k] == 0):
            step = max((rows.rhs[k] - np.vdot(matrices[k], Y)) / np.vdot(matrices[k], matrices[k]), -y[k])
            y[k] += step
            Y += step * matrices[k]
    assert swept == pytest.approx(Y, abs=1e-4)
    assert constraints.square_multipliers == pytest.approx(y, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_the_preconditioner_keeps_the_value_of_every_constraint(seed):
    problem = random_model(seed, columns=seed % 8).minimising()
    _, program = crowded_node(problem, problem.box, seed)
    order, rng = program.order, np.random.default_rng(seed)
    preconditioner, vectors = (
        Preconditioner.around(unit_rows(rng.normal(size=(order, 3))), AdmmParameters()),
        unit_rows(rng.normal(size=(order, 4))),
    )
    inner = preconditioner.vectors_in(vectors)
    Y, Z, (rows, _) = vectors @ vectors.T, inner @ inner.T, all_rows(program)
    moved = preconditioner.rows_in(rows)
    slack = np.tensordot(dense_rows(rows, order), Y) - rows.rhs
    assert np.tensordot(dense_rows(moved, order), Z) - moved.rhs == pytest.approx(slack, abs=1e-4)
    slopes, levels = preconditioner.unit_diagonal
    assert Z.diagonal() + slopes * Z[0] == pytest.approx(levels, abs=1e-4)
    cost = program.objective.matrix
    assert np.vdot(preconditioner.dual_in(cost), Z) == pytest.approx(np.vdot(cost, Y))
    assert preconditioner.dual_out(preconditioner.dual_in(cost)) == pytest.approx(cost)
    assert preconditioner.vectors_out(inner) == pytest.approx(vectors)


@pytest.mark.parametrize("seed", range(12))
def test_the_lagrangian_is_the_cost_less_the_weighted_constraints(seed):
    problem = random_model(seed, columns=seed % 8).minimising()
    _, program = crowded_node(problem, problem.box, seed)
    (rows, y), lagrangian = all_rows(program), program.lagrangian()
    weighted = np.tensordot(y, dense_rows(rows, program.order), 1)
    assert lagrangian.matrix == pytest.approx(program.objective.matrix - weighted)
    assert lagrangian.constant == pytest.approx(program.objective.constant + y @ rows.rhs)


@pytest.mark.parametrize("order", [1, 2, 7, 20])
def test_descend_is_coordinate_descent(order):
    S = random_gram(order, 0, rank=order) - np.eye(order)
    np.fill_diagonal(S, 0)
    vectors = unit_rows(np.random.default_rng(0).normal(size=(order, 16)))
    descended, diagonal, lengths = vectors.astype(np.float32), np.empty(order), np.zeros(order)
    descend(S.astype(np.float32), descended, 2, 0.0, diagonal)
    for i in [*range(order)] * 2:
        lengths[i] = np.linalg.norm(S[i] @ vectors)
        vectors[i] = -S[i] @ vectors / lengths[i] if lengths[i] else vectors[i]
    assert descended == pytest.approx(vectors, abs=1e-4)
    assert diagonal == pytest.approx(lengths, abs=1e-4)
