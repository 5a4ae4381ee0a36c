"""Every kind of constraint rows, and the step lengths, against the formulas written out."""

import numpy as np
import pytest
from scipy import linalg, sparse

from bnbsdp.sdp.interior.cones import Semidefinite
from bnbsdp.sdp.interior.product_rows import ProductRows, SlackRows
from bnbsdp.sdp.interior.sparse_rows import DenseColumns, EntrySchur, SparseRows
from tests.sdp.programs import definite, symmetric

pytestmark = pytest.mark.kernels


def assert_rows(rows, A, X, G):
    """A has a matrix, a stack or a vector for each row."""
    rng, flat = np.random.default_rng(0), A.reshape(len(A), X.size)
    y, M = rng.normal(size=len(A)), np.ones((len(A), len(A)))
    scaled = X * A * G if X.ndim == 1 else X @ A @ G
    rows.schur(X, G, M)
    np.testing.assert_allclose(np.triu(M), np.triu(1 + flat @ scaled.reshape(flat.shape).T), atol=1e-9)
    np.testing.assert_allclose(rows.apply(X), flat @ X.ravel(), atol=1e-10)
    np.testing.assert_allclose(rows.adjoint(y), np.tensordot(y, A, 1), atol=1e-10)
    np.testing.assert_allclose(rows.squared_norms(), np.square(flat).sum(axis=1), atol=1e-10)


@pytest.mark.parametrize("m", [0, 1, 2, 12])
@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (20, 20), (3, 2, 2), (2, 9, 9)])
def test_sparse_rows(shape, m):
    rng, order = np.random.default_rng(m), shape[-1]
    count = np.prod(shape[:-2], dtype=int)
    A = np.reshape(
        [symmetric(rng, order, rng.choice([0, 0.01, 0.1, 1])) for _ in range(m * count)], (m, *shape)
    )
    X, G = np.reshape([definite(rng, order) for _ in range(2 * count)], (2, *shape))
    assert_rows(SparseRows(sparse.csr_array(A.reshape(m, X.size)), shape), A, X, G)


@pytest.mark.parametrize("spread", [1, 9], ids=["diagonal", "anywhere"])
def test_rows_of_one_entry(spread):
    rng, m, order = np.random.default_rng(0), 150, 9
    A, i = np.zeros((m, order, order)), rng.integers(order, size=m)
    A[np.arange(m), i, (i + rng.integers(spread, size=m)) % order] = rng.normal(size=m)
    A[3], A[70], A[71] = symmetric(rng, order), np.eye(order), 0
    matrix = sparse.csr_array((A + A.mT).reshape(m, -1))
    assert EntrySchur(matrix, order).is_efficient
    assert_rows(SparseRows(matrix, (order, order)), A + A.mT, definite(rng, order), definite(rng, order))


@pytest.mark.parametrize(("m", "size"), [(1, 1), (2, 1), (1, 2), (7, 5)])
def test_columns(m, size):
    rng = np.random.default_rng(size)
    A, (X, G) = rng.normal(size=(m, size)) * (rng.random((m, size)) < 0.7), rng.random((2, size))
    assert_rows(SparseRows(sparse.csr_array(A), (size,)), A, X, G)
    assert_rows(DenseColumns(A), A, X, G)
    chosen = np.arange(0, m, 2)
    assert_rows(SlackRows(chosen, m), -np.eye(m)[:, chosen], *rng.random((2, len(chosen))))


@pytest.mark.parametrize("order", [1, 2, 6])
@pytest.mark.parametrize(("products", "matrices"), [(0, 0), (1, 0), (2, 1), (0, 2), (15, 2)])
def test_product_rows(order, products, matrices):
    rng = np.random.default_rng(order)
    forms, (first, second) = rng.normal(size=(8, order)), rng.integers(8, size=(2, products))
    dense = np.reshape([symmetric(rng, order) for _ in range(matrices)], (matrices, order, order))
    outer = forms[first, :, None] * forms[second, None, :]
    A = np.concatenate([(outer + outer.mT) / 2, dense])
    assert_rows(ProductRows(forms, first, second, dense), A, definite(rng, order), definite(rng, order))


@pytest.mark.parametrize("order", [1, 2, 30, 120])
def test_lowest_ratio(order):
    rng, cone = np.random.default_rng(order), Semidefinite(order)
    X = definite(rng, order)
    for D in (symmetric(rng, order), -2 * X, 0 * X):
        exact = linalg.eigvalsh(D, X)[0]
        assert cone.lowest_ratio(cone.factor(X), D) == pytest.approx(exact, rel=0.02, abs=0.02)
