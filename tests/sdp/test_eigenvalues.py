import cvxpy as cp
import numpy as np
import pytest

from bnbsdp import InputError
from bnbsdp.sdp.eigenvalues import (
    Affine,
    Constrained,
    maximize_smallest,
    minimize_largest,
    minimize_singular_values,
)
from tests.sdp.programs import symmetric

ORDER = 4
WEIGHTS = pytest.mark.parametrize("weights", [[1], [1, 1], [3, 1.5, 1.5], [2, 1, 1, 0.5]], ids=str)
KINDS = pytest.mark.parametrize("kind", ["affine", "constrained"])


def family_of(kind, shape=None):
    """A family on which every objective is bounded, the same in CVXPY, and the directions within it."""
    rng = np.random.default_rng(1)
    matrices = [symmetric(rng, ORDER) if shape is None else rng.normal(size=shape) for _ in range(4)]
    if kind == "affine":
        if shape is None:
            matrices = [A - np.trace(A) / ORDER * np.eye(ORDER) for A in matrices]
        x = cp.Variable(3)
        return (
            Affine(matrices[0], matrices[1:]),
            matrices[0] + sum(x[i] * matrices[i + 1] for i in range(3)),
            [],
        )
    matrices[0], rhs = np.eye(*matrices[0].shape), [1, 9, -8, 7]
    X = cp.Variable(matrices[0].shape, symmetric=shape is None)
    rows = [cp.sum(cp.multiply(A, X)) == b for A, b in zip(matrices, rhs, strict=True)]
    return Constrained(shape or ORDER, matrices, rhs), X, rows


def clarabel_minimum(matrix, rows, weights):
    """By CVXPY's own sums of eigenvalues."""
    drops = weights - np.append(weights[1:], 0)
    sums = [drop * cp.lambda_sum_largest(matrix, j + 1) for j, drop in enumerate(drops) if drop]
    return cp.Problem(cp.Minimize(sum(sums)), rows).solve(cp.CLARABEL)


def assert_in_family(family, optimum):
    assert optimum.status == "optimal"
    if isinstance(family, Affine):
        moved = optimum.x @ family.directions.toarray()
        np.testing.assert_allclose(optimum.matrix.ravel(), family.constant.ravel() + moved, atol=1e-9)
    else:
        np.testing.assert_allclose(family.matrices @ optimum.matrix.ravel(), family.rhs, atol=1e-9)


def assert_complementary(A, duals, value):
    """The conditions of sections 4.1 to 4.3. A product of two factors is as small as the root of the gap."""
    identity, total = np.eye(len(A)), 0
    for part in duals:
        sides = [(A, part.V, part.Y)] + ([] if part.W is None else [(-A, part.U, part.W)])
        assert sum(np.trace(Y) for _, _, Y in sides) == pytest.approx(part.count)
        for signed, V, Y in sides:
            slack = part.z * identity + V - signed
            assert min(np.linalg.eigvalsh(factor)[0] for factor in (slack, Y, identity - Y, V)) > -1e-6
            assert max(np.abs(slack @ Y).max(), np.abs((identity - Y) @ V).max()) < 1e-3
            total += part.weight * np.vdot(signed, Y)
    assert total == pytest.approx(value, abs=1e-5)


@KINDS
@WEIGHTS
def test_largest_eigenvalues(kind, weights):
    family, matrix, rows = family_of(kind)
    optimum = minimize_largest(family, weights=weights)
    assert_in_family(family, optimum)
    assert optimum.value == pytest.approx(np.linalg.eigvalsh(optimum.matrix)[::-1][: len(weights)] @ weights)
    assert optimum.value == pytest.approx(clarabel_minimum(matrix, rows, weights), abs=1e-5)
    assert_complementary(optimum.matrix, optimum.duals, optimum.value)


@KINDS
@WEIGHTS
def test_largest_by_absolute_value(kind, weights):
    family, matrix, rows = family_of(kind)
    optimum = minimize_largest(family, weights=weights, absolute=True)
    ranked = np.sort(np.abs(np.linalg.eigvalsh(optimum.matrix)))[::-1]
    both_signs = cp.bmat([[matrix, np.zeros(matrix.shape)], [np.zeros(matrix.shape), -matrix]])
    assert_in_family(family, optimum)
    assert optimum.value == pytest.approx(ranked[: len(weights)] @ weights)
    assert optimum.value == pytest.approx(clarabel_minimum(both_signs, rows, weights), abs=1e-5)
    assert_complementary(optimum.matrix, optimum.duals, optimum.value)


@KINDS
@pytest.mark.parametrize("k", [1, 3])
def test_smallest_eigenvalues(kind, k):
    family, matrix, rows = family_of(kind)
    optimum = maximize_smallest(family, k)
    reference = cp.Problem(cp.Maximize(cp.lambda_sum_smallest(matrix, k)), rows).solve(cp.CLARABEL)
    assert_in_family(family, optimum)
    assert optimum.value == pytest.approx(np.linalg.eigvalsh(optimum.matrix)[:k].sum())
    assert optimum.value == pytest.approx(reference, abs=1e-5)
    assert_complementary(-optimum.matrix, optimum.duals, -optimum.value)


@KINDS
@pytest.mark.parametrize(("k", "norm"), [(1, cp.sigma_max), (3, cp.normNuc)])
def test_singular_values(kind, k, norm):
    family, matrix, rows = family_of(kind, (3, 5))
    optimum = minimize_singular_values(family, k)
    A = optimum.matrix
    assert_in_family(family, optimum)
    assert optimum.value == pytest.approx(np.linalg.svdvals(A)[:k].sum())
    assert optimum.value == pytest.approx(
        cp.Problem(cp.Minimize(norm(matrix)), rows).solve(cp.CLARABEL), abs=1e-5
    )
    assert_complementary(
        np.block([[np.zeros((3, 3)), A], [A.T, np.zeros((5, 5))]]), optimum.duals, optimum.value
    )


def test_closed_forms():
    fixed = Affine(np.diag([3.0, -5, 1]))
    assert minimize_largest(fixed, 3).value == pytest.approx(-1)
    assert minimize_largest(fixed, weights=[1, 0, -1]).value == pytest.approx(8)  # the spread is convex
    assert minimize_largest(Constrained(3, [], []), absolute=True).value == pytest.approx(0, abs=1e-7)
    assert minimize_largest(Constrained(3, [np.eye(3)] * 2, [6, 6]), 2).value == pytest.approx(4)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_an_unbounded_objective(k):
    optimum = minimize_largest(Affine(np.diag([1.0, 2, 3]), [np.eye(3)]), k)
    assert (optimum.status, optimum.value) == ("primal_infeasible", -np.inf)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda family: minimize_largest(family, weights=[1, 2]), "not convex"),
        (lambda family: minimize_largest(family, weights=[1, -1]), "not convex"),
        (lambda family: minimize_largest(family, weights=[1, 0, -1], absolute=True), "not convex"),
        (lambda family: minimize_singular_values(family, weights=[0, 0, 1]), "not convex"),
        (lambda family: maximize_smallest(family, absolute=True), "not concave"),
        (lambda family: minimize_largest(family, 4), "from 1 to 3"),
        (lambda family: minimize_largest(family, 2, [1]), "expected 2 weights"),
        (lambda family: minimize_largest(family.constant), "Affine"),
        (lambda _: minimize_largest(Affine([[1, 2], [3, 4]])), "symmetric"),
        (lambda _: minimize_largest(Constrained(2, [np.eye(2)] * 2, [1, 2])), "no matrix satisfies"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call(Affine(np.eye(3)))
