from math import inf, nan

import dimod
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from bnbsdp import InputError, Problem
from tests.formats.contents import contents
from tests.truth import binary_points

A = np.array([[1.0, 2, 0], [0, -1, 4]])
Q = np.array([[1.0, 2, 0], [-5, 0, 3], [0, 0, -4]])


@pytest.mark.parametrize("kind", [np.array, np.ndarray.tolist, sparse.csc_matrix, sparse.coo_array])
def test_arrays_mean_c_x_plus_x_q_x(kind):
    c = np.array([3, -1, 2])
    rows = LinearConstraint(kind(A), [0, -inf], 2)
    problem = Problem.from_arrays(c, kind(Q), rows, quadratic_rows=[(c, kind(Q.T), None, 1)], constant=7)
    for x in binary_points(3):
        assert problem.objective(x) == 7 + c @ x + x @ Q @ x
        assert problem.activity(x).tolist() == [*A @ x, c @ x + x @ Q @ x]
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([0, -inf, -inf], [2, 2, 1])
    assert problem.binary.all()


@pytest.mark.parametrize(
    "constraints",
    [
        (A, -inf, [1, 2]),
        [(A, None, [1, 2])],
        [LinearConstraint(A[0], ub=1), (sparse.coo_array(A[1]), -1e30, 2)],
        (LinearConstraint(A[0], ub=1), LinearConstraint(A[1], ub=2), (np.empty((0, 3)), 0, 0)),
        iter([(A, None, [1, 2])]),
    ],
)
def test_constraints_come_in_all_the_forms_of_scipy(constraints):
    expected = Problem.from_arrays([1, 2, 3], constraints=LinearConstraint(A, ub=[1, 2]))
    assert contents(Problem.from_arrays([1, 2, 3], constraints=constraints)) == contents(expected)


@pytest.mark.parametrize("bounds", [Bounds([0, -inf], [1, 5]), ([0, None], [1, 5])])
def test_bounds_and_integrality(bounds):
    problem = Problem.from_arrays([1, 2], integrality=[1, 0], bounds=bounds, sense="MAXIMIZE")
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([0, -inf], [1, 5])
    assert (problem.integer.tolist(), problem.sense) == ([True, False], "max")


def test_the_users_arrays_are_not_shared():
    c, matrix = np.ones(3), sparse.csr_array(A)
    problem = Problem.from_arrays(c, constraints=(matrix, 0, 1))
    c[:], matrix.data[:] = 9, 9
    assert (problem.cost.tolist(), problem.matrix.toarray().tolist()) == ([1, 1, 1], A.tolist())


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"c": [1, nan, 3]}, "NaN in c"),
        ({"c": [1, inf, 3]}, "infinite value in c"),
        ({"c": ["one", 2, 3]}, "real numbers"),
        ({"c": [1j, 2, 3]}, "real numbers"),
        ({"c": Q}, "vector"),
        ({"Q": A}, "3 by 3"),
        ({"Q": sparse.csr_array(Q * nan)}, "NaN in Q"),
        ({"Q": Q, "integrality": [1, 1, 0], "bounds": (0, 1)}, "x2 .* not binary"),
        ({"integrality": [1, 1, 0]}, r"bounds=\(0, 1\), or bounds=\(0, None\)"),
        ({"constraints": (A.T, 0, 1)}, "3 columns"),
        ({"constraints": (A, [0, 0, 0], 1)}, "lower limits .* one number or 2"),
        ({"constraints": (A, 0, nan)}, "NaN"),
        ({"constraints": (A, inf, inf)}, "lower limits"),
        ({"constraints": [A]}, "LinearConstraint"),
        ({"quadratic_rows": [(Q, 0, 1)]}, "quadratic_rows"),
        ({"integrality": [1, 2, 1]}, "semicontinuous"),
        ({"integrality": 0.5}, "integrality"),
        ({"bounds": [(0, 1)] * 3}, "bounds"),
        ({"column_names": ["a", "b", "a"]}, "distinct"),
        ({"sense": "up"}, "min or max"),
        ({"constant": [1, 2]}, "one number"),
    ],
)
def test_bad_arrays_are_refused_by_name(keywords, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_arrays(**{"c": [1, 2, 3], **keywords})


def assert_same_energies(problem, bqm):
    assert set(problem.labels) == set(bqm.variables)
    assert problem.spins == (bqm.vartype is dimod.SPIN)
    assert len(set(problem.column_names)) == problem.n_columns
    for x in binary_points(problem.n_columns):
        sample = dict(zip(problem.labels, (2 * x - 1 if problem.spins else x).astype(int), strict=True))
        assert problem.objective(x) == pytest.approx(bqm.energy(sample))


def test_qubos_have_dimods_energies():
    terms = {("a", 1): 2.5, (1, "a"): -1, ("x1", "x1"): 3, ((0, 1), "a"): -4, ("idle", "idle"): 0}
    assert_same_energies(Problem.from_qubo(terms, offset=2), dimod.BQM.from_qubo(terms, 2))
    assert_same_energies(Problem.from_qubo(Q), dimod.BQM(Q, "BINARY"))


def test_ising_models_have_dimods_energies():
    h, J = {"a": 1.5, "b": -2}, {("a", "b"): 3, ("b", "a"): 1, ("c", "a"): -0.5}
    assert_same_energies(Problem.from_ising(h, J, offset=1), dimod.BQM.from_ising(h, J, 1))
    expected = dimod.BQM.from_ising([1, 0, -2], {(0, 1): 2, (1, 2): 3})
    assert_same_energies(Problem.from_ising([1, 0, -2], np.triu(Q, 1)), expected)


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_binary_quadratic_models_have_dimods_energies(vartype):
    bqm = dimod.generators.gnp_random_bqm("abcde", 0.7, vartype, random_state=1)
    assert_same_energies(Problem.from_bqm(bqm), bqm)


@pytest.mark.parametrize(
    ("constructor", "arguments", "cause"),
    [
        (Problem.from_qubo, [{"a": 1}], "pairs"),
        (Problem.from_qubo, [{("a", "b"): nan}], "NaN"),
        (Problem.from_qubo, [A], "3 by 3"),
        (Problem.from_ising, [{}, {("a", "a"): 1}], "itself"),
        (Problem.from_ising, [[1, 2], np.triu(Q, 1)], "2 by 2"),
        (Problem.from_bqm, [dimod.Integer("i")], "BinaryQuadraticModel"),
        (Problem.from_pulp, ["model.mps"], "LpProblem"),
    ],
)
def test_bad_models_are_refused(constructor, arguments, cause):
    with pytest.raises(InputError, match=cause):
        constructor(*arguments)


def test_none_stands_for_no_linear_terms_or_no_couplings():
    assert contents(Problem.from_arrays(None, Q)) == contents(Problem.from_arrays(np.zeros(3), Q))
    assert contents(Problem.from_ising([1, -2], None)) == contents(Problem.from_ising([1, -2], {}))
    with pytest.raises(InputError, match="not None"):
        Problem.from_arrays(None)
